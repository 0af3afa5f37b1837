"""The `list` decoder: soft estimates through the physics, candidates by ordered statistics, and the true loss.

The code is never enumerated, and the result is always a codeword.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from pdecode.decoders.base import Decoded, in_chunks
from pdecode.decoders.cube import CubeFit, cube_fit
from pdecode.errors import InputError
from pdecode.model.system import System, noise_of
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import pytree

MAX_LENGTH = 1024
_SHORTLIST = 32

Generator = Bool[Any, "k n"]


def _most_reliable_basis(generator: Generator, reliability: PerSymbol) -> tuple[jax.Array, jax.Array]:
    """The generator matrix made systematic on the k most reliable independent positions, and those."""

    def eliminate(G: jax.Array, i: jax.Array) -> tuple[jax.Array, jax.Array]:
        row = G[i]
        pivot = jnp.argmax(jnp.where(row, reliability, -1))
        return G ^ ((G[:, pivot] & (jnp.arange(len(G)) != i))[:, None] & row), pivot

    return jax.lax.scan(eliminate, generator, jnp.arange(len(generator)))


def _candidates(generator: Generator, soft: PerSymbol) -> Float[Any, "shortlist n"]:
    """The codewords, within two flips of the basis's decisions, that correlate best with one word's `soft`."""
    G, pivots = _most_reliable_basis(generator, jnp.abs(soft))
    flips = constant(jnp.where(G, -1, 1), soft)
    base = jnp.where((soft[pivots] < 0)[:, None], flips, 1).prod(0)
    flips = jnp.concatenate([jnp.ones_like(base)[None], flips])  # row 0 flips nothing
    first, second = np.triu_indices(len(flips), 1)
    first, second = np.append(0, first), np.append(0, second)
    correlation = ((flips * (base * soft)) @ flips.T)[first, second]
    _, best = jax.lax.top_k(correlation.astype(jnp.float32), min(_SHORTLIST, len(first)))
    return base * flips[jnp.asarray(first)[best]] * flips[jnp.asarray(second)[best]]


@pytree
class OrderedStatistics:
    soft_estimate: CubeFit
    generator: Generator

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        chunk = min(self.soft_estimate.forward.chunk, 32, 2**20 // self.generator.size)
        return in_chunks(self._best, max(1, chunk), y)

    def _best(self, y: Readings) -> Decoded:
        forward, soft = self.soft_estimate.forward, self.soft_estimate(y)
        diverged = ~jnp.isfinite(soft).all(1)
        shortlist = jax.vmap(_candidates, (None, 0), 1)(self.generator, jnp.nan_to_num(soft))
        losses = jax.lax.map(lambda s: forward.noise.losses(y, forward.transmit(s)), shortlist)
        return Decoded(shortlist[jnp.nan_to_num(losses, nan=np.inf).argmin(0), jnp.arange(len(y))], diverged)


def ordered_statistics(system: System) -> OrderedStatistics:
    code = system.code
    if code.n > MAX_LENGTH or code.k == 0:
        raise InputError(
            f"decoder list got n = {code.n} and k = {code.k}; allowed: n of at most {MAX_LENGTH}, and k above 0"
        )
    return OrderedStatistics(cube_fit(system, noise_of(system)), code.encode(np.eye(code.k)).astype(bool))
