"""What a stage is: one function that both sides compute."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdecode.model.port_settings import Settings
from pdecode.parity.inputs.problem import Problem


class Floors(NamedTuple):
    """A stage's limits on a case that has little rounding, relative to the size of the result."""

    float64: float
    float32: float


TIGHT = Floors(float64=1e-12, float32=1e-4)
MEDIUM = Floors(float64=1e-10, float32=1e-3)
LOOSE = Floors(float64=1e-9, float32=1e-3)


class Stage(NamedTuple):
    inputs: tuple[str, ...]  # the case's arrays that follow p in a port's arguments
    reference: Callable[..., np.ndarray]  # JAX's result, from the case's system and those arrays
    floors: Floors
    applies: Callable[[Problem], bool] = lambda case: True
    settings: Callable[[Settings], Settings] = lambda p: {}  # the system's settings that this stage changes or adds
    least_size: float = 0  # a result smaller than this is measured against this
    given: Callable[[Problem], tuple[np.ndarray, ...]] | None = None  # the arrays, if they are made from the case's
    error: Callable[[Problem, np.ndarray, np.ndarray], float] | None = None  # if two right results can differ
    differentiates_at: str | None = None  # the input at which it takes a gradient through the solver


def scattered(count: int) -> np.ndarray:
    """Values from −1 to 1 with no pattern, which are the same with every NumPy."""
    return np.cos(np.arange(count) ** 2)
