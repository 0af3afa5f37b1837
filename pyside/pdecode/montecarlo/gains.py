"""Reading an SNR off a curve."""

import math
from collections.abc import Sequence
from itertools import pairwise

from pdecode.montecarlo.counts import Point


def snr_at(curve: Sequence[Point], level: float, rate: str = "ber") -> float | None:
    """Where the curve's rate first falls to `level`, with its logarithm linear between points. Never extrapolated."""
    with_errors = [point for point in curve if point.bit_errors]
    for left, right in pairwise(with_errors):
        high = getattr(left, rate)
        low = getattr(right, rate)
        if high >= level >= low and high > low:
            width = right.snr_db - left.snr_db
            return left.snr_db + width * math.log(high / level) / math.log(high / low)
    return None
