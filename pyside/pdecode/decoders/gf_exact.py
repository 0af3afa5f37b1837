"""The paper's recursion before its approximation: the loss is differentiated through the pulses too.

Each term's step is held to the inverse of that term's curvature, so their sum is stable near a codeword.
"""

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.channels.base import probe
from pdecode.decoders.base import Decoder
from pdecode.decoders.flow import flow
from pdecode.errors import InputError
from pdecode.noise import NOISES
from pdecode.precision import eager_float64
from pdecode.system import System


def _squared_error_curvature(system: System) -> float:
    """The top eigenvalue of 2 JᵀJ, with J the Jacobian of `transmit` at a fixed word.

    The start, the 16 power iterations and the central difference for J v are part of the decoder's
    definition: the Julia reference takes the same ones.
    """
    word, delta = jnp.asarray(probe(system.code.n)[None]), 0.01
    transmit = system._forward.transmit

    def iterate(_: int, v: jax.Array) -> jax.Array:
        v = v / jnp.linalg.norm(v)
        readings = transmit(jnp.concatenate([word + delta * v, word - delta * v]))
        Jv = (readings[:1] - readings[1:]) / (2 * delta)
        return 2 * jax.vjp(transmit, word)[1](Jv.conj())[0]

    start = 1 + np.sin(np.arange(1.0, system.code.n + 1))[None]
    return float(np.linalg.norm(jax.lax.fori_loop(0, 16, iterate, start)))


def _sharpness(system: System) -> float:
    """How much steeper a user's loss is than the squared error, for residuals of about ½."""
    if system._noise in NOISES.values():
        return 1.0
    readings = system.transmit(probe(system.code.n)[None])
    residual = 0.5 * probe(readings.size)[None]
    slope = jax.grad(lambda r: system._noise._losses(jnp.asarray(readings + residual), r).sum())(readings)
    return float(np.linalg.norm(slope) / np.linalg.norm(2 * residual))


def loss_step(system: System) -> float:
    """The inverse of the loss's largest curvature with respect to the symbols."""

    def measure() -> float:
        with eager_float64():
            curvature = _squared_error_curvature(system) * _sharpness(system)
        if not 0 < curvature < np.inf:
            raise InputError("no step can be chosen: the readings do not depend on the symbols, or are not finite")
        return 1 / curvature

    return system._cached("loss step", measure)


def build(system: System, states: bool = False) -> Decoder:
    curvature = system._potential.curvature
    potential_step = min(system.step_size * system.gamma, 1 / curvature if curvature else np.inf)
    return flow(system, True, loss_step(system), potential_step, states)
