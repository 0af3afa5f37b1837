"""Warning when the readings are on another scale than the model's, as when a gain or a unit was forgotten.

Readings may also be large because they are noisy. So their power is split by two things that white Gaussian noise
lacks: a spectrum with a quiet half, and a negative fourth cumulant.
"""

import warnings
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
from pdecode.numerics.precision import Array
from pdecode.numerics.trees import is_traced

_FAR = 2  # in amplitude
_MOST_READINGS = 2**16
_STANDARD_ERRORS = 5


class _Expected(NamedTuple):
    power: float
    allowed: tuple[float, float]  # some words have much more power than others, or much less
    quiet: np.ndarray  # the frequencies at which there is next to none


_drawn = compiled(drawn_words)


@memoized
def _expected(channel: Channel, layout: Layout) -> _Expected:
    forward = forward_model(channel, layout)  # its tables are kept, so they must round as they always do
    with compiling_quickly():
        words = np.vstack([np.ones(layout.n), _drawn(np.arange(min(32, -(-512 // layout.n))), np.zeros(layout.n))])
        readings = np.asarray(transmitted(forward, words))
    powers = (np.abs(readings) ** 2).mean(1)
    power = powers[1:].mean()
    spectrum = (np.abs(np.fft.fft(readings)) ** 2).sum(0)
    quiet = np.argsort(spectrum)[: len(spectrum) // 2]
    allowed = min(power / _FAR**2, powers.min() / 1.5), max(power * _FAR**2, powers.max() * 1.5)
    return _Expected(power, allowed, quiet if spectrum[quiet].sum() < 0.02 * spectrum.sum() else quiet[:0])


def _signal_power(y: np.ndarray, quiet: np.ndarray) -> tuple[float, float, float]:
    """An estimate of the power of y without its noise, and the least and the most that it can well be."""
    squares = np.abs(y) ** 2
    power = squares.mean()
    if len(quiet) * len(y) >= 32:
        noise = (np.abs(np.fft.fft(y)[:, quiet]) ** 2).mean() / y.shape[1]
        margin = _STANDARD_ERRORS * noise * np.sqrt(2 / y.size)
        return max(power - noise, 0), power - noise - margin, min(power - noise + margin, power)
    if y.size < 64:
        return power, 0, power
    # Of all signals of one power, that of constant size has the most negative cumulant.
    gaussian = 2 if np.iscomplexobj(y) else 3
    cumulant = (squares**2).mean() - gaussian * power**2
    margin = _STANDARD_ERRORS * (squares**2 - 2 * gaussian * power * squares).std() / np.sqrt(y.size)
    least, likely = (np.sqrt(max(-value, 0) / (gaussian - 1)) for value in (cumulant + margin, cumulant))
    return likely if least else power, least, power


def warn_if_off_scale(system: System, y: Array) -> None:
    """Judges the first words of y (…, sensors). Traced readings and traced channels are left alone."""
    if is_traced((system.channel, y)) or not np.size(y):
        return
    words = np.asarray(y).reshape(-1, np.shape(y)[-1])
    words = words[: 1 + _MOST_READINGS // words.shape[1]].astype(np.result_type(words, np.float64))
    expected, size = _expected(system.channel, system.layout), np.abs(words).max() or 1
    if not 0 < expected.power < np.inf:
        return
    likely, least, most = size * np.sqrt(np.maximum(_signal_power(words / size, expected.quiet), 0))
    low, high = np.sqrt(expected.allowed)
    if most < low or (least > high and noise_of(system) in NOISES.values()):
        warnings.warn(
            f"the readings are about {likely / np.sqrt(expected.power):.2g} times as large as the model's, noise "
            "aside; check their unit and gain, or divide them by that",
            stacklevel=3,
        )
