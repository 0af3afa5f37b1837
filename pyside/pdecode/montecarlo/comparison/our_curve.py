"""Our side of a comparison: a curve that is counted wherever it is needed, and the shift that fits a table to it."""

import math
import sys
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from pdecode.montecarlo.comparison.reading import Reported
from pdecode.montecarlo.comparison.sampling import ASSUMED_ERRORS, Sample, most_like, trials_a_word
from pdecode.montecarlo.counting import Stopping, counted
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.energy import with_ebn0
from pdecode.montecarlo.executors import Executor
from pdecode.montecarlo.job import Job
from pdecode.montecarlo.source import block_length

_LEAD = 4  # our words for each of theirs, which adds 12% to their sampling error
_STRIDES_DB = 1, 2, 4, 8, 16, 32
_MOST_FILLED_IN = 8


class Shift(NamedTuple):
    db: float  # to be added to the table's SNRs
    margin_db: float  # half of its 95% interval


class OurCurve:
    def __init__(self, job: Job, pool: Executor, decoder: str, max_words: int, progress: bool) -> None:
        self._job, self._pool, self._decoder, self._max_words, self._progress = job, pool, decoder, max_words, progress
        self._points: dict[float, Point] = {}

    @property
    def points(self) -> list[Point]:
        return [self._points[snr_db] for snr_db in sorted(self._points)]

    def _at(self, snr_db: float, stopping: Stopping) -> Point:
        snr_db = round(min(300, max(-300, snr_db)), 9) + 0.0
        if snr_db not in self._points or not stopping.reached([self._points[snr_db]]):
            start = with_ebn0(Point(self._decoder, snr_db, self._job.system.code.n), self._job.system)
            *_, (point,) = counted(self._job, self._pool, [start], stopping)
            self._points[snr_db] = point
            if self._progress:
                print(f"SNR {snr_db:g} dB: {point.word_errors:,} of {point.words:,} words wrong", file=sys.stderr)
        return self._points[snr_db]

    def _stopping(self, reported: Reported) -> Stopping:
        n = self._job.system.code.n
        wer = min(1, *(rate.value * (n if name == "ber" else 1) for name, rate in reported.rates.items()))  # at most
        errors = max(ASSUMED_ERRORS, reported.word_errors or (reported.words or 0) * wer)
        words = max(_LEAD * (reported.words or math.inf), 4 * block_length(self._job.system))
        is_out_of_reach = wer * self._max_words < 1  # so a short run can refute it as well as a long one
        most = min(words, math.ceil(self._max_words / 8) if is_out_of_reach else self._max_words)
        return Stopping(math.ceil(most), math.ceil(min(_LEAD * errors, 10_000)))

    def beside(self, table: Sequence[Reported], snrs: Sequence[float]) -> list[Point]:
        """A point at each SNR, with enough words to judge the table's."""
        return [self._at(snr_db, self._stopping(reported)) for reported, snr_db in zip(table, snrs)]

    def cover(self, table: Sequence[Reported]) -> None:
        """Count further out and in between, until the curve passes through the table's rates or can go no further."""
        stopping = Stopping(max(self._stopping(reported).max_words for reported in table), 100)
        for name in "ber", "wer":
            if not (rates := [r.rates[name].value for r in table if name in r.rates and 0 < r.rates[name].value < 1]):
                continue
            for stride in _STRIDES_DB:
                first, last = self.points[0], self.points[-1]
                if getattr(first, name) < max(rates):
                    self._at(first.snr_db - stride, stopping)
                if getattr(last, name) > min(rates) and last.word_errors >= 5:
                    self._at(last.snr_db + stride, stopping)
            for _ in range(_MOST_FILLED_IN):
                for left, right in pairwise(self.points):
                    high, low, width = getattr(left, name), getattr(right, name), right.snr_db - left.snr_db
                    is_coarse = width > 4 or (width > 0.3 and high > 30 * low and left.word_errors > 30)
                    if is_coarse and high > min(rates) and low < max(rates):
                        self._at(round(left.snr_db + width / 2, 2), stopping)
                        break

    def misfit(self, table: Sequence[Reported], words: Sequence[float], snrs: np.ndarray) -> tuple[np.ndarray, int]:
        """−2 ln likelihood of the table lying at each row of `snrs`, and how many of its rates our curve reaches."""
        curve, total, terms = self.points, np.zeros(len(snrs)), 0
        for name in "ber", "wer":
            reached = [getattr(point, name) for point in curve if point.bit_errors]
            samples = [Sample(getattr(p, name), p.words * trials_a_word(name, p, curve)) for p in curve]
            logits = np.array([sample.logit for sample in samples]).T
            for reported, count, at in zip(table, words, snrs.T):
                rate = reported.rates[name].value if name in reported.rates else 0
                is_whole_word = name == "wer" or not reported.word_length or "wer" not in reported.rates
                if reached and is_whole_word and min(reached) / 2 <= rate <= 1.1 * max(reached) and rate < 1:
                    trials = count * trials_a_word(name, most_like(reported, curve), curve)
                    theirs, their_variance = Sample(rate, trials).logit
                    ours, variance = (np.interp(at, [point.snr_db for point in curve], part) for part in logits)
                    total += (theirs - ours) ** 2 / (variance + their_variance) + np.log1p(variance / their_variance)
                    terms += 1
        return total, terms

    def shift(self, table: Sequence[Reported], words: Sequence[float], snrs: Sequence[float]) -> Shift | None:
        """The one that fits best, unless the table's rates are off our curve or hardly depend on the SNR."""
        reach = self.points[0].snr_db - max(snrs) - 4, self.points[-1].snr_db - min(snrs) + 4
        shifts = np.arange(round(100 * reach[0]), round(100 * reach[1]) + 1) / 100
        misfit, terms = self.misfit(table, words, np.add.outer(shifts, snrs))
        # The two rates of a point come from the same words, so they count as one.
        margin = np.ptp(shifts[misfit <= misfit.min() + 4 * max(len(reported.rates) for reported in table)]) / 2
        return (
            Shift(float(shifts[misfit.argmin()]), max(0.01, round(float(margin), 2))) if terms and margin < 3 else None
        )
