"""The stages that are compared: their inputs, their limits, and what JAX gives for each."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from pdecode.decoders import decode
from pdecode.errors import unknown
from pdecode.model.system import System


class Stage(NamedTuple):
    inputs: tuple[str, ...]  # the case's arrays that follow p in a port's arguments
    reference: Callable[..., np.ndarray]
    float64: float  # the limits, relative to the size of the result
    float32: float


def _states(decoder: str) -> Callable[..., np.ndarray]:
    return lambda system, y, s0: np.asarray(decode(system, y, s0, decoder=decoder, states=True).states)


TABLE = {
    "waveform": Stage(("s",), System.waveform, 1e-12, 1e-4),
    "propagate": Stage(("u0",), System.propagate, 1e-12, 1e-4),
    "loss_gradient": Stage(("u0", "y"), System.loss_gradient, 1e-10, 1e-3),
    "potential_gradient": Stage(("s",), System.potential_gradient, 1e-10, 1e-3),
    "trajectory": Stage(("y", "s0"), _states("gf"), 1e-9, 1e-3),
    "backpropagate": Stage(("u0",), System.backpropagate, 1e-12, 1e-4),
    "transmit": Stage(("s",), System.transmit, 1e-12, 1e-4),
    "exact_trajectory": Stage(("y", "s0"), _states("gf-exact"), 1e-9, 1e-3),
}

STAGES = tuple(TABLE)[:5]
"""The stages that a port may have, in order. The rest of the table is compared with Julia alone."""


def limit_of(stage: str, precision: str) -> float:
    if stage not in TABLE:
        raise unknown("stage", stage, TABLE)
    if precision not in ("float64", "float32"):
        raise unknown("precision", precision, ["float64", "float32"])
    return getattr(TABLE[stage], precision)
