"""The split-step solver with a hand-written adjoint.

A Kerr step leaves |u| alone, so the half steps on either side of a step boundary merge into one.
Every step then has the same constant angle, and the last half step too many is taken back at the end.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.fast.phasor import cos_sin


def _rotation(u: jax.Array, angle: float) -> jax.Array:
    """exp(i · angle · |u|²)"""
    return jax.lax.complex(*cos_sin(angle / (2 * np.pi) * (u.real**2 + u.imag**2)))


def _kerr_adjoint(z: jax.Array, v: jax.Array, angle: float) -> jax.Array:
    """The gradient before a Kerr step, from the gradient z and the field v after it."""
    torque = 2 * angle * (v.real * z.imag - v.imag * z.real)
    return jax.lax.complex(z.real + torque * v.real, z.imag + torque * v.imag) * _rotation(v, -angle)


def solve_with_pullback(
    u0: jax.Array, multiplier: jax.Array, angle: float, steps: int
) -> tuple[jax.Array, Callable[[jax.Array], jax.Array]]:
    """The field and its pullback. `angle` is nonlinearity · dt; `multiplier` is one dispersion step."""

    def kerr(u: jax.Array, by: float) -> jax.Array:
        return u * _rotation(u, by)

    def forward(u: jax.Array, _: None) -> tuple[jax.Array, jax.Array]:
        v = kerr(jnp.fft.ifft(multiplier * jnp.fft.fft(u)), angle)
        return v, v

    def backward(z: jax.Array, v: jax.Array) -> tuple[jax.Array, None]:
        return jnp.fft.ifft(multiplier.conj() * jnp.fft.fft(_kerr_adjoint(z, v, angle))), None

    start = kerr(u0.astype(multiplier.dtype), angle / 2)
    overshot, tape = jax.lax.scan(forward, start, length=steps)
    field = kerr(overshot, -angle / 2)

    def pullback(z: jax.Array) -> jax.Array:
        z, _ = jax.lax.scan(backward, _kerr_adjoint(z, field, -angle / 2), tape, reverse=True)
        z = _kerr_adjoint(z, start, angle / 2)
        return z if jnp.iscomplexobj(u0) else z.real

    return field, pullback
