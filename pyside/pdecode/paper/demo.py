"""The data of Figs. 1 and 3, on the `heat-demo` preset."""

import math
from typing import NamedTuple

import numpy as np

from pdecode.channels.heat import Heat
from pdecode.decoders.decoding import decode
from pdecode.loading.systems import load_system
from pdecode.model.system import System
from pdecode.montecarlo.source import simulate

PAPER_WORD = np.array([1.0, 1, -1, -1, 1, -1, 1])
FIG1_SIGMA = 0.05  # the paper's noise in each figure
FIG3_SIGMA = 0.1
_WORDS = 256  # Fig. 3 draws the first, and its claim is tested on all


class Demo(NamedTuple):
    grid: np.ndarray
    times: np.ndarray
    field: np.ndarray  # Fig. 1: times × grid
    received: np.ndarray  # the last field, with noise
    observed: np.ndarray  # Fig. 3: y, for the first word
    estimates: np.ndarray  # iterations × grid, for the first word
    losses: np.ndarray  # words × iterations


def run_demo(seed: int) -> Demo:
    system = load_system("heat-demo")
    channel = system.channel
    assert isinstance(channel, Heat)

    field = _field_at_each_step(system, channel.steps)
    times = channel.dt * np.arange(len(field))
    noise = np.random.default_rng(seed).normal(0, FIG1_SIGMA, len(field[-1]))

    snr_db = -20 * math.log10(FIG3_SIGMA)
    _, y, s0 = simulate(system, snr_db, _WORDS, seed=seed)
    states = np.asarray(decode(system, y, s0, states=True).states)
    estimates = system.transmit(np.nan_to_num(states))
    squared_errors = ((y[:, None] - estimates) ** 2).sum(2)
    is_finite = np.isfinite(states).all(2)
    return Demo(
        grid=channel.grid,
        times=times,
        field=field,
        received=field[-1] + noise,
        observed=y[0],
        estimates=estimates[0],
        losses=np.where(is_finite, squared_errors, np.inf),
    )


def _field_at_each_step(system: System, steps: int) -> np.ndarray:
    one_step = load_system("heat-demo", steps=1)
    field = [system.waveform(PAPER_WORD)]
    for _ in range(steps):
        field.append(one_step.propagate(field[-1]))
    return np.array(field)
