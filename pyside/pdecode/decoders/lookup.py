"""The table of `trellis`: what each pattern of a few neighbouring pulses looks like at the sensors.

The solver fills it once for a system. It suits any channel, linear or not, on which a reading depends mostly on a few
neighbouring pulses. julia_ref/src/lookup.jl has the same method in plain form.

A pattern is a number whose binary digits are the symbols of the window, the earliest first, with 1 for −1.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from pdecode import limits
from pdecode.channels.base import Channel
from pdecode.decoders.draws import drawn_words
from pdecode.errors import InputError
from pdecode.model.forward import forward_model, transmitted
from pdecode.model.layout import Layout
from pdecode.numerics.memo import memoized

_BATCH = 8  # words that are solved together. Every number of words here is a multiple of it.
COMB_PERIOD = 16  # pulses so far apart are flipped together, and so it must exceed the longest window
_PROBING_WORDS = 8
_LOCATING_WORDS = 2
_TESTING_WORDS = 64
_TIE = 1 - 1e-6  # influences within this ratio count as equal, lest rounding choose an owner
_CLEARLY_MORE = 1e-4  # of a sensor's influences

# These are shares of the readings' variation that come from pulses outside the window.
_ENOUGH = 0.001
_TOLERABLE = 0.1

Solver = Callable[[np.ndarray], np.ndarray]


class Table(NamedTuple):
    window: int
    owners: np.ndarray  # for each sensor, the pulse in the middle of those that move it most
    centre: np.ndarray  # each sensor's mean reading
    readings: np.ndarray  # sensors × patterns: μ, the mean reading under each pattern round its owner, less the centre
    unexplained: np.ndarray  # for each pulse, the energy that pulses outside its window add to its sensors


class _Word(NamedTuple):
    """The shape of one."""

    pulses: int
    bits: int  # symbols a pulse

    def pulse_of_symbol(self) -> np.ndarray:
        return np.arange(self.pulses * self.bits) // self.bits

    def drawn(self, first: int, count: int) -> np.ndarray:
        return np.asarray(drawn_words(first + np.arange(count), np.zeros(self.pulses * self.bits)))

    def flipped(self, words: np.ndarray, is_flipped: np.ndarray) -> np.ndarray:
        """`is_flipped` has an entry for each pulse."""
        return np.where(is_flipped[self.pulse_of_symbol()], -words, words)

    def patterns(self, window: int) -> int:
        return 2 ** (self.bits * window)


def _solver(channel: Channel, layout: Layout) -> Solver:
    forward = forward_model(channel, layout)

    def solve(words: np.ndarray) -> np.ndarray:
        batches = np.split(words, len(words) // _BATCH)
        readings = np.concatenate([transmitted(forward, batch) for batch in batches])
        if not np.isfinite(readings).all():
            raise InputError("decoder trellis cannot fill its table: the solver gives NaN or infinity on some words")
        return readings

    return solve


def _influences(solve: Solver, word: _Word) -> np.ndarray:
    """combs × sensors: the mean of |Δy|² as the pulses c, c + 16, c + 32, … of comb c are flipped."""
    words = word.drawn(0, _PROBING_WORDS)
    readings = solve(words)
    comb_of_pulse = np.arange(word.pulses) % COMB_PERIOD
    influences = []
    for comb in range(min(COMB_PERIOD, word.pulses)):
        changes = solve(word.flipped(words, comb_of_pulse == comb)) - readings
        influences.append(np.mean(np.abs(changes) ** 2, axis=0))
    return np.array(influences)


def _strongest_combs(influences: np.ndarray) -> np.ndarray:
    return (influences >= _TIE * influences.max(0)).argmax(0)


class _Placing(NamedTuple):
    """Where each sensor's window lies."""

    offsets: np.ndarray  # of its middle, in pulses from the one that moves the sensor most
    share_outside: float  # of all the influence on the sensors


def _placing(influences: np.ndarray, word: _Word, window: int) -> _Placing:
    """A window is moved off the strongest pulse only if it then holds clearly more of the sensor's influences."""
    strongest = _strongest_combs(influences)
    if word.pulses <= COMB_PERIOD:  # each comb is one pulse, and the last is no neighbour of the first
        influences = np.pad(influences, ((0, COMB_PERIOD), (0, 0)))
    sensors = np.arange(len(strongest))
    reach = np.arange(window) - window // 2
    offsets = np.array(sorted(reach, key=abs))
    inside = []
    for offset in offsets:
        combs = (strongest + offset + reach[:, None]) % len(influences)
        inside.append(influences[combs, sensors].sum(0))
    held, whole = np.array(inside), influences.sum(0)
    chosen = (held >= held.max(0) - _CLEARLY_MORE * whole).argmax(0)
    outside = whole - held[chosen, sensors]
    return _Placing(offsets[chosen], float(outside.sum() / max(whole.sum(), np.finfo(float).tiny)))


def _strongest_pulses(solve: Solver, word: _Word, combs: np.ndarray) -> np.ndarray:
    """Which tooth of its strongest comb moves each sensor, found one binary digit of the tooth's number at a time.

    The teeth that have a digit set are flipped. A sensor's tooth is among them if it then reads more nearly what it
    does with the whole comb flipped than with none of it. So no drift is too far, and the sensors may be in any order.
    """
    digits = ((word.pulses - 1) // COMB_PERIOD).bit_length()
    if digits == 0:
        return combs
    tooth_of_pulse, comb_of_pulse = np.divmod(np.arange(word.pulses), COMB_PERIOD)
    words = word.drawn(0, _LOCATING_WORDS)

    def readings_with(is_flipped: np.ndarray) -> np.ndarray:
        """words × sensors, where each sensor sees those of these pulses flipped that are in its own comb."""
        trials = [word.flipped(words, is_flipped & (comb_of_pulse == comb)) for comb in range(COMB_PERIOD)]
        readings = solve(np.concatenate(trials)).reshape(COMB_PERIOD, len(words), -1)
        return readings[combs, :, np.arange(len(combs))].T

    with_none = solve(word.drawn(0, _PROBING_WORDS))[:_LOCATING_WORDS]
    with_all = readings_with(np.full(word.pulses, True))
    teeth = np.zeros_like(combs)
    for digit in range(digits):
        with_some = readings_with((tooth_of_pulse >> digit) % 2 == 1)
        is_set = (np.abs(with_some - with_all) ** 2).sum(0) < _TIE * (np.abs(with_some - with_none) ** 2).sum(0)
        teeth += is_set << digit
    return teeth * COMB_PERIOD + combs


def _periodic_words(word: _Word, period: int, numbers: np.ndarray) -> np.ndarray:
    """The digits of each number are the symbols of the first `period` pulses, which then repeat."""
    length = word.bits * period
    digits = numbers[:, None] >> np.arange(length)[::-1] & 1
    return 1.0 - 2 * digits[:, np.arange(word.pulses * word.bits) % length]


def _mean_readings(solve: Solver, word: _Word, owners: np.ndarray, window: int) -> np.ndarray:
    """sensors × patterns. Words of period window + 2 show every pattern at every place, with every pair of neighbours.

    A window may reach past the word's end. The table is then the same for any symbols there.
    """
    period, values = window + 2, 2**word.bits
    batches = np.arange(word.patterns(period)).reshape(-1, _BATCH)
    readings = np.concatenate([solve(_periodic_words(word, period, numbers)) for numbers in batches])
    readings = readings.T.reshape(-1, *[values] * period)  # an axis for each pulse of a period

    means = np.zeros((len(owners), *[values] * window), readings.dtype)
    sensors_by_owner = np.split(np.argsort(owners, kind="stable"), np.cumsum(np.bincount(owners))[:-1])
    for owner, sensors in enumerate(sensors_by_owner):
        pulses = owner + np.arange(period) - period // 2
        in_order = readings[sensors].transpose(0, *(1 + pulses % period))
        of_window = in_order.mean((1, -1))
        is_past_the_end = (pulses[1:-1] < 0) | (pulses[1:-1] >= word.pulses)
        means[sensors] = of_window.mean(tuple(1 + np.flatnonzero(is_past_the_end)), keepdims=True)
    return means.reshape(len(owners), word.patterns(window))


def patterns_in(words: np.ndarray, bits: int, window: int) -> np.ndarray:
    """words × pulses: the pattern round each pulse."""
    margin = bits * (window // 2)
    digits = np.pad(words < 0, ((0, 0), (margin, margin)))
    windows = np.lib.stride_tricks.sliding_window_view(digits, bits * window, axis=1)[:, ::bits]
    return windows @ 2 ** np.arange(bits * window)[::-1]


def _unexplained(solve: Solver, word: _Word, owners: np.ndarray, means: np.ndarray, window: int) -> np.ndarray:
    """It is measured on words that have no period, in which an echo from far away shows too."""
    words = word.drawn(_PROBING_WORDS, _TESTING_WORDS)
    predicted = means[np.arange(len(owners)), patterns_in(words, word.bits, window)[:, owners]]
    misses = np.mean(np.abs(solve(words) - predicted) ** 2, axis=0)
    return np.bincount(owners, misses, minlength=word.pulses)


def _bytes_needed(word: _Word, window: int, sensors: int, dtype: Any) -> int:
    return word.patterns(window + 2) * sensors * np.dtype(dtype).itemsize


def _allowed_windows(word: _Word, channel: Channel, layout: Layout) -> list[int]:
    dtype = complex if channel.complex_output else float
    windows = []
    for window in range(1, COMB_PERIOD, 2):
        fits = _bytes_needed(word, window, len(layout.sensors.positions), dtype) <= limits.ARRAY_BYTES
        if fits and word.patterns(window) <= limits.TRELLIS_PATTERNS:
            windows.append(window)
    return windows


def _check_window(window: int, allowed: list[int]) -> None:
    if window in allowed:
        return
    reason = f"{limits.TRELLIS_PATTERNS:,} patterns, or {limits.ARRAY_BYTES / 2**30:g} GiB of readings to fill it from"
    remedy = f"a window of up to {allowed[-1]}, or decoder turbo" if allowed else "decoder turbo"
    raise InputError(f"with a window of {window}, the table of decoder trellis would pass {reason}; allowed: {remedy}")


def _long_memory(window: int, share: float) -> InputError:
    return InputError(
        f"decoder trellis needs a channel with short memory, but a window of {window} pulses leaves {share:.0%} of the "
        f"readings unexplained; allowed: up to {_TOLERABLE:.0%}, so use decoder turbo"
    )


def _chosen_window(influences: np.ndarray, word: _Word, allowed: list[int]) -> int:
    """The shortest that is enough, or else the longest if that is tolerable."""
    for window in allowed:
        share = _placing(influences, word, window).share_outside
        if share <= _ENOUGH:
            return window
    if share > _TOLERABLE:
        raise _long_memory(window, share)
    return window


@memoized
def lookup_table(channel: Channel, layout: Layout, *, window: int | None) -> Table:
    """Without a window, it chooses one, and refuses a channel that none explains."""
    word = _Word(len(layout.positions), bits=layout.n // len(layout.positions))
    allowed = _allowed_windows(word, channel, layout)
    _check_window(window or 1, allowed)
    solve = _solver(channel, layout)
    influences = _influences(solve, word)
    chosen = window or _chosen_window(influences, word, allowed)

    strongest = _strongest_pulses(solve, word, _strongest_combs(influences))
    owners = np.clip(strongest + _placing(influences, word, chosen).offsets, 0, word.pulses - 1)
    means = _mean_readings(solve, word, owners, chosen)
    unexplained = _unexplained(solve, word, owners, means, chosen)
    centre = means.mean(1)
    readings = means - centre[:, None]

    variation = np.mean(np.abs(readings) ** 2, axis=1).sum() + unexplained.sum()
    if window is None and unexplained.sum() > 2 * _TOLERABLE * variation:
        raise _long_memory(chosen, unexplained.sum() / variation)
    return Table(chosen, owners, centre, readings, unexplained)
