"""Warning when no symbols can explain the readings, as when a capture is turned, late or overrange.

The noise is measured on what a fit leaves at the frequencies where the model has no power. A wrong decision is no
sign of a wrong model, so better fits are tried first. A fit can get stuck on a nonlinear channel, so it must also do
far worse here than on words that the model itself has sent.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from pdecode.decoders.cube import CubeFit, cube_fit
from pdecode.decoders.scale import Expected, expected_readings
from pdecode.model.forward import forward_model, transmitted
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled, compiling_quickly
from pdecode.numerics.precision import eager_float64

# The first words are judged, as many as hold so many readings.
_JUDGED_READINGS = 2**13
_MOST_WORDS = 32

_LEAST_QUIET_VALUES = 16  # a word, to measure its noise
_STATED_NOISE_MARGIN = 2  # in power, where the noise is not measured but given
_STANDARD_ERRORS = 5
_MEDIANS_ERROR = 1.25  # over that of a mean
_LEAST_SHARE = 0.03  # of the signal's power, that is worth a warning
_FAR_WORSE = 2  # than on the model's own words

_TIMES_THE_PEAK = 10  # of the model's readings, plus
_TIMES_THE_BULK = 20  # the size that nine readings in ten stay below, is overrange


def overrange(system: System, y: np.ndarray) -> str | None:
    """The warning's text, if a few of the readings (words × sensors) are far beyond both the signal and the noise."""
    sizes = np.abs(y)
    peak = expected_readings(system.channel, system.layout).peak
    if sizes.max() <= _TIMES_THE_PEAK * peak:
        return None
    word, sensor = np.unravel_index(sizes.argmax(), sizes.shape)
    first_words = sizes[: math.ceil(_JUDGED_READINGS / y.shape[1])]
    bulk = np.quantile(first_words, 0.9, method="lower")
    if sizes.max() <= _TIMES_THE_PEAK * peak + _TIMES_THE_BULK * float(bulk):
        return None
    return (
        f"reading {sensor + 1} of word {word + 1} has the size {sizes.max():.3g}, which neither the model nor the "
        "noise can explain; an instrument may write such a value for an overrange or a missing sample"
    )


class _Misfit(NamedTuple):
    excess: np.ndarray  # for each word, the power that a fit leaves over and above the noise
    noise: float  # its power at a sensor


class _Judge(NamedTuple):
    system: System
    expected: Expected
    sigma: float | None

    def misfit(self, y: np.ndarray, symbols: np.ndarray) -> _Misfit:
        forward = forward_model(self.system.channel, self.system.layout)  # its tables are kept, so it compiles as usual
        with compiling_quickly():
            residual = y - np.asarray(transmitted(forward, symbols))
        quiet = self.expected.quiet
        if len(quiet) >= _LEAST_QUIET_VALUES:
            noise = (np.abs(np.fft.fft(residual)[:, quiet]) ** 2).mean(1) / y.shape[1]
        else:
            assert self.sigma is not None
            noise = np.full(len(y), _STATED_NOISE_MARGIN * self.sigma**2)
        return _Misfit((np.abs(residual) ** 2).mean(1) - noise, float(noise.mean()))

    def allowance(self, y: np.ndarray, noise: float) -> float:
        """For the median excess of these words."""
        real_numbers = y.size * (2 if np.iscomplexobj(y) else 1)
        error = _MEDIANS_ERROR * noise * math.sqrt(2 / real_numbers)
        return _LEAST_SHARE * self.expected.power + _STANDARD_ERRORS * error


@compiled
def _fitted(fit: CubeFit, y: Any) -> Any:
    return fit(y)


def _fits(fit: CubeFit, y: np.ndarray) -> list[np.ndarray]:
    """Within [−1, 1], which copes with pulses that overlap, and at ±1, which a wrong model can mimic less well."""
    states = np.asarray(_fitted(fit, y))
    return [states.clip(-1, 1), np.where(states < 0, -1.0, 1.0)]


def _own_words(system: System, like: np.ndarray, noise: float) -> np.ndarray:
    """As many readings as `like` has, from the model itself."""
    rng = np.random.default_rng(0)

    def normals(*shape: int) -> np.ndarray:
        if np.iscomplexobj(like):
            return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / math.sqrt(2)
        return rng.standard_normal(shape)

    words = rng.choice([-1.0, 1.0], (len(like), system.code.n))
    along_the_channel = None
    if system.channel.noise_shape:
        along_the_channel = normals(len(like), *system.channel.noise_shape)
    return system.transmit(words, along_the_channel) + math.sqrt(noise) * normals(*like.shape)


def _sure_excess(judge: _Judge, y: np.ndarray, decision: np.ndarray, own_count: int) -> float | None:
    """What a fit leaves in the median word, if that is beyond both the noise and the fit's own failings."""
    decided = judge.misfit(y, decision)
    allowance = judge.allowance(y, decided.noise)
    if not np.median(decided.excess) > allowance:
        return None
    try:
        fit = cube_fit(judge.system)
    except (ValueError, NotImplementedError):  # the channel has no gradient to fit with
        return None
    excesses = [np.median(np.minimum(judge.misfit(y, one).excess, decided.excess)) for one in _fits(fit, y)]
    if not max(excesses) > allowance:
        return None
    own_words = _own_words(judge.system, np.resize(y, (own_count, y.shape[1])), decided.noise)
    unlucky = 0.5 + 0.5 / math.sqrt(len(y))  # the quantile that a median of so many words may well reach
    for excess, own_fit in zip(excesses, _fits(fit, own_words)):
        usual = np.quantile(judge.misfit(own_words, own_fit).excess, unlucky)
        if excess > max(allowance, _FAR_WORSE * usual):
            return float(excess)
    return None


def unexplained(system: System, y: np.ndarray, symbols: np.ndarray, sigma: float | None) -> str | None:
    """The warning's text, if most of the first words (words × sensors) are far from every fit."""
    expected = expected_readings(system.channel, system.layout)
    knows_the_noise = sigma is not None or len(expected.quiet) >= _LEAST_QUIET_VALUES
    if not knows_the_noise or not 0 < expected.power < math.inf:
        return None
    count = min(_MOST_WORDS, math.ceil(_JUDGED_READINGS / y.shape[1]))
    y = y[:count].astype(complex if system.channel.complex_output else float)
    with eager_float64(), np.errstate(over="ignore", invalid="ignore"):
        excess = _sure_excess(_Judge(system, expected, sigma), y, symbols[:count].astype(float), count)
    if excess is None:
        return None
    return (
        f"the model cannot explain these readings: its best fit misses them by {excess / expected.power:.0%} of the "
        "signal's power more than the noise allows; the usual causes are a turned phase, a capture that is early or "
        "late, an overrange value, and a wrong gain or setting of the channel"
    )
