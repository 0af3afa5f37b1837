"""Judging somebody's table of error rates against our own sweep."""
