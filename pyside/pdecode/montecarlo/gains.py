"""Reading an SNR off a curve."""

import math
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from pdecode.montecarlo.counts import Point


class Decibels(NamedTuple):
    value: float
    error: float  # its standard error

    def minus(self, other: "Decibels") -> "Decibels":
        """They are taken as independent. For curves on the same words, that overstates the error."""
        return Decibels(self.value - other.value, math.hypot(self.error, other.error))

    def __format__(self, style: str) -> str:
        return f"{self.value:{style}} ± {self.error:.2f}"


def _relative_variance(point: Point, rate: str) -> float:
    """With the word as the unit."""
    if rate == "wer":
        return 1 / point.word_errors - 1 / point.words
    return max(0, point.squared_errors / point.bit_errors**2 - 1 / point.words)


def crossing(curve: Sequence[Point], level: float, rate: str = "ber") -> Decibels | None:
    """Where the curve's rate first falls to `level`, with its logarithm linear between points. Never extrapolated."""
    with_errors = [point for point in curve if point.bit_errors]
    for left, right in pairwise(with_errors):
        high = getattr(left, rate)
        low = getattr(right, rate)
        if high >= level >= low and high > low:
            width = right.snr_db - left.snr_db
            fall = math.log(high / low)
            share = math.log(high / level) / fall
            variance = (1 - share) ** 2 * _relative_variance(left, rate) + share**2 * _relative_variance(right, rate)
            return Decibels(left.snr_db + share * width, math.sqrt(variance) * width / fall)
    return None
