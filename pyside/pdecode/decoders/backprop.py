"""The paper's baseline on the fibre: back-propagate y, and take the polarity at each pulse's sample."""

import jax.numpy as jnp
import numpy as np

from pdecode.channels.base import Channel, is_reversible, solved_backwards
from pdecode.channels.split_step import chunk_length
from pdecode.decoders.base import Decoded, decide, in_chunks
from pdecode.errors import InputError
from pdecode.model.layout import SLACK
from pdecode.model.pulses import ToSymbols
from pdecode.model.system import System
from pdecode.numerics.shapes import Fields, Number, Readings, Symbols
from pdecode.numerics.trees import pytree


def check_reversible(system: System, decoder: str) -> None:
    if not is_reversible(system.channel):
        raise InputError(
            f"decoder {decoder} must run the channel backwards; allowed: kind = nlse, or a channel with solve_backwards"
        )
    if not system.layout.sensors.everywhere:
        raise InputError(f"decoder {decoder} needs the whole field; allowed: sensors unset, at all grid points")


def _low_pass(channel: Channel, field: Fields, bandwidth: Number) -> Fields:
    """The field's frequencies up to |ω| = bandwidth. One that lies on the edge is kept, however it rounds."""
    omega = 2 * np.pi * np.abs(np.fft.fftfreq(channel.samples)) / channel.dx
    is_kept = omega * (1 - SLACK) <= bandwidth
    filtered = jnp.fft.ifft(jnp.where(is_kept, jnp.fft.fft(field), 0))
    if channel.complex_output:
        return filtered
    return filtered.real


def backpropagated(channel: Channel, y: Fields, bandwidth: Number | None) -> Fields:
    """The waveform that was sent, going by the frequencies of y up to |ω| = bandwidth."""

    def of_chunk(field: Fields) -> Fields:
        if bandwidth is not None:
            field = _low_pass(channel, field, bandwidth)
        return solved_backwards(channel, field)

    return in_chunks(of_chunk, chunk_length(channel.samples), y)


@pytree
class Backprop:
    channel: Channel
    bandwidth: Number | None
    at_pulse_samples: ToSymbols

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        waveform = backpropagated(self.channel, y, self.bandwidth)
        return decide((self.at_pulse_samples @ waveform.T).T)


def backprop(system: System) -> Backprop:
    check_reversible(system, "backprop")
    return Backprop(system.channel, system.bandwidth, system.layout.at_pulse_samples)
