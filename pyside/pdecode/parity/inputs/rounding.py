"""How far apart two right programs may be: the rounding in a result, measured by nudging what it is computed from.

Every result is taken as rows. A trajectory has one for each state, and any other result is a single row.
"""

from collections.abc import Callable, Sequence
from functools import lru_cache

import numpy as np

from pdecode.model.port_settings import CUSTOM, Settings
from pdecode.parity.inputs.pdes import pde_of
from pdecode.parity.inputs.physical import continuous_settings
from pdecode.parity.inputs.problem import Problem
from pdecode.parity.inputs.stage import scattered

CEILINGS = {"float64": 1e-6, "float32": 1e-2}
"""No limit is higher."""
MARGIN = 16
"""A limit is this many times the rounding that was measured, as another order of operations may round worse."""

# Large enough to change how every operation rounds, and so small that the result moves in a straight line.
_NUDGE = 1e-11
_SHARE_OF_NUDGE = 0.382  # no simple fraction, or the rounding errors could lie on a line too
_STRAIGHT = 0.1  # the largest scatter, as a share of the move, that is no jump
_RECURRING = 0.25  # the share of a step's rounding that is the same in every step, as that of a constant is
_PLAIN_MODES = 8  # the frequencies at which the error of a plain Fourier sum is sampled

Compute = Callable[..., np.ndarray]
"""From a stage's inputs, and keys of `p` with new values, to its result."""


def row_scales(want: np.ndarray, precision: str, least_size: float = 0) -> np.ndarray:
    """What each row's error is relative to: the largest value up to that row."""
    # XLA flushes subnormal numbers to zero, so a smaller result than this has fewer digits.
    least_with_all_digits = float(np.finfo(precision).tiny / np.finfo(precision).eps)
    sizes = np.fmax.accumulate(np.abs(np.atleast_2d(want)).max(1))
    return np.fmax(sizes, max(least_size, least_with_all_digits))


def row_errors(got: np.ndarray, want: np.ndarray, precision: str = "float64", least_size: float = 0) -> np.ndarray:
    """Each row's largest difference, relative to its scale. It is infinite where a side is not finite."""
    with np.errstate(all="ignore"):
        errors = np.abs(np.atleast_2d(got - want)).max(1) / row_scales(want, precision, least_size)
    return np.where(np.isnan(errors), np.inf, errors)


def relative_error(got: np.ndarray, want: np.ndarray) -> float:
    """max |got − want| / max |want|"""
    return float(row_errors(np.ravel(got), np.ravel(want))[0])


@lru_cache(64)
def _plain_transform_error(samples: int) -> float:
    """The error of a term of the textbook Fourier sum, whose angle 2π m k / N is not reduced to one turn first."""
    modes = np.linspace(0, samples - 1, _PLAIN_MODES).astype(int)
    products = np.outer(modes, np.arange(samples))
    plain = np.exp(-2j * np.pi * products / samples)
    reduced = np.exp(-2j * np.pi * (products % samples) / samples)
    return float(np.sqrt(np.mean(np.abs(plain - reduced) ** 2)))


def _nudged(x: np.ndarray, share: float) -> np.ndarray:
    """All one way, since a solver that smooths would average out a nudge of both signs."""
    return x * (1 + share * np.abs(scattered(x.size)).reshape(x.shape))


def _nudged_settings(problem: Problem, share: float) -> Settings:
    """Towards 0, which keeps a solver at the edge of its stability inside that edge."""
    kind = problem.p["kind"]
    if kind == CUSTOM:
        settings = continuous_settings(problem.system.channel)
    else:
        settings = {name: problem.p[name] for name in pde_of(kind).physical}
    weights = 0.75 + 0.25 * scattered(len(settings))  # unequal, or the nudges of a gain and a loss would cancel
    nudged = {}
    for name, weight in zip(settings, weights):
        nudged[name] = settings[name] * float(1 - share * weight)
    return nudged


def _nudged_places(problem: Problem, share: float) -> Settings:
    """To the right, so that a pulse on a sample is still read at that sample."""
    moved: Settings = {}
    for key in ("positions", "sensors"):
        if key in problem.p:
            places = problem.p[key]
            shifts = share * np.abs(places * scattered(len(places)))
            rightmost = np.maximum(places, problem.p["grid"][-1])
            moved[key] = np.minimum(places + shifts, rightmost)
    return moved


def _with_accepted(compute: Compute, inputs: Sequence[np.ndarray], changes: Settings) -> np.ndarray:
    try:
        return compute(*inputs, **changes)
    except Exception:  # a user's channel may refuse a nudged setting in any way, and then only the inputs move
        return compute(*inputs)


def _scatter(problem: Problem, compute: Compute, inputs: Sequence[np.ndarray], want: np.ndarray) -> np.ndarray:
    """The rounding of the arithmetic itself, in float64: how far nudged results lie off their straight line.

    Moré and Wild estimate a program's noise in this way (SIAM J. Sci. Comput. 33, 2011).
    """

    def moved_by(share: float, with_settings: bool) -> np.ndarray:
        nudged = [_nudged(x, share * _NUDGE) for x in inputs]
        settings: Settings = {}
        if with_settings:
            settings = _nudged_settings(problem, share * _NUDGE)
        return _with_accepted(compute, nudged, settings) - want

    # A setting may make the result jump, as a whole exponent or an interface on a sample does. That is no rounding.
    for with_settings in (True, False):
        move = moved_by(1, with_settings)
        scatter = np.abs(moved_by(_SHARE_OF_NUDGE, with_settings) - _SHARE_OF_NUDGE * move)
        if scatter.max() <= _STRAIGHT * np.abs(move).max():
            break
    return scatter


def _step_count(problem: Problem) -> int:
    """Of a user's channel, the largest whole number that has "step" in its name."""
    p = problem.p
    if p["kind"] == "link":
        return p["steps"] * p["spans"]
    settings = problem.settings if p["kind"] == CUSTOM else p
    counts = [value for name, value in settings.items() if "step" in name and type(value) is int]
    return max(counts, default=1)


def _shift(problem: Problem, compute: Compute, inputs: Sequence[np.ndarray], want: np.ndarray) -> np.ndarray:
    """The effect of the errors that JAX's own arithmetic need not have, and another right program may.

    Such a program rounds the places of pulses and sensors, repeats an error in every step, and may sum its Fourier
    transforms plainly.
    """
    epsilon = float(np.finfo(problem.precision).eps)
    kind = problem.p["kind"]
    step_error = epsilon
    if kind == CUSTOM or pde_of(kind).uses_fft:
        step_error = max(epsilon, _plain_transform_error(len(problem.u0)))
    field_error = step_error * max(1, _RECURRING * _step_count(problem))
    nudged = []
    for x in inputs:
        is_field = x is problem.u0 or x is problem.y
        error = field_error if is_field else epsilon
        nudged.append(_nudged(x, error))
    shifted = _with_accepted(compute, nudged, _nudged_places(problem, epsilon))
    return np.abs(shifted - want)


def measured_rounding(
    problem: Problem, compute: Compute, inputs: Sequence[np.ndarray], want: np.ndarray, least_size: float = 0
) -> np.ndarray:
    """For each row of `want`, the relative error that rounding in the problem's precision causes."""
    coarser = float(np.finfo(problem.precision).eps) / float(np.finfo(np.float64).eps)
    with np.errstate(all="ignore"):
        spread = coarser * _scatter(problem, compute, inputs, want) + _shift(problem, compute, inputs, want)
        rounding = np.atleast_2d(spread).max(1) / row_scales(want, problem.precision, least_size)
    rounding[np.isnan(rounding)] = np.inf
    is_finite = np.isfinite(np.atleast_2d(want)).all(1)
    rounding[~is_finite] = 0  # it is not rounding that makes these NaN
    return rounding
