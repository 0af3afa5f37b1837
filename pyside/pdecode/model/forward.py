"""The map from symbols to sensor readings, and its loss gradient, in the fastest form that applies."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Float

from pdecode import limits
from pdecode.channels.base import Channel, Pullback, as_input, solved
from pdecode.channels.split_step import chunk_length
from pdecode.model.layout import Layout, Sensors
from pdecode.model.noise import GAUSSIAN, Noise
from pdecode.model.pulses import ToGrid, ToSymbols
from pdecode.numerics.banded import Banded, banded, one_tile
from pdecode.numerics.compiling import compiled
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import constant, on_host
from pdecode.numerics.shapes import Fields, Readings, States, Symbols
from pdecode.numerics.trees import is_traced, pytree, static

Gradient = Callable[[Any], Any]

_MOST_FOLDED_ENTRIES = limits.PULSE_TABLE // 4

# A folded channel takes as many words at a time as have this many samples in all, within these bounds.
_CHUNK_SAMPLES = 2**21
_SHORTEST_CHUNK = 8
_LONGEST_CHUNK = 256


@pytree
class Stepping:
    """Runs the channel's solver for every gradient. It serves any channel."""

    channel: Channel
    pulses: ToGrid
    sensors: Sensors
    picker: ToSymbols | None  # the pulses transposed, or their samples
    noise: Noise = static()

    @property
    def chunk(self) -> int:
        """How many words are best solved together."""
        return chunk_length(self.channel.samples)

    def _solve(self, s: States) -> tuple[Fields, Pullback]:
        u0 = (self.pulses @ s).T
        return self.channel.solve_with_pullback(as_input(self.channel, u0))

    def transmit(self, s: Symbols) -> Readings:
        field, _ = self._solve(s.T)
        return self.sensors.read(field)

    def linearize(self, s: States) -> tuple[Readings, Pullback]:
        """The readings of s, and the map from a gradient at the sensors to one at the symbols."""
        field, pullback = self._solve(s)
        readings, to_field = jax.vjp(self.sensors.read, field)

        def to_symbols(at_sensors: Readings) -> States:
            assert self.picker is not None
            (at_field,) = to_field(at_sensors)
            at_waveform = pullback(at_field)
            return self.picker @ at_waveform.T

        return readings, to_symbols

    def gradient(self, y: Readings) -> Gradient:
        """The loss gradient, as a function of the states. One word's y serves for any number of states."""
        return lambda s: _through_the_readings(self, y, s)


@pytree
class Folded:
    """Pulses, solver and sensors of a linear channel, multiplied out once: readings = A s + offset."""

    A: Banded
    offset: Float[Any, " sensors"]
    B: Banded | None  # takes a gradient at the sensors to the gradient at the symbols
    BA: Banded | None  # B times A
    noise: Noise = static()
    chunk: int = static()

    def transmit(self, s: Symbols) -> Readings:
        return (self.A @ s.T).T + constant(self.offset, s)

    def _back(self, at_sensors: Readings) -> States:
        assert self.B is not None
        return self.B @ at_sensors.T

    def project(self, y: Readings) -> States:
        """B (y − offset). Under Gaussian noise the gradient needs no more of y."""
        offset = constant(self.offset, y)
        if len(self.A.tiles) == 1:
            return self._back(y - offset)
        return self._back(y) - self._back(offset[None])  # a long y is too large to copy

    def linearize(self, s: States) -> tuple[Readings, Pullback]:
        return self.transmit(s.T), self._back

    def gradient(self, y: Readings) -> Gradient:
        """Under Gaussian noise it is 2 (B A s − B (y − offset)), which never goes through the readings."""
        if self.noise is not GAUSSIAN:
            return lambda s: _through_the_readings(self, y, s)
        projection = self.project(y)
        return lambda s: 2 * (self.BA @ s - projection)


Forward = Stepping | Folded


def _through_the_readings(forward: Forward, y: Readings, s: States) -> States:
    readings, to_symbols = forward.linearize(s)
    at_sensors = forward.noise.slope(jnp.broadcast_to(y, readings.shape), readings)
    return to_symbols(at_sensors)


@compiled
def transmitted(forward: Forward, s: Symbols) -> Readings:
    return forward.transmit(s)


@compiled
def _responses(channel: Channel, sensors: Sensors | None, inputs: Fields) -> tuple[Any, Any]:
    """What a linear channel makes of no input, and what each input adds to that. Without sensors, as fields."""

    def respond(u0: Any) -> Any:
        field = solved(channel, u0[None])
        if sensors is None:
            return field[0]
        return sensors.read(field)[0]

    offset, linear_part = jax.linearize(respond, jnp.zeros_like(inputs[0]))
    return offset, jax.lax.map(linear_part, inputs)  # one at a time stays in cache


@memoized
def _readings_of(channel: Channel, layout: Layout, *, exact: bool) -> tuple[Any, Any]:
    """The offset, and the readings (sensors × n) of the pulses if `exact`, or of impulses at their samples."""
    inputs = layout.picker_matrix(exact)
    if layout.is_small:
        offset, readings = on_host(_responses(channel, layout.sensors, inputs.toarray().T))
        return offset, readings.T
    offset, fields = _banded_responses(channel, layout, inputs)
    if layout.sensors.everywhere:
        return offset, fields
    return layout.sensor_matrix @ offset, layout.sensor_matrix @ fields


def _banded_responses(channel: Channel, layout: Layout, inputs: scipy.sparse.csc_array) -> tuple[Any, Any]:
    """The offset, and the fields (samples × n) of the columns of `inputs`, each cut off at its reach.

    Columns that are too far apart for their fields to meet share one run of the solver: column j is in run j mod runs.
    """
    reach = layout.pulse_reach + channel.reach
    rows, columns = layout.windows(reach)

    n = inputs.shape[1]
    each_column = np.arange(n)
    first_out_of_reach = np.searchsorted(layout.pulse_samples, layout.pulse_samples + 2 * reach, "right")
    runs = int((first_out_of_reach - each_column).max())
    column_to_run = scipy.sparse.coo_array((np.ones(n), (each_column, each_column % runs)))

    waveforms = (inputs @ column_to_run).toarray().T
    offset, fields = on_host(_responses(channel, None, waveforms))
    entries = fields[columns % runs, rows]
    return offset, scipy.sparse.csc_array((entries, (rows, columns)), shape=inputs.shape)


def _tiled(matrix: Any) -> Banded:
    if scipy.sparse.issparse(matrix):
        return banded(matrix)
    return one_tile(matrix)


@memoized
def _readings_map(channel: Channel, layout: Layout) -> tuple[Banded, Any]:
    """A and the offset of `Folded`."""
    offset, A = _readings_of(channel, layout, exact=True)
    return _tiled(A), offset


@memoized
def _gradient_maps(channel: Channel, layout: Layout, *, exact: bool) -> tuple[Banded, Banded]:
    """B and B A of `Folded`."""
    _, B_transposed = _readings_of(channel, layout, exact=exact)
    _, A = _readings_of(channel, layout, exact=True)
    B = B_transposed.T
    return _tiled(B), _tiled(B @ A)


def _folded_entries(channel: Channel, layout: Layout) -> float:
    """About how many entries A has."""
    if layout.is_small:
        band_width = channel.samples
    else:
        band_width = min(channel.samples, 2 * (layout.pulse_reach + channel.reach) + 1)
    sensors = layout.sensors.positions
    are_out_of_order = (np.diff(sensors) < 0).any()
    if are_out_of_order:  # so A is not banded
        band_width = max(band_width, len(sensors))
    sensors_per_sample = max(1, len(sensors) / channel.samples)
    return len(layout.positions) * band_width * sensors_per_sample


def _can_fold(channel: Channel, layout: Layout) -> bool:
    """Whether the channel is a real matrix, and one that is small enough."""
    if layout.is_complex or not channel.linear:
        return False
    if not layout.is_small:
        # A long system needs bands. An rrc pulse spans the block, and a channel's reach needs its settings' values.
        has_bands = layout.spectrum is None and not is_traced(channel)
        if not has_bands:
            return False
    return _folded_entries(channel, layout) <= _MOST_FOLDED_ENTRIES


def _folded(channel: Channel, layout: Layout, noise: Noise, exact: bool | None) -> Folded:
    B = BA = None
    if exact is not None:
        B, BA = _gradient_maps(channel, layout, exact=exact)
    A, offset = _readings_map(channel, layout)
    chunk = max(_SHORTEST_CHUNK, min(_LONGEST_CHUNK, _CHUNK_SAMPLES // channel.samples))
    return Folded(A, offset, B, BA, noise, chunk)


def _stepping(channel: Channel, layout: Layout, noise: Noise, exact: bool | None) -> Stepping:
    if exact is None:
        picker = None
    elif exact:
        picker = layout.pulses_transposed
    else:
        picker = layout.at_pulse_samples
    return Stepping(channel, layout.pulses, layout.sensors, picker, noise)


def forward_model(channel: Channel, layout: Layout, noise: Noise = GAUSSIAN, exact: bool | None = None) -> Forward:
    """Its gradient goes through the pulses if `exact`, is read at their samples if not, and is left out for None."""
    if _can_fold(channel, layout):
        return _folded(channel, layout, noise, exact)
    return _stepping(channel, layout, noise, exact)
