"""Why a solver or its gradients differ, on a PDE of which nothing is known.

Both sides are the user's code here, so neither is the authority: a finding says how they differ, and only finite
differences can say which is wrong.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pdecode.parity.diagnosis.findings import Finding, Findings, found
from pdecode.parity.diagnosis.gradients import is_gradient
from pdecode.parity.diagnosis.questions import Answer, Questioner, is_finite, peak
from pdecode.parity.diagnosis.terms import ignored_settings, misread_setting, wrong_terms
from pdecode.parity.diagnosis.transformations import likeness
from pdecode.parity.diagnosis.variations import Variations, as_setting
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import residual_slope
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.verdict import Verdict

_NEXT_TO_ZERO = 1e-30
# Outputs count as equal well below the error that is to be explained, but never below the stage's limit.
_SHARE_OF_ERROR = 1 / 100
_WIDEST_TOLERANCE = 1e-9


def _clearest(failures: Sequence[Verdict]) -> Verdict:
    """One with finite outputs, and with the fewest zero or tiny inputs, which hide most faults."""

    def obscurity(failure: Verdict) -> tuple[bool, float, float]:
        share_of_zeros = float(np.mean(np.abs(failure.case.u0) < _NEXT_TO_ZERO))
        return not np.isfinite(failure.error), share_of_zeros, -failure.error

    return min(failures, key=obscurity)


def _sides_not_finite(theirs: np.ndarray, ours: np.ndarray) -> list[Finding]:
    sides = []
    if not is_finite(ours):
        sides.append(found("side-jax"))
    if not is_finite(theirs):
        sides.append(found("side-port"))
    return sides


def _solves_the_conjugate(sides: Variations) -> bool:
    case, _, got = sides.answer
    return np.iscomplexobj(got) and sides.same(case.computed("propagate", case.u0.conj()).conj(), got)


def _of_field(sides: Variations) -> Findings:
    answer = sides.answer
    if whose := _sides_not_finite(answer.got, answer.want):
        yield found("field-not-finite", sides=whose)
    elif sides.same(answer.case.u0, answer.got):
        yield found("input-returned")
    elif relation := likeness(answer.got, answer.want, sides.numbers, sides.tolerance):
        yield found("field-related", relation=relation)
        yield from misread_setting(sides)
    elif _solves_the_conjugate(sides):
        yield found("conjugate-equation")
        yield from misread_setting(sides)
    else:
        ignored = ignored_settings(sides)
        misread = list(misread_setting(sides))
        yield from ignored.findings()
        yield from misread
        if not misread and not ignored.misleads:
            yield from wrong_terms(sides)


def _blame(
    case: Case, ours: np.ndarray, theirs: np.ndarray, solve: Callable[[np.ndarray], np.ndarray], at: np.ndarray
) -> str:
    """The id of a finding on whose gradient is wrong. The solvers agree, so the differences of JAX's serve for both."""
    slope = residual_slope(case.p, case.expected("propagate"), case.y)
    try:
        ours_fits = is_gradient(ours, solve, at, slope)
        theirs_fits = is_gradient(theirs, solve, at, slope)
    except Exception:  # a user's constructor may refuse a setting that is moved a little
        return "blame-undecided"
    match ours_fits, theirs_fits:
        case True, False:
            return "blame-port"
        case False, True:
            return "blame-jax"
        case False, False:
            return "blame-both"
    return "blame-undecided"


def _of_gradient(sides: Variations) -> Findings:
    case, got, want = sides.answer.case, sides.answer.got, sides.answer.want
    if whose := _sides_not_finite(got, want):
        yield found("gradient-not-finite", sides=whose, of="")
        return
    blame = _blame(case, want, got, lambda u0: case.computed("propagate", u0), case.u0.astype(want.dtype))
    yield found(blame, of="")
    if relation := likeness(got, want, sides.numbers, sides.tolerance):
        yield found("gradient-related", relation=relation)
    else:
        yield from wrong_terms(sides)


def _blame_for_setting(case: Case, name: str, ours: np.ndarray, theirs: np.ndarray) -> str:
    value = np.asarray(case.settings[name])

    def solve(values: np.ndarray) -> np.ndarray:
        moved = as_setting(values.reshape(value.shape))
        return case.with_settings({name: moved}).expected("propagate")

    return _blame(case, ours, theirs, solve, value.ravel())


def _of_settings_gradient(sides: Variations) -> Findings:
    case, got, want = sides.answer.case, sides.answer.got, sides.answer.want
    boundaries = np.cumsum([np.size(case.settings[name]) for name in case.physical])[:-1]
    allowed = sides.tolerance * peak(want[np.isfinite(want)])
    names_by_blame: dict[str, list[str]] = {}
    for name, ours, theirs in zip(case.physical, np.split(want, boundaries), np.split(got, boundaries)):
        if whose := _sides_not_finite(theirs, ours):
            yield found("gradient-not-finite", sides=whose, of=found("of-settings", names=[name]))
        elif peak(theirs - ours) > allowed:
            names_by_blame.setdefault(_blame_for_setting(case, name, ours, theirs), []).append(name)
    for blame, names in names_by_blame.items():
        yield found(blame, of=found("of-settings", names=names))


_EXPERIMENTS = {"propagate": _of_field, "loss_gradient": _of_gradient, "settings_gradient": _of_settings_gradient}


def causes(failures: Sequence[Verdict], subject: Subject | None) -> list[Finding]:
    """For one stage's failures, whose outputs have the right shape. `subject` is None if it is stored."""
    failure = _clearest(failures)
    answer = Answer(failure.case, failure.stage, np.asarray(failure.got))
    tolerance = max(failure.limit, min(_SHARE_OF_ERROR * failure.error, _WIDEST_TOLERANCE))
    port = None
    if subject:
        port = Questioner(subject, crashes_left=1)  # a twin is slow to start again
    return list(_EXPERIMENTS[failure.stage](Variations(answer, port, tolerance)))
