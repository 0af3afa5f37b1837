"""How sharply the loss curves with the symbols, from which several decoders choose their steps."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from pdecode.errors import InputError
from pdecode.model.forward import Forward, forward_model
from pdecode.model.noise import GAUSSIAN, NOISES, Noise
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import on_host
from pdecode.numerics.probing import probe
from pdecode.numerics.shapes import Number, Symbols
from pdecode.numerics.trees import is_traced

_POWER_STEPS = 16
_DELTA = 0.01  # the step of the central difference
_RESIDUAL = 0.5  # at which a user's loss is compared with the squared error


class Curvature(NamedTuple):
    typical: Number
    largest: Number


@compiled
def _of_squared_error(forward: Forward, word: Symbols) -> Float[Any, "2"]:
    """Power iteration on 2 JᵀJ, with J the Jacobian of `transmit` at a fixed word.

    The first Rayleigh quotient is the typical curvature and the 16th the largest. The start and the central
    difference for J v are part of the definition of `gf-exact`: the Julia reference takes the same ones.
    """
    _, pullback = forward.linearize(word.T)

    def power_step(v: Symbols, _: None) -> tuple[Symbols, Any]:
        v = v / jnp.linalg.norm(v)
        readings = forward.transmit(jnp.concatenate([word + _DELTA * v, word - _DELTA * v]))
        Jv = (readings[:1] - readings[1:]) / (2 * _DELTA)
        next_v = pullback(Jv).T
        rayleigh_quotient = 2 * jnp.vdot(Jv, Jv).real
        return next_v, rayleigh_quotient

    start = np.cos(np.arange(1.0, word.size + 1) ** 2)
    _, quotients = jax.lax.scan(power_step, jnp.asarray(start[None], word.dtype), length=_POWER_STEPS)
    return quotients[:: _POWER_STEPS - 1]  # the first and the last


@compiled
def _sharpness(forward: Forward, noise: Noise, word: Symbols) -> Number:
    """How much steeper a user's loss is than the squared error, whose slope is twice the residual."""
    readings = forward.transmit(word)
    residual = _RESIDUAL * probe(readings.size)[None]
    slope = noise.slope(readings + residual, readings)
    return jnp.linalg.norm(slope) / np.linalg.norm(2 * residual)


@memoized
def _measured(channel: Any, layout: Any, noise: Noise) -> Float[Any, "2"]:
    forward = forward_model(channel, layout, exact=True)
    word = probe(layout.n)[None]
    values = on_host(_of_squared_error(forward, word))
    if noise in NOISES.values():
        return values
    return values * on_host(_sharpness(forward, noise, word))


def loss_curvature(system: System, noise: Noise = GAUSSIAN) -> Curvature:
    """For all of our own noises, it is that of the squared error."""
    if noise in NOISES.values():
        noise = GAUSSIAN  # so that they share one measurement
    values = _measured(system.channel, system.layout, noise)
    if is_traced(values):
        return Curvature(values[0], values[1])
    is_usable = np.isfinite(values) & (values > 0)
    if not is_usable.all():
        raise InputError("no step can be chosen: the readings do not depend on the symbols, or are not finite")
    return Curvature(float(values[0]), float(values[1]))
