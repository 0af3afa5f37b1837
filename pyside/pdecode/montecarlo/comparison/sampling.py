"""Whether two sets of error rates differ by more than sampling error. docs/compare.md gives the method."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, rel_entr

from pdecode.montecarlo.comparison.reading import Reported
from pdecode.montecarlo.counts import Point

FALSE_ALARMS = 0.01
ASSUMED_WORDS, ASSUMED_ERRORS = 100, 50
INFORMATION_BITS = 0.8, 2.0  # the BER of all bits, over that of some: a code may protect its information bits better


class Sample(NamedTuple):
    """A rate, as if from this many independent trials."""

    rate: float
    trials: float

    @property
    def logit(self) -> tuple[float, float]:
        """The log-odds and their variance."""
        wrong, right = self.rate * self.trials + 0.5, (1 - self.rate) * self.trials + 0.5
        return math.log(wrong / right), 1 / wrong + 1 / right


class Pair(NamedTuple):
    """One rate of one point, on both sides."""

    name: str
    theirs: Sample  # as near to ours as its printed digits allow
    ours: Sample
    words: float  # theirs

    def deviation(self, correction: float = 0.5) -> float:
        """In standard deviations, by the likelihood ratio. `correction` allows for counts being whole numbers."""
        (a, m), (b, n) = self.theirs, self.ours
        pooled = (a * m + b * n) / (m + n)
        excess = math.copysign(max(0, abs(a - pooled) * m - correction), a - b)
        rates = np.clip([pooled + excess / m, pooled - excess / n], 0, 1)
        divergence = rel_entr(rates, pooled) + rel_entr(1 - rates, 1 - pooled)
        return math.copysign(math.sqrt(max(0, 2 * divergence @ (m, n))), excess) if excess else 0.0


def _bad_word(point: Point, curve: Sequence[Point]) -> float:
    """The bit errors of a word that the other side may have met, though we have not."""
    noisier = [other.worst_word for other in curve if other.snr_db < point.snr_db and other.bit_errors]
    freaks = [other.worst_word for other in curve if other.worst_word * other.word_errors > 5 * other.bit_errors]
    seen = max([point.worst_word, *noisier[-1:], *freaks])
    return max(seen, min(point.n / 2, 16)) if seen else point.n / 2


def trials_a_word(name: str, point: Point, curve: Sequence[Point], word_length: float | None = None) -> float:
    """How many independent trials one word is worth: from 1 if its bits fail together, up to n if they do not."""
    if name == "wer" or point.n == 1:
        return 1
    worst = _bad_word(point, curve)
    mean = (point.bit_errors + worst) / (point.words + 1)
    variance = (point.squared_errors + worst**2) / (point.words + 1) - mean**2
    clump = min(point.n, max(1, variance / (mean * (1 - mean / point.n)))) if mean < point.n else point.n
    counted = word_length or point.n
    return counted / (1 + (clump - 1) * (counted - 1) / (point.n - 1))


def most_like(reported: Reported, curve: Sequence[Point]) -> Point:
    """Our point whose rate is nearest. Its errors show how the table's would clump."""
    name, rate = next(iter(reported.rates.items()))
    return min(curve, key=lambda point: abs(math.log((getattr(point, name) + 1e-30) / (rate.value + 1e-20))))


def words_behind(points: Sequence[Reported], curve: Sequence[Point]) -> list[float]:
    """The words of each point. Where the table does not tell, few are assumed, since too many raise false alarms."""
    wers = []
    for point in points:
        like = most_like(point, curve)
        wrong_share = like.ber / like.wer if like.word_errors else 0.5
        wers.append(
            point.rates["wer"].value if "wer" in point.rates else min(1, point.rates["ber"].value / wrong_share)
        )
    told = [p.words or (p.word_errors / wer if p.word_errors and wer else None) for p, wer in zip(points, wers)]
    enough = max([ASSUMED_WORDS, *filter(None, told), *(1 / wer for wer in wers if wer)])
    assumed = [min(enough, max(ASSUMED_WORDS, ASSUMED_ERRORS / wer)) if wer else enough for wer in wers]
    return [words or otherwise for words, otherwise in zip(told, assumed)]


def pairs(reported: Reported, words: float, point: Point, curve: Sequence[Point]) -> list[Pair]:
    result = []
    for name, (_, low, high) in reported.rates.items():
        if name == "ber" and reported.word_length:
            low, high = low * INFORMATION_BITS[0], min(1, high * INFORMATION_BITS[1])
        ours, trials = getattr(point, name), trials_a_word(name, point, curve, reported.word_length)
        theirs = Sample(min(max(ours, low), high), words * trials)
        result.append(Pair(name, theirs, Sample(ours, point.words * trials), words))
    return result


def _joint_deviation(curve: Sequence[Pair]) -> float:
    """Of the whole curve to one side. Each point is weighted by how far a small shift of SNR would move it."""
    theirs, ours = np.array([pair.theirs for pair in curve]).T, np.array([pair.ours for pair in curve]).T
    rates = np.clip((theirs.prod(0) + ours.prod(0)) / (theirs[1] + ours[1]), 1e-30, 1 - 1e-12)
    odds, words = rates / (1 - rates), np.array([pair.words for pair in curve])
    weights = np.sqrt(odds * theirs[1] * ours[1] / (theirs[1] + ours[1])) * -np.log(rates)
    # A script may use the same noise at every SNR. This is the most that its points can then be correlated.
    correlation = np.ones((len(curve), len(curve)))
    for values in odds * theirs[1] / words, words:
        correlation *= np.sqrt(np.minimum.outer(values, values) / np.maximum.outer(values, values))
    return float(weights @ [pair.deviation(0) for pair in curve] / np.sqrt(weights @ correlation @ weights))


def chance_alone(pair: Pair, among: int) -> float:
    """That the worst of so many rates is this far off, with half of the false alarms allotted to single points."""
    return min(1.0, 4 * among * float(ndtr(-abs(pair.deviation()))))


def chance(every: Sequence[Pair]) -> float:
    """An upper bound on the chance that a right table lies this far from our counts."""
    curves = [curve for name in ("ber", "wer") if len(curve := [pair for pair in every if pair.name == name]) > 1]
    together = [4 * len(curves) * float(ndtr(-abs(_joint_deviation(curve)))) for curve in curves]
    return min([*together, *(chance_alone(pair, len(every)) for pair in every)])
