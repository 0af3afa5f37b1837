"""The words and the receivers that physics.py and link.py compare. Levels here are SNRs, in dB."""

import math
import warnings
from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from scipy.signal import resample
from thresholds import BATCH, Receiver, Words

import pdecode

BOUND = "no interference"
COLOURS = {"gf": "C0", "bp": "C1", "mmse-bp": "C2", "turbo": "C3", "trellis": "C4", BOUND: "0.3"}

_COMB = 8  # symbols this far apart change separate stretches of the readings
_KERR_SHARES = (0, 0.1, 0.15, 0.25, 0.5, 1)
_TRAINING_BATCHES = 2  # whose seeds, 1 and 2, no counted batch has

warnings.filterwarnings("ignore", ".*unstable")  # `gf` keeps the paper's steps
warnings.filterwarnings("ignore", "the readings are about")  # the bound passes its LLRs off as readings
warnings.filterwarnings("ignore", ".*too few")  # a receiver can afford no finer grid


def _narrowed(x: np.ndarray) -> np.ndarray:
    return x.astype(np.complex64 if np.iscomplexobj(x) else np.float32)


def resampled(fields: np.ndarray, samples: int) -> np.ndarray:
    """To fewer samples, it is an ideal low-pass filter."""
    if samples == fields.shape[1]:
        return fields
    return resample(fields, samples, axis=1)


def words_of(system: pdecode.System, samples: int | None = None) -> Words:
    """In float32, and at the receiver's number of samples."""

    def words(snr_db: float | None, seed: int) -> tuple[np.ndarray, np.ndarray]:
        sent, y, _ = pdecode.simulate(system, snr_db, BATCH, seed=seed)
        return sent, _narrowed(resampled(y, samples or y.shape[1]))

    return words


def ours(model: pdecode.System, decoder: str, gain_db: float = 0) -> Receiver:
    """`gain_db` is what a low-pass filter has added to the SNR at a sample."""

    def decided(sent: np.ndarray, y: np.ndarray, snr_db: float | None) -> np.ndarray:
        told = None if snr_db is None else snr_db + gain_db
        return pdecode.decode(model, y, decoder=decoder, snr_db=told).symbols

    return decided


def told_the_other_symbols(system: pdecode.System) -> Receiver:
    """Sum-product, given each symbol's exact LLR for a receiver that knows all the others."""
    awgn = pdecode.load_system("awgn", code=system.code)

    def decided(sent: np.ndarray, y: np.ndarray, snr_db: float) -> np.ndarray:
        n0 = (1 if np.iscomplexobj(y) else 2) * 10 ** (-snr_db / 10)
        sent = _narrowed(sent)
        misfit = np.abs(y - system.transmit(sent)) ** 2
        llr = np.zeros_like(sent)
        for first in range(_COMB):
            flipped = sent.copy()
            flipped[:, first::_COMB] *= -1
            worse = np.abs(y - system.transmit(flipped)) ** 2 - misfit
            centres = system.positions[first::_COMB]
            starts = np.searchsorted(system.channel.grid, (centres[1:] + centres[:-1]) / 2)
            llr[:, first::_COMB] = sent[:, first::_COMB] * np.add.reduceat(worse, [0, *starts], axis=1) / n0
        # At 0 dB on awgn, the LLR of a reading is twice the reading.
        return pdecode.decode(awgn, llr / 2, decoder="bp", snr_db=0).symbols

    return decided


def _with_kerr_share(model: pdecode.System, share: float) -> pdecode.System:
    if isinstance(model.channel, pdecode.Link):
        return model.replace(kerr_w_km=share * model.channel.kerr_w_km)
    return model.replace(nonlinearity=share * model.channel.nonlinearity)


@cache
def _without_fibre(model: pdecode.System) -> pdecode.System:
    if isinstance(model.channel, pdecode.Link):
        return model.replace(kerr_w_km=0.0, dispersion_ps_nm_km=0.0, steps=1)
    return model.replace(nonlinearity=0.0, dispersion=0.0, steps=1)


class _Calibration(NamedTuple):
    """An estimate of the waveform is gain · waveform, plus what the matched filters see as white noise at this SNR."""

    gain: complex  # its angle is the mean phase
    snr_db: float


def _calibration(model: pdecode.System, sent: np.ndarray, estimate: np.ndarray) -> _Calibration:
    waveform, pulses = model.waveform(sent), model.waveform(np.eye(model.code.n))
    gain = np.vdot(waveform, estimate) / np.vdot(waveform, waveform)
    matched = ((estimate / gain - waveform) @ pulses.conj().T).real
    variance = 2 * np.mean(matched**2) / np.mean(np.sum(np.abs(pulses) ** 2, axis=1))
    return _Calibration(complex(gain), -10 * math.log10(variance))


def _from_estimate(model: pdecode.System, estimate: np.ndarray, calibration: _Calibration) -> np.ndarray:
    """A ridge fit of the pulses, and then sum-product."""
    y = _narrowed(estimate / calibration.gain)
    return pdecode.decode(_without_fibre(model), y, decoder="mmse-bp", snr_db=calibration.snr_db).symbols


def _training(words: Words, snr_db: float | None) -> tuple[np.ndarray, np.ndarray]:
    sent, y = zip(*(words(snr_db, seed) for seed in range(1, 1 + _TRAINING_BATCHES)))
    return np.concatenate(sent), np.concatenate(y)


def undoing_dispersion(model: pdecode.System, words: Words) -> Receiver:
    """For words whose transmitter has undone the Kerr effect."""
    linear = _with_kerr_share(model, 0)

    @cache
    def calibration_at(snr_db: float) -> _Calibration:
        sent, y = _training(words, snr_db)
        return _calibration(model, sent, linear.backpropagate(y))

    return lambda sent, y, snr_db: _from_estimate(model, linear.backpropagate(y), calibration_at(snr_db))


class TunedBackpropagation:
    """Behind a filter, with its Kerr term scaled and the mean phase removed.

    Those are chosen on other words than the ones that are counted, anew for each whole dB.
    """

    def __init__(self, model: pdecode.System, words: Words, filters: tuple[float, ...]) -> None:
        self.model = model
        self.words = words
        self.filters = filters
        self.models = {share: _with_kerr_share(model, share) for share in _KERR_SHARES}
        self.choice_at = cache(self._choice_at)
        self._calibration_at = cache(self._calibrated)

    def _estimate(self, y: np.ndarray, share: float, bandwidth: float) -> np.ndarray:
        omega = 2 * np.pi * np.fft.fftfreq(y.shape[1], self.model.channel.dx)
        return self.models[share].backpropagate(_narrowed(np.fft.ifft(np.fft.fft(y) * (np.abs(omega) <= bandwidth))))

    def _choice_at(self, snr_db: int | None) -> tuple[float, float]:
        sent, y = _training(self.words, snr_db)

        def quality(choice: tuple[float, float]) -> float:
            return _calibration(self.model, sent, self._estimate(y, *choice)).snr_db

        return max(product(_KERR_SHARES, self.filters), key=quality)

    def _calibrated(self, snr_db: float | None) -> tuple[tuple[float, float], _Calibration]:
        choice = self.choice_at(None if snr_db is None else round(snr_db))
        sent, y = _training(self.words, snr_db)
        return choice, _calibration(self.model, sent, self._estimate(y, *choice))

    def __call__(self, sent: np.ndarray, y: np.ndarray, snr_db: float | None) -> np.ndarray:
        choice, calibration = self._calibration_at(snr_db)
        return _from_estimate(self.model, self._estimate(y, *choice), calibration)
