"""Reading an SNR off a curve."""

import math
from collections.abc import Sequence
from itertools import pairwise

from pdecode.montecarlo.counts import Point


def snr_at(curve: Sequence[Point], ber: float) -> float | None:
    """Where the curve first falls to `ber`, with log BER linear between points. It is never extrapolated."""
    for a, b in pairwise(point for point in curve if point.bit_errors):
        if a.ber >= ber >= b.ber and a.ber > b.ber:
            return a.snr_db + (b.snr_db - a.snr_db) * math.log(a.ber / ber) / math.log(a.ber / b.ber)
    return None
