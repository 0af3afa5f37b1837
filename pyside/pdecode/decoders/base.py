"""What every decoder is, and the pieces that several share."""

from collections.abc import Callable
from typing import NamedTuple

import jax
import jax.numpy as jnp

from pdecode.numerics.precision import Array


class Decoded(NamedTuple):
    """A decoder's result."""

    symbols: Array
    """(…, n), each +1 or −1."""
    diverged: Array
    """(…), true where the state stopped being finite. Such a word is decided from its last finite state."""
    states: Array | None = None
    """(…, iterations + 1, n) when asked for. Rows after the first that is not finite are NaN."""


Decoder = Callable[[jax.Array, jax.Array], Decoded]
"""From y (words × sensors) and s0 (words × n). It is compiled already, and may be traced again."""


def decide(estimate: jax.Array) -> Decoded:
    """The signs of an estimate, words × n, with sgn 0 = +1."""
    return Decoded(jnp.where(estimate < 0, -1, 1).astype(estimate.dtype), ~jnp.isfinite(estimate).all(1))


def in_chunks(decoder: Decoder, chunk: int) -> Decoder:
    """Run `decoder` on `chunk` words at a time, which bounds its memory and keeps its work in cache."""

    def run(y: jax.Array, s0: jax.Array) -> Decoded:
        words = len(y)
        if words <= chunk:
            return decoder(y, s0)
        parts = [jnp.pad(x, ((0, -words % chunk), (0, 0))).reshape(-1, chunk, x.shape[1]) for x in (y, s0)]
        results = jax.lax.map(lambda part: decoder(*part), parts)
        return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:words], results)

    return run
