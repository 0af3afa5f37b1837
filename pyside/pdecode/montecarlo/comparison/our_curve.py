"""Our side of a comparison: a curve that is counted wherever it is needed, and the shift that fits a table to it."""

import math
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdecode.montecarlo.comparison.columns import RATES
from pdecode.montecarlo.comparison.points import Reported
from pdecode.montecarlo.comparison.sampling import ASSUMED_ERRORS, Sample, most_like, trials_a_word
from pdecode.montecarlo.counting import Stopping, counted
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.energy import rounded_decibels, with_ebn0
from pdecode.montecarlo.executors import Executor
from pdecode.montecarlo.job import Job
from pdecode.montecarlo.source import block_length

FEW_ERRORS = 5  # a point with fewer word errors says little
_LARGEST_SNR_DB = 300

# How long we count beside one of the table's points.
_LEAD = 4  # our words for each of theirs, which adds 12% to their sampling error
_FEWEST_BLOCKS = 4
_MOST_ERRORS = 10_000
_SHORT_RUN_DIVISOR = 8

# The further points that carry our curve through the table's rates.
_COVERING_ERRORS = 100
_STRIDES_DB = 1, 2, 4, 8, 16, 32
_MOST_FILLED_IN = 8
_WIDEST_GAP_DB = 4
_NARROWEST_GAP_DB = 0.3
_STEEPEST_FALL = 30  # the ratio of two neighbours' rates
_ERRORS_TO_SHOW_A_FALL = 30

# Fitting a shift.
_REACHES_ABOVE = 1.1  # our curve reaches a rate up to this many times its highest,
_REACHES_BELOW = 0.5  # and down to this many times its lowest
_SEARCH_BEYOND_DB = 4
_STEPS_A_DB = 100
_MISFIT_AT_95_PERCENT = 4  # two standard deviations, squared
_WIDEST_MARGIN_DB = 3


class Shift(NamedTuple):
    db: float  # to be added to the table's SNRs
    margin_db: float  # half of its 95% interval


class OurCurve:
    """Our points so far. Asking for one that is missing, or has too few words, counts it."""

    def __init__(self, job: Job, pool: Executor, decoder: str, max_words: int, progress: bool) -> None:
        self._job = job
        self._pool = pool
        self._decoder = decoder
        self._max_words = max_words
        self._progress = progress
        self._points: dict[float, Point] = {}

    @property
    def points(self) -> list[Point]:
        """In order of SNR."""
        return [self._points[snr_db] for snr_db in sorted(self._points)]

    def beside(self, table: Sequence[Reported], snrs: Sequence[float]) -> list[Point]:
        """A point at each SNR, with enough words to judge the table's."""
        return [self._point_at(snr_db, self._stopping(reported)) for reported, snr_db in zip(table, snrs)]

    def cover(self, table: Sequence[Reported]) -> None:
        """Count further out and in between, until the curve passes through the table's rates or can go no further."""
        max_words = max(self._stopping(reported).max_words for reported in table)
        stopping = Stopping(max_words, _COVERING_ERRORS)
        for name in RATES:
            values = [reported.rates[name].value for reported in table if name in reported.rates]
            rates = [value for value in values if 0 < value < 1]
            if rates:
                self._extend(name, min(rates), max(rates), stopping)
                self._fill_in(name, min(rates), max(rates), stopping)

    def _extend(self, name: str, lowest: float, highest: float, stopping: Stopping) -> None:
        for stride in _STRIDES_DB:
            first = self.points[0]
            last = self.points[-1]
            if getattr(first, name) < highest:
                self._point_at(first.snr_db - stride, stopping)
            if getattr(last, name) > lowest and last.word_errors >= FEW_ERRORS:
                self._point_at(last.snr_db + stride, stopping)

    def _fill_in(self, name: str, lowest: float, highest: float, stopping: Stopping) -> None:
        """Halve the first coarse gap that the table's rates reach into, again and again."""
        for _ in range(_MOST_FILLED_IN):
            for left, right in pairwise(self.points):
                meets_the_table = getattr(left, name) > lowest and getattr(right, name) < highest
                if meets_the_table and _is_coarse(left, right, name):
                    middle = left.snr_db + (right.snr_db - left.snr_db) / 2
                    self._point_at(round(middle, 2), stopping)
                    break

    def _point_at(self, snr_db: float, stopping: Stopping) -> Point:
        if snr_db < math.inf:
            snr_db = rounded_decibels(min(_LARGEST_SNR_DB, max(-_LARGEST_SNR_DB, snr_db)))
        known = self._points.get(snr_db)
        if known is not None and stopping.reached([known]):
            return known
        system = self._job.system
        empty = with_ebn0(Point(self._decoder, snr_db, system.code.n), system)
        rows = list(counted(self._job, self._pool, [empty], stopping))
        (point,) = rows[-1]
        self._points[snr_db] = point
        if self._progress:
            print(f"SNR {snr_db:g} dB: {point.word_errors:,} of {point.words:,} words wrong", file=sys.stderr)
        return point

    def _stopping(self, reported: Reported) -> Stopping:
        """At `_LEAD` times the table's words or word errors, within our limits."""
        system = self._job.system
        wer = _highest_possible_wer(reported, system.code.n)

        is_out_of_reach = wer * self._max_words < 1  # so a short run can refute it as well as a long one
        if is_out_of_reach:
            most_words = math.ceil(self._max_words / _SHORT_RUN_DIVISOR)
        else:
            most_words = self._max_words
        if reported.words:
            wanted_words = max(_LEAD * reported.words, _FEWEST_BLOCKS * block_length(system))
            most_words = math.ceil(min(wanted_words, most_words))

        if reported.word_errors:
            their_errors = reported.word_errors
        elif reported.words:
            their_errors = reported.words * wer
        else:
            their_errors = 0
        wanted_errors = _LEAD * max(ASSUMED_ERRORS, their_errors)
        return Stopping(most_words, math.ceil(min(wanted_errors, _MOST_ERRORS)))


def _highest_possible_wer(reported: Reported, n: int) -> float:
    """Every wrong bit may be in a word of its own."""
    wer: float = 1
    if "wer" in reported.rates:
        wer = min(wer, reported.rates["wer"].value)
    if "ber" in reported.rates:
        wer = min(wer, reported.rates["ber"].value * n)
    return wer


def _is_coarse(left: Point, right: Point, name: str) -> bool:
    """Whether two neighbours are too far apart to interpolate between."""
    width = right.snr_db - left.snr_db
    if width > _WIDEST_GAP_DB:
        return True
    is_steep = getattr(left, name) > _STEEPEST_FALL * getattr(right, name)
    return width > _NARROWEST_GAP_DB and is_steep and left.word_errors > _ERRORS_TO_SHOW_A_FALL


def best_shift(
    curve: Sequence[Point], table: Sequence[Reported], words: Sequence[float], snrs: Sequence[float]
) -> Shift | None:
    """The one with the least misfit, unless the table's rates are off our curve or hardly depend on the SNR."""
    lowest = curve[0].snr_db - max(snrs) - _SEARCH_BEYOND_DB
    highest = curve[-1].snr_db - min(snrs) + _SEARCH_BEYOND_DB
    shifts = np.arange(round(_STEPS_A_DB * lowest), round(_STEPS_A_DB * highest) + 1) / _STEPS_A_DB
    shifts = shifts[_is_supported(curve, table, np.add.outer(shifts, snrs))]
    if len(shifts) == 0:
        return None
    misfits, terms = misfit(curve, table, words, np.add.outer(shifts, snrs))
    # The two rates of a point come from the same words, so they count as one.
    rates_a_point = max(len(reported.rates) for reported in table)
    plausible = shifts[misfits <= misfits.min() + _MISFIT_AT_95_PERCENT * rates_a_point]
    margin = np.ptp(plausible) / 2
    best = float(shifts[misfits.argmin()])
    is_at_the_end_of_our_curve = best in (shifts[0], shifts[-1])
    if terms == 0 or margin >= _WIDEST_MARGIN_DB or is_at_the_end_of_our_curve:
        return None
    return Shift(best, max(1 / _STEPS_A_DB, round(float(margin), 2)))


def _is_supported(curve: Sequence[Point], table: Sequence[Reported], snrs: np.ndarray) -> np.ndarray:
    """For each row of `snrs`, whether half of the table's points would then lie where we have counted errors."""
    counted_at = [point.snr_db for point in curve if point.word_errors]
    can_be_fitted = [any(_can_be_fitted(reported, name, curve) for name in RATES) for reported in table]
    if not any(can_be_fitted):
        return np.zeros(len(snrs), bool)
    places = snrs[:, can_be_fitted]
    is_inside = (counted_at[0] - _NARROWEST_GAP_DB <= places) & (places <= counted_at[-1] + _NARROWEST_GAP_DB)
    return is_inside.mean(1) >= 0.5


def misfit(
    curve: Sequence[Point], table: Sequence[Reported], words: Sequence[float], snrs: np.ndarray
) -> tuple[np.ndarray, int]:
    """−2 ln likelihood of the table lying at each row of `snrs`, and how many of its rates our curve reaches.

    Log-odds are taken to be normal, and ours to be linear between our points. A rate whose log-odds differ from ours
    by d adds d² / (u + v) + ln(1 + u / v), where u is the variance of ours and v that of the table's.
    """
    our_snrs = [point.snr_db for point in curve]
    total = np.zeros(len(snrs))
    terms = 0
    for name in RATES:
        samples = [Sample(getattr(point, name), point.words * trials_a_word(name, point, curve)) for point in curve]
        our_log_odds = [sample.log_odds for sample in samples]
        our_variances = [sample.log_odds_variance for sample in samples]
        for reported, count, candidates in zip(table, words, snrs.T):
            if not _can_be_fitted(reported, name, curve):
                continue
            trials = count * reported.weight_of(name) * trials_a_word(name, most_like(reported, curve), curve)
            theirs = Sample(reported.rates[name].value, trials)
            difference = theirs.log_odds - np.interp(candidates, our_snrs, our_log_odds)
            our_variance = np.interp(candidates, our_snrs, our_variances)
            their_variance = theirs.log_odds_variance
            total += difference**2 / (our_variance + their_variance) + np.log1p(our_variance / their_variance)
            terms += 1
    return total, terms


def _can_be_fitted(reported: Reported, name: str, curve: Sequence[Point]) -> bool:
    """Whether our curve reaches this rate. A BER of only some bits is left out if the point has a WER."""
    if name not in reported.rates:
        return False
    if name == "ber" and reported.word_length and "wer" in reported.rates:
        return False
    ours = [getattr(point, name) for point in curve if point.bit_errors]
    if not ours:
        return False
    rate = reported.rates[name].value
    return rate < 1 and _REACHES_BELOW * min(ours) <= rate <= _REACHES_ABOVE * max(ours)
