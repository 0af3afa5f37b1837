"""Judging a subject on cases, and explaining every stage that fails."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial

from tqdm import tqdm

from pdecode.julia.settings import CUSTOM, ENDS
from pdecode.parity.diagnosis.diagnosis import Diagnosis, diagnose
from pdecode.parity.diagnosis.pdes import with_formulas
from pdecode.parity.diagnosis.symptoms import has_zeros
from pdecode.parity.inputs.case import Case, prepared
from pdecode.parity.inputs.pdes import DRAWN, allowing_coarse_solvers
from pdecode.parity.inputs.physical import continuous_settings
from pdecode.parity.inputs.scope import scope_of
from pdecode.parity.inputs.selection import Cases
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.compare import Verdict, judge
from pdecode.parity.judging.running import tallied
from pdecode.parity.judging.shrink import shrink
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally, outcome_of
from pdecode.parity.subjects.port import Port
from pdecode.versions import versions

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


@dataclass(frozen=True)
class Assessment:
    title: str
    precision: str
    versions: dict[str, str]
    tallies: dict[str, Tally]  # of the stages that were checked
    failures: list[Failure]
    unavailable: dict[str, str]  # the stages that the subject turned out not to have, each with the reason
    assume: tuple[str, ...]  # the conventions that the cases had
    undifferentiated: list[str]  # the settings of a user's channel that `settings_gradient` leaves out


def _with_companions(subject: Subject, tallies: dict[str, Tally], precision: str) -> dict[str, Tally]:
    """If a replayed case fails, the stages that fail on the default cases of its sort.

    One small case can fit a cause that is not the true one. These let a replay say what the full run said.
    """
    failures = [failure for stage in STAGES if stage in tallies for failure in tallies[stage].failures]
    if not failures or any(tally.is_given_up for tally in tallies.values()):
        return {}
    case = failures[0].case
    if case.is_fixed or case.p["kind"] not in DRAWN:
        return {}
    extras = [
        extra for extra, key in (("ends", ENDS[0]), ("sensors", "sensors"), ("laplacian", "noise")) if key in case.p
    ]
    cases = map(with_formulas, Cases(scope_of(0, 8, case.p["kind"], extras, assume=case.assume)))
    found = tallied(subject, cases, [stage for stage in STAGES if stage in tallies], precision)
    return {stage: tally for stage, tally in found.items() if tally.failures}


def _shown(tally: Tally, diagnosis: Diagnosis) -> Verdict:
    """The failure to report: the gravest, and among those the one that was diagnosed, or else a small one."""
    example = diagnosis.example if diagnosis.tally is tally else None

    def rank(verdict: Verdict) -> tuple[int, ...]:
        return _GRAVEST_FIRST.index(outcome_of(verdict)), verdict is not example, has_zeros(verdict), verdict.case.size

    return min([example, *tally.failures] if example else tally.failures, key=rank)


def _explained(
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
            start = verdict._replace(case=with_formulas(verdict.case)) if stage in STAGES else verdict
            verdict = shrink(start, partial(judge, subject, stage=stage, precision=precision))
        failures.append(Failure(diagnosis, verdict, tally.numbers.get(id(verdict))))
    return failures


def _undifferentiated(case: Case) -> list[str]:
    names = continuous_settings(case.system.channel) if case.p["kind"] == CUSTOM else ()
    return [name for name in names if name not in case.physical]


def _counted(cases: Iterable[Case], bar: tqdm) -> Iterable[Case]:
    for case in cases:
        yield case
        bar.update()


@allowing_coarse_solvers()
def assess(
    subject: Subject, cases: Sequence[Case], precision: str, progress: bool = False, is_replay: bool = False
) -> Assessment:
    ready: Iterable[Case] = prepared(cases, subject.stages)
    if isinstance(subject, Port):
        # A wrong trajectory is tested for stability. With formulas, the case does that without compiling.
        ready = map(with_formulas, ready)
    with tqdm(desc="cases", total=len(cases), leave=False, disable=None if progress else True) as bar:
        every = tallied(subject, _counted(ready, bar), subject.stages, precision)
        tallies = {stage: tally for stage, tally in every.items() if tally.is_checked}
        with subject.quietly():
            evidence = _with_companions(subject, tallies, precision) if is_replay else {}
            failures = _explained(subject, tallies, evidence, precision, bar)
    unavailable = {stage: tally.unavailable for stage, tally in every.items() if tally.unavailable}
    used = versions() | dict(subject.versions)
    first = cases[0]
    left_out = _undifferentiated(first) if "settings_gradient" in subject.stages else []
    return Assessment(subject.title, precision, used, tallies, failures, unavailable, first.assume, left_out)
