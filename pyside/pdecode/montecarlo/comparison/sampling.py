"""Whether two sets of error rates differ by more than sampling error. docs/compare.md gives the method."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.special import ndtr, rel_entr

from pdecode.montecarlo.comparison.columns import RATES
from pdecode.montecarlo.comparison.points import Reported
from pdecode.montecarlo.counts import Point

FALSE_ALARMS = 0.01
INFORMATION_BITS = 0.8, 2.0  # the BER of all bits, over that of some: a code may protect its information bits better

# Behind a point whose counts the table does not give.
ASSUMED_WORDS = 100
ASSUMED_ERRORS = 50

_TAILS = 4  # two tests share the false alarms, and each has two sides
_FREAK_RATIO = 5  # a word stands far out if it has this many times the bit errors of the mean wrong word
_BAD_WORD_ERRORS = 16  # the fewest in the imaginary bad word, unless n/2 is fewer


class Sample(NamedTuple):
    """A rate, as if from this many independent trials."""

    rate: float
    trials: float

    @property
    def log_odds(self) -> float:
        """ln(wrong / right), with half a trial added to each so that it is finite."""
        return math.log(self._wrong / self._right)

    @property
    def log_odds_variance(self) -> float:
        return 1 / self._wrong + 1 / self._right

    @property
    def _wrong(self) -> float:
        return self.rate * self.trials + 0.5

    @property
    def _right(self) -> float:
        return (1 - self.rate) * self.trials + 0.5


class Pair(NamedTuple):
    """One rate of one point, on both sides."""

    name: str
    theirs: Sample  # as near to ours as its printed digits allow
    ours: Sample
    words: float  # theirs
    excess: float = 0  # their rate over the most that ours is likely to be, where their words are only assumed

    def deviation(self, correction: float = 0.5) -> float:
        """In standard deviations, by the likelihood ratio. `correction` allows for counts being whole numbers.

        It is ±√(2 Σ trials · D(rate ‖ pooled rate)), summed over both sides, where D is the relative entropy of two
        Bernoulli laws. It is positive where their rate is the higher one.
        """
        theirs = self.theirs
        ours = self.ours
        pooled = (theirs.rate * theirs.trials + ours.rate * ours.trials) / (theirs.trials + ours.trials)
        surplus = max(0, abs(theirs.rate - pooled) * theirs.trials - correction)
        if surplus == 0:
            return 0.0
        excess = math.copysign(surplus, theirs.rate - ours.rate)  # their errors, beyond those of the pooled rate
        rates = np.clip([pooled + excess / theirs.trials, pooled - excess / ours.trials], 0, 1)
        divergence = rel_entr(rates, pooled) + rel_entr(1 - rates, 1 - pooled)
        statistic = (2 * divergence) @ (theirs.trials, ours.trials)
        return math.copysign(math.sqrt(max(0, statistic)), excess)


def _bad_word_errors(point: Point, curve: Sequence[Point]) -> float:
    """The bit errors of a word that the other side may have met, though we have not."""
    worst = point.worst_word
    noisier = [other for other in curve if other.snr_db < point.snr_db and other.bit_errors]
    if noisier:
        worst = max(worst, noisier[-1].worst_word)
    for other in curve:
        has_a_freak = other.worst_word * other.word_errors > _FREAK_RATIO * other.bit_errors
        if has_a_freak:
            worst = max(worst, other.worst_word)
    if worst == 0:
        return point.n / 2
    return max(worst, min(point.n / 2, _BAD_WORD_ERRORS))


def _clumping(point: Point, curve: Sequence[Point]) -> float:
    """The variance of a word's bit errors, with one bad word added, over that of independent bits: from 1 to n."""
    bad_word = _bad_word_errors(point, curve)
    mean = (point.bit_errors + bad_word) / (point.words + 1)
    if mean >= point.n:
        return point.n
    variance = (point.squared_errors + bad_word**2) / (point.words + 1) - mean**2
    binomial_variance = mean * (1 - mean / point.n)
    return min(point.n, max(1, variance / binomial_variance))


def trials_a_word(name: str, point: Point, curve: Sequence[Point], word_length: float | None = None) -> float:
    """How many independent trials one word is worth: from 1 if its bits fail together, up to n if they do not.

    For m counted bits it is m / (1 + (m − 1) ρ), where ρ = (clumping − 1) / (n − 1) is the correlation of two bits.
    """
    if name == "wer" or point.n == 1:
        return 1
    counted_bits = word_length or point.n
    return counted_bits / (1 + (_clumping(point, curve) - 1) * (counted_bits - 1) / (point.n - 1))


def most_like(reported: Reported, curve: Sequence[Point]) -> Point:
    """Our point whose rate is nearest. Its errors show how the table's would clump."""
    name = reported.first_rate
    theirs = reported.rates[name].value + 1e-20  # either rate may be 0

    def distance(point: Point) -> float:
        ours = getattr(point, name) + 1e-30
        return abs(math.log(ours / theirs))

    return min(curve, key=distance)


def words_behind(points: Sequence[Reported], curve: Sequence[Point]) -> list[float]:
    """The words of each point. Where the table does not tell, few are assumed, since too many raise false alarms."""
    wers = [_likely_wer(point, curve) for point in points]
    told = [_told_words(point, wer) for point, wer in zip(points, wers)]
    most = _most_words_assumed(told, wers)
    words = []
    for count, wer in zip(told, wers):
        if count:
            words.append(count)
        elif wer:
            words.append(min(most, max(ASSUMED_WORDS, ASSUMED_ERRORS / wer)))
        else:
            words.append(most)
    return words


def _likely_wer(point: Reported, curve: Sequence[Point]) -> float:
    """The table's own, or else what its BER means if its wrong words are like ours."""
    if "wer" in point.rates:
        return point.rates["wer"].value
    like = most_like(point, curve)
    if like.word_errors:
        wrong_share = like.ber / like.wer
    else:
        wrong_share = 0.5
    return min(1, point.rates["ber"].value / wrong_share)


def _told_words(point: Reported, wer: float) -> float | None:
    if point.words:
        return point.words
    if point.word_errors and wer:
        return point.word_errors / wer
    return None


def _most_words_assumed(told: Sequence[float | None], wers: Sequence[float]) -> float:
    """As many as any point is known to have, or as one error at the lowest rate needs."""
    known = [count for count in told if count]
    for_one_error = [1 / wer for wer in wers if wer]
    return max([ASSUMED_WORDS, *known, *for_one_error])


def pairs(reported: Reported, words: float, point: Point, curve: Sequence[Point]) -> list[Pair]:
    """Each rate of the table's point, beside that of our `point`."""
    result = []
    for name, (_, low, high) in reported.rates.items():
        if name == "ber" and reported.word_length:
            lowest_ratio, highest_ratio = INFORMATION_BITS
            low = low * lowest_ratio
            high = min(1, high * highest_ratio)
        trials = trials_a_word(name, point, curve, reported.word_length)
        ours = Sample(getattr(point, name), point.words * trials)
        nearest_rate = min(max(ours.rate, low), high)
        theirs = Sample(nearest_rate, words * trials * reported.weight_of(name))
        excess = 0.0
        if not reported.words and not reported.word_errors:
            excess = nearest_rate / _likely_ceiling(name, point, curve)
        result.append(Pair(name, theirs, ours, words, excess))
    return result


def _likely_ceiling(name: str, point: Point, curve: Sequence[Point]) -> float:
    """Our rate with one bad word added. Noisier points that have no error either add their words to a point without."""
    words = point.words
    if not point.word_errors:
        noisier = [other for other in curve if other.snr_db < point.snr_db and other.value == point.value]
        words += sum(other.words for other in noisier if not other.word_errors)
    if name == "wer":
        return (point.word_errors + 1) / (words + 1)
    return (point.bit_errors + _bad_word_errors(point, curve)) / point.n / (words + 1)


def _joint_deviation(curve: Sequence[Pair]) -> float:
    """Of the whole curve to one side. Each point is weighted by how far a small shift of SNR would move it.

    It is w · z / √(wᵀ C w), for the points' deviations z, their weights w and their correlation C.
    """
    their_rates, their_trials = np.array([pair.theirs for pair in curve]).T
    our_rates, our_trials = np.array([pair.ours for pair in curve]).T
    words = np.array([pair.words for pair in curve])
    all_trials = their_trials + our_trials
    pooled = (their_rates * their_trials + our_rates * our_trials) / all_trials
    pooled = np.clip(pooled, 1e-30, 1 - 1e-12)  # so that its odds and its logarithm are finite
    odds = pooled / (1 - pooled)
    weights = np.sqrt(odds * their_trials * our_trials / all_trials) * -np.log(pooled)
    # A script may use the same noise at every SNR. This is the most that its points can then be correlated.
    correlation = _root_ratios(odds * their_trials / words) * _root_ratios(words)
    deviations = [pair.deviation(correction=0) for pair in curve]
    return float(weights @ deviations / np.sqrt(weights @ correlation @ weights))


def _root_ratios(values: np.ndarray) -> np.ndarray:
    """√(smaller / larger) for each two of the values."""
    return np.sqrt(np.minimum.outer(values, values) / np.maximum.outer(values, values))


def _chance_of_the_worst(deviation: float, among: int) -> float:
    """A union bound on the chance that the worst of so many normal deviations is this large."""
    return _TAILS * among * float(ndtr(-abs(deviation)))


def chance_alone(pair: Pair, among: int) -> float:
    """That the worst of so many rates is this far off, with half of the false alarms allotted to single points.

    However few words a table has, a rate is x times its mean with a chance of at most 1 / x, by Markov's inequality.
    That catches an error floor, which would otherwise pass by making its words seem few.
    """
    by_markov = among / pair.excess if pair.excess else 1.0
    return min(1.0, _chance_of_the_worst(pair.deviation(), among), by_markov)


def chance(every: Sequence[Pair]) -> float:
    """An upper bound on the chance that a right table lies this far from our counts."""
    curves = []
    for name in RATES:
        curve = [pair for pair in every if pair.name == name]
        if len(curve) > 1:
            curves.append(curve)
    together = [_chance_of_the_worst(_joint_deviation(curve), len(curves)) for curve in curves]
    alone = [chance_alone(pair, len(every)) for pair in every]
    return min(together + alone)
