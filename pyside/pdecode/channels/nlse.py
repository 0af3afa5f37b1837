"""The nonlinear Schrödinger equation, by the symmetric split-step Fourier method."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.channels.base import Channel, Pullback, plain_settings
from pdecode.channels.split_step import solve_with_pullback
from pdecode.errors import InputError, whole
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Field, Fields, Number
from pdecode.numerics.trees import assign, number


@dataclass(frozen=True, eq=False, kw_only=True)
class Nlse(Channel):
    """∂U/∂ξ = −(i/2) · dispersion · ∂²U/∂τ² + i · nonlinearity · |U|² U, periodic in τ.

    A step is half a nonlinear step, a whole dispersion step and half a nonlinear step. The error is
    O(dt²), energy is conserved, and negating dt inverts the solver exactly.
    """

    dt: float
    steps: int
    dispersion: float
    nonlinearity: float

    complex_input = True
    complex_output = True

    def __post_init__(self) -> None:
        assign(self, {"dt": number("dt", self.dt, 0, above=True), "steps": whole("steps", self.steps, 1, limits.STEPS)})
        assign(self, {name: number(name, getattr(self, name)) for name in ("dispersion", "nonlinearity")})
        super().__post_init__()
        if (tape := self.samples * self.steps) > limits.SOLVER_TAPE:
            raise InputError(f"samples × steps is {tape:,}; allowed: up to {limits.SOLVER_TAPE:,}")

    def _multiplier(self, dt: Number) -> Field:
        omega = 2 * np.pi * np.fft.fftfreq(self.samples) / self.dx
        return jnp.exp(0.5j * self.dispersion * omega**2 * dt)

    def _march(self, u0: Field, dt: Number) -> Field:
        multiplier, angle = constant(self._multiplier(dt), u0), constant(0.5 * self.nonlinearity * dt, u0)

        def half_kerr(u: Field) -> Field:
            phase = angle * (u.real**2 + u.imag**2)
            return u * jax.lax.complex(jnp.cos(phase), jnp.sin(phase))

        def step(u: Field, _: None) -> tuple[Field, None]:
            return half_kerr(jnp.fft.ifft(multiplier * jnp.fft.fft(half_kerr(u)))), None

        return jax.lax.scan(step, u0, length=self.steps)[0]

    def solve(self, u0: Field) -> Field:
        return self._march(u0, self.dt)

    def solve_backwards(self, field: Field) -> Field:
        return self._march(field, -self.dt)

    def solve_with_pullback(self, u0: Fields) -> tuple[Fields, Pullback]:
        multiplier, angle = constant(self._multiplier(self.dt), u0), constant(self.nonlinearity * self.dt, u0)
        return solve_with_pullback(u0, multiplier, angle, self.steps)

    def described(self) -> dict[str, Any]:
        return {"kind": "nlse", **plain_settings(self)}
