"""The heat equation, by explicit finite differences."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.channels.base import Channel, plain_settings
from pdecode.errors import InputError, whole
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Field, Number
from pdecode.numerics.trees import assign, is_traced, number, numbers

EndValue = float | Sequence[float] | np.ndarray | Callable[[float], float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Heat(Channel):
    """∂u/∂t = diffusivity · ∂²u/∂x² on the interior points dx · (1 … samples).

    The error is O(dt + dx²). The Courant number, diffusivity · dt / dx², may be at most ½.
    An end value is a number, one number a step, or a function of t; step j reads it at t = j · dt.
    """

    dt: float
    steps: int
    diffusivity: float
    left_end: EndValue = 0.0
    right_end: EndValue = 0.0

    first_sample: ClassVar[Any] = property(lambda self: self.dx)  # type: ignore[misc]
    linear = True
    complex_output = False

    def __post_init__(self) -> None:
        assign(self, {"dt": number("dt", self.dt, 0, above=True), "steps": whole("steps", self.steps, 1, limits.STEPS)})
        assign(self, {"diffusivity": number("diffusivity", self.diffusivity, 0)})
        assign(self, {name: self._end_values(name) for name in ("left_end", "right_end")})
        super().__post_init__()
        if not is_traced(self._courant) and self._courant > 0.5 + 1e-12:
            raise InputError(
                f"the Courant number diffusivity · dt / dx² is {self._courant:.6g}, which is unstable; "
                f"allowed: at most 0.5, so dt of at most {0.5 * self.dx**2 / self.diffusivity:.6g}"
            )

    def _end_values(self, name: str) -> Any:
        value = getattr(self, name)
        if callable(value):
            value = [value(j * self.dt) for j in range(self.steps)]
            value = value if is_traced(value) else list(map(float, value))
        return numbers(name, value, "steps", self.steps)

    @property
    def _courant(self) -> Number:
        return self.diffusivity * self.dt / self.dx**2

    def solve(self, u0: Field) -> Field:
        c = constant(self._courant, u0)

        def step(u: Field, ends: list[Any]) -> tuple[Field, None]:
            before = jnp.pad(u[:-1], (1, 0), constant_values=ends[0])
            after = jnp.pad(u[1:], (0, 1), constant_values=ends[1])
            return (1 - 2 * c) * u + c * (before + after), None

        ends = [jnp.broadcast_to(constant(end, u0), self.steps) for end in (self.left_end, self.right_end)]
        return jax.lax.scan(step, u0, ends)[0]

    @property
    def reach(self) -> int:
        # Bernstein's inequality, for a random walk with this variance and steps of at most one cell.
        variance = 2 * self._courant * self.steps
        cells = 14 + math.sqrt(196 + 84 * variance)
        return min(self.steps, 64 * math.ceil(cells / 64))  # rounded up, so that nearby settings share shapes

    def described(self) -> dict[str, Any]:
        return {"kind": "heat", **plain_settings(self)}
