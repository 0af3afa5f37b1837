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
    """The angle by which the back-propagated field lags the waveform that was sent."""
    system = load_system("nlse")
    fibre = system.channel
    assert isinstance(fibre, Nlse)
    sent, y, _ = simulate(system, snr_db, WORDS, seed=seed)
    field = system.backpropagate(y)
    predicted = 2 * 10 ** (-snr_db / 10) * fibre.nonlinearity * fibre.dt * fibre.steps
    # An angle is known only up to whole turns, so the one nearest to the prediction is taken.
    measured = predicted - np.angle(np.vdot(system.waveform(sent), field) * np.exp(1j * predicted))

    def ber(angle: float) -> float:
        return float((sent * (field * np.exp(1j * angle)).real[:, system.layout.pulse_samples] < 0).mean())

    return Turn(snr_db, predicted, measured, ber(0), ber(measured))
