"""The heat equation, by explicit finite differences."""

import math
import pickle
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
from pdecode.numerics.trees import assign, is_traced, number, numbers, pytree, static

EndValue = float | Sequence[float] | np.ndarray | Callable[[float], float]


@pytree
class _Sampled:
    """A function of t that reads as its values at the steps. A channel with other steps samples it again."""

    values: Any
    function: Callable[[float], float] | None = static()
    dt: float | None = static(default=None)  # of the values, once the function is lost

    def __array__(self, *_: Any, **__: Any) -> np.ndarray:
        return np.array(self.values)

    def __getitem__(self, step: Any) -> Any:
        return self.values[step]

    def __len__(self) -> int:
        return len(self.values)


@dataclass(frozen=True, eq=False, kw_only=True)
class Heat(Channel):
    """∂u/∂t = diffusivity · ∂²u/∂x² on the interior points dx · (1 … samples).

    The error is O(dt + dx²). The Courant number, diffusivity · dt / dx², may be at most ½.

    Args:
        samples: the number of interior points.
        dx: the distance between them.
        dt: the length of a step.
        steps: the number of steps.
        diffusivity: λ in the paper.
        left_end: the value at x = 0: a number, one number a step, or a function of t. Step j reads it at j · dt.
        right_end: the value at x = dx · (samples + 1), likewise.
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
        ends = {name: self._end_values(name) for name in ("left_end", "right_end")}
        assign(self, dict.fromkeys(ends, 0.0))
        super().__post_init__()
        assign(self, ends)
        if not is_traced(self._courant) and self._courant > 0.5 + 1e-12:
            raise InputError(
                f"the Courant number diffusivity · dt / dx² is {self._courant:.6g}, which is unstable; "
                f"allowed: at most 0.5, so dt of at most {0.5 * self.dx**2 / self.diffusivity:.6g}"
            )

    def __getstate__(self) -> dict[str, Any]:
        """A lambda cannot be pickled. Its values are then kept, for this dt alone."""
        state = dict(vars(self))
        for name, end in vars(self).items():
            try:
                pickle.dumps(end.function if isinstance(end, _Sampled) else None)
            except (pickle.PicklingError, AttributeError, TypeError):
                state[name] = _Sampled(end.values, None, self.dt)
        return state

    def __deepcopy__(self, _: Any) -> "Heat":
        return self

    def _end_values(self, name: str) -> Any:
        value = getattr(self, name)
        if isinstance(value, _Sampled) and value.function is None:
            if is_traced(self.dt) or (value.dt, len(value)) != (self.dt, self.steps):
                raise InputError(f"{name} was a function of t that could not be pickled; give it again")
            return value
        function = value.function if isinstance(value, _Sampled) else value
        if not callable(function):
            return numbers(name, value, "steps", self.steps)
        try:
            values = [function(j * self.dt) for j in range(self.steps)]
        except jax.errors.JAXTypeError as failure:
            raise InputError(f"{name} cannot follow a traced dt; write it with jax.numpy") from failure
        values = values if is_traced(values) else list(map(float, values))
        return _Sampled(numbers(name, values, "steps", self.steps), function)

    @property
    def _courant(self) -> Number:
        return self.diffusivity * self.dt / self.dx**2

    def solve(self, u0: Field) -> Field:
        c = constant(self._courant, u0)

        def step(u: Field, ends: list[Any]) -> tuple[Field, None]:
            before = jnp.pad(u[:-1], (1, 0), constant_values=ends[0])
            after = jnp.pad(u[1:], (0, 1), constant_values=ends[1])
            return (1 - 2 * c) * u + c * (before + after), None

        ends = [getattr(end, "values", end) for end in (self.left_end, self.right_end)]
        ends = [jnp.broadcast_to(constant(end, u0), self.steps) for end in ends]
        return jax.lax.scan(step, u0, ends)[0]

    @property
    def reach(self) -> int:
        # Bernstein's inequality, for a random walk with this variance and steps of at most one cell.
        variance = 2 * self._courant * self.steps
        cells = 14 + math.sqrt(196 + 84 * variance)
        return min(self.steps, 64 * math.ceil(cells / 64))  # rounded up, so that nearby settings share shapes

    def described(self) -> dict[str, Any]:
        return {"kind": "heat", **plain_settings(self)}
