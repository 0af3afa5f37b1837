"""Holding a gradient to central differences, (f(x + h v) − f(x − h v)) / 2h, along a few directions v."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

_MOST_DOUBT = 10  # times the tolerance
_DOUBTS_ALLOWED = 3  # the gap between two lengths is only about the size of the differences' error


class Slopes(NamedTuple):
    claimed: np.ndarray  # by the gradient, along each direction
    measured: np.ndarray  # lengths × directions

    def nearest(self) -> np.ndarray:
        """Along each direction, the difference that comes nearest to the claim."""
        misses = np.abs(np.nan_to_num(self.measured - self.claimed, nan=np.inf))
        return np.choose(misses.argmin(0), self.measured)

    def agree(self, tolerance: float) -> bool | None:
        """None if the last two lengths do not agree with each other, as in a chaotic solver."""
        rough, fine = self.measured[-2:]
        doubt = np.abs(rough - fine).max()
        allowed = tolerance * np.abs(fine).max()
        if not doubt <= _MOST_DOUBT * allowed:
            return None
        return bool(np.abs(self.claimed - fine).max() <= allowed + _DOUBTS_ALLOWED * doubt)


def slopes(
    function: Callable[[np.ndarray], Any],
    at: np.ndarray,
    gradient: Any,
    directions: np.ndarray,
    lengths: Sequence[float],
) -> Slopes:
    """`function` gives one real number for each row of points. A complex gradient is ∂/∂Re + i ∂/∂Im."""
    claimed = (directions * np.conj(gradient)).real.sum(-1)
    measured = [(function(at + h * directions) - function(at - h * directions)) / (2 * h) for h in lengths]
    return Slopes(claimed, np.array(measured))


class Estimate(NamedTuple):
    slope: float
    error: float  # about how far the slope may be off


def estimated_slope(function: Callable[[float], float], at_zero: float, h: float) -> Estimate:
    """f′(0) from f at 0, ±h/2 and ±h, by Richardson's extrapolation of two central differences.

    The error is how far those five values are from a parabola. Its odd part is the gap between the two differences.
    Its even part shows a kink, which central differences alone would average over. Both show rounding.
    """
    ahead, behind = function(h), function(-h)
    near_ahead, near_behind = function(h / 2), function(-h / 2)
    rough = (ahead - behind) / (2 * h)
    fine = (near_ahead - near_behind) / h
    bend = ahead + behind - 2 * at_zero
    near_bend = near_ahead + near_behind - 2 * at_zero
    error = np.max([abs(rough - fine), abs(bend - 4 * near_bend) / h])
    return Estimate((4 * fine - rough) / 3, float(error))
