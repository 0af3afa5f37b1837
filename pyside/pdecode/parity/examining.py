"""Judging a subject on cases, and explaining every stage that fails."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from tqdm import tqdm

from pdecode.parity.diagnosis.diagnosis import Diagnosis, diagnose
from pdecode.parity.diagnosis.formulas import as_probe
from pdecode.parity.diagnosis.symptoms import has_zeros
from pdecode.parity.inputs.case import Case, prepared
from pdecode.parity.inputs.generation import seeded_cases
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.compare import Verdict, judge
from pdecode.parity.judging.shrink import shrink
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally, outcome_of
from pdecode.parity.subjects.port import Port
from pdecode.parity.subjects.recording import with_recorded_outputs

_GRAVEST_FIRST = ("timeout", "crash", "disagrees", "error")


@dataclass
class Failure:
    diagnosis: Diagnosis
    verdict: Verdict  # on the case that is shown and saved
    number: int | None  # that case's place among the cases, unless it has been shrunk
    saved: str | None = None

    @property
    def stage(self) -> str:
        return self.verdict.stage

    @property
    def outcome(self) -> str:
        return outcome_of(self.verdict)


def _judged(subject: Subject, cases: Iterable[Case], stages: Sequence[str], precision: str) -> dict[str, Tally]:
    tallies = {stage: Tally(stage) for stage in stages}
    for number, case in enumerate(cases, 1):
        for stage in filter(case.has, stages):
            if not tallies[stage].is_given_up:
                tallies[stage].add(judge(subject, case, stage, precision), number)
    return {stage: tally for stage, tally in tallies.items() if tally.count()}


def tallied(subject: Subject, cases: Sequence[Case], precision: str, bar: tqdm) -> dict[str, Tally]:
    ready: Iterable[Case]
    if isinstance(subject, Port):
        # A wrong trajectory is tested for stability. As a probe, the case does that without compiling.
        ready = map(as_probe, prepared(with_recorded_outputs(cases), subject.stages))
    else:
        ready = prepared(cases, subject.stages)

    def counted() -> Iterable[Case]:
        for case in ready:
            yield case
            bar.update()

    return _judged(subject, counted(), subject.stages, precision)


def with_companions(subject: Subject, tallies: dict[str, Tally], precision: str) -> dict[str, Tally]:
    """If a replayed case fails, the stages that fail on the default cases of its sort.

    One small case can fit a cause that is not the true one. These let a replay say what the full run said.
    """
    failures = [failure for stage in STAGES if stage in tallies for failure in tallies[stage].failures]
    if not failures or any(tally.is_given_up for tally in tallies.values()):
        return {}
    p = failures[0].case.p
    extras = [
        extra for extra, key in (("ends", "left_end"), ("sensors", "sensors"), ("laplacian", "noise")) if key in p
    ]
    cases = map(as_probe, seeded_cases(0, 8, p["kind"], extras))
    found = _judged(subject, cases, [stage for stage in STAGES if stage in tallies], precision)
    return {stage: tally for stage, tally in found.items() if tally.failures}


def _shown(tally: Tally, diagnosis: Diagnosis) -> Verdict:
    """The failure to report: the gravest, and among those the one that was diagnosed, or else a small one."""
    example = diagnosis.example if diagnosis.tally is tally else None

    def rank(verdict: Verdict) -> tuple[int, ...]:
        return _GRAVEST_FIRST.index(outcome_of(verdict)), verdict is not example, has_zeros(verdict), verdict.case.size

    return min([example, *tally.failures] if example else tally.failures, key=rank)


def explained(
    subject: Subject, tallies: dict[str, Tally], evidence: dict[str, Tally], precision: str, bar: tqdm
) -> list[Failure]:
    """`evidence` has, for some stages, other failures than their own to diagnose them from."""
    failures: list[Failure] = []
    askable = subject if subject.cases is None else None
    earlier: dict[str, Diagnosis] = {}
    for stage, tally in tallies.items():
        if tally.failures or stage in evidence:
            bar.set_description(f"diagnosing {stage}")
            diagnosis = earlier[stage] = diagnose(evidence.get(stage, tally), askable, earlier, precision)
        if not tally.failures:
            continue
        verdict = _shown(tally, diagnosis)
        if askable and not diagnosis.follows_from and verdict.fault not in ("timeout", "crash", "garbled"):
            start = verdict._replace(case=as_probe(verdict.case)) if stage in STAGES else verdict
            verdict = shrink(start, partial(judge, subject, stage=stage, precision=precision))
        failures.append(Failure(diagnosis, verdict, tally.numbers.get(id(verdict))))
    return failures
