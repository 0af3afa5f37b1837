"""How sharply the loss curves with the symbols, from which `gf-exact` and `list` choose their steps."""

from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.channels.base import probe
from pdecode.errors import InputError
from pdecode.model.noise import NOISES
from pdecode.model.system import System
from pdecode.numerics.precision import eager_float64


class Curvature(NamedTuple):
    typical: float
    largest: float


def _of_squared_error(system: System) -> np.ndarray:
    """Power iteration on 2 JᵀJ, with J the Jacobian of `transmit` at a fixed word.

    The first Rayleigh quotient is the typical curvature and the 16th the largest. The start and the central
    difference for J v are part of the definition of `gf-exact`: the Julia reference takes the same ones.
    """
    word, delta = jnp.asarray(probe(system.code.n)[None]), 0.01
    forward = system._forward

    def iterate(v: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        v = v / jnp.linalg.norm(v)
        readings = forward.transmit(jnp.concatenate([word + delta * v, word - delta * v]))
        Jv = (readings[:1] - readings[1:]) / (2 * delta)
        return forward.linearize(word.T, exact=True)[1](Jv).T, 2 * jnp.vdot(Jv, Jv).real

    start = np.cos(np.arange(1.0, system.code.n + 1) ** 2)[None]
    return np.asarray(jax.lax.scan(iterate, jnp.asarray(start), length=16)[1])[[0, -1]]


def _sharpness(system: System) -> float:
    """How much steeper a user's loss is than the squared error, for residuals of ½."""
    if system._noise in NOISES.values():
        return 1.0
    readings = system.transmit(probe(system.code.n)[None])
    residual = 0.5 * probe(readings.size)[None]
    slope = jax.grad(lambda r: system._noise._losses(jnp.asarray(readings + residual), r).sum())(readings)
    return float(np.linalg.norm(slope) / np.linalg.norm(2 * residual))


def loss_curvature(system: System) -> Curvature:
    def measure() -> Curvature:
        with eager_float64():
            values = _of_squared_error(system) * _sharpness(system)
        if not (np.isfinite(values) & (values > 0)).all():
            raise InputError("no step can be chosen: the readings do not depend on the symbols, or are not finite")
        return Curvature(*values.tolist())

    return system._cached("curvature", measure)
