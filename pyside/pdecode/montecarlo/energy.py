"""Eb/N0, which needs the mean energy of a word's noiseless readings."""

import math
from dataclasses import replace

import numpy as np

from pdecode.model.system import System
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.source import block_length, noiseless
from pdecode.numerics.memo import memoized

DECIBEL_DIGITS = 9  # the SNR seeds the random words, so it is rounded to digits that every processor agrees on

# What the mean energy may cost: the samples of all its words together, and 2^12 words at most.
_LINEAR_SAMPLES = 2**21
_NONLINEAR_SAMPLES = 2**17
_MOST_MESSAGE_BITS = 12


def rounded_decibels(decibels: float) -> float:
    """To `DECIBEL_DIGITS`, and never −0.0."""
    return round(decibels, DECIBEL_DIGITS) + 0.0


def with_ebn0(point: Point, system: System) -> Point:
    """The point with its Eb/N0, if it has one."""
    if point.snr_db == math.inf:
        return point
    gap = snr_above_ebn0(system)
    if gap is None:
        return point
    return replace(point, ebn0_db=rounded_decibels(point.snr_db - gap))


@memoized
def snr_above_ebn0(system: System) -> float | None:
    """SNR − Eb/N0 in dB, or None where there is no information bit or no energy.

    Eb is the mean energy of a word's noiseless readings over k. N0 is 2σ² for real readings and σ² for complex ones.
    """
    k = system.code.k
    if k == 0:
        return None
    messages = _balanced_messages(k, _affordable_bits(system))
    energy = _total_energy(system, messages)
    if not 0 < energy < math.inf:
        return None
    return rounded_decibels(10 * math.log10(n0_over_variance(system) * k * len(messages) / energy))


def n0_over_variance(system: System) -> int:
    """N0 / σ²."""
    if system.channel.complex_output:
        return 1
    return 2


def _affordable_bits(system: System) -> int:
    """log₂ of the number of messages to average over."""
    if system.channel.linear:
        samples = _LINEAR_SAMPLES
    else:
        samples = _NONLINEAR_SAMPLES
    words = max(block_length(system), samples // system.channel.samples)
    return min(system.code.k, _MOST_MESSAGE_BITS, words.bit_length() - 1)


def _balanced_messages(k: int, bits: int) -> np.ndarray:
    """2^bits messages: all of them if there are no more, and otherwise a fixed coset of a random subspace.

    Over those, nearly every pair of code bits is exactly independent, so the mean of a quadratic is nearly exact.
    """
    binary_numbers = (np.arange(2**bits)[:, None] >> np.arange(bits)) & 1
    if bits == k:
        return binary_numbers
    vectors = np.random.Generator(np.random.SFC64(0)).integers(0, 2, (bits + 1, k), np.uint8)
    offset = vectors[0]
    basis = vectors[1:]
    return (binary_numbers.astype(np.uint8) @ basis + offset) & 1


def _total_energy(system: System, messages: np.ndarray) -> float:
    """The sum of |reading|² over the messages' noiseless readings."""
    code = system.code
    length = block_length(system)
    total = 0.0
    for start in range(0, len(messages), length):
        part = messages[start : start + length]
        symbols = 1.0 - 2 * code.encode(part)
        whole_block = np.resize(symbols, (length, code.n))  # any other shape would be compiled anew
        readings = noiseless(system, whole_block)[: len(part)]
        total += float(np.vdot(readings, readings).real)
    return total
