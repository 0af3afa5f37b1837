"""Reading an SNR off a curve."""

import math
from collections.abc import Sequence
from itertools import pairwise

from pdecode.montecarlo.counts import Point


def snr_at(curve: Sequence[Point], level: float, rate: str = "ber") -> float | None:
    """Where the curve's rate first falls to `level`, with its logarithm linear between points. Never extrapolated."""
    for (left, high), (right, low) in pairwise((p.snr_db, getattr(p, rate)) for p in curve if p.bit_errors):
        if high >= level >= low and high > low:
            return left + (right - left) * math.log(high / level) / math.log(high / low)
    return None
