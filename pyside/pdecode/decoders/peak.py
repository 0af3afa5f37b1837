"""The paper's baseline on heat: the polarity of y at the sensor nearest to each pulse's sample."""

import jax
import numpy as np

from pdecode.decoders.base import Decoder, decide
from pdecode.model.sampling import SLACK
from pdecode.model.system import System
from pdecode.numerics.precision import indices


def build(system: System) -> Decoder:
    places, first = np.unique(system._sensors.positions, return_index=True)
    samples = system.channel.grid[system._pulses.samples] - SLACK * system.channel.dx  # a tie goes lower
    nearest = indices(first[np.searchsorted((places[1:] + places[:-1]) / 2, samples)])
    return jax.jit(lambda y, s0: decide(y[:, nearest].real))
