"""The split-step solver with a hand-written adjoint.

A Kerr step leaves |u| alone, so the half steps on either side of a step boundary merge into one.
Every step then has the same constant angle, and the last half step too many is taken back at the end.
"""

from collections.abc import Callable
from functools import reduce
from itertools import accumulate

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.numerics.phasor import cos_sin
from pdecode.numerics.shapes import Field, Fields, Number


def chunk_length(samples: int) -> int:
    """Words to solve together: enough to hide XLA's overhead a call, and few enough to stay in cache."""
    return max(1, 4096 // samples)


def _rotation(u: Fields, angle: Number) -> Fields:
    """exp(i · angle · |u|²)"""
    return jax.lax.complex(*cos_sin(angle / (2 * np.pi) * (u.real**2 + u.imag**2)))


def _kerr_adjoint(z: Fields, v: Fields, angle: Number) -> Fields:
    """The gradient before a Kerr step, from the gradient z and the field v after it."""
    torque = 2 * angle * (v.real * z.imag - v.imag * z.real)
    return jax.lax.complex(z.real + torque * v.real, z.imag + torque * v.imag) * _rotation(v, -angle)


def solve_with_pullback(
    u0: Fields, multiplier: Field, angle: Number, steps: int
) -> tuple[Fields, Callable[[Fields], Fields]]:
    """The field and its pullback. `angle` is nonlinearity · dt; `multiplier` is one dispersion step."""

    def kerr(u: Fields, by: Number) -> Fields:
        return u * _rotation(u, by)

    def forward(u: Fields, _: None) -> tuple[Fields, Fields]:
        v = kerr(jnp.fft.ifft(multiplier * jnp.fft.fft(u)), angle)
        return v, v

    def backward(z: Fields, v: Fields) -> tuple[Fields, None]:
        return jnp.fft.ifft(multiplier.conj() * jnp.fft.fft(_kerr_adjoint(z, v, angle))), None

    start = kerr(u0.astype(multiplier.dtype), angle / 2)
    # Written out, the steps need no copy into a tape. For a full chunk of words that repays the longer compile.
    written_out = len(u0) == chunk_length(u0.shape[1]) >= 8 and steps <= 32
    if written_out:
        fields = list(accumulate(range(steps), lambda u, _: forward(u, None)[0], initial=start))
        overshot = fields[-1]
    else:
        overshot, tape = jax.lax.scan(forward, start, length=steps)
    field = kerr(overshot, -angle / 2)

    def pullback(z: Fields) -> Fields:
        z = _kerr_adjoint(z, field, -angle / 2)
        if written_out:
            z = reduce(lambda z, v: backward(z, v)[0], fields[:0:-1], z)
        else:
            z, _ = jax.lax.scan(backward, z, tape, reverse=True)
        z = _kerr_adjoint(z, start, angle / 2)
        return z if jnp.iscomplexobj(u0) else z.real

    return field, pullback
