"""The stages that are compared: their inputs, their limits, and what JAX gives for each."""

from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import numpy as np

from pdecode.codes.sum_product import tanner_graph
from pdecode.decoders.decoding import decoded, prepared
from pdecode.errors import unknown
from pdecode.model import stages
from pdecode.model.system import System, noise_of, observation, state
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import eager_float64

Settings = dict[str, Any]


class Stage(NamedTuple):
    inputs: tuple[str, ...]  # the case's arrays that follow p in a port's arguments
    reference: Callable[..., np.ndarray]
    float64: float  # the limits, relative to the size of the result
    float32: float
    applies: Callable[[Settings], bool] = lambda p: True
    settings: Callable[[Settings], Settings] = lambda p: {}  # what this stage changes in p
    least_size: float = 0  # a result smaller than this is measured against this


def _states(decoder: str) -> Callable[..., np.ndarray]:
    def states(system: System, y: np.ndarray, s0: np.ndarray) -> np.ndarray:
        return np.asarray(decoded(system, decoder, True, None, observation(system, y), state(system, "s0", s0)).states)

    return states


def _result(decoder: str, part: str) -> Callable[..., np.ndarray]:
    def result(system: System, y: np.ndarray) -> np.ndarray:
        arguments = observation(system, y), state(system, "s0", np.zeros(system.code.n))
        return getattr(decoded(system, decoder, False, None, *arguments), part)

    return result


_loss_slopes = compiled(lambda channel, *rest: jax.grad(lambda own: stages.loss(own, *rest).sum())(channel))
_estimate = compiled(lambda equalizer, y: equalizer.estimate(y))
_posterior = compiled(lambda graph, llr, iterations: graph.decode(llr, iterations)[0])


def _settings_gradient(system: System, u0: np.ndarray, y: np.ndarray) -> np.ndarray:
    with eager_float64():
        slopes = _loss_slopes(system.channel, system.layout.sensors, noise_of(system), u0[None], y[None])
    names = "diffusivity", "dispersion", "nonlinearity", "dt"
    return np.array([getattr(slopes, name) for name in names if hasattr(slopes, name)])


def _least_squares(system: System, y: np.ndarray) -> np.ndarray:
    with eager_float64():
        return np.asarray(_estimate(prepared(system, "ls", np.float64), y[None]))[0]


def _sum_product(system: System, llr: np.ndarray) -> np.ndarray:
    with eager_float64():
        return np.asarray(_posterior(tanner_graph(system.code), llr, system.bp_iterations))


def _schedules(p: Settings) -> Settings:
    k = np.arange(p["iterations"])
    return {"step_size": p["step_size"] * (1 - 0.4 * np.cos(k**2) ** 2), "gamma": p["gamma"] * (1 + 0.3 * np.sin(k))}


def _few_iterations(p: Settings) -> Settings:
    """From 2 to 7. A word that goes on failing for many more is chaotic."""
    return {"bp_iterations": 2 + int(p["H"].sum()) % 6}


def _three_rounds(p: Settings) -> Settings:
    """Two of three iterations each, and a last one that is cut short."""
    return {"bp_iterations": 7}


def _whole_field(p: Settings) -> bool:
    """The fibre cannot be back-propagated without it, and on heat the fit may then be all but singular."""
    return "sensors" not in p


TABLE = {
    "waveform": Stage(("s",), System.waveform, 1e-12, 1e-4),
    "propagate": Stage(("u0",), System.propagate, 1e-12, 1e-4),
    "loss_gradient": Stage(("u0", "y"), System.loss_gradient, 1e-10, 1e-3),
    "potential_gradient": Stage(("s",), System.potential_gradient, 1e-10, 1e-3),
    "trajectory": Stage(("y", "s0"), _states("gf"), 1e-9, 1e-3),
    "backpropagate": Stage(("u0",), System.backpropagate, 1e-12, 1e-4, lambda p: p["kind"] == "nlse"),
    "transmit": Stage(("s",), System.transmit, 1e-12, 1e-4),
    "exact_trajectory": Stage(("y", "s0"), _states("gf-exact"), 1e-9, 1e-3),
    "paper_potential_gradient": Stage(("faint",), System.potential_gradient, 1e-10, 1e-3),
    "settings_gradient": Stage(("u0", "y"), _settings_gradient, 1e-10, 1e-3),
    "scheduled_trajectory": Stage(("y", "s0"), _states("gf"), 1e-9, 1e-3, settings=_schedules),
    "ls": Stage(("y",), _least_squares, 1e-9, 1e-3, _whole_field),
    "ml": Stage(("y",), _result("ml", "symbols"), 1e-12, 1e-4, lambda p: p["H"].shape[1] <= 15),
    "sum_product": Stage(("llr",), _sum_product, 1e-10, 1e-3, settings=_few_iterations, least_size=1),
    "bp": Stage(("noisy",), _result("bp", "llr"), 1e-9, 1e-3, _whole_field, _few_iterations, least_size=1),
    "turbo": Stage(("swamped",), _result("turbo", "llr"), 1e-9, 1e-3, _whole_field, _three_rounds, least_size=1),
}

STAGES = tuple(TABLE)[:5]
"""The stages that a port may have, in order. The rest of the table is compared with Julia alone."""


def limit_of(stage: str, precision: str) -> float:
    if stage not in TABLE:
        raise unknown("stage", stage, TABLE)
    if precision not in ("float64", "float32"):
        raise unknown("precision", precision, ["float64", "float32"])
    return getattr(TABLE[stage], precision)
