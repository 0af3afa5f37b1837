"""Error counts at one point, and the interval that they give."""

import math
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import betaincinv

# The ends of a 95% interval.
_LOWER_QUANTILE = 0.025
_UPPER_QUANTILE = 0.975
_NO_VARIANCE = 1e-12  # as a share of the squared mean


@dataclass(frozen=True)
class Point:
    """One decoder's counts at one place of a sweep. A diverged word's errors are counted like any other's.

    The rates are `ber` and `wer`. Their 95% intervals run from `ber_low` to `ber_high`, and `wer_low` to `wer_high`.

    Args:
        decoder: its name.
        snr_db: the SNR. It is infinite where the receiver adds no noise, as on a link.
        n: the bits in a word.
        words: how many were decoded.
        bit_errors: wrong bits, among all n of every word.
        word_errors: words with a wrong bit.
        diverged: words whose state stopped being finite.
        squared_errors: the sum over words of (bit errors in the word)², which measures how they clump.
        worst_word: the most bit errors in one word.
        seconds: the time inside the decoder, summed over workers, without compiling.
        ebn0_db: Eb/N0 of the receiver's noise. It is None without such noise, or without an information bit.
        setting: the name of the swept setting, or None in a sweep of the SNR.
        value: that setting's value here.
    """

    decoder: str
    snr_db: float
    n: int
    words: int = 0
    bit_errors: int = 0
    word_errors: int = 0
    diverged: int = 0
    squared_errors: int = 0
    worst_word: int = 0
    seconds: float = 0.0
    ebn0_db: float | None = None
    setting: str | None = None
    value: float | None = None

    @property
    def level(self) -> float:
        """The place on the sweep's axis: the swept setting's value, or else the SNR."""
        if self.value is None:
            return self.snr_db
        return self.value

    @property
    def ber(self) -> float:
        """The bit error rate."""
        if not self.words:
            return math.nan
        return self.bit_errors / (self.n * self.words)

    @property
    def wer(self) -> float:
        """The word error rate."""
        if not self.words:
            return math.nan
        return self.word_errors / self.words

    @property
    def ber_low(self) -> float:
        """The lower end of a 95% interval. docs/sweeps.md gives the method."""
        if not self.bit_errors:
            return 0.0
        return self._ber_quantile(_LOWER_QUANTILE, added_errors=0)

    @property
    def ber_high(self) -> float:
        """The upper end of a 95% interval. With no errors it is about 3.7 / words."""
        if not self.bit_errors:
            return self._ber_quantile(_UPPER_QUANTILE, added_errors=self.n)
        # The next word may be decided at random, as a diverged one nearly is, even if none has been so far.
        return self._ber_quantile(_UPPER_QUANTILE, added_errors=max(self.n / 2, self.worst_word))

    @property
    def wer_low(self) -> float:
        """The lower end of Clopper and Pearson's 95% interval."""
        if not self.word_errors:
            return 0.0
        right_words = self.words - self.word_errors
        return float(betaincinv(self.word_errors, right_words + 1, _LOWER_QUANTILE))

    @property
    def wer_high(self) -> float:
        """The upper end of that interval."""
        right_words = self.words - self.word_errors
        if not right_words:
            return 1.0
        return float(betaincinv(self.word_errors + 1, right_words, _UPPER_QUANTILE))

    def _ber_quantile(self, level: float, added_errors: float) -> float:
        """Of a beta law fitted to the mean share of wrong bits, with one more word that has `added_errors` of them.

        If the shares of N words have mean m and variance v, the law is Beta(m w, (1 − m) w), where
        w = m (1 − m) (N + 1) / v − 1. Its mean is m, and its variance is v / (N + 1).
        """
        words = self.words + 1
        mean = (self.bit_errors + added_errors) / (self.n * words)
        variance = (self.squared_errors + added_errors**2) / (self.n**2 * words) - mean**2
        if variance <= _NO_VARIANCE * mean**2:
            return mean
        weight = mean * (1 - mean) * (words + 1) / variance - 1
        return float(betaincinv(mean * weight, (1 - mean) * weight, level))


def with_more_words(point: Point, errors: np.ndarray, diverged: np.ndarray, seconds: float = 0.0) -> Point:
    """The point with more words counted, given each one's number of bit errors."""
    errors = errors.astype(np.int64)
    return replace(
        point,
        words=point.words + len(errors),
        bit_errors=point.bit_errors + int(errors.sum()),
        word_errors=point.word_errors + int(np.count_nonzero(errors)),
        diverged=point.diverged + int(np.count_nonzero(diverged)),
        squared_errors=point.squared_errors + int((errors**2).sum()),
        worst_word=max(point.worst_word, int(errors.max(initial=0))),
        seconds=point.seconds + seconds,
    )
