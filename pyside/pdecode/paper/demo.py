"""The data of Figs. 1 and 3, on the `heat-demo` preset."""

import math
from typing import NamedTuple

import numpy as np

from pdecode.channels.heat import Heat
from pdecode.decoders.decoding import decode
from pdecode.loading.systems import load_system
from pdecode.montecarlo.source import simulate

PAPER_WORD = np.array([1.0, 1, -1, -1, 1, -1, 1])


class Demo(NamedTuple):
    grid: np.ndarray
    times: np.ndarray
    field: np.ndarray  # Fig. 1: times × grid
    received: np.ndarray
    observed: np.ndarray  # Fig. 3: y, for the first word
    estimates: np.ndarray  # iterations × grid, for the first word
    losses: np.ndarray  # words × iterations


def demo(seed: int) -> Demo:
    system, one_step = load_system("heat-demo"), load_system("heat-demo", steps=1)
    channel = system.channel
    assert isinstance(channel, Heat)
    field = [system.waveform(PAPER_WORD)]
    for _ in range(channel.steps):
        field.append(one_step.propagate(field[-1]))
    received = field[-1] + np.random.default_rng(seed).normal(0, 0.05, len(field[-1]))
    _, y, s0 = simulate(system, -20 * math.log10(0.1), 256, seed=seed)
    states = np.asarray(decode(system, y, s0, states=True).states)
    estimates = system.transmit(np.nan_to_num(states))
    losses = np.where(np.isfinite(states).all(2), ((y[:, None] - estimates) ** 2).sum(2), np.inf)
    times = channel.dt * np.arange(len(field))
    return Demo(system.channel.grid, times, np.array(field), received, y[0], estimates[0], losses)
