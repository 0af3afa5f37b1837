"""Where pulses and sensors sit on a channel's grid."""

import math
import weakref
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse
from jaxtyping import Float, Int

from pdecode import limits
from pdecode.channels.base import Channel
from pdecode.errors import InputError
from pdecode.numerics.banded import DENSE_ENTRIES, Banded, banded
from pdecode.numerics.precision import constant, indices
from pdecode.numerics.shapes import Fields, Readings
from pdecode.numerics.trees import pytree, static

SLACK = 1e-9
"""The share of a cell added before taking a floor, lest a point on the grid round to the sample below."""


@pytree
class Sensors:
    """Reads a field at any positions, by linear interpolation."""

    positions: Float[Any, " sensors"]
    below: Int[Any, " sensors"]
    above: Int[Any, " sensors"]
    weight: Float[Any, " sensors"]  # the share of `above`
    everywhere: bool = static()  # one sensor on each sample, in order

    def read(self, field: Fields) -> Readings:
        if self.everywhere:
            return field
        weight = constant(self.weight, field)
        return (1 - weight) * field[:, self.below] + weight * field[:, self.above]


class Layout:
    """The tables that follow from the grid, the pulses and the sensors. None of those is ever traced."""

    def __init__(self, channel: Channel, positions: np.ndarray, width: float, sensors: np.ndarray | None) -> None:
        self.grid, self.dx = channel.grid, channel.dx
        self.positions, self.width, self.given_sensors = positions, width, sensors
        self.pulse_samples = self._samples_at("positions", "pulse", positions)
        self.sensors = self._sensors_at(self.grid if sensors is None else sensors)
        self.is_small = len(self.grid) * len(positions) <= DENSE_ENTRIES
        # Past 9.1 widths a pulse is below 1e-18 of its peak. Only long systems are cut off there.
        cut = 4 * math.ceil((9.1 * width / self.dx + 2) / 4)  # rounded up, so that nearby widths share shapes
        self.pulse_reach = len(self.grid) if self.is_small else min(len(self.grid), cut)
        self._window_lengths(self.pulse_reach)

    def covers(self, positions: np.ndarray) -> np.ndarray:
        """Which of the positions lie from the first sample to the last."""
        return (self.grid[0] - SLACK * self.dx <= positions) & (positions <= self.grid[-1] + SLACK * self.dx)

    def _samples_at(self, setting: str, thing: str, positions: np.ndarray) -> np.ndarray:
        """The last sample at or below each position."""
        for i in np.flatnonzero(~self.covers(positions))[:1]:
            raise InputError(
                f"{setting}: {thing} {i + 1} at {positions[i]:.9g} is off the grid; allowed: {self.grid[0]:.9g} to "
                f"{self.grid[-1]:.9g}, for samples = {len(self.grid)} and dx = {self.dx:g}"
            )
        return indices(np.maximum(np.searchsorted(self.grid, positions + SLACK * self.dx, "right") - 1, 0))

    def _sensors_at(self, positions: np.ndarray) -> Sensors:
        below = self._samples_at("sensors", "sensor", positions)
        above = np.minimum(below + 1, len(self.grid) - 1)
        weight = (positions - self.grid[below]) / self.dx
        return Sensors(
            positions, below, above, np.where(weight < SLACK, 0, weight), np.array_equal(positions, self.grid)
        )

    def _window_lengths(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        last = np.minimum(self.pulse_samples + reach, len(self.grid) - 1)
        lengths = last - np.maximum(self.pulse_samples - reach, 0) + 1
        if lengths.sum() > limits.PULSE_TABLE:
            raise InputError(
                f"pulse_width makes the pulses cover {lengths.sum():,} points in all; allowed: {limits.PULSE_TABLE:,}"
            )
        return lengths, last

    def windows(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """The (row, column) pairs of a samples × n matrix whose rows are within `reach` of the pulse's sample."""
        lengths, last = self._window_lengths(reach)
        columns = np.repeat(indices(np.arange(len(lengths))), lengths)
        return indices(np.arange(len(columns)) + np.repeat(last + 1 - np.cumsum(lengths), lengths)), columns

    @cached_property
    def pulse_matrix(self) -> scipy.sparse.csc_array:
        """samples × n"""
        rows, columns = self.windows(self.pulse_reach)
        heights = np.exp(-((self.grid[rows] - self.positions[columns]) ** 2) / (2 * self.width**2))
        return scipy.sparse.csc_array((heights, (rows, columns)), shape=(len(self.grid), len(self.positions)))

    @cached_property
    def pulses(self) -> Banded:
        return banded(self.pulse_matrix)

    def picker_matrix(self, exact: bool) -> scipy.sparse.csc_array:
        """samples × n. Its transpose takes a gradient on the grid to the symbols.

        That goes through the pulses if `exact`, and otherwise reads it at their samples, as Algorithm 1 does.
        """
        n = len(self.positions)
        ones = np.ones(n), (self.pulse_samples, np.arange(n))
        return self.pulse_matrix if exact else scipy.sparse.csc_array(ones, (len(self.grid), n))

    @cached_property
    def pulses_transposed(self) -> Banded:
        return banded(self.pulse_matrix.T)

    @property
    def sensor_matrix(self) -> scipy.sparse.csr_array:
        """sensors × samples"""
        sensors, count = self.sensors, len(self.sensors.positions)
        places = np.tile(np.arange(count), 2), np.append(sensors.below, sensors.above)
        shares = np.append(1 - sensors.weight, sensors.weight)
        return scipy.sparse.csr_array((shares, places), shape=(count, len(self.grid)))


_IN_USE: weakref.WeakValueDictionary[Any, Layout] = weakref.WeakValueDictionary()


def layout_of(channel: Channel, positions: np.ndarray, width: float, sensors: np.ndarray | None) -> Layout:
    """Systems of one geometry share one layout, and so have the same structure as pytrees."""
    grid = channel.samples, channel.dx, channel.first_sample
    key = grid, positions.tobytes(), width, None if sensors is None else sensors.tobytes()
    return _IN_USE.get(key) or _IN_USE.setdefault(key, Layout(channel, positions, width, sensors))
