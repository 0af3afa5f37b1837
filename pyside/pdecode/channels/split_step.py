"""The split-step kernel with a hand-written adjoint. It serves both fibres.

A Kerr step leaves |u| alone, so those on either side of a step boundary merge into one. What is left is
Kerr steps with given angles, and one dispersion step between each two.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from pdecode.numerics.phasor import cos_sin
from pdecode.numerics.shapes import Field, Fields, Number

_LONGEST_TAPE = 2**24  # values, or 256 MiB


def chunk_length(samples: int) -> int:
    """Words to solve together: enough to hide XLA's overhead a call, and few enough to stay in cache."""
    return max(1, 4096 // samples)


def dispersed(u: Any, multiplier: Field) -> Any:
    return jnp.fft.ifft(multiplier * jnp.fft.fft(u))


def _rotation(u: Any, angle: Number) -> Any:
    """exp(i · angle · |u|²)"""
    return jax.lax.complex(*cos_sin(angle / (2 * np.pi) * (u.real**2 + u.imag**2)))


def kerr(u: Any, angle: Number) -> Any:
    return u * _rotation(u, angle)


def _kerr_adjoint(z: Fields, v: Fields, angle: Number) -> Fields:
    """The gradient before a Kerr step, from the gradient z and the field v after it."""
    torque = 2 * angle * (v.real * z.imag - v.imag * z.real)
    return jax.lax.complex(z.real + torque * v.real, z.imag + torque * v.imag) * _rotation(v, -angle)


def solve_with_pullback(
    u0: Fields, multiplier: Field, angles: Float[Any, " kerr_steps"]
) -> tuple[Fields, Callable[[Fields], Fields]]:
    """The field and its pullback. `multiplier` is one dispersion step."""

    def forward(u: Fields, angle: Number) -> tuple[Fields, Fields]:
        v = kerr(dispersed(u, multiplier), angle)
        return v, v

    def backward(z: Fields, step: tuple[Fields, Number]) -> tuple[Fields, None]:
        return dispersed(_kerr_adjoint(z, *step), multiplier.conj()), None

    def retrace(pair: tuple[Fields, Fields], angle: Number) -> tuple[tuple[Fields, Fields], None]:
        z, v = pair
        return (backward(z, (v, angle))[0], dispersed(kerr(v, -angle), multiplier.conj())), None

    start = kerr(u0.astype(multiplier.dtype), angles[0])
    # Written out, the steps need no copy into a tape. For a full chunk of words that repays the longer compile.
    written_out = len(u0) == chunk_length(u0.shape[1]) >= 8 and len(angles) <= 33
    if written_out:
        field, tape = start, []
        for angle in angles[1:]:
            field = forward(field, angle)[0]
            tape.append((field, angle))
    else:
        field, fields = jax.lax.scan(forward, start, angles[1:])  # XLA drops a tape that is not used

    def pullback(z: Fields) -> Fields:
        if written_out:
            for step in reversed(tape):
                z = backward(z, step)[0]
        elif u0.size * len(angles) <= _LONGEST_TAPE:
            z = jax.lax.scan(backward, z, (fields, angles[1:]), reverse=True)[0]
        else:  # every step can be undone, so the fields are found again on the way back
            z = jax.lax.scan(retrace, (z, field), angles[1:], reverse=True)[0][0]
        z = _kerr_adjoint(z, start, angles[0])
        return z if jnp.iscomplexobj(u0) else z.real

    return field, pullback
