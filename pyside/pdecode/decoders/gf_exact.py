"""The paper's recursion before its approximation: the loss is differentiated through the pulses too.

The loss's step is at most the inverse of its largest curvature, and the potential's at most half the
inverse of its own, so the recursion is stable near a codeword. The loss's step is also held to 15% of the
way an iteration: a state that jumps straight to a noisy fit leaves the cube, where the potential explodes.
"""

from pdecode.decoders.base import Decoder
from pdecode.decoders.curvature import loss_curvature
from pdecode.decoders.flow import flow
from pdecode.model.system import System


def build(system: System, states: bool = False) -> Decoder:
    typical, largest = loss_curvature(system)
    potential_step = system.step_size * system.gamma
    if system._potential.curvature:
        potential_step = min(potential_step, 0.5 / system._potential.curvature)
    return flow(system, True, min(0.15 / typical, 1 / largest), potential_step, states)
