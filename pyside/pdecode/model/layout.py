"""Where pulses and sensors sit on a channel's grid."""

import math
import weakref
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import scipy.sparse
from jaxtyping import Float, Int

from pdecode import limits
from pdecode.channels.base import Channel
from pdecode.errors import InputError
from pdecode.model.pulses import Filtered, Picked, ToGrid, ToSymbols, rrc_spectrum
from pdecode.numerics.banded import DENSE_ENTRIES, banded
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


class Pulse(NamedTuple):
    """A system's settings about its pulses, but for their positions."""

    shape: str
    width: float | None
    roll_off: float
    paired: bool  # two symbols share a pulse
    sample: str


class Layout:
    """The tables that follow from the grid, the pulses and the sensors. None of those is ever traced."""

    def __init__(self, channel: Channel, positions: np.ndarray, pulse: Pulse, sensors: np.ndarray | None) -> None:
        self.grid, self.dx = channel.grid, channel.dx
        self.positions, self.pulse, self.given_sensors = positions, pulse, sensors
        self.is_complex = pulse.paired
        self.n = len(positions) * (1 + pulse.paired)
        self.pulse_samples = self._samples_at("positions", "pulse", positions)
        if pulse.sample == "nearest":
            self.pulse_samples = self._samples_below(positions + self.dx / 2)
        self.sensors = self._sensors_at(self.grid if sensors is None else sensors)
        self.is_small = len(self.grid) * len(positions) <= DENSE_ENTRIES
        self.pulse_reach = len(self.grid)
        self.spectrum = None
        if pulse.shape == "rrc":
            self.spectrum = rrc_spectrum(len(self.grid), self.dx, positions, pulse.roll_off)
        elif pulse.width and not self.is_small:
            # Past 9.1 widths a pulse is below 1e-18 of its peak. Only long systems are cut off there.
            cut = 4 * math.ceil((9.1 * pulse.width / self.dx + 2) / 4)  # rounded up, so that nearby widths share shapes
            self.pulse_reach = min(len(self.grid), cut)
        is_on_grid = np.abs(self.grid[self.pulse_samples] - positions).max() <= SLACK * self.dx
        self._is_filtered = self.spectrum is not None and is_on_grid and not self.is_small
        if not self._is_filtered:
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
        return self._samples_below(positions)

    def _samples_below(self, positions: np.ndarray) -> np.ndarray:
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
            cause = "pulse_width makes the pulses" if self.spectrum is None else "rrc pulses between samples"
            raise InputError(f"{cause} cover {lengths.sum():,} points in all; allowed: {limits.PULSE_TABLE:,}")
        return lengths, last

    def windows(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """The (row, column) pairs of a samples × n matrix whose rows are within `reach` of the pulse's sample."""
        lengths, last = self._window_lengths(reach)
        columns = np.repeat(indices(np.arange(len(lengths))), lengths)
        return indices(np.arange(len(columns)) + np.repeat(last + 1 - np.cumsum(lengths), lengths)), columns

    @cached_property
    def pulse_matrix(self) -> scipy.sparse.csc_array:
        """samples × pulses"""
        if self.spectrum is not None:
            turns = np.outer(np.fft.fftfreq(len(self.grid), self.dx), self.positions - self.grid[0])
            shifted = self.spectrum[:, None] * np.exp(-2j * np.pi * turns)
            return scipy.sparse.csc_array(np.fft.ifft(shifted, axis=0).real)
        rows, columns = self.windows(self.pulse_reach)
        heights = np.exp(-((self.grid[rows] - self.positions[columns]) ** 2) / (2 * (self.pulse.width or 0) ** 2))
        return scipy.sparse.csc_array((heights, (rows, columns)), shape=(len(self.grid), len(self.positions)))

    @cached_property
    def pulses(self) -> ToGrid:
        if self._is_filtered:
            return ToGrid(Filtered(self.spectrum, self.pulse_samples, transposed=False), self.is_complex)
        return ToGrid(banded(self.pulse_matrix), self.is_complex)

    @cached_property
    def pulses_transposed(self) -> ToSymbols:
        if self._is_filtered:
            return ToSymbols(Filtered(self.spectrum, self.pulse_samples, transposed=True), self.is_complex)
        return ToSymbols(banded(self.pulse_matrix.T), self.is_complex)

    @property
    def at_pulse_samples(self) -> ToSymbols:
        """What Algorithm 1 takes in place of `pulses_transposed`."""
        return ToSymbols(Picked(self.pulse_samples), self.is_complex)

    def picker_matrix(self, exact: bool) -> scipy.sparse.csc_array:
        """samples × pulses: the pulses if `exact`, and otherwise impulses at their samples."""
        n = len(self.positions)
        ones = np.ones(n), (self.pulse_samples, np.arange(n))
        return self.pulse_matrix if exact else scipy.sparse.csc_array(ones, (len(self.grid), n))

    @property
    def sensor_matrix(self) -> scipy.sparse.csr_array:
        """sensors × samples"""
        sensors, count = self.sensors, len(self.sensors.positions)
        places = np.tile(np.arange(count), 2), np.append(sensors.below, sensors.above)
        shares = np.append(1 - sensors.weight, sensors.weight)
        return scipy.sparse.csr_array((shares, places), shape=(count, len(self.grid)))


_IN_USE: weakref.WeakValueDictionary[Any, Layout] = weakref.WeakValueDictionary()


def layout_of(channel: Channel, positions: np.ndarray, pulse: Pulse, sensors: np.ndarray | None) -> Layout:
    """Systems of one geometry share one layout, and so have the same structure as pytrees."""
    grid = channel.samples, channel.dx, channel.first_sample
    key = grid, positions.tobytes(), pulse, None if sensors is None else sensors.tobytes()
    return _IN_USE.get(key) or _IN_USE.setdefault(key, Layout(channel, positions, pulse, sensors))
