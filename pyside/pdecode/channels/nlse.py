"""The nonlinear Schrödinger equation, by the split-step Fourier method."""

from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.channels.base import Channel, Pullback, plain_settings
from pdecode.channels.split_step import dispersed, solve_with_pullback
from pdecode.errors import InputError, one_of, whole
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Field, Fields, Number
from pdecode.numerics.trees import assign, number

SPLITTINGS = {
    "kerr-outside": (("kerr", 0.5), ("dispersion", 1.0), ("kerr", 0.5)),
    "dispersion-outside": (("dispersion", 0.5), ("kerr", 1.0), ("dispersion", 0.5)),
    "dispersion-first": (("dispersion", 1.0), ("kerr", 1.0)),
    "kerr-first": (("kerr", 1.0), ("dispersion", 1.0)),
}
"""The parts of one step in order, each with its share of dt."""
USUAL_SPLITTING = "kerr-outside"
"""Saved results and ports are told of a splitting only if it is another."""

# The share of a Kerr step that comes before the first dispersion step. The rest of it comes after the last.
_FIRST_KERR_SHARE = {"kerr-outside": 0.5, "dispersion-first": 0, "kerr-first": 1}


@dataclass(frozen=True, eq=False, kw_only=True)
class Nlse(Channel):
    """∂U/∂ξ = −(i/2) · dispersion · ∂²U/∂τ² + i · nonlinearity · |U|² U, periodic in τ.

    Energy is conserved, and `solve_backwards` inverts the solver exactly.

    Args:
        samples: the number of grid points.
        dx: the distance between them, in τ.
        first_sample: where the grid starts.
        dt: the length of a step, in ξ.
        steps: the number of steps.
        dispersion: s in the paper.
        nonlinearity: N² in the paper.
        splitting: "kerr-outside" takes half a Kerr step, a whole dispersion step and half a Kerr step, and
            "dispersion-outside" the reverse. Their error is O(dt²). "dispersion-first" and "kerr-first" take one
            whole step of each, with an error of O(dt).
    """

    dt: float
    steps: int
    dispersion: float
    nonlinearity: float
    splitting: str = USUAL_SPLITTING

    complex_input = True
    complex_output = True

    def __post_init__(self) -> None:
        checked = {
            "dt": number("dt", self.dt, 0, above=True),
            "steps": whole("steps", self.steps, 1, limits.STEPS),
            "dispersion": number("dispersion", self.dispersion),
            "nonlinearity": number("nonlinearity", self.nonlinearity),
        }
        assign(self, checked)
        one_of("splitting", self.splitting, SPLITTINGS)
        super().__post_init__()
        tape = self.samples * self.steps
        if tape > limits.SOLVER_TAPE:
            raise InputError(f"samples × steps is {tape:,}; allowed: up to {limits.SOLVER_TAPE:,}")

    def _multiplier(self, dt: Number, like: Any) -> Field:
        """Dispersion over dt, as the factor exp(i · dispersion · ω² · dt / 2) on the spectrum."""
        omega = 2 * np.pi * np.fft.fftfreq(self.samples) / self.dx
        return constant(jnp.exp(0.5j * self.dispersion * omega**2 * dt), like)

    def _march(self, u0: Field, dt: Number, parts: tuple[tuple[str, float], ...]) -> Field:
        """The plain split-step method. A Kerr part multiplies by exp(i · nonlinearity · |U|² · its share of dt)."""
        shares = dict(parts)
        multiplier = self._multiplier(shares["dispersion"] * dt, u0)
        angle = constant(shares["kerr"] * self.nonlinearity * dt, u0)

        def kerr(u: Field) -> Field:
            phase = angle * (u.real**2 + u.imag**2)
            return u * jax.lax.complex(jnp.cos(phase), jnp.sin(phase))

        def step(u: Field, _: None) -> tuple[Field, None]:
            for part, _share in parts:
                if part == "kerr":
                    u = kerr(u)
                else:
                    u = dispersed(u, multiplier)
            return u, None

        field, _ = jax.lax.scan(step, u0, length=self.steps)
        return field

    def solve(self, u0: Field) -> Field:
        return self._march(u0, self.dt, SPLITTINGS[self.splitting])

    def solve_backwards(self, field: Field) -> Field:
        return self._march(field, -self.dt, SPLITTINGS[self.splitting][::-1])

    def solve_with_pullback(self, u0: Fields) -> tuple[Fields, Pullback]:
        multiplier = self._multiplier(self.dt, u0)
        angle = constant(self.nonlinearity * self.dt, u0)
        if self.splitting == "dispersion-outside":
            return self._between_half_dispersions(u0, multiplier, angle)
        first_share = _FIRST_KERR_SHARE[self.splitting]
        shares = np.concatenate([[first_share], np.ones(self.steps - 1), [1 - first_share]])
        return solve_with_pullback(u0, multiplier, angle * constant(shares, u0))

    def _between_half_dispersions(self, u0: Fields, multiplier: Field, angle: Any) -> tuple[Fields, Pullback]:
        """The half steps of dispersion merge into whole ones, apart from the first and the last."""
        half = self._multiplier(self.dt / 2, u0)
        start = dispersed(u0, half)
        end, inner_pullback = solve_with_pullback(start, multiplier, jnp.full(self.steps, angle))

        def pullback(z: Any) -> Any:
            z = dispersed(z, half.conj())
            z = inner_pullback(z)
            return dispersed(z, half.conj())

        return dispersed(end, half), pullback

    def described(self) -> dict[str, Any]:
        settings = plain_settings(self)
        if self.splitting == USUAL_SPLITTING:
            del settings["splitting"]
        return {"kind": "nlse", **settings}
