"""The paper's baseline on heat: the polarity of y at the sensor nearest to each pulse's sample."""

import numpy as np

from pdecode.decoders.base import Decoded, decide
from pdecode.model.layout import SLACK
from pdecode.model.pulses import Picked, ToSymbols
from pdecode.model.system import System
from pdecode.numerics.precision import indices
from pdecode.numerics.shapes import Number, Readings, Symbols
from pdecode.numerics.trees import pytree


@pytree
class Peak:
    nearest: ToSymbols

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return decide((self.nearest @ y.T).T)


def peak(system: System) -> Peak:
    layout = system.layout
    places, first_sensor_at = np.unique(layout.sensors.positions, return_index=True)
    midpoints = (places[1:] + places[:-1]) / 2
    samples = layout.grid[layout.pulse_samples] - SLACK * layout.dx  # a tie goes lower
    nearest_places = np.searchsorted(midpoints, samples)
    nearest_sensors = indices(first_sensor_at[nearest_places])
    return Peak(ToSymbols(Picked(nearest_sensors), layout.is_complex))
