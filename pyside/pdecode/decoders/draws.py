"""Fixed stand-ins for random words. A decoder that uses them stays a function of its input, as does its Julia twin."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from pdecode.numerics.shapes import PerSymbol, Symbols


def _uniform(rows: Int[Any, " words"], n: int) -> Float[Any, "words n"]:
    """Numbers in (−1, 1), from MurmurHash3's final mix of each entry's index. They are exact in float32."""
    h = jnp.asarray(rows, np.uint32)[:, None] * np.uint32(n) + np.arange(1, n + 1, dtype=np.uint32)
    h = (h ^ (h >> 16)) * np.uint32(0x85EBCA6B)
    h = (h ^ (h >> 13)) * np.uint32(0xC2B2AE35)
    return ((h >> 9).astype(np.float32) + 0.5) / 2**22 - 1


def drawn_words(rows: Int[Any, " words"], means: PerSymbol) -> Symbols:
    """One word of independent ±1 for each row's number, with these means."""
    return jnp.where(_uniform(rows, len(means)) < means, 1, -1).astype(means.dtype)
