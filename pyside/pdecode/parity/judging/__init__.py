"""Judging an output against JAX: the one comparison that every subject goes through."""
