"""Kernels, precision and compiling. Nothing here knows of codes, channels or decoders."""
