"""When a point has had enough words."""

from typing import NamedTuple

import numpy as np

from pdecode.errors import InputError, whole
from pdecode.montecarlo.counts import Point

_MOST = 10**15


class Stopping(NamedTuple):
    """At `max_words`, or sooner at the very word where the last decoder reaches `target_errors`."""

    max_words: int
    target_errors: int | None

    @classmethod
    def of(cls, words: int | None, target_errors: int | None, max_words: int | None) -> "Stopping":
        if words is None:
            cap = whole("max_words", 1_000_000 if max_words is None else max_words, 1, _MOST)
            return cls(cap, whole("target_errors", 100 if target_errors is None else target_errors, 1, _MOST))
        if target_errors is not None or max_words is not None:
            raise InputError("there are two stopping rules; allowed: words, or target_errors and max_words")
        return cls(whole("words", words, 1, _MOST), None)

    def reached(self, row: list[Point]) -> bool:
        enough = self.target_errors is not None and all(p.word_errors >= self.target_errors for p in row)
        return enough or row[0].words >= self.max_words

    def words_to_use(self, row: list[Point], errors: np.ndarray) -> int:
        """How many of the next words, whose bit errors are given as decoders × words, belong to the point."""
        used = min(errors.shape[1], self.max_words - row[0].words)
        if self.target_errors is None:
            return used
        totals = np.array([[p.word_errors] for p in row]) + np.cumsum(errors > 0, axis=1)
        return min(used, 1 + int(np.searchsorted(totals.min(0), self.target_errors)))

    def expected_words(self, row: list[Point]) -> int:
        """A guess at the point's final length. Until it has errors to go by, that is the cap."""
        if self.reached(row):
            return row[0].words
        fewest = min(p.word_errors for p in row)
        if self.target_errors is None or not fewest:
            return self.max_words
        return min(self.max_words, row[0].words * self.target_errors // fewest)
