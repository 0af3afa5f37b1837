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

_GAUSSIAN_REACH = 9.1  # widths, past which a pulse is below about 1e-18 of its peak
_REACH_MARGIN = 2  # cells
_REACH_MULTIPLE = 4  # a reach is rounded up to this many cells, so that nearby widths share shapes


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
    sample: str  # "floor" or "nearest"


class Layout:
    """The tables that follow from the grid, the pulses and the sensors. None of those is ever traced.

    Attributes:
        n: the symbols of one word.
        is_complex: whether the waveform is complex.
        is_small: whether the pulses are one dense matrix, in which nothing is cut off.
        pulse_samples: each pulse's sample, at which Algorithm 1 reads the gradient.
        pulse_reach: the cells on either side of that sample past which a pulse is cut off.
        spectrum: the DFT of an rrc pulse, or None for Gaussian pulses.
    """

    def __init__(self, channel: Channel, positions: np.ndarray, pulse: Pulse, sensors: np.ndarray | None) -> None:
        self.grid = channel.grid
        self.dx = channel.dx
        self.positions = positions
        self.pulse = pulse
        self.given_sensors = sensors
        self.is_complex = pulse.paired
        self.is_small = len(self.grid) * len(positions) <= DENSE_ENTRIES
        self.n = len(positions)
        if pulse.paired:
            self.n *= 2

        self._refuse_off_grid("positions", "pulse", positions)
        if pulse.sample == "nearest":
            self.pulse_samples = self._samples_below(positions + self.dx / 2)
        else:
            self.pulse_samples = self._samples_below(positions)

        if sensors is None:
            sensors = self.grid
        self._refuse_off_grid("sensors", "sensor", sensors)
        self.sensors = self._sensors_at(sensors)

        self.spectrum = None
        if pulse.shape == "rrc":
            self.spectrum = rrc_spectrum(len(self.grid), self.dx, positions, pulse.roll_off)
        self.pulse_reach = self._pulse_reach()
        self._is_filtered = self._can_filter()
        if not self._is_filtered:
            _, lengths = self._window_bounds(self.pulse_reach)
            self._refuse_large_table(lengths)

    def covers(self, positions: np.ndarray) -> np.ndarray:
        """Which of the positions lie from the first sample to the last."""
        slack = SLACK * self.dx
        return (self.grid[0] - slack <= positions) & (positions <= self.grid[-1] + slack)

    def _refuse_off_grid(self, setting: str, thing: str, positions: np.ndarray) -> None:
        off_grid = np.flatnonzero(~self.covers(positions))
        if off_grid.size:
            i = off_grid[0]
            raise InputError(
                f"{setting}: {thing} {i + 1} at {positions[i]:.9g} is off the grid; allowed: {self.grid[0]:.9g} to "
                f"{self.grid[-1]:.9g}, for samples = {len(self.grid)} and dx = {self.dx:g}"
            )

    def _samples_below(self, positions: np.ndarray) -> np.ndarray:
        """The last sample at or below each position."""
        first_above = np.searchsorted(self.grid, positions + SLACK * self.dx, "right")
        return indices(np.maximum(first_above - 1, 0))

    def _sensors_at(self, positions: np.ndarray) -> Sensors:
        below = self._samples_below(positions)
        above = np.minimum(below + 1, len(self.grid) - 1)
        weight = (positions - self.grid[below]) / self.dx
        weight = np.where(weight < SLACK, 0, weight)
        return Sensors(positions, below, above, weight, everywhere=np.array_equal(positions, self.grid))

    def _pulse_reach(self) -> int:
        """Only the Gaussian pulses of long systems are cut off."""
        if self.pulse.shape == "rrc" or self.is_small:
            return len(self.grid)
        assert self.pulse.width is not None
        cells = _GAUSSIAN_REACH * self.pulse.width / self.dx + _REACH_MARGIN
        return min(len(self.grid), _REACH_MULTIPLE * math.ceil(cells / _REACH_MULTIPLE))

    def _can_filter(self) -> bool:
        """Whether FFTs apply the pulses in place of a table. They do for a long system's rrc pulses, on samples."""
        if self.spectrum is None or self.is_small:
            return False
        offsets = np.abs(self.grid[self.pulse_samples] - self.positions)
        return bool(offsets.max() <= SLACK * self.dx)

    def _window_bounds(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """For each pulse, the first of the samples within `reach` of its own, and how many they are."""
        first = np.maximum(self.pulse_samples - reach, 0)
        last = np.minimum(self.pulse_samples + reach, len(self.grid) - 1)
        return first, last - first + 1

    def _refuse_large_table(self, window_lengths: np.ndarray) -> None:
        points = window_lengths.sum()
        if points <= limits.PULSE_TABLE:
            return
        if self.spectrum is None:
            cause = "pulse_width makes the pulses"
        else:
            cause = "rrc pulses between samples"
        raise InputError(f"{cause} cover {points:,} points in all; allowed: {limits.PULSE_TABLE:,}")

    def windows(self, reach: int) -> tuple[np.ndarray, np.ndarray]:
        """The rows and columns of a samples × pulses matrix's entries that are within `reach` of the pulse's sample."""
        first_rows, lengths = self._window_bounds(reach)
        self._refuse_large_table(lengths)
        columns = np.repeat(indices(np.arange(len(lengths))), lengths)
        # The windows stand end to end in one list of entries, and within a window the rows count up by one.
        first_entries = np.cumsum(lengths) - lengths
        rows = np.arange(len(columns)) + np.repeat(first_rows - first_entries, lengths)
        return indices(rows), columns

    @cached_property
    def pulse_matrix(self) -> scipy.sparse.csc_array:
        """samples × pulses"""
        if self.spectrum is None:
            return self._gaussian_matrix()
        return self._rrc_matrix(self.spectrum)

    def _gaussian_matrix(self) -> scipy.sparse.csc_array:
        """exp(−(x − position)² / (2 width²)), within each pulse's reach."""
        width = self.pulse.width
        assert width is not None
        rows, columns = self.windows(self.pulse_reach)
        heights = np.exp(-((self.grid[rows] - self.positions[columns]) ** 2) / (2 * width**2))
        return scipy.sparse.csc_array((heights, (rows, columns)), shape=(len(self.grid), len(self.positions)))

    def _rrc_matrix(self, spectrum: np.ndarray) -> scipy.sparse.csc_array:
        """The pulse on the first sample, moved to each position by the DFT's shift theorem."""
        frequencies = np.fft.fftfreq(len(self.grid), self.dx)
        turns = np.outer(frequencies, self.positions - self.grid[0])
        shifted = spectrum[:, None] * np.exp(-2j * np.pi * turns)
        return scipy.sparse.csc_array(np.fft.ifft(shifted, axis=0).real)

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
        if exact:
            return self.pulse_matrix
        count = len(self.positions)
        places = (self.pulse_samples, np.arange(count))
        return scipy.sparse.csc_array((np.ones(count), places), shape=(len(self.grid), count))

    @property
    def sensor_matrix(self) -> scipy.sparse.csr_array:
        """sensors × samples"""
        sensors = self.sensors
        count = len(sensors.positions)
        rows = np.tile(np.arange(count), 2)
        columns = np.append(sensors.below, sensors.above)
        shares = np.append(1 - sensors.weight, sensors.weight)
        return scipy.sparse.csr_array((shares, (rows, columns)), shape=(count, len(self.grid)))


_IN_USE: weakref.WeakValueDictionary[Any, Layout] = weakref.WeakValueDictionary()


def layout_of(channel: Channel, positions: np.ndarray, pulse: Pulse, sensors: np.ndarray | None) -> Layout:
    """Systems of one geometry share one layout, and so have the same structure as pytrees."""
    grid = (channel.samples, channel.dx, channel.first_sample)
    sensor_bytes = None if sensors is None else sensors.tobytes()
    key = (grid, positions.tobytes(), pulse, sensor_bytes)
    layout = _IN_USE.get(key)
    if layout is None:
        # Another thread may have been quicker, and then its layout is the one.
        layout = _IN_USE.setdefault(key, Layout(channel, positions, pulse, sensors))
    return layout
