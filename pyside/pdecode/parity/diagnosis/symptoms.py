"""What a stage's failures have in common, whichever part is wrong."""

from collections.abc import Sequence

import numpy as np

from pdecode.parity.diagnosis.questions import NUMERIC, TINY, Answer
from pdecode.parity.inputs.case import in_precision
from pdecode.parity.inputs.conventions import respects
from pdecode.parity.inputs.pdes import PDES, pde_of
from pdecode.parity.inputs.resizing import resized
from pdecode.parity.judging.compare import judge, judge_output
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import Verdict

AT_ZERO = {
    "nan": "NaN at zero: it divides by, or takes the log or modulus of, an input that is 0",
    "value": "it is wrong only where inputs are zero or tiny; look for an added epsilon or a cut-off",
}
FLOAT32 = "float32 round-off; if that is meant, check with --precision float32"


def has_zeros(verdict: Verdict) -> bool:
    return any(np.abs(x).min() < TINY for x in verdict.case.inputs(verdict.stage))


def wrong_shape(verdict: Verdict) -> tuple[str, str | None]:
    """The wrong part if there is one, and the cause."""
    assert verdict.got is not None
    got, want = verdict.got.shape, verdict.case.expected(verdict.stage).shape
    if len(want) == 2 and got == want[::-1]:
        return "", "transposed: the states must be (iterations + 1) × n"
    if len(want) == 2 and len(got) == 2 and got[1] == want[1]:
        if got[0] == want[0] - 1 and not np.allclose(verdict.got[:1], verdict.case.s0):
            return "update", "a row is missing: the states must start with s0"
        return "update", f"it makes {got[0] - 1} iterations when `iterations` is {want[0] - 1}"
    if len(want) == 1 and got == (want[0] + 2,):
        part = "ends" if verdict.stage == "propagate" and pde_of(verdict.case.p["kind"]).has_ends else ""
        return part, "the two end points are included: the grid has only the interior ones"
    return "", "an axis of length 1 is left over" if tuple(size for size in got if size != 1) == want else None


def lost_digits(answers: Sequence[Verdict | Answer]) -> str | None:
    """If every output has about seven digits only, the sentence that says so."""
    outputs = [np.asarray(v.got)[1:].ravel() for v in answers]  # the first state is only a copy of s0
    values = np.concatenate([part for x in outputs for part in (x.real, x.imag)])
    values = np.unique(values[(np.abs(values) > 1e-30) & (np.abs(values) < 1e30)])[:1000]
    if len(values) < 4:
        return None
    digits = max(len(np.format_float_scientific(abs(x)).partition("e")[0]) - 1 for x in values)
    if 5 <= digits <= 13:
        return f"its numbers have only {digits} significant digits; print 17, as %.17g does"
    return FLOAT32 if digits > 13 and np.array_equal(values, values.astype(np.float32)) else None


def pass_as_float32(failures: Sequence[Verdict]) -> bool:
    return all(judge_output(in_precision(v.case, "float32"), v.stage, np.asarray(v.got)).agrees for v in failures)


def only_one_pde(tally: Tally) -> str | None:
    raised = {kind: tally.count(kind, faults=("raised",)) / tally.count(kind) for kind in PDES if tally.count(kind)}
    never, always = ([kind for kind in raised if raised[kind] == share] for share in (0, 1))
    if always and len(never) == 1:
        return f"it raises on every {always[0]} case; if it is a port for {never[0]} only, add --kind {never[0]}"
    return None


def only_one_parity(subject: Subject, failures: Sequence[Verdict]) -> str | None:
    """If all failures are on odd grids, or all on even ones, and each passes with one more sample."""
    if len(failures) < 2 or len(parities := {len(v.case.u0) % 2 for v in failures}) > 1:
        return None
    for failure in failures:
        case = resized(failure.case, "samples", len(failure.case.u0) + 1)
        if not respects(case) or judge(subject, case, failure.stage).fault:
            return None
    return f"it fails only on grids of {'odd' if parities.pop() else 'even'} size"


def only_with_sensors(subject: Subject, failures: Sequence[Verdict]) -> str | None:
    """For a port that gives no numbers at all when y is not on the grid."""
    if not failures or any(v.fault in NUMERIC or "sensors" not in v.case.p for v in failures):
        return None
    case = failures[0].case.varied(sensors=None, noise=None, y=failures[0].case.u0)
    is_right = judge(subject, case, failures[0].stage).fault is None
    return "it fails only with `sensors`, when y has one value a sensor and not one a sample" if is_right else None


def by_pde(failures: Sequence[Verdict]) -> list[list[Verdict]]:
    kinds = dict.fromkeys(v.case.p["kind"] for v in failures)
    return [[v for v in failures if v.case.p["kind"] == kind] for kind in kinds]
