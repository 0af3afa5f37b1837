"""The paper's baseline on the fibre: back-propagate y, and take the polarity at each pulse's sample."""

from collections.abc import Callable

import jax

from pdecode.channels.nlse import Nlse
from pdecode.decoders.base import Decoder, decide, in_chunks
from pdecode.errors import InputError
from pdecode.model.system import System


def backpropagation(system: System, decoder: str) -> Callable[[jax.Array], jax.Array]:
    """The map from y to the waveform that was sent, if the system has one."""
    if not isinstance(system.channel, Nlse):
        raise InputError(f"decoder {decoder} must run the channel backwards; allowed: kind = nlse")
    if not system._sensors.everywhere:
        raise InputError(f"decoder {decoder} needs the whole field; allowed: sensors unset, at all grid points")
    return system.channel._backpropagate


def build(system: System) -> Decoder:
    backwards, samples = backpropagation(system, "backprop"), system._pulses.samples
    return jax.jit(in_chunks(lambda y, s0: decide(backwards(y)[:, samples].real), system._forward.chunk))
