"""Warning when the readings are on another scale than the model's, as when a gain or a unit was forgotten.

Readings may also be large because they are noisy. So their power is split by two things that white Gaussian noise
lacks: a spectrum with a quiet half, and a negative fourth cumulant.
"""

import math
from typing import NamedTuple

import numpy as np

from pdecode.channels.base import Channel
from pdecode.decoders.draws import drawn_words
from pdecode.model.forward import forward_model, transmitted
from pdecode.model.layout import Layout
from pdecode.model.noise import NOISES
from pdecode.model.system import System, noise_of
from pdecode.numerics.compiling import compiled, compiling_quickly
from pdecode.numerics.memo import memoized

_FAR = 2  # the factor in amplitude beyond which readings are off scale
_EXTREME_WORD_MARGIN = 1.5  # they must also be this factor in power beyond the weakest or the strongest word
_STANDARD_ERRORS = 5
_MOST_READINGS = 2**16  # that are judged

_MODEL_SYMBOLS = 512  # the model's power is measured on enough random words to hold so many
_MOST_MODEL_WORDS = 32
_QUIET_SHARE = 0.02  # half of the spectrum is quiet if it has less than this share of the power

_LEAST_QUIET_VALUES = 32  # for an estimate from the spectrum
_LEAST_READINGS = 64  # for one from the cumulant


class Expected(NamedTuple):
    """What the model's noiseless readings are like."""

    power: float
    peak: float
    allowed: tuple[float, float]  # some words have much more power than others, or much less
    quiet: np.ndarray  # the frequencies at which there is next to none


class _SignalPower(NamedTuple):
    """An estimate of the power of y without its noise, and the least and the most that it can well be."""

    likely: float
    least: float
    most: float


_drawn = compiled(drawn_words)


def _model_readings(channel: Channel, layout: Layout) -> np.ndarray:
    """The noiseless readings of the word of all +1, and then of some random words."""
    forward = forward_model(channel, layout)  # its tables are kept, so they must round as they always do
    count = min(_MOST_MODEL_WORDS, math.ceil(_MODEL_SYMBOLS / layout.n))
    with compiling_quickly():
        random_words = _drawn(np.arange(count), np.zeros(layout.n))
        words = np.vstack([np.ones(layout.n), random_words])
        return np.asarray(transmitted(forward, words))


def _quiet_frequencies(readings: np.ndarray) -> np.ndarray:
    """The weaker half of the frequencies if it is quiet, and otherwise none."""
    spectrum = (np.abs(np.fft.fft(readings)) ** 2).sum(0)
    weaker_half = np.argsort(spectrum)[: len(spectrum) // 2]
    if spectrum[weaker_half].sum() < _QUIET_SHARE * spectrum.sum():
        return weaker_half
    return weaker_half[:0]


@memoized
def expected_readings(channel: Channel, layout: Layout) -> Expected:
    readings = _model_readings(channel, layout)
    powers = (np.abs(readings) ** 2).mean(1)
    power = powers[1:].mean()  # of the random words
    lowest = min(power / _FAR**2, powers.min() / _EXTREME_WORD_MARGIN)
    highest = max(power * _FAR**2, powers.max() * _EXTREME_WORD_MARGIN)
    return Expected(power, np.abs(readings).max(), (lowest, highest), _quiet_frequencies(readings))


def _power_by_spectrum(y: np.ndarray, power: float, quiet: np.ndarray) -> _SignalPower:
    """White noise is as strong at the quiet frequencies as at any, so it is measured there and taken off."""
    noise = (np.abs(np.fft.fft(y)[:, quiet]) ** 2).mean() / y.shape[1]
    signal = power - noise
    margin = _STANDARD_ERRORS * noise * np.sqrt(2 / y.size)
    return _SignalPower(likely=max(signal, 0), least=signal - margin, most=min(signal + margin, power))


def _power_by_cumulant(y: np.ndarray, power: float) -> _SignalPower:
    """Gaussian noise adds nothing to the fourth cumulant E|y|⁴ − κ (E|y|²)², where κ is a Gaussian's kurtosis.

    Of all signals of power P, that of constant size has the most negative cumulant, which is −(κ − 1) P².
    So the cumulant gives a lower bound on P.
    """
    kurtosis = 2 if np.iscomplexobj(y) else 3
    squares = np.abs(y) ** 2
    cumulant = (squares**2).mean() - kurtosis * power**2
    margin = _STANDARD_ERRORS * (squares**2 - 2 * kurtosis * power * squares).std() / np.sqrt(y.size)

    def least_power(cumulant: float) -> float:
        return np.sqrt(max(-cumulant, 0) / (kurtosis - 1))

    least = least_power(cumulant + margin)
    if least == 0:  # y cannot be told from noise
        return _SignalPower(likely=power, least=least, most=power)
    return _SignalPower(likely=least_power(cumulant), least=least, most=power)


def _signal_power(y: np.ndarray, quiet: np.ndarray) -> _SignalPower:
    power = (np.abs(y) ** 2).mean()
    if len(quiet) * len(y) >= _LEAST_QUIET_VALUES:
        return _power_by_spectrum(y, power, quiet)
    if y.size >= _LEAST_READINGS:
        return _power_by_cumulant(y, power)
    return _SignalPower(likely=power, least=0, most=power)


def off_scale(system: System, y: np.ndarray) -> str | None:
    """The warning's text, if the first words of y (words × sensors) are on another scale."""
    count = 1 + _MOST_READINGS // y.shape[1]
    words = y[:count].astype(np.result_type(y, np.float64))
    expected = expected_readings(system.channel, system.layout)
    size = np.abs(words).max()  # powers are found in this unit, lest they overflow
    if size == 0:
        size = 1
    if not 0 < expected.power < np.inf:
        return None

    powers = _signal_power(words / size, expected.quiet)
    likely, least, most = size * np.sqrt(np.maximum(powers, 0))  # as amplitudes
    lowest, highest = np.sqrt(expected.allowed)
    is_too_small = most < lowest
    is_too_large = least > highest and noise_of(system) in NOISES.values()  # a user's noise may pass for signal
    if not (is_too_small or is_too_large):
        return None
    return (
        f"the readings are about {likely / np.sqrt(expected.power):.2g} times as large as the model's, noise "
        "aside; check their unit and gain, or divide them by that"
    )
