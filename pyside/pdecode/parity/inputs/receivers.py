"""The stages of the receivers other than the gradient flow. They are compared with Julia alone."""

from collections.abc import Callable

import numpy as np

from pdecode.channels.base import is_reversible
from pdecode.codes.sum_product import tanner_graph
from pdecode.decoders.backprop import backpropagated
from pdecode.decoders.decoding import decoded, prepared
from pdecode.decoders.lookup import COMB_PERIOD
from pdecode.model.port_settings import Settings
from pdecode.model.system import System, observation, state
from pdecode.numerics.compiling import compiled
from pdecode.parity.inputs.problem import Problem
from pdecode.parity.inputs.stage import LOOSE, MEDIUM, TIGHT, Stage, scattered

_LONGEST_FOR_ML = 15  # symbols in a word, since `ml` tries every codeword

_estimate = compiled(lambda equaliser, y: equaliser.estimate(y))
_backpropagated = compiled(backpropagated)
_posterior = compiled(lambda graph, llr, iterations: graph.decode(llr, iterations)[0])


def _result(decoder: str, part: str) -> Callable[..., np.ndarray]:
    def result(system: System, y: np.ndarray, sigma: np.ndarray | None = None) -> np.ndarray:
        readings = observation(system, y)
        start = state(system, "s0", np.zeros(system.code.n))
        noise_level = None if sigma is None else sigma.item()
        return getattr(decoded(system, decoder, False, noise_level, readings, start), part)

    return result


def _least_squares(system: System, y: np.ndarray) -> np.ndarray:
    equaliser = prepared(system, "ls", np.float64)
    return np.asarray(_estimate(equaliser, y[None]))[0]


def _filtered(system: System, y: np.ndarray) -> np.ndarray:
    return np.asarray(_backpropagated(system.channel, y[None], system.bandwidth))[0]


def _sum_product(system: System, llr: np.ndarray) -> np.ndarray:
    return np.asarray(_posterior(tanner_graph(system.code), llr, system.bp_iterations))


def _llr(case: Problem) -> tuple[np.ndarray]:
    """Kept from 0, where rounding would decide when sum-product stops."""
    return (3 * case.s + 0.2 * scattered(len(case.s)),)


def _noisy(case: Problem) -> tuple[np.ndarray]:
    """y, kept from being all 0 for the same reason."""
    return (case.y + 0.3 * scattered(len(case.y)),)


def _with_sigma(case: Problem) -> tuple[np.ndarray, np.ndarray]:
    """For a receiver that is told the noise's level."""
    return case.y, np.array([0.4])


def _with_sigma_on_even_grids(case: Problem) -> tuple[np.ndarray, ...]:
    """`bp` has one formula for a known noise level, and another for an estimated one."""
    (y,) = _noisy(case)
    if len(case.u0) % 2 == 1:
        return (y,)
    _, sigma = _with_sigma(case)
    return y, sigma


def _swamped(case: Problem) -> tuple[np.ndarray]:
    """So much noise that the first round of `turbo` often fails, and later ones are compared too."""
    return (0.3 * case.y + scattered(len(case.y)),)


def _few_iterations(p: Settings) -> Settings:
    """From 2 to 7. A word that goes on failing for many more is chaotic."""
    return {"bp_iterations": 2 + int(p["H"].sum()) % 6}


def _two_rounds(p: Settings) -> Settings:
    """One of five iterations, and one that is cut short."""
    return {"bp_iterations": 7}


def _short_window(p: Settings) -> Settings:
    return _two_rounds(p) | {"window": 3}


def _swamped_and_blind_on_the_fibre(case: Problem) -> tuple[np.ndarray, ...]:
    """So each kind compiles only one of the two ways to know the noise."""
    if case.p["kind"] == "nlse":
        return _swamped(case)
    return *_swamped(case), np.array([0.9])


def _has_few_pulses(case: Problem) -> bool:
    """With more, JAX flips several at once to find each sensor's owner, and these pulses may be too close for that."""
    return len(case.p["positions"]) <= COMB_PERIOD and "noise" not in case.p


def _filter(p: Settings) -> Settings:
    return {"bandwidth": p.get("bandwidth", 0.6 * np.pi / p["dx"])}


def _whole_field(case: Problem) -> bool:
    """The fibre cannot be back-propagated without it, and on heat the fit may then be all but singular."""
    return "sensors" not in case.p


def _runs_backwards(case: Problem) -> bool:
    return _whole_field(case) and is_reversible(case.system.channel)


def _equalises(case: Problem) -> bool:
    return _whole_field(case) and (case.system.channel.linear or _runs_backwards(case))


def _is_plain(case: Problem) -> bool:
    """These receivers are slow to compile and take all noise as Gaussian, so few of the drawn cases are used."""
    if case.origin is not None:
        return True
    return _whole_field(case) and "noise" not in case.p


def _is_short(case: Problem) -> bool:
    return len(case.s) <= _LONGEST_FOR_ML


def _is_codeword(H: np.ndarray, symbols: np.ndarray) -> bool:
    if not np.isin(symbols, (-1, 1)).all():
        return False
    syndrome = H @ (symbols.real < 0) % 2
    return not syndrome.any()


def _loss(case: Problem, symbols: np.ndarray) -> np.ndarray:
    return case.system.loss(case.system.waveform(symbols.real), case.y)


def _excess_loss(case: Problem, got: np.ndarray, want: np.ndarray) -> float:
    """Two codewords may fit y equally well, as s and −s do when y is 0. So other decisions are judged by their loss."""
    if np.array_equal(got, want):
        return 0.0
    if not _is_codeword(case.p["H"], got):
        return np.inf
    theirs = _loss(case, got)
    ours = _loss(case, want)
    return float(abs(theirs - ours) / max(ours, np.finfo(float).tiny))


RECEIVER_STAGES = {
    "bandwidth": Stage(("y",), _filtered, TIGHT, applies=_runs_backwards, settings=_filter, given=_noisy),
    "ls": Stage(("y",), _least_squares, LOOSE, applies=_equalises),
    "mmse": Stage(("y",), _result("mmse", "llr"), LOOSE, applies=_is_plain, least_size=1, given=_with_sigma),
    "ml": Stage(("y",), _result("ml", "symbols"), TIGHT, applies=_is_short, error=_excess_loss),
    "sum_product": Stage(("s",), _sum_product, MEDIUM, settings=_few_iterations, least_size=1, given=_llr),
    "bp": Stage(
        ("y",),
        _result("bp", "llr"),
        LOOSE,
        applies=_equalises,
        settings=_few_iterations,
        least_size=1,
        given=_with_sigma_on_even_grids,
    ),
    "mmse-bp": Stage(
        ("y",),
        _result("mmse-bp", "llr"),
        LOOSE,
        applies=_is_plain,
        settings=_few_iterations,
        least_size=1,
        given=_noisy,
    ),
    "turbo": Stage(
        ("y",),
        _result("turbo", "llr"),
        LOOSE,
        applies=_is_plain,
        settings=_two_rounds,
        least_size=1,
        given=_swamped,
    ),
    "trellis": Stage(
        ("y",),
        _result("trellis", "llr"),
        LOOSE,
        applies=_has_few_pulses,
        settings=_short_window,
        least_size=1,
        given=_swamped_and_blind_on_the_fibre,
    ),
}
