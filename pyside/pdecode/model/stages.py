"""The stages between the symbols and the gradients. Each takes only the parts that it needs, as data."""

import jax

from pdecode.channels.base import Channel, solved
from pdecode.model.layout import Sensors
from pdecode.model.noise import Noise
from pdecode.model.potential import Potential
from pdecode.numerics.banded import Banded
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import as_complex
from pdecode.numerics.shapes import Fields, PerWord, Readings, Symbols


@compiled
def waveform(pulses: Banded, s: Symbols) -> Fields:
    return (pulses @ s.T).T


observe = compiled(Sensors.read)


@compiled
def loss(channel: Channel, sensors: Sensors, noise: Noise, u0: Fields, y: Readings) -> PerWord:
    return noise.losses(y, sensors.read(solved(channel, u0)))


@compiled
def loss_gradient(channel: Channel, sensors: Sensors, noise: Noise, u0: Fields, y: Readings) -> Fields:
    u0 = as_complex(u0) if channel.complex_input else u0
    return jax.grad(lambda u: loss(channel, sensors, noise, u, y).sum())(u0).conj()


@compiled
def potential(h: Potential, s: Symbols) -> PerWord:
    return h.value(s.T)


@compiled
def potential_gradient(h: Potential, s: Symbols) -> Symbols:
    return h.gradient(s.T).T
