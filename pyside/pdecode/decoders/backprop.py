"""The paper's baseline on the fibre: back-propagate y, and take the polarity at each pulse's sample."""

from typing import Any

from jaxtyping import Int

from pdecode.channels.base import Channel, is_reversible, solved_backwards
from pdecode.channels.split_step import chunk_length
from pdecode.decoders.base import Decoded, decide, in_chunks
from pdecode.errors import InputError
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


def sent_waveform(channel: Channel, y: Fields) -> Fields:
    return in_chunks(lambda part: solved_backwards(channel, part).real, chunk_length(channel.samples), y)


@pytree
class Backprop:
    channel: Channel
    samples: Int[Any, " n"]

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return decide(sent_waveform(self.channel, y)[:, self.samples])


def backprop(system: System) -> Backprop:
    check_reversible(system, "backprop")
    return Backprop(system.channel, system.layout.pulse_samples)
