"""Stages, cases, and judging one output against JAX: what Julia, the recording and ports all go through."""
