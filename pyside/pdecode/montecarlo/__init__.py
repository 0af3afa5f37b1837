"""Counting errors: random words, intervals, saved results and the sweep that ties them together."""
