"""Why a stage fails: on which cases, in which of its parts or through which earlier stage, or by which convention."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis import any_pde, conventions, reduction, symptoms
from pdecode.parity.diagnosis.conventions import POWER_OF_TWO
from pdecode.parity.diagnosis.diagnosis import Diagnosis, Earlier, origin_of
from pdecode.parity.diagnosis.explanation import explain_no_numbers, explain_numbers
from pdecode.parity.diagnosis.findings import Finding, Findings, follows, found, remark
from pdecode.parity.diagnosis.probing import can_vary
from pdecode.parity.diagnosis.questions import NUMERIC
from pdecode.parity.inputs.case import with_formulas
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import Verdict

_CALLS = {
    "loss_gradient": ("propagate",),
    "trajectory": ("waveform", "propagate", "loss_gradient", "potential_gradient"),
    "settings_gradient": ("propagate",),
}


class _Narrowed(NamedTuple):
    """What comes of asking on which cases a stage fails."""

    failures: Sequence[Verdict]  # those that are left to explain
    findings: Sequence[Finding] = ()
    assume: Sequence[str] = ()
    example: Verdict | None = None


def _has_experiments(tally: Tally) -> bool:
    is_of_one_system = tally.failures[0].case.is_fixed
    return tally.stage in STAGES or (tally.stage in _CALLS and is_of_one_system)


def _of_hangs(subject: Subject | None, hangs: Sequence[Verdict], patience: float) -> Findings:
    yield remark("hangs")
    if subject and can_vary(hangs[0]) and reduction.are_large(hangs):
        with subject.within(patience):
            cut = reduction.cut_down(subject, hangs)
        yield from cut.findings


def _of_power_of_two(earlier: Earlier) -> Finding:
    sources = [origin_of(stage, earlier) for stage in earlier if POWER_OF_TWO in earlier[stage].assume]
    if sources:
        return follows(*sources)
    return found("needs-power-of-two")


def _narrowed(subject: Subject, failures: Sequence[Verdict], earlier: Earlier) -> _Narrowed:
    findings, assume = [], []
    left: list[Verdict] = []
    for group in symptoms.by_pde(failures):
        on_powers_of_two = conventions.at_powers_of_two(subject, group)
        if on_powers_of_two is None:
            left += group
        else:
            left += on_powers_of_two
            assume.append(POWER_OF_TWO)
            findings.append(_of_power_of_two(earlier))

    example = None
    if left and reduction.are_large(left):
        example, left, of_sizes = reduction.cut_down(subject, left)
        findings += of_sizes
    else:
        findings += reduction.only_one_parity(subject, left)
    findings += reduction.only_with_sensors(subject, left)
    return _Narrowed(left, findings, assume, example)


def _causes(stage: str, failures: Sequence[Verdict], subject: Subject | None, earlier: Earlier) -> Findings:
    with_numbers = [failure for failure in failures if failure.fault in NUMERIC]
    by_differences = [failure for failure in with_numbers if failure.got is None]
    if by_differences:
        yield any_pde.of_differences(by_differences[0], solver_is_wrong="propagate" in earlier)
    elif with_numbers:
        yield from explain_numbers(stage, with_numbers, subject, earlier)
    for failure in failures:
        if failure.fault not in NUMERIC:
            yield explain_no_numbers(failure, earlier)


def _assumed_earlier(earlier: Earlier) -> set[str]:
    return {name for diagnosis in earlier.values() for name in diagnosis.assume}


def _conventions(stage: str, narrowed: _Narrowed, subject: Subject | None, earlier: Earlier) -> list[str]:
    names = list(narrowed.assume)
    if stage in STAGES:
        for group in symptoms.by_pde(narrowed.failures):
            names += conventions.recognised(subject, group, _assumed_earlier(earlier))
    return list(dict.fromkeys(names))


def _advice(tally: Tally, assume: Sequence[str], earlier: Earlier) -> Findings:
    new = [name for name in assume if name not in _assumed_earlier(earlier)]
    if new:
        yield remark("convention", names=new)
    elif not assume:
        yield from symptoms.only_one_pde(tally)


def diagnose(tally: Tally, subject: Subject | None, before: Earlier) -> Diagnosis:
    """`subject` is None if it cannot be asked anything new. `before` has the stages before this one that fail."""
    if not _has_experiments(tally):
        return Diagnosis(tally)
    earlier = {stage: before[stage] for stage in _CALLS.get(tally.stage, ()) if stage in before}
    failures = [failure._replace(case=with_formulas(failure.case)) for failure in tally.failures]
    findings: list[Finding] = []

    hangs = [failure for failure in failures if failure.fault == "timeout"]
    if hangs:
        findings += _of_hangs(subject, hangs, tally.patience)
        subject = None  # any further question might hang too

    with np.errstate(all="ignore"):
        narrowed = _Narrowed(failures)
        if subject and all(map(can_vary, failures)):
            narrowed = _narrowed(subject, failures, earlier)
        findings += narrowed.findings
        findings += _causes(tally.stage, narrowed.failures, subject, earlier)
        assume = _conventions(tally.stage, narrowed, subject, earlier)
    findings += _advice(tally, assume, earlier)

    examples = [narrowed.example, *(finding.example for finding in findings)]
    return Diagnosis(tally, findings, assume, next(filter(None, examples), None))
