"""Eb/N0, which needs the mean energy of a word's noiseless readings."""

import math
from dataclasses import replace

import numpy as np

from pdecode.model.system import System
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.source import block_length, noiseless
from pdecode.numerics.memo import memoized


def _balanced_messages(k: int, bits: int) -> np.ndarray:
    """2^bits messages: all of them if there are no more, and otherwise a fixed coset of a random subspace.

    Over those, nearly every pair of code bits is exactly independent, so the mean of a quadratic is nearly exact.
    """
    counting = np.arange(2**bits)[:, None] >> np.arange(bits) & 1
    if bits == k:
        return counting
    basis = np.random.Generator(np.random.SFC64(0)).integers(0, 2, (bits + 1, k), np.uint8)
    return (counting.astype(np.uint8) @ basis[1:] + basis[0]) & 1


@memoized
def snr_above_ebn0(system: System) -> float | None:
    """SNR − Eb/N0 in dB, or None where there is no information bit or no energy.

    Eb is the mean energy of a word's noiseless readings over k. N0 is 2σ² for real readings and σ² for complex ones.
    """
    code, length = system.code, block_length(system)
    if not code.k:
        return None
    affordable = (2**21 if system.channel.linear else 2**17) // system.channel.samples
    messages = _balanced_messages(code.k, min(code.k, 12, max(length, affordable).bit_length() - 1))
    total = 0.0
    for start in range(0, len(messages), length):
        part = messages[start : start + length]
        readings = noiseless(system, np.resize(1.0 - 2 * code.encode(part), (length, code.n)))[: len(part)]
        total += float(np.vdot(readings, readings).real)
    if not 0 < total < math.inf:
        return None
    n0 = 1 if system.channel.complex_output else 2
    # The SNR seeds the random words, so it is rounded to digits that every processor agrees on.
    return round(10 * math.log10(n0 * code.k * len(messages) / total), 9) + 0.0


def with_ebn0(point: Point, system: System) -> Point:
    if point.snr_db == math.inf or (gap := snr_above_ebn0(system)) is None:
        return point
    return replace(point, ebn0_db=round(point.snr_db - gap, 9) + 0.0)
