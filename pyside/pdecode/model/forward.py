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
        return self.channel.solve_with_pullback(as_input(self.channel, (self.pulses @ s).T))

    def transmit(self, s: Symbols) -> Readings:
        return self.sensors.read(self._solve(s.T)[0])

    def linearize(self, s: States) -> tuple[Readings, Pullback]:
        """The readings of s, and the map from a gradient at the sensors to one at the symbols."""
        field, pullback = self._solve(s)
        readings, to_field = jax.vjp(self.sensors.read, field)

        def to_symbols(at_sensors: Readings) -> States:
            assert self.picker is not None
            return self.picker @ pullback(to_field(at_sensors)[0]).T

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
    BA: Banded | None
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
        if self.noise is not GAUSSIAN:
            return lambda s: _through_the_readings(self, y, s)
        projection = self.project(y)
        return lambda s: 2 * (self.BA @ s - projection)


Forward = Stepping | Folded


def _through_the_readings(forward: Forward, y: Readings, s: States) -> States:
    readings, to_symbols = forward.linearize(s)
    return to_symbols(forward.noise.slope(jnp.broadcast_to(y, readings.shape), readings))


@compiled
def transmitted(forward: Forward, s: Symbols) -> Readings:
    return forward.transmit(s)


@compiled
def _responses(channel: Channel, sensors: Sensors | None, inputs: Fields) -> tuple[Any, Any]:
    """What a linear channel makes of no input, and what each input adds to that."""

    def respond(u0: Any) -> Any:
        field = solved(channel, u0[None])
        return (field if sensors is None else sensors.read(field))[0]

    offset, linear_part = jax.linearize(respond, jnp.zeros_like(inputs[0]))
    return offset, jax.lax.map(linear_part, inputs)  # one at a time stays in cache


@memoized
def _readings_of(channel: Channel, layout: Layout, *, exact: bool) -> tuple[Any, Any]:
    """The offset, and the readings (sensors × n) of the pulses if `exact`, or of impulses at their samples."""
    inputs = layout.picker_matrix(exact)
    if layout.is_small:
        offset, readings = on_host(_responses(channel, layout.sensors, inputs.toarray().T))
        return offset, readings.T
    # Columns too far apart to meet share one run of the solver.
    centres, n = layout.pulse_samples, inputs.shape[1]
    reach = layout.pulse_reach + channel.reach
    rows, columns = layout.windows(reach)
    stride = int((np.searchsorted(centres, centres + 2 * reach, "right") - np.arange(n)).max())
    comb = scipy.sparse.coo_array((np.ones(n), (np.arange(n), np.arange(n) % stride)))
    offset, fields = on_host(_responses(channel, None, (inputs @ comb).toarray().T))
    responses = scipy.sparse.csc_array((fields[columns % stride, rows], (rows, columns)), shape=inputs.shape)
    if layout.sensors.everywhere:
        return offset, responses
    return layout.sensor_matrix @ offset, layout.sensor_matrix @ responses


def _tiled(matrix: Any) -> Banded:
    return banded(matrix) if scipy.sparse.issparse(matrix) else one_tile(matrix)


@memoized
def _outward(channel: Channel, layout: Layout) -> tuple[Banded, Any]:
    offset, A = _readings_of(channel, layout, exact=True)
    return _tiled(A), offset


@memoized
def _backward(channel: Channel, layout: Layout, *, exact: bool) -> tuple[Banded, Banded]:
    B = _readings_of(channel, layout, exact=exact)[1].T
    return _tiled(B), _tiled(B @ _readings_of(channel, layout, exact=True)[1])


def _can_fold(channel: Channel, layout: Layout) -> bool:
    """Whether the matrices are small enough. The bands of long ones depend on the settings' values."""
    has_bands = layout.spectrum is None and not is_traced(channel)
    if layout.is_complex or not (channel.linear and (layout.is_small or has_bands)):
        return False
    width = channel.samples if layout.is_small else min(channel.samples, 2 * (layout.pulse_reach + channel.reach) + 1)
    sensors = layout.sensors.positions
    if (np.diff(sensors) < 0).any():  # out of order, so A is not banded
        width = max(width, len(sensors))
    return len(layout.positions) * width * max(1, len(sensors) / channel.samples) <= limits.PULSE_TABLE // 4


def forward_model(channel: Channel, layout: Layout, noise: Noise = GAUSSIAN, exact: bool | None = None) -> Forward:
    """Its gradient goes through the pulses if `exact`, is read at their samples if not, and is left out for None."""
    if _can_fold(channel, layout):
        B, BA = (None, None) if exact is None else _backward(channel, layout, exact=exact)
        return Folded(*_outward(channel, layout), B, BA, noise, max(8, min(256, 2**21 // channel.samples)))
    picker = None if exact is None else layout.pulses_transposed if exact else layout.at_pulse_samples
    return Stepping(channel, layout.pulses, layout.sensors, picker, noise)
