"""Inputs at which a user's solver has no derivative, as max(u, 0) has none at 0.

Two right libraries choose different slopes there, so the gradient is judged just beside such an input. Our own
solvers are smooth, and the Laplacian loss's slope at 0 is specified.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pdecode.model.port_settings import CUSTOM
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.judging.verdict import Verdict

# These distances are shares of the input's size.
_ON_KINK = 1e-12
_ROUNDED_ACROSS = 1e-5  # float32's rounding may take a value from this far away to a kink's other side
_BESIDE = {"float64": 1e-8, "float32": 1e-3}
_MOST_JUMPS = 10  # such a crossing is off by one jump, but several may add up
_TRIES = 3  # on a long grid, an input beside one kink may be near another


def _may_have_kinks(case: Case, stage: str) -> bool:
    return bool(TABLE[stage].differentiates_at) and CUSTOM in (case.p["kind"], case.p.get("noise"))


def _shifted(rng: np.random.Generator, value: np.ndarray, distance: float) -> np.ndarray:
    """Zeros move too, and no value moves by much less than the others."""
    shape = (2, *np.shape(value))
    real, imaginary = rng.choice([-1, 1], shape) * rng.uniform(0.5, 1, shape)
    direction = real
    if np.iscomplexobj(value):
        direction = real + 1j * imaginary
    size = np.abs(value).max()
    if size == 0:
        size = 1
    return value + distance * size * direction


def _moved(case: Case, stage: str, direction: int, distance: float) -> Case:
    """With all that the stage differentiates by moved in one of many fixed directions."""
    rng = np.random.default_rng(direction)
    name = str(TABLE[stage].differentiates_at)
    moved = case.varied(**{name: _shifted(rng, getattr(case, name), distance)})
    if stage == "settings_gradient":
        for setting in case.physical:
            with suppress(Exception):  # a user's channel may refuse in any way
                moved = moved.with_settings({setting: _shifted(rng, case.settings[setting], distance)})
    return moved


def _jump(failure: Verdict, near: float) -> float:
    """By how much JAX's result differs between the sides of the input. It is 0 if that is within the limit."""
    case = failure.case
    stage = failure.stage
    sides = []
    size = 0.0
    # Two opposite directions would not do alone, since a limiter such as minmod has the same slope in both.
    for direction, distance in ((0, near), (0, -near), (1, near)):
        nearer = _moved(case, stage, direction, 0.5 * distance).expected(stage)
        farther = _moved(case, stage, direction, distance).expected(stage)
        sides.append(2 * nearer - farther)  # the value that this side tends to at the input
        size = max(size, np.abs(farther).max())
    spread = float(np.abs(np.array(sides[1:]) - sides[0]).max())
    if spread > failure.limit * size:
        return spread
    return 0.0


def explain(failure: Verdict) -> bool:
    """Whether a kink accounts for an answer that misses its limit. On the kink itself, any slope will do."""
    if not _may_have_kinks(failure.case, failure.stage):
        return False
    with np.errstate(all="ignore"):
        if _jump(failure, _ON_KINK):
            return True
        if failure.case.precision == "float64":
            return False
        miss = np.abs(failure.got - failure.case.expected(failure.stage)).max()
        return bool(miss <= _MOST_JUMPS * _jump(failure, _ROUNDED_ACROSS))


def cases_beside(case: Case, stage: str) -> Iterator[Case]:
    if _may_have_kinks(case, stage):
        for direction in range(_TRIES):
            yield _moved(case, stage, direction, _BESIDE[case.precision])
