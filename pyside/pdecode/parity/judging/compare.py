"""Judging one output against JAX's: the one comparison that Julia, the recording and ports all go through.

There is one rule. The *reach* of rounding is a margin times the rounding that is measured on the case, and at least
the stage's floor. The limit is that reach, but never more than the ceiling. An error within the limit agrees, an
error beyond the reach is a fault, and an error between the two proves nothing.
"""

from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pdecode.model.port_settings import key_of
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.pdes import pde_of
from pdecode.parity.inputs.rounding import CEILINGS, MARGIN, measured_rounding, row_errors
from pdecode.parity.inputs.stages import TABLE, floor_of
from pdecode.parity.judging import kinks
from pdecode.parity.judging.by_differences import judge_by_differences
from pdecode.parity.judging.subject import DIFFERENCES, Subject, SubjectError, timed_answer
from pdecode.parity.judging.verdict import BESIDE_KINK, STEPWISE, Verdict

_RUNAWAY = 1e3  # times the first state, or the cube
_SHORT = 32  # a trajectory of so few states is run whole, which is quicker than compiling a shorter one


class _Rows(NamedTuple):
    """For each row of a result."""

    errors: np.ndarray
    limits: np.ndarray
    is_wrong: np.ndarray
    is_doubtful: np.ndarray


def _sizes(result: np.ndarray) -> np.ndarray:
    """Each row's largest value, which is infinite if the row has NaN."""
    sizes = np.abs(np.atleast_2d(result)).max(1)
    return np.where(np.isnan(sizes), np.inf, sizes)


def _runaway_size(case: Case) -> float:
    return _RUNAWAY * max(1, np.abs(case.s0).max())


def _without_digits(case: Case, got: np.ndarray, want: np.ndarray) -> np.ndarray:
    """The rows in which both sides are so far out that no nudge shows their rounding.

    One order of operations overflows there and another does not. And a fibre's Kerr phase is wrong by more than a
    radian, which our fast path hides by rounding it to whole turns.
    """
    theirs = _sizes(got)
    ours = _sizes(want)
    smaller = np.minimum(theirs, ours)
    larger = np.maximum(theirs, ours)
    number = np.finfo(case.precision)
    cube_overflows = smaller > float(number.max) ** (1 / 3)
    one_overflows = np.isinf(larger) & cube_overflows

    before = np.concatenate([[0], smaller[:-1]])
    with np.errstate(all="ignore"):
        phase = abs(pde_of(case.p["kind"]).phase(case.p)) * before**2
        phase_is_lost = phase * float(number.eps) > 1
    return one_overflows | (phase_is_lost & (smaller > before))


def _compared(
    case: Case, stage: str, got: np.ndarray, want: np.ndarray, rounding: Callable[[], np.ndarray], measures: bool
) -> _Rows:
    floor = floor_of(stage, case.precision)
    errors = row_errors(got, want, case.precision, TABLE[stage].least_size)
    both_diverged = np.isinf(_sizes(got)) & np.isinf(_sizes(want))
    errors[both_diverged] = 0
    reach = np.full(len(errors), floor)
    if measures or errors.max() > floor:
        reach = np.maximum(reach, MARGIN * rounding())
        reach[reach >= 1] = np.inf  # no digit is left
    reach = np.maximum.accumulate(reach)
    limits = np.minimum(reach, CEILINGS[case.precision])
    is_past_digits = np.logical_or.accumulate(_without_digits(case, got, want))
    is_wrong = (errors > reach) & ~is_past_digits
    is_doubtful = (errors > limits) & ~is_wrong
    return _Rows(errors, limits, is_wrong, is_doubtful)


def _one_step(case: Case, stage: str, iteration: int, y: np.ndarray, start: np.ndarray, **changes: Any) -> np.ndarray:
    """A state, and the one that this iteration makes of it."""
    p = case.p | TABLE[stage].settings(case.p)
    count = p["iterations"]
    if count >= _SHORT or case.by_formulas:
        count = 1
        changes["iterations"] = count
    for key in (key_of(p, "step_size"), key_of(p, "gamma")):
        if np.ndim(p[key]):
            changes[key] = np.roll(p[key], -iteration)[:count]
    return case.computed(stage, y, start, **changes)[:2]


def _by_step(case: Case, stage: str, got: np.ndarray, whole: _Rows, measures: bool) -> _Rows:
    """Each state against JAX's step from the subject's own state before, so that no error is amplified."""
    rows = _Rows(*(np.zeros_like(column) for column in whole))
    rows.errors[0] = whole.errors[0]
    rows.limits[:] = floor_of(stage, case.precision)
    for k in range(1, len(got)):
        if not np.isfinite(got[k - 1]).all():
            rows.is_wrong[k:] = np.isfinite(got[k:]).all(1)  # a diverged word stays diverged
            rows.errors[rows.is_wrong] = np.inf
            break
        compute = partial(_one_step, case, stage, k - 1)
        inputs = (case.y, got[k - 1].real)
        want = compute(*inputs)
        rounding = partial(measured_rounding, case, compute, inputs, want)
        step = _compared(case, stage, got[k - 1 : k + 1], want, rounding, measures)
        both_run_away = min(_sizes(got[k]), _sizes(want[1])) > _runaway_size(case)
        if k > 1 and step.is_doubtful[1] and both_run_away:
            continue  # that both diverge is all that there is to compare
        for column, of_step in zip(rows, step):
            column[k] = of_step[1]
        if step.is_wrong[1]:
            break
    return rows


def _worst_row(rows: _Rows, first_computed: int) -> int:
    """The one with the worst error among the gravest rows."""
    if rows.is_wrong.any():
        is_gravest = rows.is_wrong
    elif rows.is_doubtful.any():
        is_gravest = rows.is_doubtful
    else:
        is_gravest = np.arange(len(rows.errors)) >= first_computed
    return int(np.where(is_gravest, rows.errors, -1).argmax())


def _verdict(case: Case, stage: str, got: np.ndarray, rows: _Rows, remark: str) -> Verdict:
    want = case.expected(stage)
    first_computed = min(got.ndim, len(rows.errors)) - 1  # a trajectory's first row is only a copy of s0
    worst = _worst_row(rows, first_computed)
    error = float(rows.errors[worst])
    limit = float(rows.limits[worst])
    verdict = Verdict(case, stage, got, error, limit, remark=remark)
    if not rows.is_wrong.any():
        if np.isinf(_sizes(want)[first_computed]):
            return verdict._replace(doubt="nan")
        if rows.is_doubtful.any():
            return verdict._replace(doubt="rounding")
        return verdict

    first_wrong = int(rows.is_wrong.argmax())
    if got.ndim == 2:
        verdict = verdict._replace(iteration=first_wrong)
    if np.isinf(_sizes(got)[first_wrong]):
        return verdict._replace(fault="nan", detail="it returned NaN or infinity")
    if np.isinf(_sizes(want)[first_wrong]):
        return verdict._replace(fault="value", detail="JAX's result has NaN or infinity, and the other side's has none")
    return verdict._replace(fault="value", detail=f"its error is {error:.1e}; the limit is {limit:.2g}")


def _by_own_error(case: Case, stage: str, got: np.ndarray, error: float) -> Verdict:
    """For a stage of decisions, which no nudge moves."""
    errors = np.array([error])
    limits = np.array([floor_of(stage, case.precision)])
    is_within_limit = errors <= limits  # which NaN is not
    rows = _Rows(errors, limits, is_wrong=~is_within_limit, is_doubtful=np.array([False]))
    return _verdict(case, stage, got, rows, remark="")


def judge_output(case: Case, stage: str, got: np.ndarray, measures: bool = False) -> Verdict:
    """An error within the floor agrees at once, unless `measures` asks for the case's true limit."""
    want = case.expected(stage)
    if got.shape != want.shape:
        detail = f"it returned shape {got.shape}, not {want.shape}"
        return Verdict(case, stage, got, np.inf, floor_of(stage, case.precision), "shape", detail)
    own_error = TABLE[stage].error
    if own_error is not None:
        return _by_own_error(case, stage, got, own_error(case, got, want))

    rows = _compared(case, stage, got, want, partial(case.rounding, stage), measures)
    remark = ""
    needs_more_than_floor = rows.is_doubtful.any() or rows.limits.max() > floor_of(stage, case.precision)
    if want.ndim == 2 and needs_more_than_floor and not rows.is_wrong.any():
        rows = _by_step(case, stage, got, rows, measures)
        remark = STEPWISE
    verdict = _verdict(case, stage, got, rows, remark)
    if verdict.fault and kinks.explain(verdict):
        return verdict._replace(fault=None, doubt="kink")
    return verdict


def _judge_once(subject: Subject, case: Case, stage: str) -> Verdict:
    try:
        answer = timed_answer(subject, stage, case)
    except SubjectError as failure:
        return Verdict(case, stage, None, np.inf, floor_of(stage, case.precision), failure.fault, str(failure))
    return judge_output(case, stage, answer.output)._replace(seconds=answer.seconds)


def judge(subject: Subject, case: Case, stage: str) -> Verdict:
    """Run the subject at one stage on the reference's inputs, and judge what it does."""
    if subject.source(stage) != DIFFERENCES:
        verdict = _judge_once(subject, case, stage)
    if subject.source(stage) == DIFFERENCES:  # which that call may just have shown
        return judge_by_differences(partial(subject.run, "propagate"), case, stage)
    if verdict.doubt and subject.cases is None:
        for beside in kinks.cases_beside(case, stage):
            nearby = _judge_once(subject, beside, stage)
            if not nearby.doubt:
                return nearby._replace(remark=BESIDE_KINK)
    return verdict
