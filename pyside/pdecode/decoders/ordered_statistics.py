"""The `list` decoder: soft estimates through the physics, candidates by ordered statistics, and the true loss.

The result is always a codeword. `turbo`'s is among the candidates, and so the best of the simpler receivers'.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from pdecode.decoders.base import Decoded, decide, in_chunks
from pdecode.decoders.cube import CubeFit, cube_fit
from pdecode.decoders.ml import Search, ml, table_width
from pdecode.decoders.turbo import Turbo, is_long, turbo
from pdecode.errors import InputError
from pdecode.model.forward import Forward, forward_model
from pdecode.model.system import System, noise_of
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import pytree

MAX_LENGTH = 1024
_SHORTLIST = 32
_WHOLE_CODE = 2**20  # entries of a table of all codewords that is searched about as quickly as a list is made

Generator = Bool[Any, "k n"]


def _most_reliable_basis(generator: Generator, reliability: PerSymbol) -> tuple[jax.Array, jax.Array]:
    """The generator matrix made systematic on the k most reliable independent positions, and those."""

    def eliminate(G: jax.Array, i: jax.Array) -> tuple[jax.Array, jax.Array]:
        row = G[i]
        pivot = jnp.argmax(jnp.where(row, reliability, -1))
        return G ^ ((G[:, pivot] & (jnp.arange(len(G)) != i))[:, None] & row), pivot

    return jax.lax.scan(eliminate, generator, jnp.arange(len(generator)))


def _shortlist(generator: Generator, soft: PerSymbol) -> Float[Any, "shortlist n"]:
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
    turbo: Turbo
    cube: CubeFit | None  # a second soft estimate, for a short code
    forward: Forward
    generator: Generator

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        found = self.turbo.candidates(y, sigma)
        chunk = min(self.forward.chunk, 32, 2**20 // self.generator.size)
        return in_chunks(self._best, max(1, chunk), y, found.llr, found.posterior, found.is_codeword[:, None])

    def _best(self, y: Readings, llr: Symbols, posterior: Symbols, is_codeword: Any) -> Decoded:
        estimates = jnp.stack([llr] if self.cube is None else [llr, self.cube(y)])
        diverged = ~jnp.isfinite(estimates).all(2).any(0)
        shortlists = jax.lax.map(jax.vmap(partial(_shortlist, self.generator), out_axes=1), jnp.nan_to_num(estimates))
        turbos = jnp.where(is_codeword, decide(posterior).symbols, shortlists[0, 0])
        shortlist = jnp.concatenate([turbos[None], *shortlists])
        losses = jax.lax.map(lambda s: self.forward.noise.losses(y, self.forward.transmit(s)), shortlist)
        return Decoded(shortlist[jnp.nan_to_num(losses, nan=np.inf).argmin(0), jnp.arange(len(y))], diverged)


def ordered_statistics(system: System) -> OrderedStatistics | Search:
    code, noise = system.code, noise_of(system)
    if code.n > MAX_LENGTH or code.k == 0:
        raise InputError(
            f"decoder list got n = {code.n} and k = {code.k}; allowed: n of at most {MAX_LENGTH}, and k above 0"
        )
    if 2**code.k * table_width(system) <= _WHOLE_CODE:
        return ml(system, is_rough=True)
    cube = None if is_long(code) else cube_fit(system, noise)
    forward = forward_model(system.channel, system.layout, noise)
    return OrderedStatistics(turbo(system), cube, forward, code.encode(np.eye(code.k)).astype(bool))
