"""Algebra that gives the plain solvers' numbers sooner. tests/test_fast.py holds each piece to them."""
