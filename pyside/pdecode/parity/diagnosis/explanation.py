"""Putting what the probes and the suspects find into a stage's diagnosis: its wrong parts, and a sentence."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field

import numpy as np

from pdecode.model.port_settings import CUSTOM
from pdecode.parity.diagnosis import any_pde, suspects, symptoms
from pdecode.parity.diagnosis.experiments import ERRATIC, Trial, can_vary, trials
from pdecode.parity.diagnosis.pdes import KNOWN
from pdecode.parity.diagnosis.questions import Answer, Finding, Questioner, largest
from pdecode.parity.diagnosis.suspects import Suspect
from pdecode.parity.inputs.case import has_formula
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import Verdict

NO_CAUSE = "no known cause fits"
PARTS = (
    *("pulse_shape", "pulse_position", "sum", "steps", "stencil", "ends", "dispersion", "kerr", "splitting"),
    *("residual", "adjoint", "bipolar", "parity", "pulse_sample", "loss_term", "potential_term", "update"),
)
OF_THE_SOLVER = ("propagate", "loss_gradient", "settings_gradient")


@dataclass
class Diagnosis:
    tally: Tally
    causes: dict[str, list[str]] = field(default_factory=dict)  # each sentence, with the parts that it is about
    read_back: list[str] = field(default_factory=list)
    inherited: set[str] = field(default_factory=set)  # the earlier stages that explain some of the failures
    has_own_fault: bool = False
    assume: list[str] = field(default_factory=list)  # the conventions that would explain the failures
    misreadings: list[Suspect] = field(default_factory=list)  # which later stages may share
    example: Verdict | None = None  # a failure that shows a fault of the stage's own

    @property
    def parts(self) -> list[str]:
        return [part for part in PARTS if any(part in parts for parts in self.causes.values())]

    @property
    def follows_from(self) -> str | None:
        return None if self.has_own_fault else min(self.inherited, key=STAGES.index, default=None)

    @property
    def cause(self) -> str | None:
        if self.follows_from:
            return f"it follows from the fault in {' and '.join(sorted(self.inherited, key=STAGES.index))}"
        several = sum(map(bool, self.causes.values())) > 1
        said = [f"{' and '.join(parts)}: {text}" if several and parts else text for text, parts in self.causes.items()]
        return "; ".join(said) or None

    def add(self, sentence: str, parts: str = "") -> None:
        self.causes[sentence] = list(dict.fromkeys([*self.causes.get(sentence, ()), *parts.split()]))
        self.has_own_fault = True


Earlier = Mapping[str, Diagnosis]


def _answers(failures: Sequence[Verdict]) -> list[Answer]:
    """Those that suspects are tried on: finite and not near zero, and if possible from ordinary inputs."""
    telling = [v for v in failures if v.fault == "value" and 1e-8 < largest(v.case.expected(v.stage)) < 1e8]
    plain = [v for v in telling if not symptoms.has_zeros(v)] or telling
    return [Answer(v.case, v.stage, np.asarray(v.got)) for v in plain]


def _fitting(answers: Sequence[Answer]) -> Iterator[Suspect]:
    """The suspects that fit all of these wrong answers to one stage, the most specific first."""
    for first in answers[:1]:
        known = []
        if has_formula(first.case, first.stage):
            known = [*suspects.BY_STAGE[first.stage](first), *KNOWN[first.case.p["kind"]].suspects(first)]
        known += suspects.in_any_vector(first) if first.got.ndim == 1 else []
        yield from (suspect for suspect in known if all(map(suspect.fits, answers)))


def _suspect_for(part: str, found: Sequence[tuple[Trial, Finding]]) -> Suspect | None:
    """One that fits all the failing cases, or else all the probes in which this part acts alone."""
    whole = (one for one in _fitting(_answers([trial.verdict for trial, _ in found])) if part in one.parts.split())
    alone = (one for one in _fitting([finding.answer for _, finding in found if finding.answer]) if one.parts == part)
    return next(whole, None) or next(alone, None)


def _add_part(diagnosis: Diagnosis, part: str, found: Sequence[tuple[Trial, Finding]]) -> None:
    """In a suspect's words if one fits, and otherwise in the probe's."""
    found = [pair for pair in found if not pair[0].needs_zeros] or found
    trial, finding = found[0]
    sentence = finding.sentence
    diagnosis.example = diagnosis.example or trial.verdict
    diagnosis.read_back += finding.read_back
    even = [pair for pair in found if len(pair[0].verdict.case.u0) % 2 == 0]
    if trial.needs_zeros:
        sentence = symptoms.AT_ZERO[str(trial.verdict.fault)]
    elif not finding.is_final and (suspect := _suspect_for(part, found)):
        sentence = suspect.sentence
    elif part == "dispersion" and (suspect := _suspect_for(part, even)):
        sentence = f"on even grids {suspect.sentence}, and on odd grids something else is wrong as well"
    diagnosis.add(sentence, part)


def _by_suspects(diagnosis: Diagnosis, failures: Sequence[Verdict], earlier: Earlier, was_probed: bool) -> None:
    """For failures that no probe explains, and for outputs that were stored."""
    answers = _answers(failures)
    for stage, before in earlier.items():
        if answers and any(all(map(one.fits, answers)) for one in before.misreadings):
            diagnosis.inherited.add(stage)
            return
    if earlier and not was_probed:
        diagnosis.add(f"it may follow from the fault in {next(iter(earlier))}; mend that first")
    elif suspect := next(_fitting(answers), None):
        diagnosis.add(suspect.sentence, "" if was_probed and can_vary(failures[0]) else suspect.parts)
        diagnosis.misreadings += [suspect] if suspect.misreads else []
    elif all(map(symptoms.has_zeros, failures)) and (len(failures) > 1 or failures[0].fault == "nan"):
        diagnosis.add(symptoms.AT_ZERO[str(failures[0].fault)])
    else:
        unsure = ", and the experiments do not single out a part" if was_probed else ""
        diagnosis.add(NO_CAUSE + unsure + (f"; mend {next(iter(earlier))} first" if earlier else ""))


def _by_probes(diagnosis: Diagnosis, done: Sequence[Trial], earlier: Earlier) -> None:
    found = [(trial, finding) for trial in done for finding in trial.findings]
    if any(finding.sentence == ERRATIC for _, finding in found):
        if sources := {stage for stage, before in earlier.items() if ERRATIC in before.causes}:
            diagnosis.inherited |= sources
        else:
            diagnosis.add(ERRATIC, "sum" if diagnosis.tally.stage == "waveform" else "")
        return
    diagnosis.inherited |= {earlier[stage].follows_from or stage for _, finding in found for stage in finding.follows}
    for part in PARTS:
        if of_part := [pair for pair in found if pair[1].part == part]:
            _add_part(diagnosis, part, of_part)
    if named := [(trial.verdict, finding.answer) for trial, finding in found if finding.part]:
        # A small error alone is no sign of float32, and its limits would hide a true bug.
        alone = [answer for _, answer in named if answer]
        is_narrow = alone and alone[0].case.precision == "float64" and symptoms.lost_digits(alone) == symptoms.FLOAT32
        if is_narrow and symptoms.pass_as_float32([verdict for verdict, _ in named]):
            diagnosis.add(symptoms.FLOAT32)
    elif sentence := next((finding.sentence for _, finding in found if finding.sentence), None):
        diagnosis.add(sentence + (f"; mend {next(iter(earlier))} first" if earlier else ""))
    elif left := [trial.verdict for trial in done if not trial.findings]:
        _by_suspects(diagnosis, left, earlier, was_probed=True)


def explain_numbers(
    diagnosis: Diagnosis, failures: Sequence[Verdict], subject: Subject | None, earlier: Earlier
) -> None:
    precision = failures[0].case.precision
    lost = symptoms.lost_digits(failures) if precision == "float64" else None
    if lost and symptoms.pass_as_float32(failures):
        diagnosis.add(lost)
        return
    stage, wrong = diagnosis.tally.stage, {stage: before.parts for stage, before in earlier.items()}
    port = subject and Questioner(subject, precision == "float32" or lost is not None, wrong)
    for group in symptoms.by_pde(failures) if stage in OF_THE_SOLVER else [list(failures)]:
        case = group[0].case
        if stage in OF_THE_SOLVER and not (has_formula(case, stage) or earlier):
            asked = None if case.is_fixed and case.p["kind"] != CUSTOM else subject
            diagnosis.add("; ".join(any_pde.causes(group, asked)) or NO_CAUSE)
        elif stage not in STAGES:  # a twin's, which we make from its `propagate`
            diagnosis.inherited |= set(earlier)
        elif not (can_vary(group[0]) or earlier) and any(_fitting(_answers(group))):
            _by_suspects(diagnosis, group, earlier, was_probed=False)  # the probes could say no more
        elif port and (done := trials(port, group)):
            _by_probes(diagnosis, done, earlier)
        else:
            _by_suspects(diagnosis, group, earlier, was_probed=False)


def _signature(verdict: Verdict) -> tuple[str | None, str]:
    return verdict.fault, verdict.detail.partition(". Its last output")[0]


def explain_no_numbers(diagnosis: Diagnosis, failure: Verdict, earlier: Earlier) -> None:
    """The same error or crash in a stage that this one calls is taken to be the same fault."""
    for stage, before in earlier.items():
        if failure.fault != "missing" and _signature(failure) in map(_signature, before.tally.failures):
            diagnosis.inherited.add(before.follows_from or stage)
            return
    diagnosis.has_own_fault = True
    if failure.fault == "changed":
        diagnosis.add("an in-place update of an argument")
    elif failure.fault == "shape" and not diagnosis.causes:
        part, sentence = symptoms.wrong_shape(failure)
        diagnosis.add(sentence or NO_CAUSE, part)
