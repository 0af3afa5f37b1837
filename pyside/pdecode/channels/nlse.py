"""The nonlinear Schrödinger equation, by the symmetric split-step Fourier method."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.channels.base import Channel, Pullback, check_tape
from pdecode.channels.split_step import solve_with_pullback
from pdecode.errors import real
from pdecode.numerics.precision import constant


@dataclass(frozen=True, eq=False, kw_only=True)
class Nlse(Channel):
    """∂U/∂ξ = −(i/2) · dispersion · ∂²U/∂τ² + i · nonlinearity · |U|² U, periodic in τ.

    A step is half a nonlinear step, a whole dispersion step and half a nonlinear step. The error is
    O(dt²), energy is conserved, and negating dt inverts the solver exactly.
    """

    samples: int
    dx: float
    dt: float
    steps: int
    dispersion: float
    nonlinearity: float
    first_sample: float = 0.0
    _complex_input = True
    _complex_output = True

    def __post_init__(self) -> None:
        self._check_grid()
        self._check_steps(self.dt, self.steps)
        check_tape(self.samples, self.steps)
        for name in ("dispersion", "nonlinearity", "first_sample"):
            self._set(**{name: real(name, getattr(self, name))})

    @property
    def _origin(self) -> float:
        return self.first_sample

    def _settings(self) -> dict[str, Any]:
        return {"kind": "nlse"} | vars(self)

    def _multiplier(self, dt: float) -> np.ndarray:
        omega = 2 * np.pi * np.fft.fftfreq(self.samples, self.dx)
        return np.exp(0.5j * self.dispersion * omega**2 * dt)

    def _solve(self, u0: jax.Array) -> jax.Array:
        return self._march(u0, self.dt)

    def _backpropagate(self, field: jax.Array) -> jax.Array:
        return self._march(field, -self.dt)

    def _march(self, u0: jax.Array, dt: float) -> jax.Array:
        multiplier = constant(self._multiplier(dt), u0)

        def half_kerr(u: jax.Array) -> jax.Array:
            phase = 0.5 * self.nonlinearity * dt * (u.real**2 + u.imag**2)
            return u * jax.lax.complex(jnp.cos(phase), jnp.sin(phase))

        def step(u: jax.Array, _: None) -> tuple[jax.Array, None]:
            return half_kerr(jnp.fft.ifft(multiplier * jnp.fft.fft(half_kerr(u)))), None

        return jax.lax.scan(step, u0.astype(multiplier.dtype), length=self.steps)[0]

    def _solve_with_pullback(self, u0: jax.Array) -> tuple[jax.Array, Pullback]:
        multiplier = constant(self._multiplier(self.dt), u0)
        return solve_with_pullback(u0, multiplier, self.nonlinearity * self.dt, self.steps)
