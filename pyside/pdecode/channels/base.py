"""What the rest of the package needs from a channel."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any

import jax
import numpy as np

from pdecode import limits
from pdecode.errors import InputError, real, whole

Pullback = Callable[[jax.Array], jax.Array]


class Channel(ABC):
    """A differentiable map from a waveform to a field, both words × samples, on one uniform grid.

    Gradients with respect to complex arrays are ∂/∂Re + i ∂/∂Im here, as in Zygote.
    """

    samples: int
    dx: float
    _complex_input = False
    _complex_output = False

    @property
    def grid(self) -> np.ndarray:
        """The samples' coordinates."""
        return self._origin + self.dx * np.arange(self.samples)

    @property
    @abstractmethod
    def _origin(self) -> float:
        """The first sample's coordinate."""

    @abstractmethod
    def _settings(self) -> dict[str, Any]:
        """Everything that decides the channel's output, as plain data."""

    @abstractmethod
    def _solve(self, u0: jax.Array) -> jax.Array:
        """The plain solver, against which any faster one is tested."""

    def _solve_with_pullback(self, u0: jax.Array) -> tuple[jax.Array, Pullback]:
        """The field, and the map from a gradient at the field to the gradient at `u0`."""
        field, vjp = jax.vjp(self._solve, u0)
        return field, lambda z: vjp(z.conj())[0].conj()

    def _set(self, **values: Any) -> None:
        """Store validated values in a frozen subclass."""
        vars(self).update(values)

    def _check_grid(self) -> None:
        self._set(samples=whole("samples", self.samples, 2, limits.SAMPLES), dx=real("dx", self.dx, 1e-50))

    def _check_steps(self, dt: float, steps: int) -> None:
        self._set(dt=real("dt", dt, 0, above=True), steps=whole("steps", steps, 1, limits.STEPS))


class LinearChannel(Channel):
    """A channel whose field is a fixed matrix times the waveform, plus a constant. It can be folded."""

    @property
    @abstractmethod
    def _reach(self) -> int:
        """The cells past which an impulse's response is below 1e-18."""

    @abstractmethod
    def _spread(self, u0: jax.Array) -> jax.Array:
        """`_solve` without its constant."""

    @abstractmethod
    def _constant(self) -> np.ndarray:
        """The field that a zero waveform gives."""


def check_tape(samples: int, steps: int) -> None:
    """Refuse a solver whose gradient must keep too many intermediate values."""
    if samples * steps > limits.SOLVER_TAPE:
        raise InputError(f"samples × steps is {samples * steps:,}; allowed: up to {limits.SOLVER_TAPE:,}")


def probe(length: int) -> np.ndarray:
    """A fixed word, sgn(sin i²), with no pattern that a channel could single out."""
    return np.sign(np.sin(np.arange(1, length + 1, dtype=np.float64) ** 2))


def signature(values: Any) -> str:
    """Nine digits that stand for a user's function in saved results, from its output on a probe."""
    flat = np.ravel(values)
    return f"{np.sum((flat.real + 0.7 * flat.imag) * (2 + np.sin(np.arange(flat.size)))):.8e}"
