"""The `list` decoder: soft estimates through the physics, candidates by ordered statistics, and the true loss.

The result is always a codeword. `turbo`'s is among the candidates, and so the best of the simpler receivers'.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from pdecode.decoders.base import Decoded, in_chunks, signs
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
_SHORTLIST = 32  # the codewords from each soft estimate that go through the solver
_MOST_TABLE_ENTRIES = 2**20  # a table of all codewords up to this size is searched about as quickly as a list is made
_MOST_WORDS_A_CHUNK = 32
_MOST_GENERATOR_ENTRIES = 2**20  # in a chunk, where each word has a generator matrix of its own

Generator = Bool[Any, "k n"]


def _most_reliable_basis(generator: Generator, reliability: PerSymbol) -> tuple[jax.Array, jax.Array]:
    """The generator matrix made systematic on k reliable independent positions, and those.

    It is Gauss–Jordan elimination over GF(2), in which each row's pivot is the most reliable of its ones.
    """

    def eliminate(G: jax.Array, i: jax.Array) -> tuple[jax.Array, jax.Array]:
        row = G[i]
        pivot = jnp.argmax(jnp.where(row, reliability, -1))
        needs_clearing = G[:, pivot] & (jnp.arange(len(G)) != i)
        return G ^ (needs_clearing[:, None] & row), pivot

    return jax.lax.scan(eliminate, generator, jnp.arange(len(generator)))


def _flip_pairs(rows: int) -> tuple[np.ndarray, np.ndarray]:
    """The pair (0, 0), and all pairs i < j of rows. If row 0 flips nothing, these make no flip, one flip or two."""
    first, second = np.triu_indices(rows, 1)
    return np.append(0, first), np.append(0, second)


def _shortlist(generator: Generator, soft: PerSymbol) -> Float[Any, "shortlist n"]:
    """Ordered statistics of order 2: the codewords within two flips of the basis's decisions that best match `soft`.

    As symbols, codewords add by multiplying. So flipping the basis's positions i and j turns the codeword c into
    c · flipsᵢ · flipsⱼ, and one matrix product gives the correlations of all of those with `soft`.
    """
    G, pivots = _most_reliable_basis(generator, jnp.abs(soft))
    rows_as_symbols = constant(jnp.where(G, -1, 1), soft)
    message = soft[pivots] < 0
    codeword = jnp.where(message[:, None], rows_as_symbols, 1).prod(0)

    no_flip = jnp.ones_like(codeword)
    flips = jnp.concatenate([no_flip[None], rows_as_symbols])
    first, second = _flip_pairs(len(flips))
    correlations = ((flips * (codeword * soft)) @ flips.T)[first, second]
    _, best = jax.lax.top_k(correlations.astype(jnp.float32), min(_SHORTLIST, len(first)))
    return codeword * flips[jnp.asarray(first)[best]] * flips[jnp.asarray(second)[best]]


@pytree
class OrderedStatistics:
    turbo: Turbo
    cube: CubeFit | None  # a second soft estimate, for a short code
    forward: Forward
    generator: Generator

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        found = self.turbo.candidates(y, sigma)
        chunk = min(self.forward.chunk, _MOST_WORDS_A_CHUNK, _MOST_GENERATOR_ENTRIES // self.generator.size)
        return in_chunks(self._best, max(1, chunk), y, found.llr, found.posterior, found.is_codeword[:, None])

    def _best(self, y: Readings, llr: Symbols, posterior: Symbols, is_codeword: Any) -> Decoded:
        """The listed codeword with the least loss, for each word. The other arguments are `turbo`'s result."""
        if self.cube is None:
            estimates = jnp.stack([llr])
        else:
            estimates = jnp.stack([llr, self.cube(y)])
        diverged = ~jnp.isfinite(estimates).all(2).any(0)  # no estimate of the word is finite

        shortlist_of_each_word = jax.vmap(partial(_shortlist, self.generator), out_axes=1)
        shortlists = jax.lax.map(shortlist_of_each_word, jnp.nan_to_num(estimates))  # estimates × shortlist × words × n
        from_turbo = jnp.where(is_codeword, signs(posterior), shortlists[0, 0])
        codewords = jnp.concatenate([from_turbo[None], *shortlists])

        def loss(s: Symbols) -> Any:
            return self.forward.noise.losses(y, self.forward.transmit(s))

        losses = jnp.nan_to_num(jax.lax.map(loss, codewords), nan=np.inf)
        best = losses.argmin(0)
        return Decoded(codewords[best, jnp.arange(len(y))], diverged)


def ordered_statistics(system: System) -> OrderedStatistics | Search:
    """A code with few enough codewords is searched whole."""
    code = system.code
    noise = noise_of(system)
    if code.n > MAX_LENGTH or code.k == 0:
        raise InputError(
            f"decoder list got n = {code.n} and k = {code.k}; allowed: n of at most {MAX_LENGTH}, and k above 0"
        )
    if 2**code.k * table_width(system) <= _MOST_TABLE_ENTRIES:
        return ml(system, is_rough=True)
    cube = None
    if not is_long(code):
        cube = cube_fit(system, noise)
    forward = forward_model(system.channel, system.layout, noise)
    generator = code.encode(np.eye(code.k)).astype(bool)
    return OrderedStatistics(turbo(system), cube, forward, generator)
