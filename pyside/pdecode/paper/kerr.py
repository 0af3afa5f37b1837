"""Why back-propagation gets more than half of the bits wrong at a low SNR."""

from typing import NamedTuple

import numpy as np

from pdecode.channels.nlse import Nlse
from pdecode.loading.systems import load_system
from pdecode.montecarlo.source import simulate

WORDS = 256


class Turn(NamedTuple):
    snr_db: float
    predicted: float  # radians
    measured: float
    ber: float
    ber_turned_back: float


def turn_by_the_noise(snr_db: float, seed: int) -> Turn:
    """The angle by which the back-propagated field lags the waveform that was sent.

    Noise of power σ² is predicted to turn it by 2σ² × nonlinearity × length. The measured angle is −arg ⟨u0, field⟩,
    over all the words.
    """
    system = load_system("nlse")
    fibre = system.channel
    assert isinstance(fibre, Nlse)
    sent, y, _ = simulate(system, snr_db, WORDS, seed=seed)
    field = system.backpropagate(y)
    noise_power = 10 ** (-snr_db / 10)
    predicted = 2 * noise_power * fibre.nonlinearity * fibre.dt * fibre.steps
    overlap = np.vdot(system.waveform(sent), field)
    # An angle is known only up to whole turns, so the one nearest to the prediction is taken.
    measured = predicted - np.angle(overlap * np.exp(1j * predicted))

    def ber_after_turning(angle: float) -> float:
        turned = field * np.exp(1j * angle)
        peaks = turned.real[:, system.layout.pulse_samples]
        is_wrong = sent * peaks < 0
        return float(is_wrong.mean())

    return Turn(snr_db, predicted, measured, ber=ber_after_turning(0), ber_turned_back=ber_after_turning(measured))
