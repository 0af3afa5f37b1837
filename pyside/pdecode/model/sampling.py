"""Where pulses and sensors sit on a channel's grid."""

import math

import jax
import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.channels.base import Channel
from pdecode.errors import InputError
from pdecode.numerics.banded import DENSE_ENTRIES, Banded
from pdecode.numerics.precision import constant, indices

SLACK = 1e-9
"""The share of a cell added before taking a floor, lest a point on the grid round to the sample below."""


def on_grid(channel: Channel, positions: np.ndarray) -> np.ndarray:
    """Which of the positions lie from the first sample to the last."""
    first, last = channel.grid[[0, -1]]
    return (first - SLACK * channel.dx <= positions) & (positions <= last + SLACK * channel.dx)


def _samples_at(channel: Channel, setting: str, thing: str, positions: np.ndarray) -> np.ndarray:
    grid = channel.grid
    for i in np.flatnonzero(~on_grid(channel, positions))[:1]:
        raise InputError(
            f"{setting}: {thing} {i + 1} at {positions[i]:.9g} is off the grid; allowed: {grid[0]:.9g} to "
            f"{grid[-1]:.9g}, for samples = {channel.samples} and dx = {channel.dx:g}"
        )
    return indices(np.maximum(np.searchsorted(grid, positions + SLACK * channel.dx, "right") - 1, 0))


def windows(centres: np.ndarray, reach: int, samples: int) -> tuple[np.ndarray, np.ndarray]:
    """The (row, column) pairs of a samples × n matrix whose rows are within `reach` of the column's centre."""
    first, last = np.maximum(centres - reach, 0), np.minimum(centres + reach, samples - 1)
    lengths = last - first + 1
    if lengths.sum() > limits.PULSE_TABLE:
        raise InputError(
            f"pulse_width makes the pulses cover {lengths.sum():,} points in all; allowed: {limits.PULSE_TABLE:,}"
        )
    columns = np.repeat(np.arange(len(centres)), lengths)
    return np.arange(len(columns)) + np.repeat(last + 1 - np.cumsum(lengths), lengths), columns


class Pulses:
    """The samples × n matrix of Gaussian pulses, and each pulse's sample: the last at or below it."""

    def __init__(self, channel: Channel, positions: np.ndarray, width: float) -> None:
        self.samples = _samples_at(channel, "positions", "pulse", positions)
        shape = channel.samples, len(positions)
        # Past 9.1 widths a pulse is below 1e-18 of its peak. Only long systems are cut off there.
        cut = min(channel.samples, math.ceil(9.1 * width / channel.dx) + 2)
        self.reach = channel.samples if shape[0] * shape[1] <= DENSE_ENTRIES else cut
        rows, columns = windows(self.samples, self.reach, channel.samples)
        heights = np.exp(-((channel.grid[rows] - positions[columns]) ** 2) / (2 * width**2))
        self.matrix = scipy.sparse.csc_array((heights, (rows, columns)), shape=shape)
        self.banded = Banded(self.matrix)


class Sensors:
    """Reads a field at any positions, by linear interpolation; or with none given, at every sample."""

    def __init__(self, channel: Channel, positions: np.ndarray | None) -> None:
        grid = channel.grid
        self.everywhere = positions is None or np.array_equal(positions, grid)
        self.positions = grid if positions is None else positions
        self.below = _samples_at(channel, "sensors", "sensor", self.positions)
        self.above = np.minimum(self.below + 1, channel.samples - 1)
        weight = (self.positions - grid[self.below]) / channel.dx
        self.weight = np.where(weight < SLACK, 0, weight)
        count = len(self.positions)
        places = np.tile(np.arange(count), 2), np.append(self.below, self.above)
        shares = np.append(1 - self.weight, self.weight)
        self.matrix = scipy.sparse.csr_array((shares, places), shape=(count, channel.samples))

    def read(self, field: jax.Array) -> jax.Array:
        """words × sensors, from words × samples."""
        if self.everywhere:
            return field
        weight = constant(self.weight, field)
        return (1 - weight) * field[:, self.below] + weight * field[:, self.above]
