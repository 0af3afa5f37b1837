"""Explaining every stage that fails: its diagnosis, and a small case that shows it."""

import hashlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from tqdm import tqdm

from pdecode.files.access import PathLike
from pdecode.files.arrays import write_arrays
from pdecode.model.port_settings import ENDS
from pdecode.parity.diagnosis.diagnosing import diagnose
from pdecode.parity.diagnosis.diagnosis import Diagnosis
from pdecode.parity.diagnosis.reduction import Reducer
from pdecode.parity.diagnosis.symptoms import has_zeros
from pdecode.parity.inputs.case import with_formulas
from pdecode.parity.inputs.case_files import to_arrays
from pdecode.parity.inputs.catalogue import Cases
from pdecode.parity.inputs.options import Options
from pdecode.parity.inputs.pdes import DRAWN
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.running import tallied
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import Verdict

_COMPANIONS = 8
_KEYS_OF_EXTRAS = {"ends": ENDS[0], "sensors": "sensors", "laplacian": "noise"}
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
        return self.verdict.outcome


def _with_companions(subject: Subject, tallies: dict[str, Tally]) -> dict[str, Tally]:
    """If a replayed case fails, the stages that fail on the default cases of its sort.

    One small case can fit a cause that is not the true one. These let a replay say what the full run said.
    """
    failures = [failure for stage in STAGES if stage in tallies for failure in tallies[stage].failures]
    if not failures or any(tally.is_given_up for tally in tallies.values()):
        return {}
    case = failures[0].case
    if case.is_fixed or case.p["kind"] not in DRAWN:
        return {}
    extras = [extra for extra, key in _KEYS_OF_EXTRAS.items() if key in case.p]
    alike = Options(count=_COMPANIONS, kind=case.p["kind"], extras=extras, assume=case.assume, precision=case.precision)
    stages = [stage for stage in STAGES if stage in tallies and tallies[stage].count()]
    found = tallied(subject, map(with_formulas, Cases(alike)), stages)
    return {stage: tally for stage, tally in found.items() if tally.failures}


def _shown(tally: Tally, diagnosis: Diagnosis) -> Verdict:
    """The failure to report: the gravest, and among those the one that was diagnosed, or else a small one."""
    candidates = list(tally.failures)
    example = None
    if diagnosis.example and diagnosis.tally is tally:
        example = diagnosis.example
        candidates.insert(0, example)

    def rank(verdict: Verdict) -> tuple[int, ...]:
        return _GRAVEST_FIRST.index(verdict.outcome), verdict is not example, has_zeros(verdict), verdict.case.size

    return min(candidates, key=rank)


def _failure(tally: Tally, diagnosis: Diagnosis, subject: Subject | None) -> Failure:
    verdict = _shown(tally, diagnosis)
    loses_the_port = verdict.fault in ("timeout", "crash", "garbled")
    if subject and not diagnosis.follows_from and not loses_the_port:
        if tally.stage in STAGES:
            verdict = verdict._replace(case=with_formulas(verdict.case))
        verdict = Reducer(subject, verdict).simplify()
    return Failure(diagnosis, verdict, tally.numbers.get(id(verdict)))


def explained(subject: Subject, tallies: dict[str, Tally], is_replay: bool, bar: tqdm) -> list[Failure]:
    evidence = dict(tallies)
    if is_replay:
        evidence |= _with_companions(subject, tallies)
    askable = subject if subject.cases is None else None
    diagnoses: dict[str, Diagnosis] = {}
    failures = []
    for stage, tally in tallies.items():
        if evidence[stage].failures:
            bar.set_description(f"diagnosing {stage}")
            diagnoses[stage] = diagnose(evidence[stage], askable, diagnoses)
        if tally.failures:
            failures.append(_failure(tally, diagnoses[stage], askable))
    return failures


def save_case(failure: Failure, folder: PathLike) -> None:
    """Under a name that only the same case would get."""
    arrays = to_arrays(failure.verdict.case)
    digest = hashlib.sha256(b"".join(np.asarray(value).tobytes() for value in arrays.values())).hexdigest()
    path = Path(folder) / f"pdecode-case-{failure.stage}-{digest[:8]}.npz"
    write_arrays(path, arrays)
    failure.saved = str(path)
