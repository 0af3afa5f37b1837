"""How sharply the loss curves with the symbols, from which several decoders choose their steps."""

from typing import Any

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


@compiled
def _of_squared_error(forward: Forward, word: Symbols) -> Float[Any, "2"]:
    """Power iteration on 2 JᵀJ, with J the Jacobian of `transmit` at a fixed word.

    The first Rayleigh quotient is the typical curvature and the 16th the largest. The start and the central
    difference for J v are part of the definition of `gf-exact`: the Julia reference takes the same ones.
    """
    delta, pullback = 0.01, forward.linearize(word.T)[1]

    def iterate(v: Symbols, _: None) -> tuple[Symbols, Any]:
        v = v / jnp.linalg.norm(v)
        readings = forward.transmit(jnp.concatenate([word + delta * v, word - delta * v]))
        Jv = (readings[:1] - readings[1:]) / (2 * delta)
        return pullback(Jv).T, 2 * jnp.vdot(Jv, Jv).real

    start = jnp.asarray(np.cos(np.arange(1.0, word.size + 1) ** 2)[None], word.dtype)
    return jax.lax.scan(iterate, start, length=16)[1][::15]


@compiled
def _sharpness(forward: Forward, noise: Noise, word: Symbols) -> Number:
    """How much steeper a user's loss is than the squared error, for residuals of ½."""
    readings = forward.transmit(word)
    residual = 0.5 * probe(readings.size)[None]
    return jnp.linalg.norm(noise.slope(readings + residual, readings)) / np.linalg.norm(2 * residual)


@memoized
def _measured(channel: Any, layout: Any, noise: Noise) -> Float[Any, "2"]:
    forward, word = forward_model(channel, layout, exact=True), probe(layout.n)[None]
    values = on_host(_of_squared_error(forward, word))
    return values if noise in NOISES.values() else values * on_host(_sharpness(forward, noise, word))


def loss_curvature(system: System, noise: Noise = GAUSSIAN) -> tuple[Number, Number]:
    """The typical curvature and the largest."""
    values = _measured(system.channel, system.layout, GAUSSIAN if noise in NOISES.values() else noise)
    if is_traced(values):
        return values[0], values[1]
    if not (np.isfinite(values) & (values > 0)).all():
        raise InputError("no step can be chosen: the readings do not depend on the symbols, or are not finite")
    return float(values[0]), float(values[1])
