"""The heat equation, by explicit finite differences."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.channels.base import LinearChannel
from pdecode.errors import InputError, real, vector
from pdecode.numerics.precision import constant, eager_float64

EndValue = float | Sequence[float] | np.ndarray | Callable[[float], float]


@dataclass(frozen=True, eq=False, kw_only=True)
class Heat(LinearChannel):
    """∂u/∂t = diffusivity · ∂²u/∂x² on the interior points dx · (1 … samples).

    The error is O(dt + dx²). The Courant number, diffusivity · dt / dx², may be at most ½.
    An end value is a number, one number a step, or a function of t; step j reads it at t = j · dt.
    """

    samples: int
    dx: float
    dt: float
    steps: int
    diffusivity: float
    left_end: EndValue = 0.0
    right_end: EndValue = 0.0

    def __post_init__(self) -> None:
        self._check_grid()
        self._check_steps(self.dt, self.steps)
        self._set(diffusivity=real("diffusivity", self.diffusivity, 0))
        self._set(left_end=self._end_values("left_end"), right_end=self._end_values("right_end"))
        if self._courant > 0.5 + 1e-12:
            raise InputError(
                f"the Courant number diffusivity · dt / dx² is {self._courant:.6g}, which is unstable; "
                f"allowed: at most 0.5, so dt of at most {0.5 * self.dx**2 / self.diffusivity:.6g}"
            )

    def _end_values(self, name: str) -> float | np.ndarray:
        value = getattr(self, name)
        if callable(value):
            value = [float(value(j * self.dt)) for j in range(self.steps)]
        if not isinstance(value, list | tuple | np.ndarray):
            return real(name, value)
        if len(values := vector(name, value)) != self.steps:
            raise InputError(f"{name} has {len(values)} values; allowed: a number, or steps = {self.steps} values")
        return values

    @property
    def _courant(self) -> float:
        return self.diffusivity * self.dt / self.dx**2

    @property
    def _origin(self) -> float:
        return self.dx

    @property
    def _reach(self) -> int:
        # Bernstein's inequality, for a random walk with this variance and steps of at most one cell.
        variance = 2 * self._courant * self.steps
        return min(self.steps, math.ceil(14 + math.sqrt(196 + 84 * variance)))

    def _settings(self) -> dict[str, Any]:
        return {"kind": "heat"} | {key: np.asarray(value).tolist() for key, value in vars(self).items()}

    def _solve(self, u0: jax.Array) -> jax.Array:
        return self._march(u0, self.left_end, self.right_end)

    def _spread(self, u0: jax.Array) -> jax.Array:
        return self._march(u0, 0.0, 0.0)

    def _constant(self) -> np.ndarray:
        if not any(np.asarray(end).any() for end in (self.left_end, self.right_end)):
            return np.zeros(self.samples)
        with eager_float64():
            return np.asarray(self._solve(jnp.zeros((1, self.samples))))[0]

    def _march(self, u0: jax.Array, left: Any, right: Any) -> jax.Array:
        c = self._courant

        def step(u: jax.Array, ends: list[jax.Array]) -> tuple[jax.Array, None]:
            before = jnp.pad(u[:, :-1], ((0, 0), (1, 0)), constant_values=ends[0])
            after = jnp.pad(u[:, 1:], ((0, 0), (0, 1)), constant_values=ends[1])
            return (1 - 2 * c) * u + c * (before + after), None

        return jax.lax.scan(step, u0, [constant(np.broadcast_to(d, self.steps), u0) for d in (left, right)])[0]
