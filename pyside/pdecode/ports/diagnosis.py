"""The likely cause of a stage's failures. A cause is named only if it fits every case that is examined."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pdecode.comparing.case import Case
from pdecode.comparing.compare import Verdict, judge_output, relative_error
from pdecode.comparing.stages import TABLE
from pdecode.ports.suspects import OPPOSITE_SIGN, Evidence, conjugate_equation, suspects

Rejudge = Callable[[Case], Verdict]
NO_CAUSE = "no known cause fits"
_EXAMINED = 3


def _wrong_shape(verdict: Verdict) -> str | None:
    assert verdict.got is not None
    got, want = verdict.got.shape, verdict.case.expected(verdict.stage).shape
    if len(want) == 2 and got == want[::-1]:
        return "transposed: the states must be (iterations + 1) × n"
    if len(want) == 2 and got == (want[0] - 1, want[1]):
        return "a row is missing: the states must start with s0"
    if len(want) == 1 and got == (want[0] + 2,):
        return "the two end points are included: the grid has only the interior ones"
    return "an axis of length 1 is left over" if tuple(size for size in got if size != 1) == want else None


def _trips_on_zero(failures: Sequence[Verdict], rejudge: Rejudge | None) -> bool:
    """Whether every failing input has a zero or a tiny value and, where that can be tried, needs it to fail."""
    inputs = TABLE[failures[0].stage].inputs
    if not all(any(np.abs(getattr(v.case, name)).min() < 1e-7 for name in inputs) for v in failures):
        return False
    case = failures[0].case
    lifted: dict[str, Any] = {
        name: np.where(np.abs(getattr(case, name)) < 1e-7, 0.3, getattr(case, name)) for name in inputs
    }
    return rejudge is None or rejudge(replace(case, **lifted)).fault != failures[0].fault


def _by_refinement(case: Case, rejudge: Rejudge) -> str | None:
    """Tell another scheme for the same equation, whose gap closes as dt shrinks, from another equation."""
    conventions: dict[str, Callable[[Case], Case]] = {"": lambda fine: fine}
    if case.p["kind"] == "nlse":
        conventions[f"{OPPOSITE_SIGN}; and "] = lambda fine: fine.changed(**conjugate_equation(fine.p))
    verdicts = []
    for factor in (4, 16):
        ends = {key: case.p[key].repeat(factor) for key in ("left_end", "right_end") if key in case.p}
        verdicts.append(rejudge(case.changed(dt=case.p["dt"] / factor, steps=case.p["steps"] * factor, **ends)))
    if any(v.fault != "value" for v in verdicts):
        return None
    for prefix, convention in conventions.items():
        coarse, fine = (relative_error(np.asarray(v.got), convention(v.case).expected(v.stage)) for v in verdicts)
        if 0 < fine < coarse / 3:
            scheme = "splitting" if case.p["kind"] == "nlse" else "time stepping"
            order = np.log(coarse / fine) / np.log(4)
            return f"{prefix}a different {scheme} of the same equation: the error falls as dt^{order:.1f}"
    return f"{NO_CAUSE}, and the error does not fall with the step: it is a different equation or spatial scheme"


def _wrong_values(failures: Sequence[Verdict], rejudge: Rejudge | None) -> str | None:
    stage = failures[0].stage
    if all(judge_output(v.case, stage, np.asarray(v.got), "float32").fault is None for v in failures):
        if max(v.error for v in failures) > 1e-8:
            return "float32 round-off, or another error as small; if that is meant, check with --precision float32"
        return None
    # The plainest evidence: large errors on results that are not themselves near zero.
    evidence = [Evidence(v.case, stage, np.asarray(v.got), v.case.expected(stage), v.iteration or 0) for v in failures]
    evidence = [e for e, v in zip(evidence, failures) if v.error > 1e-5 and 1e-8 < np.abs(e.want).max() < 1e8]
    evidence.sort(key=lambda e: min(np.abs(getattr(e.case, name)).min() for name in TABLE[stage].inputs) < 1e-7)
    if not evidence:
        return "it is wrong only where inputs are zero or tiny; look for an added epsilon or a cut-off"
    for sentence, fits in suspects(evidence[0]):
        if all(map(fits, evidence[:_EXAMINED])):
            return sentence
    if _trips_on_zero(failures, rejudge):
        return "it is wrong only where inputs are zero or tiny; look for an added epsilon or a cut-off"
    if rejudge is None or stage != "propagate":
        return None
    # A solver's frequencies can be right on even grids and wrong on odd ones, so refine one of each.
    examples = {len(e.case.u0) % 2: e.case for e in reversed(evidence)}
    found = {odd: _by_refinement(case, rejudge) or NO_CAUSE for odd, case in examples.items()}
    if len({cause.partition("dt^")[0] for cause in found.values()}) == 1:
        return found[min(found)]
    return f"on even grids, {found[0]}. On odd grids, {found[1]}"


def diagnose(failures: Sequence[Verdict], verdicts: Sequence[Verdict], rejudge: Rejudge | None) -> str:
    """`failures` are those among one stage's `verdicts`; the first is the one to explain."""
    first = failures[0]
    alike = [v for v in failures if v.fault == first.fault and v.case.p["kind"] == first.case.p["kind"]]
    cause = None
    with np.errstate(all="ignore"):
        if first.fault == "value":
            cause = _wrong_values(alike, rejudge)
        elif first.fault == "shape":
            cause = _wrong_shape(first)
        elif first.fault == "nan" and _trips_on_zero(alike, rejudge):
            cause = "NaN at zero: it divides by, or takes the log or modulus of, an input that is 0"
        elif first.fault == "changed":
            cause = "an in-place update of an argument"
    same_kind = [v for v in verdicts if v.case.p["kind"] == first.case.p["kind"]]
    odd = [v.fault is not None for v in same_kind if len(v.case.u0) % 2]
    if (
        len(alike) >= 2
        and all(len(v.case.u0) % 2 for v in alike)
        and len(odd) < len(same_kind)
        and sum(odd) >= len(odd) - 2
    ):
        return f"{cause or NO_CAUSE}; it fails only on grids of odd size"
    return cause or NO_CAUSE
