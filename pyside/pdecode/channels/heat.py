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

_ENDS = ("left_end", "right_end")
_STABLE_COURANT = 0.5
_COURANT_SLACK = 1e-12  # lest rounding refuse a Courant number of just ½
_TAIL_EXPONENT = 42  # exp(−42) is below the 1e-18 that `reach` promises
_REACH_MULTIPLE = 64  # a reach is rounded up to this many cells, so that nearby settings share shapes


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


def _can_pickle(function: Any) -> bool:
    try:
        pickle.dumps(function)
    except (pickle.PicklingError, AttributeError, TypeError):
        return False
    return True


def _end_at_each_step(end: Any, steps: int, like: Any) -> Any:
    if isinstance(end, _Sampled):
        end = end.values
    return jnp.broadcast_to(constant(end, like), steps)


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
        checked = {
            "dt": number("dt", self.dt, 0, above=True),
            "steps": whole("steps", self.steps, 1, limits.STEPS),
            "diffusivity": number("diffusivity", self.diffusivity, 0),
        }
        assign(self, checked)

        # The ends have checks of their own, so zeros stand in for them during those that every channel has.
        ends = {name: self._end_values(name) for name in _ENDS}
        assign(self, dict.fromkeys(_ENDS, 0.0))
        super().__post_init__()
        assign(self, ends)

        courant = self._courant
        if not is_traced(courant) and courant > _STABLE_COURANT + _COURANT_SLACK:
            longest_dt = _STABLE_COURANT * self.dx**2 / self.diffusivity
            raise InputError(
                f"the Courant number diffusivity · dt / dx² is {courant:.6g}, which is unstable; "
                f"allowed: at most {_STABLE_COURANT}, so dt of at most {longest_dt:.6g}"
            )

    def __getstate__(self) -> dict[str, Any]:
        """A lambda cannot be pickled. Its values are then kept, for this dt alone."""
        state = dict(vars(self))
        for name, value in vars(self).items():
            if isinstance(value, _Sampled) and not _can_pickle(value.function):
                state[name] = _Sampled(value.values, function=None, dt=self.dt)
        return state

    def __deepcopy__(self, _: Any) -> "Heat":
        return self

    def _end_values(self, name: str) -> Any:
        """An end as one checked number, as one a step, or as a function that is sampled at this channel's steps."""
        end = getattr(self, name)
        if callable(end):
            return self._sample_end(name, end)
        if not isinstance(end, _Sampled):
            return numbers(name, end, "steps", self.steps)
        if end.function is not None:
            return self._sample_end(name, end.function)
        has_same_steps = not is_traced(self.dt) and end.dt == self.dt and len(end) == self.steps
        if not has_same_steps:
            raise InputError(f"{name} was a function of t that could not be pickled; give it again")
        return end

    def _sample_end(self, name: str, function: Any) -> _Sampled:
        try:
            values = [function(j * self.dt) for j in range(self.steps)]
        except jax.errors.JAXTypeError as failure:
            raise InputError(f"{name} cannot follow a traced dt; write it with jax.numpy") from failure
        if not is_traced(values):
            values = [float(value) for value in values]
        return _Sampled(numbers(name, values, "steps", self.steps), function)

    @property
    def _courant(self) -> Number:
        return self.diffusivity * self.dt / self.dx**2

    def solve(self, u0: Field) -> Field:
        c = constant(self._courant, u0)

        def step(u: Field, ends: list[Any]) -> tuple[Field, None]:
            """uᵢ ← (1 − 2c) uᵢ + c (uᵢ₋₁ + uᵢ₊₁), with the Courant number c."""
            left, right = ends
            before = jnp.pad(u[:-1], (1, 0), constant_values=left)
            after = jnp.pad(u[1:], (0, 1), constant_values=right)
            return (1 - 2 * c) * u + c * (before + after), None

        ends = [_end_at_each_step(end, self.steps, u0) for end in (self.left_end, self.right_end)]
        field, _ = jax.lax.scan(step, u0, ends)
        return field

    @property
    def reach(self) -> int:
        # An impulse spreads as a random walk with steps of at most one cell. By Bernstein's inequality, its share
        # past x cells is at most exp(−x² / (2 variance + 2x/3)). This is the x at which that exponent is the tail's.
        variance = 2 * self._courant * self.steps
        third = _TAIL_EXPONENT / 3
        cells = third + math.sqrt(third**2 + 2 * _TAIL_EXPONENT * variance)
        return min(self.steps, _REACH_MULTIPLE * math.ceil(cells / _REACH_MULTIPLE))

    def described(self) -> dict[str, Any]:
        return {"kind": "heat", **plain_settings(self)}
