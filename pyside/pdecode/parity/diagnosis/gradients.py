"""Whether a gradient belongs to a solver, by finite differences."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdecode.numerics.differences import slopes
from pdecode.parity.diagnosis.questions import peak

_DIRECTIONS = 3
_NEAR_ZERO = 1e-6  # an input below this has no size by which to scale a step


class _Fineness(NamedTuple):
    length: float  # of a step, relative to the input
    tolerance: float


_FINE = _Fineness(1e-5, 1e-6)
_COARSE = _Fineness(1e-2, 3e-3)


def is_gradient(
    z: np.ndarray, solve: Callable[[np.ndarray], np.ndarray], u0: np.ndarray, slope: np.ndarray, is_coarse: bool = False
) -> bool | None:
    """Whether z is the gradient at u0 of a loss whose gradient at `solve(u0)` is `slope`.

    None if the differences cannot tell. `is_coarse` says that `solve` has only about seven digits.
    """
    rng = np.random.default_rng(0)
    directions = rng.uniform(-1, 1, (_DIRECTIONS, len(u0)))
    if np.iscomplexobj(u0):
        directions = directions + 1j * rng.uniform(-1, 1, directions.shape)
    length, tolerance = _COARSE if is_coarse else _FINE
    if peak(u0) > _NEAR_ZERO:
        length *= peak(u0)

    def along_slope(points: np.ndarray) -> np.ndarray:
        return np.array([np.vdot(solve(point), slope).real for point in points])

    with np.errstate(all="ignore"):
        return slopes(along_slope, u0, z, directions, (length, length / 2)).agree(tolerance)
