"""Experiments on a port, and the sentence that names its fault."""
