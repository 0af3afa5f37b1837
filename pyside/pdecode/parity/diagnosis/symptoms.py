"""What can be seen in a stage's failures without asking the port anything more."""

from collections.abc import Sequence

import numpy as np

from pdecode.parity.diagnosis.findings import Finding, Findings, found, remark, wrong
from pdecode.parity.diagnosis.questions import Answer, has_tiny
from pdecode.parity.inputs.case import Case, in_precision
from pdecode.parity.inputs.pdes import PDES, pde_of
from pdecode.parity.judging.compare import judge_output
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import Verdict

FLOAT32 = found("float32")

_IN_FLOAT32 = 1e-30, 1e30  # well inside its range
_LEAST_VALUES, _MOST_VALUES = 4, 1000  # whose digits are counted
_LEAST_PRINTED, _MOST_PRINTED = 5, 13  # fewer digits are round numbers, and more are float64's


def has_zeros(verdict: Verdict) -> bool:
    return any(map(has_tiny, verdict.case.inputs(verdict.stage)))


def at_zero(failure: Verdict) -> Finding:
    """For a failure that goes away with the zeros in its inputs."""
    if failure.fault == "nan":
        return found("nan-at-zero")
    return found("wrong-at-zero")


def _wrong_row_count(case: Case, states: np.ndarray) -> Finding:
    asked = case.p["iterations"]
    if len(states) == asked and not np.allclose(states[:1], case.s0):
        return wrong("update", "first-row-missing")
    return wrong("update", "iterations-miscounted", made=len(states) - 1, asked=asked)


def wrong_shape(verdict: Verdict) -> Finding:
    case, output = verdict.case, np.asarray(verdict.got)
    got, want = output.shape, case.expected(verdict.stage).shape
    if len(want) == 2:
        if got == want[::-1]:
            return found("states-transposed")
        if got[1:] == want[1:]:
            return _wrong_row_count(case, output)
    elif got == (want[0] + 2,) and pde_of(case.p["kind"]).has_ends and verdict.stage != "potential_gradient":
        if verdict.stage == "propagate":
            return wrong("ends", "end-points-included")
        return found("end-points-included")
    if output.squeeze().shape == want:
        return found("axis-left-over")
    return found("unknown")


def _significant_digits(x: float) -> int:
    mantissa, _, _ = np.format_float_scientific(abs(x)).partition("e")
    return len(mantissa) - len(".")


def lost_digits(answers: Sequence[Verdict | Answer]) -> Finding | None:
    """If every output has about seven digits only."""
    outputs = [np.asarray(answer.got)[1:].ravel() for answer in answers]  # the first state is only a copy of s0
    values = np.concatenate([part for output in outputs for part in (output.real, output.imag)])
    low, high = _IN_FLOAT32
    values = np.unique(values[(low < np.abs(values)) & (np.abs(values) < high)])[:_MOST_VALUES]
    if len(values) < _LEAST_VALUES:
        return None
    digits = max(map(_significant_digits, values))
    if _LEAST_PRINTED <= digits <= _MOST_PRINTED:
        return found("few-digits", digits=digits)
    if digits > _MOST_PRINTED and np.array_equal(values, values.astype(np.float32)):
        return FLOAT32
    return None


def pass_as_float32(failures: Sequence[Verdict]) -> bool:
    def passes(failure: Verdict) -> bool:
        return judge_output(in_precision(failure.case, "float32"), failure.stage, np.asarray(failure.got)).agrees

    return all(map(passes, failures))


def only_one_pde(tally: Tally) -> Findings:
    always_raising, never_raising = [], []
    for kind in filter(tally.count, PDES):
        raised = tally.count(kind, faults=("raised",))
        if raised == tally.count(kind):
            always_raising.append(kind)
        elif raised == 0:
            never_raising.append(kind)
    if always_raising and len(never_raising) == 1:
        yield remark("only-one-pde", lacking=always_raising[0], ported=never_raising[0])


def by_pde(failures: Sequence[Verdict]) -> list[list[Verdict]]:
    groups: dict[str, list[Verdict]] = {}
    for failure in failures:
        groups.setdefault(failure.case.p["kind"], []).append(failure)
    return list(groups.values())
