"""Inputs at which a user's solver has no derivative, as max(u, 0) has none at 0.

Two right libraries choose different slopes there, so the gradient is judged just beside such an input. Our own
solvers are smooth, and the Laplacian loss's slope at 0 is specified.
"""

from collections.abc import Iterator
from contextlib import suppress

import numpy as np

from pdecode.julia.settings import CUSTOM
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.stages import TABLE, floor_of
from pdecode.parity.judging.verdict import Verdict

# Shares of the input's size. A kink is looked for as far away as rounding reaches, and judged well beyond that.
_NEAR = {"float64": 1e-12, "float32": 1e-5}
_BESIDE = {"float64": 1e-8, "float32": 1e-3}
_TRIES = 3  # on a long grid, an input beside one kink may lie on another
_MOST_JUMPS = 10  # a library's slope lies between those on either side, but many kinks may add up


def _may_have_kinks(case: Case, stage: str) -> bool:
    return bool(TABLE[stage].differentiates_at) and CUSTOM in (case.p["kind"], case.p.get("noise"))


def _shifted(rng: np.random.Generator, value: np.ndarray, distance: float) -> np.ndarray:
    """Zeros move too, and no value moves by much less than the others."""
    shape = (2, *np.shape(value))
    real, imaginary = rng.choice([-1, 1], shape) * rng.uniform(0.5, 1, shape)
    direction = real + 1j * imaginary if np.iscomplexobj(value) else real
    return value + distance * (np.abs(value).max() or 1) * direction


def _moved(case: Case, stage: str, direction: int, distance: float) -> Case:
    """With all that the stage differentiates by moved in one of many fixed directions."""
    rng, name = np.random.default_rng(direction), str(TABLE[stage].differentiates_at)
    moved = case.varied(**{name: _shifted(rng, getattr(case, name), distance)})
    if stage == "settings_gradient":
        for setting in case.physical:
            with suppress(Exception):  # a user's channel may refuse in any way
                moved = moved.with_settings({setting: _shifted(rng, case.settings[setting], distance)})
    return moved


def jump(case: Case, stage: str) -> float:
    """By how much JAX's result differs between the sides of this input. It is 0 where the solver has a derivative."""
    if not _may_have_kinks(case, stage):
        return 0.0
    near, sides, size = _NEAR[case.precision], [], 0.0
    with np.errstate(all="ignore"):
        # Two opposite directions would not do alone, since a limiter such as minmod has the same slope in both.
        for direction, distance in ((0, near), (0, -near), (1, near)):
            nearer, farther = (_moved(case, stage, direction, share * distance).expected(stage) for share in (0.5, 1))
            sides.append(2 * nearer - farther)  # the value that this side tends to at the input
            size = max(size, np.abs(farther).max())
        spread = float(np.abs(np.array(sides[1:]) - sides[0]).max())
    return spread if spread > floor_of(stage, case.precision) * size else 0.0


def explain(failure: Verdict) -> bool:
    """Whether a kink accounts for an answer that misses its limit."""
    size = jump(failure.case, failure.stage)
    if not size:
        return False
    with np.errstate(all="ignore"):
        miss = np.abs(failure.got - failure.case.expected(failure.stage)).max()
    return not np.isfinite(miss) or miss <= _MOST_JUMPS * size


def cases_beside(case: Case, stage: str) -> Iterator[Case]:
    if _may_have_kinks(case, stage):
        for direction in range(_TRIES):
            yield _moved(case, stage, direction, _BESIDE[case.precision])
