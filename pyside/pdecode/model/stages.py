"""The stages between the symbols and the gradients. Each takes only the parts that it needs, as data."""

from typing import Any

import jax

from pdecode.channels.base import Channel, solved, solved_with_noise
from pdecode.model.layout import Sensors
from pdecode.model.noise import Noise
from pdecode.model.potential import Potential
from pdecode.model.pulses import ToGrid
from pdecode.numerics.compiling import compiled
from pdecode.numerics.shapes import Fields, PerWord, Readings, Symbols


@compiled
def waveform(pulses: ToGrid, s: Symbols) -> Fields:
    return (pulses @ s.T).T


observe = compiled(Sensors.read)


@compiled
def noisy_readings(channel: Channel, pulses: ToGrid, sensors: Sensors, s: Symbols, noise: Any) -> Readings:
    """With the noise along the channel, but without the receiver's."""
    field = solved_with_noise(channel, waveform(pulses, s), noise)
    return sensors.read(field)


@compiled
def loss(channel: Channel, sensors: Sensors, noise: Noise, u0: Fields, y: Readings) -> PerWord:
    readings = sensors.read(solved(channel, u0))
    return noise.losses(y, readings)


@compiled
def loss_gradient(channel: Channel, sensors: Sensors, noise: Noise, u0: Fields, y: Readings) -> Fields:
    """∂/∂Re + i ∂/∂Im, which is the conjugate of JAX's gradient. Words are independent, so their sum serves all."""

    def total_loss(u: Any) -> Any:
        return loss(channel, sensors, noise, u, y).sum()

    return jax.grad(total_loss)(u0).conj()


@compiled
def potential(h: Potential, s: Symbols) -> PerWord:
    return h.value(s.T)


@compiled
def potential_gradient(h: Potential, s: Symbols) -> Symbols:
    return h.gradient(s.T).T
