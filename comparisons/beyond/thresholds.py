"""The level at which one word in ten fails, with its standard error."""

import csv
import math
import time
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.optimize import minimize
from scipy.stats import norm

BATCH = 32
RATE = 0.1

_GRID = 0.25  # dB
_FIT_FROM, _FIT_TO = 0.02, 0.35  # the fitted rates between which a level's counts are used
_SPREAD = 0.3  # of the levels that are refined, on either side of the threshold, in the normal quantiles of their rates
_MOST_ERROR = 0.1  # dB
_GOOD_ERROR = 0.03  # dB, at which fewer than the usual words will do
_USUAL_WORDS = 1500
_MOST_WORDS = 60_000

Words = Callable[[float, int], tuple[np.ndarray, np.ndarray]]
"""From a level and a seed, a batch of words that were sent, and their readings."""
Receiver = Callable[[np.ndarray, np.ndarray, float], np.ndarray]
"""From those two and the level, the decisions. Only a bound looks at what was sent."""


class Count(NamedTuple):
    words: int = 0
    errors: int = 0
    seconds: float = 0  # of the processor, in the receiver


class Counter:
    """Every batch has other words and other noise. Two receivers get the same ones."""

    def __init__(self, words: Words, receiver: Receiver) -> None:
        self.words = words
        self.receiver = receiver
        self.counts: dict[float, Count] = defaultdict(Count)
        self._is_compiled = False

    def add(self, level: float, batches: int) -> float:
        """Returns the rate at this level so far."""
        for _ in range(batches):
            words, errors, seconds = self.counts[level]
            sent, y = self.words(level, round(abs(level + 1000) / _GRID) * 10**6 + words)
            if not self._is_compiled:
                self.receiver(sent, y, level)
                self._is_compiled = True
            start = time.process_time()
            decided = self.receiver(sent, y, level)
            seconds += time.process_time() - start
            self.counts[level] = Count(words + len(y), errors + int((decided != sent).any(1).sum()), seconds)
        return self.counts[level].errors / self.counts[level].words


class Threshold(NamedTuple):
    level: float  # infinite if it was not reached
    error: float
    counts: dict[float, Count]  # those that it was fitted to

    def cells(self) -> dict[str, str]:
        """The columns that every table of thresholds has. A count is written as level:errors/words."""
        words = sum(count.words for count in self.counts.values())
        seconds = sum(count.seconds for count in self.counts.values())
        counts = [f"{level:g}:{count.errors}/{count.words}" for level, count in sorted(self.counts.items())]
        return {
            "error_db": f"{self.error:.3f}",
            "ms_a_word": f"{1e3 * seconds / words:.3g}",
            "counts": " ".join(counts),
        }


def _on_grid(level: float) -> float:
    return _GRID * round(level / _GRID)


def _bracket(counter: Counter, guess: float, highest: float) -> tuple[float, float]:
    """Two levels at most 1 dB apart, of which the first fails and the second passes, going by a few words."""
    failing, passing = -math.inf, math.inf
    level, stride = _on_grid(min(guess, highest)), 1.0
    while passing - failing > 1 and failing < highest:
        if counter.add(level, batches=2) > RATE:
            failing = level
        else:
            passing = level
        if math.isinf(failing):
            level = passing - stride
        elif math.isinf(passing):
            level = min(failing + stride, highest)
        else:
            level = _on_grid((failing + passing) / 2)
        stride *= 2
    return failing, passing


def _quantile(levels: np.ndarray, threshold: float, slope: float) -> np.ndarray:
    return norm.ppf(RATE) - slope * (levels - threshold)


def _fitted(counts: dict[float, Count], threshold: float, slope: float) -> tuple[float, float, float]:
    """The threshold, the slope and the threshold's standard error.

    The rate's normal quantile is taken as linear in the level, and fitted by maximum likelihood. The error comes from
    Fisher's information.
    """
    levels = np.array(list(counts))
    words, errors, _ = np.array(list(counts.values())).T

    def cost(point: np.ndarray) -> float:
        z = _quantile(levels, *point)
        return -(errors * norm.logcdf(z) + (words - errors) * norm.logsf(z)).sum()

    bounds = [(threshold - 2, threshold + 2), (slope / 2, 2 * slope)]  # lest a few words throw the search far off
    threshold, slope = minimize(cost, [threshold, slope], bounds=bounds).x
    z = _quantile(levels, threshold, slope)
    weights = words * norm.pdf(z) ** 2 / np.maximum(norm.cdf(z) * norm.sf(z), 1e-300)
    gradients = np.stack([np.full(len(z), slope), threshold - levels])
    covariance = np.linalg.inv(gradients * weights @ gradients.T + 1e-9 * np.eye(2))
    return threshold, slope, math.sqrt(covariance[0, 0])


def threshold(words: Words, receiver: Receiver, guess: float, highest: float) -> Threshold:
    """Words are added on either side of the estimate until its standard error is at most 0.1 dB."""
    counter = Counter(words, receiver)
    failing, passing = _bracket(counter, guess, highest)
    if math.isinf(passing):
        return Threshold(math.inf, math.nan, {failing: counter.counts[failing]})
    level, slope, used = (failing + passing) / 2, 1.0, 0
    while True:
        spread = max(_GRID, _SPREAD / slope)
        sides = _on_grid(level - spread), _on_grid(level + spread)
        for side in sides:
            counter.add(side, batches=max(3, used // (8 * BATCH)))
        near = {}
        for its_level, count in counter.counts.items():
            if its_level in sides or _FIT_FROM < norm.cdf(_quantile(its_level, level, slope)) < _FIT_TO:
                near[its_level] = count
        level, slope, error = _fitted(near, level, slope)
        used = sum(count.words for count in near.values())
        if level > highest:
            return Threshold(math.inf, math.nan, near)
        is_enough = error <= _GOOD_ERROR or (error <= _MOST_ERROR and used >= _USUAL_WORDS)
        if (is_enough and min(near) < level < max(near)) or used >= _MOST_WORDS:
            return Threshold(level, error, near)


def write_rows(path: Path, rows: list[dict[str, str]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def read_rows(path: Path) -> list[dict[str, str]]:
    if not path.exists():
        return []
    return list(csv.DictReader(path.read_text().splitlines()))


def with_error(level: str, error: str) -> str:
    return f"{float(level):.2f} ± {float(error):.2f}".replace("-", "−")
