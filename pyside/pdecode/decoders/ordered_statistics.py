"""The `list` decoder: soft estimates through the physics, candidates by ordered statistics, and the true loss.

The code is never enumerated, and the result is always a codeword.
"""

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.decoders.base import Decoded, Decoder, in_chunks
from pdecode.decoders.curvature import loss_curvature
from pdecode.errors import InputError
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant

MAX_LENGTH = 1024
_DESCENT_STEPS = 20
_SHORTLIST = 32


def _soft_estimate(system: System, step: float, y: jax.Array) -> jax.Array:
    """words × n: descend the loss inside the cube [−1, 1]ⁿ, then let each symbol overshoot the cube's face."""
    gradient = system._forward.gradient(y, exact=True)

    def descend(_: int, s: jax.Array) -> jax.Array:
        s = jnp.clip(s, -1, 1)
        return s - step * gradient(s)

    return jax.lax.fori_loop(0, _DESCENT_STEPS, descend, jnp.zeros((system.code.n, len(y)), y.real.dtype)).T


def _most_reliable_basis(generator: jax.Array, reliability: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The generator matrix made systematic on the k most reliable independent positions, and those."""

    def eliminate(G: jax.Array, i: jax.Array) -> tuple[jax.Array, jax.Array]:
        row = G[i]
        pivot = jnp.argmax(jnp.where(row, reliability, -1))
        return G ^ ((G[:, pivot] & (jnp.arange(len(G)) != i))[:, None] & row), pivot

    return jax.lax.scan(eliminate, generator, jnp.arange(len(generator)))


def _candidates(generator: jax.Array, soft: jax.Array) -> jax.Array:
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


def build(system: System) -> Decoder:
    code, forward = system.code, system._forward
    if code.n > MAX_LENGTH or code.k == 0:
        raise InputError(
            f"decoder list got n = {code.n} and k = {code.k}; allowed: n of at most {MAX_LENGTH}, and k above 0"
        )
    generator, step = code.encode(np.eye(code.k)).astype(bool), 1 / loss_curvature(system).largest

    def run(y: jax.Array, s0: jax.Array) -> Decoded:
        soft = _soft_estimate(system, step, y)
        diverged = ~jnp.isfinite(soft).all(1)
        shortlist = jax.vmap(_candidates, (None, 0), 1)(jnp.asarray(generator), jnp.nan_to_num(soft))
        losses = jax.lax.map(lambda s: system._noise._losses(y, forward.transmit(s)), shortlist)
        return Decoded(shortlist[jnp.nan_to_num(losses, nan=np.inf).argmin(0), jnp.arange(len(y))], diverged)

    return compiled(in_chunks(run, max(1, min(forward.chunk, 32, 2**20 // (code.n * code.k)))))
