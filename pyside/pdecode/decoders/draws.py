"""Fixed stand-ins for random words. A decoder fitted to them is the same in every run, and in its Julia twin."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Int

from pdecode.numerics.shapes import PerSymbol, Symbols


def drawn_words(numbers: Int[Any, " words"], like: PerSymbol) -> Symbols:
    """A word of independent ±1 for each number: the top bit of MurmurHash3's final mix of each symbol's index.

    `like` has a word's length and precision.
    """
    n = len(like)
    first_indices = jnp.asarray(numbers, np.uint32)[:, None] * np.uint32(n)
    h = first_indices + np.arange(1, n + 1, dtype=np.uint32)
    h = (h ^ (h >> 16)) * np.uint32(0x85EBCA6B)
    h = (h ^ (h >> 13)) * np.uint32(0xC2B2AE35)
    bits = (h >> 31).astype(like.dtype)
    return 1 - 2 * bits
