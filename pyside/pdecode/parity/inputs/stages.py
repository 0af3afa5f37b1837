"""The stages that are compared: their inputs, their limits, and what JAX gives for each."""

import math
from collections.abc import Callable

import numpy as np

from pdecode.channels.base import is_reversible
from pdecode.decoders.algorithm_1 import algorithm_1
from pdecode.decoders.decoding import decoded
from pdecode.model.port_settings import Settings
from pdecode.model.system import System, observation, state
from pdecode.parity.inputs.physical import settings_gradient
from pdecode.parity.inputs.problem import Problem
from pdecode.parity.inputs.receivers import RECEIVER_STAGES
from pdecode.parity.inputs.stage import LOOSE, MEDIUM, TIGHT, Stage, scattered


def _states(decoder: str) -> Callable[..., np.ndarray]:
    def states(system: System, y: np.ndarray, s0: np.ndarray) -> np.ndarray:
        readings = observation(system, y)
        start = state(system, "s0", s0)
        return np.asarray(decoded(system, decoder, True, None, readings, start).states)

    return states


def _plain_states(system: System, y: np.ndarray, s0: np.ndarray) -> np.ndarray:
    return np.asarray(algorithm_1(system, y, s0))


def _schedules(p: Settings) -> Settings:
    """Another step size and another γ in every iteration."""
    k = np.arange(p["iterations"])
    return {
        "step_size": p["step_size"] * (1 - 0.4 * np.cos(k**2) ** 2),
        "gamma": p["gamma"] * (1 + 0.3 * np.sin(k)),
    }


def _faint(case: Problem) -> tuple[np.ndarray]:
    """s, with its tiniest values so small that a check's product loses digits."""
    is_tiny = np.abs(case.s) < 1e-50
    subnormal = 1e-320 * np.sign(case.s)
    return (np.where(is_tiny, subnormal, case.s),)


def _with_normals(case: Problem) -> tuple[np.ndarray, np.ndarray]:
    """u0, and values that stand for the noise which the channel adds on the way."""
    shape = case.system.channel.noise_shape
    assert shape is not None
    real, imaginary = scattered(2 * math.prod(shape)).reshape(2, *shape)
    if case.is_complex:
        return case.u0, real + 1j * imaginary
    return case.u0, real


def _is_reversible(case: Problem) -> bool:
    return is_reversible(case.system.channel)


def _is_noisy(case: Problem) -> bool:
    return case.system.channel.noise_shape is not None


def _has_settings(case: Problem) -> bool:
    return bool(case.physical)


TABLE = {
    "waveform": Stage(("s",), System.waveform, TIGHT),
    "propagate": Stage(("u0",), System.propagate, TIGHT),
    "loss_gradient": Stage(("u0", "y"), System.loss_gradient, MEDIUM, differentiates_at="u0"),
    "potential_gradient": Stage(("s",), System.potential_gradient, MEDIUM),
    "trajectory": Stage(("y", "s0"), _states("gf"), LOOSE, differentiates_at="s0"),
    "algorithm_1": Stage(("y", "s0"), _plain_states, LOOSE),
    "backpropagate": Stage(("u0",), System.backpropagate, TIGHT, applies=_is_reversible),
    "noisy_propagate": Stage(("u0",), System.propagate, TIGHT, applies=_is_noisy, given=_with_normals),
    "transmit": Stage(("s",), System.transmit, TIGHT),
    "exact_trajectory": Stage(("y", "s0"), _states("gf-exact"), LOOSE),
    "paper_potential_gradient": Stage(("s",), System.potential_gradient, MEDIUM, given=_faint),
    "settings_gradient": Stage(("u0", "y"), settings_gradient, MEDIUM, applies=_has_settings, differentiates_at="u0"),
    "scheduled_trajectory": Stage(("y", "s0"), _states("gf"), LOOSE, settings=_schedules),
    **RECEIVER_STAGES,
}

STAGES = tuple(TABLE)[:5]
"""The stages that a port may have, in order. The rest of the table is compared with Julia alone."""


def floor_of(stage: str, precision: str) -> float:
    """The limit on a case that has little rounding."""
    return getattr(TABLE[stage].floors, precision)
