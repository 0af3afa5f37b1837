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

Pullback = Callable[[Fields], Fields]
Angles = Float[Any, " kerr_steps"]

_CHUNK_SAMPLES = 4096  # in all of a chunk's words
_LONGEST_TAPE = 2**24  # values, or 256 MiB

# Unrolled, the steps need no copy into a tape. For a full chunk of words that repays the longer compile.
_FEWEST_UNROLLED_WORDS = 8
_MOST_UNROLLED_STEPS = 32


def chunk_length(samples: int) -> int:
    """Words to solve together: enough to hide XLA's overhead a call, and few enough to stay in cache."""
    return max(1, _CHUNK_SAMPLES // samples)


def dispersed(u: Any, multiplier: Field) -> Any:
    """u with its spectrum multiplied. The conjugate multiplier gives both the inverse and the adjoint."""
    return jnp.fft.ifft(multiplier * jnp.fft.fft(u))


def _rotation(u: Any, angle: Number) -> Any:
    """exp(i · angle · |u|²)"""
    turns = angle / (2 * np.pi) * (u.real**2 + u.imag**2)
    cos, sin = cos_sin(turns)
    return jax.lax.complex(cos, sin)


def kerr(u: Any, angle: Number) -> Any:
    """u · exp(i · angle · |u|²)"""
    return u * _rotation(u, angle)


def _kerr_adjoint(z: Fields, v: Fields, angle: Number) -> Fields:
    """The gradient before a Kerr step, from the gradient z and the field v after it.

    It is (z + 2 · angle · Im(v̄ z) · v) · exp(−i · angle · |v|²).
    """
    torque = 2 * angle * (v.real * z.imag - v.imag * z.real)
    return jax.lax.complex(z.real + torque * v.real, z.imag + torque * v.imag) * _rotation(v, -angle)


def _step(u: Fields, multiplier: Field, angle: Number) -> Fields:
    return kerr(dispersed(u, multiplier), angle)


def _step_inverse(v: Fields, multiplier: Field, angle: Number) -> Fields:
    return dispersed(kerr(v, -angle), multiplier.conj())


def _step_adjoint(z: Fields, v: Fields, multiplier: Field, angle: Number) -> Fields:
    """The gradient before a step, from the gradient z and the field v after it."""
    return dispersed(_kerr_adjoint(z, v, angle), multiplier.conj())


def _unrolled_steps(start: Fields, multiplier: Field, angles: Angles) -> tuple[Fields, Pullback]:
    """The steps after the first Kerr step, each written out in the program."""
    field = start
    tape = []
    for angle in angles[1:]:
        field = _step(field, multiplier, angle)
        tape.append((field, angle))

    def pullback(z: Fields) -> Fields:
        for v, angle in reversed(tape):
            z = _step_adjoint(z, v, multiplier, angle)
        return z

    return field, pullback


def _looped_steps(start: Fields, multiplier: Field, angles: Angles) -> tuple[Fields, Pullback]:
    """The same steps in a loop. Each can be undone, so the pullback finds the fields again if a tape is too long."""

    def forward(u: Fields, angle: Number) -> tuple[Fields, Fields]:
        v = _step(u, multiplier, angle)
        return v, v

    def backward(z: Fields, taped: tuple[Fields, Number]) -> tuple[Fields, None]:
        v, angle = taped
        return _step_adjoint(z, v, multiplier, angle), None

    def retrace(carry: tuple[Fields, Fields], angle: Number) -> tuple[tuple[Fields, Fields], None]:
        z, v = carry
        z = _step_adjoint(z, v, multiplier, angle)
        u = _step_inverse(v, multiplier, angle)
        return (z, u), None

    field, tape = jax.lax.scan(forward, start, angles[1:])  # XLA drops a tape that is not used

    def pullback(z: Fields) -> Fields:
        if start.size * len(angles) <= _LONGEST_TAPE:
            z, _ = jax.lax.scan(backward, z, (tape, angles[1:]), reverse=True)
        else:
            (z, _), _ = jax.lax.scan(retrace, (z, field), angles[1:], reverse=True)
        return z

    return field, pullback


def _is_worth_unrolling(words: int, samples: int, steps: int) -> bool:
    is_full_chunk = words == chunk_length(samples)
    return is_full_chunk and words >= _FEWEST_UNROLLED_WORDS and steps <= _MOST_UNROLLED_STEPS


def solve_with_pullback(u0: Fields, multiplier: Field, angles: Angles) -> tuple[Fields, Pullback]:
    """The field and its pullback. `multiplier` is one dispersion step.

    A Kerr step by the first angle comes first. Each other angle makes one step, of dispersion and then of Kerr.
    """
    words, samples = u0.shape
    start = kerr(u0.astype(multiplier.dtype), angles[0])
    if _is_worth_unrolling(words, samples, steps=len(angles) - 1):
        field, pullback_to_start = _unrolled_steps(start, multiplier, angles)
    else:
        field, pullback_to_start = _looped_steps(start, multiplier, angles)

    def pullback(z: Fields) -> Fields:
        z = pullback_to_start(z)
        z = _kerr_adjoint(z, start, angles[0])
        if jnp.iscomplexobj(u0):
            return z
        return z.real

    return field, pullback
