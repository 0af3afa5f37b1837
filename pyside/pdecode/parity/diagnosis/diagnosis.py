"""Why a stage fails: on which cases, in which of its parts or through which earlier stage, or by which convention."""

from collections.abc import Sequence

import numpy as np

from pdecode.parity.diagnosis import conventions, sizes, symptoms
from pdecode.parity.diagnosis.conventions import POWER_OF_TWO
from pdecode.parity.diagnosis.experiments import can_vary
from pdecode.parity.diagnosis.explanation import NO_CAUSE, Diagnosis, Earlier, explain_no_numbers, explain_numbers
from pdecode.parity.diagnosis.questions import NUMERIC
from pdecode.parity.inputs.case import with_formulas
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import Verdict

_HANGS = "it hangs, or needs a longer --timeout than any smaller case suggests"
_CALLS = {"loss_gradient": ("propagate",), "trajectory": STAGES[:4], "settings_gradient": ("propagate",)}


def _on_grids_that_it_takes(
    diagnosis: Diagnosis, failures: Sequence[Verdict], subject: Subject, earlier: Earlier
) -> list[Verdict]:
    """The failures, or if the port needs a power of two, those that are left on such grids."""
    left = []
    for group in symptoms.by_pde(failures):
        rest = conventions.at_powers_of_two(subject, group)
        left += group if rest is None else rest
        if rest is not None:
            diagnosis.assume.append(POWER_OF_TWO)
            sources = {
                before.follows_from or stage for stage, before in earlier.items() if POWER_OF_TWO in before.assume
            }
            diagnosis.inherited |= sources
            if not sources:
                diagnosis.add("it needs a power of two for the number of samples")
    return left


def diagnose(tally: Tally, subject: Subject | None, earlier: Earlier) -> Diagnosis:
    """`subject` is None if it cannot be asked anything new. `earlier` has the stages before this one that fail."""
    diagnosis, remarks = Diagnosis(tally), list[str | None]()
    failures = [v._replace(case=with_formulas(v.case)) for v in tally.failures]
    if tally.stage not in STAGES and not (tally.stage in _CALLS and failures[0].case.is_fixed):
        return diagnosis
    if hangs := [failure for failure in failures if failure.fault == "timeout"]:
        remarks.append(_HANGS)
        if subject and can_vary(hangs[0]) and sizes.are_large(hangs):
            with subject.within(tally.patience):
                remarks.append(sizes.cut_down(subject, hangs)[2])
        subject = None
    called = {stage: earlier[stage] for stage in _CALLS.get(tally.stage, ()) if stage in earlier}
    known = {name for before in called.values() for name in before.assume}
    with np.errstate(all="ignore"):
        if subject and all(map(can_vary, failures)):
            failures = _on_grids_that_it_takes(diagnosis, failures, subject, called)
            if failures and sizes.are_large(failures):
                diagnosis.example, failures, remark = sizes.cut_down(subject, failures)
            else:
                remark = symptoms.only_one_parity(subject, failures)
            remarks += [remark, symptoms.only_with_sensors(subject, failures)]
        if numeric := [v for v in failures if v.fault in NUMERIC]:
            explain_numbers(diagnosis, numeric, subject, called)
        for failure in failures:
            if failure.fault not in NUMERIC:
                explain_no_numbers(diagnosis, failure, called)
        for group in symptoms.by_pde(failures) if tally.stage in STAGES else ():
            diagnosis.assume += conventions.recognised(subject, group, known)
    diagnosis.assume = list(dict.fromkeys(diagnosis.assume))
    if new := [name for name in diagnosis.assume if name not in known]:
        diagnosis.causes = {text: parts for text, parts in diagnosis.causes.items() if not text.startswith(NO_CAUSE)}
        lead = "if that is meant," if diagnosis.causes else "it has another convention; if that is meant,"
        remarks.append(f"{lead} check with --assume {','.join(new)}")
    elif not diagnosis.assume:
        remarks.append(symptoms.only_one_pde(tally))
    diagnosis.causes |= {remark: [] for remark in remarks if remark}
    return diagnosis
