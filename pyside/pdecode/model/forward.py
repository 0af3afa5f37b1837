"""The map from symbols to sensor readings, and its loss gradient, in the fastest form that applies.

States and gradients here are n × words, which lets XLA vectorize across words.
"""

from collections.abc import Callable
from functools import cached_property
from typing import TYPE_CHECKING

import jax
import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.channels.base import LinearChannel, Pullback
from pdecode.channels.split_step import chunk_length
from pdecode.model.noise import GAUSSIAN
from pdecode.model.sampling import windows
from pdecode.numerics.banded import DENSE_ENTRIES, Banded
from pdecode.numerics.precision import constant, eager_float64

if TYPE_CHECKING:
    from pdecode.model.system import System

Gradient = Callable[[jax.Array], jax.Array]


class Stepping:
    """Runs the channel's solver for every gradient. It serves any channel."""

    def __init__(self, system: "System") -> None:
        self.system = system
        self.chunk = chunk_length(system.channel.samples)

    @cached_property
    def _pulses_transposed(self) -> Banded:
        return Banded(self.system._pulses.matrix.T)

    def transmit(self, s: jax.Array) -> jax.Array:
        """The noiseless readings, words × sensors, of the symbols s, words × n."""
        field, _ = self.system.channel._solve_with_pullback(self.system._waveform(s))
        return self.system._sensors.read(field)

    def linearize(self, s: jax.Array, exact: bool) -> tuple[jax.Array, Pullback]:
        """The readings of s (n × words), and the map from a gradient at the sensors to one at the symbols.

        That goes through the pulses if `exact`, and is otherwise read at their samples.
        """
        system = self.system
        field, pullback = system.channel._solve_with_pullback(system._waveform(s.T))
        readings, to_field = jax.vjp(system._sensors.read, field)

        def to_symbols(at_sensors: jax.Array) -> jax.Array:
            z = pullback(to_field(at_sensors)[0]).T
            return self._pulses_transposed @ z if exact else z[system._pulses.samples]

        return readings, to_symbols

    def gradient(self, y: jax.Array, exact: bool) -> Gradient:
        """The loss gradient, as a function of the state."""

        def at(s: jax.Array) -> jax.Array:
            readings, to_symbols = self.linearize(s, exact)
            return to_symbols(jax.grad(lambda r: self.system._noise._losses(y, r).sum())(readings).conj())

        return at


class Folded(Stepping):
    """Pulses, solver and sensors of a linear channel, multiplied out once: readings = A s + offset."""

    def __init__(self, system: "System", channel: LinearChannel) -> None:
        super().__init__(system)
        self.channel = channel
        self.chunk = max(8, min(256, 2**21 // channel.samples))
        self._spread = jax.jit(lambda u: jax.lax.map(lambda one: channel._spread(one[None])[0], u))
        self.A = self._responses(system._pulses.matrix)
        self.banded = Banded(self.A)
        self.offset = system._sensors.matrix @ channel._constant()
        self._operators: dict[bool, tuple[Banded, Banded]] = {}

    def _responses(self, inputs: scipy.sparse.csc_array) -> scipy.sparse.csc_array:
        """The readings for each column of `inputs`. Columns too far apart to meet share one solver run."""
        samples, n = inputs.shape
        centres = self.system._pulses.samples
        reach = samples if samples * n <= DENSE_ENTRIES else self.system._pulses.reach + self.channel._reach
        rows, columns = windows(centres, reach, samples)
        stride = int((np.searchsorted(centres, centres + 2 * reach, "right") - np.arange(n)).max())
        comb = scipy.sparse.coo_array((np.ones(n), (np.arange(n), np.arange(n) % stride)))
        with eager_float64():
            fields = np.asarray(self._spread((inputs @ comb).toarray().T))
        responses = scipy.sparse.csc_array((fields[columns % stride, rows], (rows, columns)), shape=inputs.shape)
        return self.system._sensors.matrix @ responses

    def operators(self, exact: bool) -> tuple[Banded, Banded]:
        """B and B A, where B takes a gradient at the sensors to the gradient at the symbols."""
        if exact not in self._operators:
            n, centres = self.system.code.n, self.system._pulses.samples
            impulses = scipy.sparse.csc_array((np.ones(n), (centres, np.arange(n))), (self.channel.samples, n))
            B = (self.A if exact else self._responses(impulses)).T
            self._operators[exact] = Banded(B), Banded(B @ self.A)
        return self._operators[exact]

    def transmit(self, s: jax.Array) -> jax.Array:
        return (self.banded @ s.T).T + constant(self.offset, s)

    def project(self, y: jax.Array, exact: bool) -> jax.Array:
        """B (y − offset), n × words. Under Gaussian noise the gradient needs no more of y."""
        return self.operators(exact)[0] @ (y - constant(self.offset, y) if self.offset.any() else y).T

    def linearize(self, s: jax.Array, exact: bool) -> tuple[jax.Array, Pullback]:
        return self.transmit(s.T), lambda at_sensors: self.operators(exact)[0] @ at_sensors.T

    def gradient(self, y: jax.Array, exact: bool) -> Gradient:
        if self.system._noise is not GAUSSIAN:
            return super().gradient(y, exact)
        BA, projection = self.operators(exact)[1], self.project(y, exact)
        return lambda s: 2 * (BA @ s - projection)


def forward_model(system: "System") -> Stepping:
    """Fold a linear channel, unless its matrices would be too large."""
    channel, n = system.channel, system.code.n
    if isinstance(channel, LinearChannel):
        width = min(channel.samples, 2 * (system._pulses.reach + channel._reach) + 1)
        sensors = system._sensors.positions
        if (np.diff(sensors) < 0).any():  # out of order, so A is not banded
            width = max(width, len(sensors))
        if n * width * max(1, len(sensors) / channel.samples) <= limits.PULSE_TABLE // 4:
            return Folded(system, channel)
    return Stepping(system)
