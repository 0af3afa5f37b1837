"""The split-step solver with a hand-written adjoint.

A Kerr step leaves |u| alone, so the half steps on either side of a step boundary merge into one.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.fast.phasor import cos_sin
from pdecode.precision import constant


def _rotation(u: jax.Array, angle: jax.Array | float) -> jax.Array:
    """exp(i · angle · |u|²)"""
    return jax.lax.complex(*cos_sin(angle / (2 * np.pi) * (u.real**2 + u.imag**2)))


def _kerr_adjoint(z: jax.Array, v: jax.Array, angle: jax.Array | float) -> jax.Array:
    """The gradient before a Kerr step, from the gradient z and the field v after it."""
    torque = 2 * angle * (v.real * z.imag - v.imag * z.real)
    return jax.lax.complex(z.real + torque * v.real, z.imag + torque * v.imag) * _rotation(v, -angle)


def solve_with_pullback(
    u0: jax.Array, multiplier: jax.Array, angle: float, steps: int
) -> tuple[jax.Array, Callable[[jax.Array], jax.Array]]:
    """The field and its pullback. `angle` is nonlinearity · dt; `multiplier` is one dispersion step."""
    angles = constant(np.append(np.full(steps - 1, angle), angle / 2), u0)
    start = u0.astype(multiplier.dtype)
    start = start * _rotation(start, angle / 2)

    def forward(u: jax.Array, a: jax.Array) -> tuple[jax.Array, jax.Array]:
        u = jnp.fft.ifft(multiplier * jnp.fft.fft(u))
        v = u * _rotation(u, a)
        return v, v

    def backward(z: jax.Array, kept: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, None]:
        return jnp.fft.ifft(multiplier.conj() * jnp.fft.fft(_kerr_adjoint(z, *kept))), None

    field, tape = jax.lax.scan(forward, start, angles)

    def pullback(z: jax.Array) -> jax.Array:
        z = _kerr_adjoint(jax.lax.scan(backward, z, (tape, angles), reverse=True)[0], start, angle / 2)
        return z if jnp.iscomplexobj(u0) else z.real

    return field, pullback
