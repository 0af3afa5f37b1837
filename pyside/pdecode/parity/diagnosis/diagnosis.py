"""Why a stage fails: which of its parts are wrong, or which earlier stage it follows from, and a sentence."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pdecode.parity.diagnosis import symptoms
from pdecode.parity.diagnosis.experiments import Trial, passes_with_one_more_sample, trials
from pdecode.parity.diagnosis.formulas import as_probe
from pdecode.parity.diagnosis.probes.bench import Answer, Bench, Finding, LostError, ReadBack, UnansweredError, largest
from pdecode.parity.diagnosis.suspects import Suspect, fitting
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.compare import Verdict
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally

NO_CAUSE = "no known cause fits"
PARTS = (
    *("pulse_shape", "pulse_position", "sum", "steps", "stencil", "ends", "dispersion", "kerr", "splitting"),
    *("residual", "adjoint", "bipolar", "parity", "pulse_sample", "loss_term", "potential_term", "update"),
)
_CALLS = {"loss_gradient": ("propagate",), "trajectory": STAGES[:4]}


@dataclass
class Diagnosis:
    tally: Tally
    causes: list[tuple[str | None, str]] = field(default_factory=list)  # sentences, each with its part if it has one
    read_back: list[str] = field(default_factory=list)
    inherited: set[str] = field(default_factory=set)  # the earlier stages that explain some of the failures
    is_unexplained: bool = False  # some failures have no part, and follow from nothing
    is_erratic: bool = False
    suspects: list[Suspect] = field(default_factory=list)
    example: Verdict | None = None  # a failure that shows a fault of the stage's own

    @property
    def parts(self) -> list[str]:
        named = {part for part, _ in self.causes}
        return [part for part in PARTS if part in named]

    @property
    def follows_from(self) -> str | None:
        if self.parts or self.is_unexplained:
            return None
        return next((stage for stage in STAGES if stage in self.inherited), None)

    @property
    def cause(self) -> str | None:
        inherited = " and ".join(stage for stage in STAGES if stage in self.inherited)
        if self.follows_from:
            return f"it follows from the fault in {inherited}"
        by_sentence: dict[str, list[str]] = {}
        for part, sentence in self.causes:
            by_sentence.setdefault(sentence, []).extend([part] if part else [])
        several = sum(map(bool, by_sentence.values())) > 1
        said = [f"{' and '.join(parts)}: {text}" if several and parts else text for text, parts in by_sentence.items()]
        return "; ".join(said) or None

    def add(self, parts: Sequence[str], sentence: str) -> None:
        self.causes += [(part, sentence) for part in parts or [None] if (part, sentence) not in self.causes]  # type: ignore[list-item]
        self.is_unexplained |= not parts


Earlier = Mapping[str, Diagnosis]


def _answers(failures: Sequence[Verdict]) -> list[Answer]:
    """Those that suspects are tried on: finite and not near zero, and if possible from ordinary inputs."""
    telling = [v for v in failures if v.fault == "value" and 1e-8 < largest(v.case.expected(v.stage)) < 1e8]
    plain = [v for v in telling if not symptoms.has_zeros(v)] or telling
    return [Answer(as_probe(v.case), v.stage, np.asarray(v.got)) for v in plain]


def _by_kind(failures: Sequence[Verdict]) -> list[list[Verdict]]:
    """Each PDE has its own solver, and so its own faults."""
    if failures[0].stage not in ("propagate", "loss_gradient"):
        return [list(failures)]
    kinds = dict.fromkeys(v.case.p["kind"] for v in failures)
    return [[v for v in failures if v.case.p["kind"] == kind] for kind in kinds]


def _suspect_for(part: str, found: Sequence[tuple[Trial, Finding]]) -> Suspect | None:
    """One that fits all the failing cases, or else all the probes in which this part acts alone."""
    whole = fitting(_answers([trial.verdict for trial, _ in found]))
    alone = fitting([finding.answer for _, finding in found if finding.answer])
    suspect = next((one for one in whole if part in one.parts), None)
    return suspect or next((one for one in alone if one.parts == (part,)), None)


def _describe(diagnosis: Diagnosis, part: str, found: Sequence[tuple[Trial, Finding]]) -> None:
    """In a suspect's words if one fits, and otherwise in the probe's."""
    found = [pair for pair in found if not pair[0].needs_zeros] or found
    trial, finding = min(found, key=lambda pair: len(pair[0].verdict.case.s))
    diagnosis.example = diagnosis.example or trial.verdict
    read_back = ReadBack()
    with suppress(UnansweredError, LostError):
        read_back = finding.read_back()
    diagnosis.read_back += read_back.lines
    sentence = read_back.sentence or finding.sentence
    even = [pair for pair in found if len(pair[0].verdict.case.u0) % 2 == 0]
    if trial.needs_zeros:
        sentence = symptoms.AT_ZERO[str(trial.verdict.fault)]
    elif suspect := _suspect_for(part, found):
        sentence = suspect.sentence
    elif part == "dispersion" and (suspect := _suspect_for(part, even)):
        sentence = f"on even grids {suspect.sentence}, and on odd grids something else is wrong as well"
    diagnosis.add([part], sentence)


def _by_suspects(diagnosis: Diagnosis, failures: Sequence[Verdict], earlier: Earlier, was_probed: bool) -> None:
    """For failures that no probe explains, and for outputs that were stored."""
    answers = _answers(failures)
    for stage, before in earlier.items():
        if answers and any(one.change and all(map(one.fits, answers)) for one in before.suspects):
            diagnosis.inherited.add(stage)
            return
    if earlier and not was_probed:
        diagnosis.add((), f"it may follow from the fault in {next(iter(earlier))}; mend that first")
    elif suspect := next(fitting(answers), None):
        diagnosis.add(() if was_probed else suspect.parts, suspect.sentence)
        diagnosis.suspects.append(suspect)
    elif symptoms.pass_as_float32(failures) and max(v.error for v in failures) > 1e-8:
        diagnosis.add((), symptoms.FLOAT32)
    elif all(map(symptoms.has_zeros, failures)) and (len(failures) > 1 or failures[0].fault == "nan"):
        diagnosis.add((), symptoms.AT_ZERO[str(failures[0].fault)])
    else:
        unsure = ", and the experiments do not single out a part" if was_probed else ""
        diagnosis.add((), NO_CAUSE + unsure + (f"; mend {next(iter(earlier))} first" if earlier else ""))


def _by_probes(diagnosis: Diagnosis, done: Sequence[Trial], earlier: Earlier) -> None:
    if any(trial.is_erratic for trial in done):
        diagnosis.is_erratic = True
        if sources := {before.follows_from or stage for stage, before in earlier.items() if before.is_erratic}:
            diagnosis.inherited |= sources
        else:
            diagnosis.add(["sum"] if diagnosis.tally.stage == "waveform" else (), symptoms.ERRATIC)
        return
    for part in PARTS:
        if found := [(trial, one) for trial in done for one in trial.findings if one.part == part]:
            _describe(diagnosis, part, found)
    diagnosis.inherited |= {earlier[stage].follows_from or stage for trial in done for stage in trial.inherited}
    left = [trial.verdict for trial in done if not trial.inherited]
    if left and not any(trial.findings for trial in done):
        _by_suspects(diagnosis, left, earlier, was_probed=True)


def _wrong_numbers(
    diagnosis: Diagnosis, failures: Sequence[Verdict], subject: Subject | None, earlier: Earlier, precision: str
) -> None:
    lost = symptoms.lost_digits(failures) if precision == "float64" else None
    if lost and symptoms.pass_as_float32(failures):
        diagnosis.add((), lost)
        return
    wrong = {stage: before.parts for stage, before in earlier.items()}
    bench = subject and Bench(subject, precision == "float32" or lost is not None, wrong)
    for group in _by_kind(failures):
        if bench and (done := trials(bench, group, precision)):
            _by_probes(diagnosis, done, earlier)
        else:
            _by_suspects(diagnosis, group, earlier, was_probed=False)
    if diagnosis.parts and precision == "float64" and 1e-8 < max(v.error for v in failures) < 1e-5:
        diagnosis.causes.append((None, symptoms.FLOAT32))


def _signature(verdict: Verdict) -> tuple[str | None, str]:
    return verdict.fault, verdict.detail.partition(". Its last output")[0]


def _no_numbers(diagnosis: Diagnosis, failure: Verdict, earlier: Earlier) -> None:
    """The same error or crash in a stage that this one calls is taken to be the same fault."""
    for stage, before in earlier.items():
        if failure.fault != "missing" and _signature(failure) in map(_signature, before.tally.failures):
            diagnosis.inherited.add(before.follows_from or stage)
            return
    diagnosis.is_unexplained = True
    if failure.fault == "changed":
        diagnosis.add((), "an in-place update of an argument")
    elif failure.fault == "shape" and not diagnosis.causes:
        parts, sentence = symptoms.wrong_shape(failure)
        diagnosis.add(parts, sentence or NO_CAUSE)


def _remarks(tally: Tally, subject: Subject | None, precision: str) -> Iterator[str | None]:
    """On which cases it fails."""
    yield symptoms.only_one_pde(tally)
    if subject and (remark := symptoms.only_one_parity(tally)):
        yield remark if all(passes_with_one_more_sample(subject, v, precision) for v in tally.failures) else None


def diagnose(tally: Tally, subject: Subject | None, earlier: Earlier, precision: str) -> Diagnosis:
    """`subject` is None if it cannot be asked anything new. `earlier` has the stages before this one that fail."""
    diagnosis = Diagnosis(tally)
    if tally.stage not in STAGES:
        return diagnosis
    subject = None if tally.is_given_up else subject
    called = {stage: earlier[stage] for stage in _CALLS.get(tally.stage, ()) if stage in earlier}
    numeric = [v for v in tally.failures if v.fault in ("value", "nan")]
    with np.errstate(all="ignore"):
        if numeric:
            _wrong_numbers(diagnosis, numeric, subject, called, precision)
        for failure in tally.failures:
            if failure.fault not in ("value", "nan"):
                _no_numbers(diagnosis, failure, called)
    diagnosis.causes += [(None, remark) for remark in _remarks(tally, subject, precision) if remark]
    return diagnosis
