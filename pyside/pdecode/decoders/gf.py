"""Algorithm 1 of the paper: the loss gradient is read at the pulses' samples."""

from pdecode.decoders.base import Decoder
from pdecode.decoders.flow import flow
from pdecode.model.system import System


def build(system: System, states: bool = False) -> Decoder:
    eta = system.step_size
    return flow(system, False, eta * system.gradient_scale, eta * system.gamma, states)
