"""Why a solver or its gradients differ, on a PDE of which nothing is known.

Both sides are the user's code here, so neither is the authority: a finding says how they differ, and only finite
differences can say which is wrong.
"""

from collections.abc import Callable, Sequence

import numpy as np

from pdecode.model.port_settings import flattened, port_settings
from pdecode.parity.diagnosis.findings import Finding, Findings, follows, found
from pdecode.parity.diagnosis.gradients import is_gradient
from pdecode.parity.diagnosis.questions import Answer, Questioner, is_finite, peak
from pdecode.parity.diagnosis.terms import ignored_settings, misread_setting, wrong_terms
from pdecode.parity.diagnosis.transformations import likeness
from pdecode.parity.diagnosis.variations import Variations, as_setting
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case, in_precision
from pdecode.parity.inputs.formulas import residual_slope
from pdecode.parity.inputs.jitter import STRETCH, stretched
from pdecode.parity.inputs.rounding import MARGIN, relative_error
from pdecode.parity.judging.by_differences import measured_slopes
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.verdict import Verdict

_NEXT_TO_ZERO = 1e-30
_FINER_THAN_FLOAT32 = 1e-10  # its rounding of a constant that hardly matters may leave an error as small as this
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


def _is_of_float32_size(sides: Variations) -> bool:
    case, stage, got = sides.answer
    if case.precision != "float64":
        return False
    in_float32 = in_precision(case, "float32").rounding(stage).item()
    return _FINER_THAN_FLOAT32 < relative_error(got, sides.answer.want) <= MARGIN * in_float32


def _ignores_dx(sides: Variations) -> bool:
    """Only a case whose grid has been stretched can show that."""
    case = sides.answer.case
    if case.origin is None or case.p["dx"] == case.origin.channel.dx:
        return False
    with reference_arithmetic():
        as_it_was = port_settings(stretched(case.system, 1 / STRETCH))
    changes = {key: value for key, value in flattened(as_it_was).items() if key != "H"}
    moves_ours = not sides.same(sides.ours(changes), sides.answer.want)
    return moves_ours and sides.same(sides.theirs(changes), sides.answer.got)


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
        if _is_of_float32_size(sides):
            yield found("float32-sized")
        ignores_dx = _ignores_dx(sides)
        if ignores_dx:
            yield found("port-ignores", names=["dx"])
        ignored = ignored_settings(sides)
        misread = list(misread_setting(sides))
        yield from ignored.findings()
        yield from misread
        if not (misread or ignored.misleads or ignores_dx):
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
    allowed = sides.tolerance * peak(want[np.isfinite(want)])
    names_by_blame: dict[str, list[str]] = {}
    for (name, ours), theirs in zip(case.by_setting(want).items(), case.by_setting(got).values()):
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


def of_differences(failure: Verdict, solver_is_wrong: bool) -> Finding:
    """For a gradient that misses differences of the port's solver. Those of JAX's own solver say whose fault it is."""
    slopes = measured_slopes(lambda case: case.expected("propagate"), failure.case, failure.stage)
    names = [slope.name for slope in slopes if slope.error > slope.reach]
    if names and failure.stage == "loss_gradient":
        return found("misses-own-differences", of="")
    if names:
        return found("misses-own-differences", of=found("of-settings", names=names))
    if solver_is_wrong:
        return follows("propagate")
    return found("solvers-part-nearby")
