"""Judging one output against JAX's: the one comparison that Julia, the recording and ports all go through."""

from typing import NamedTuple

import numpy as np

from pdecode.julia.settings import key_of
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.pdes import pde_of
from pdecode.parity.inputs.stage import scattered
from pdecode.parity.inputs.stages import TABLE, limit_of
from pdecode.parity.judging.subject import Subject, SubjectError

_NUDGE = 1e-13
_ESCAPED = 1e3
_SHORT = 32
_MOST_EXCUSED = 1e-6  # no conditioning excuses a larger error
STEPWISE = "unstable, compared step by step"


class Verdict(NamedTuple):
    case: Case
    stage: str
    got: np.ndarray | None
    error: float  # relative to the size of the result; infinite where there is no number to compare
    fault: str | None = None  # raised, changed, missing, type, shape, nan or value; None is agreement
    detail: str = ""
    iteration: int | None = None
    remark: str = ""  # how it was judged, if not in the usual way

    @property
    def stepwise(self) -> bool:
        return self.remark == STEPWISE


def _floor(precision: str) -> float:
    """Results count as at least this large, since XLA flushes subnormal numbers to zero."""
    return float(np.finfo(precision).tiny / np.finfo(precision).eps)


def relative_error(got: np.ndarray, want: np.ndarray, precision: str = "float64", least_size: float = 0) -> float:
    """max |got − want| / max |want|"""
    with np.errstate(all="ignore"):
        error = np.abs(got - want).max() / max(np.abs(want).max(), least_size, _floor(precision))
    return float(error) if error >= 0 else np.inf


def row_errors(got: np.ndarray, want: np.ndarray, precision: str = "float64") -> np.ndarray:
    """Each iteration's error, relative to the largest state up to then. Once both have diverged it is 0."""
    with np.errstate(all="ignore"):
        sizes = np.fmax.accumulate(np.abs(want).max(1))
        errors = np.abs(got - want).max(1) / np.maximum(sizes, _floor(precision))
    errors[np.isnan(errors)] = np.inf
    errors[~np.isfinite(got).all(1) & ~np.isfinite(want).all(1)] = 0
    return errors


def _phase_is_lost(case: Case, state: np.ndarray, precision: str) -> bool:
    """Whether the Kerr phase of this state is so large that rounding it is wrong by more than a radian.

    No nudge shows that, because JAX's fast path rounds such a phase to a whole number of turns.
    """
    with np.errstate(all="ignore"):
        phase = abs(pde_of(case.p["kind"]).phase(case.p)) * np.abs(state).max() ** 2
    return bool(phase * np.finfo(precision).eps > 1)


def _stepwise_errors(case: Case, stage: str, got: np.ndarray, precision: str) -> np.ndarray | None:
    """For an unstable trajectory, each step's error from the subject's own last state. Otherwise None.

    Unstable means that JAX's trajectory diverges, or that it amplifies a nudge so much that a thousand
    rounding errors would pass the limit. One nudge can miss the direction that grows. So a trajectory is also
    unstable if it misses the limit although every step is within a thousandth of it.
    """
    want, limit = case.expected(stage), limit_of(stage, precision) * case.allowance
    tolerated = _NUDGE * limit / (1000 * np.finfo(precision).eps)
    nudge, p = 1 + _NUDGE * scattered(got.shape[1]), case.p | TABLE[stage].settings(case.p)
    schedules = {key: p[key] for key in (key_of(p, "step_size"), key_of(p, "gamma")) if np.ndim(p[key])}

    def run(start: np.ndarray, first: int, count: int = p["iterations"]) -> np.ndarray:
        shifted = {key: np.roll(values, -first)[:count] for key, values in schedules.items()}
        return case.computed(stage, case.y, start, **shifted, **{"iterations": count} if count < len(want) - 1 else {})

    def one_step(start: np.ndarray, iteration: int) -> np.ndarray:
        # Running a short trajectory whole is quicker than compiling a shorter one.
        return run(start, iteration, 1 if len(want) > _SHORT else p["iterations"])[:2]

    if len(want) < 2:
        return None
    looks_stable = np.isfinite(want).all() and row_errors(run(want[1] * nudge, 1)[:-1], want[1:]).max() <= tolerated
    if looks_stable and not np.isfinite(got).all():
        return None
    errors = np.zeros(len(got))
    errors[0] = relative_error(got[0], want[0], precision)
    for k in range(1, len(got)):
        if not np.isfinite(got[k - 1]).all():
            errors[k:] = np.where(np.isfinite(got[k:]).all(1), np.inf, 0)  # a diverged word stays diverged
            break
        step = one_step(got[k - 1].real, k - 1)
        errors[k] = row_errors(got[k - 1 : k + 1], step, precision)[1]
        if looks_stable and errors.max() > limit / 1000:
            return None
        if errors[k] > limit:
            # Far out, one step can overflow in one order of operations only, or be chaotic by itself.
            # It then has no digits to compare, and both sides must run away alike.
            smaller = min(np.nan_to_num(np.abs(x).max(), nan=np.inf) for x in (got[k], step[1]))
            overflow = np.isinf(errors[k]) and smaller > float(np.finfo(precision).max) ** (1 / 3)
            chaotic = row_errors(one_step(got[k - 1].real * nudge, k - 1), step)[1] > tolerated
            chaotic = chaotic or _phase_is_lost(case, got[k - 1], precision)
            if not (overflow or (chaotic and smaller > max(_ESCAPED, np.abs(got[k - 1]).max()))):
                break
            errors[k] = 0
    return errors


def _amplification(case: Case, stage: str) -> float:
    """How much JAX's result moves for a nudge of its first input, both relative to their sizes."""
    first, *others = case.inputs(stage)
    nudged = case.computed(stage, first * (1 + _NUDGE * scattered(len(first))), *others)
    return relative_error(nudged, case.expected(stage)) / _NUDGE


def _vector_error(case: Case, stage: str, got: np.ndarray, precision: str) -> tuple[float, str]:
    """The error, and a remark."""
    want, limit = case.expected(stage), limit_of(stage, precision) * case.allowance
    if own_error := TABLE[stage].error:
        return own_error(case, got, want), ""
    if not np.isfinite(want).all() and not np.isfinite(got).all():
        return 0.0, "with NaN or infinity on both sides"
    error = relative_error(got, want, precision, TABLE[stage].least_size)
    # Our drawn cases are well conditioned by design. A system that a user gives need not be.
    if case.is_fixed and limit < error < _MOST_EXCUSED and error <= limit * (gain := _amplification(case, stage)):
        return error / gain, "ill-conditioned, and judged accordingly"
    return error, ""


def judge_output(case: Case, stage: str, got: np.ndarray, precision: str = "float64") -> Verdict:
    want, limit = case.expected(stage), limit_of(stage, precision) * case.allowance
    if got.shape != want.shape:
        return Verdict(case, stage, got, np.inf, "shape", f"it returned shape {got.shape}, not {want.shape}")
    iteration, remark = None, ""
    if want.ndim == 1:
        error, remark = _vector_error(case, stage, got, precision)
    else:
        errors = row_errors(got, want, precision)
        if errors.max() > limit and (by_step := _stepwise_errors(case, stage, got, precision)) is not None:
            errors, remark = by_step, STEPWISE
        error, iteration = float(errors.max()), int(np.argmax(errors > limit))
    if error <= limit_of(stage, precision):
        return Verdict(case, stage, got, error, remark=remark)
    if error <= limit:
        return Verdict(case, stage, got, error / case.allowance, remark=remark or "long, and allowed more rounding")
    if not np.isfinite(got if iteration is None else got[iteration]).all():
        return Verdict(case, stage, got, np.inf, "nan", "it returned NaN or infinity", iteration, remark)
    detail = f"its error is {error:.1e}; the limit is {limit:.2g}"
    if not np.isfinite(want if iteration is None else want[iteration]).all():
        detail = "JAX's result has NaN or infinity, and the other side's has none"
    return Verdict(case, stage, got, error, "value", detail, iteration, remark)


def judge(subject: Subject, case: Case, stage: str, precision: str = "float64") -> Verdict:
    """Run the subject at one stage on the reference's inputs, and judge what it does."""
    try:
        got = subject.run(stage, case)
    except SubjectError as failure:
        return Verdict(case, stage, None, np.inf, failure.fault, str(failure))
    return judge_output(case, stage, got, precision)
