"""Running a whole check: choose the subject and the cases, judge every stage, and explain the first failure."""

import hashlib
import os
from collections.abc import Collection, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from tqdm import tqdm

from pdecode.comparing.case import Case, load_case, prepared, to_arrays
from pdecode.comparing.compare import judge
from pdecode.comparing.generation import checked_scope, live_cases, seeded_cases
from pdecode.comparing.live import LiveJulia
from pdecode.comparing.recording import recorded
from pdecode.comparing.shrink import shrink
from pdecode.comparing.stages import STAGES, limit_of
from pdecode.comparing.subjects import Subject
from pdecode.errors import InputError, unknown
from pdecode.files.access import PathLike, write_text
from pdecode.files.arrays import write_arrays
from pdecode.julia import bridge
from pdecode.parity.report import Report
from pdecode.ports.diagnosis import diagnose
from pdecode.ports.exchange import exchanged
from pdecode.ports.port import Port
from pdecode.versions import versions


def subject_for(against: PathLike | None) -> Subject:
    if against is None:
        against = "recorded" if bridge.missing() else "julia"
    if against in ("julia", "recorded"):
        return LiveJulia() if against == "julia" else recorded()
    if os.path.isdir(against):
        return exchanged(against)
    if not os.path.exists(against) and not Path(against).suffix:
        raise unknown("target or folder", str(against), ["julia", "recorded", "a port's path"])
    return Port(against)


def examine(
    subject: Subject, cases: Sequence[Case], stages: Sequence[str], precision: str, progress: bool = False
) -> Report:
    """Judge the stages on the cases, then shrink and diagnose the first stage that fails."""
    verdicts = {stage: [] for stage in stages if any(case.has(stage) for case in cases)}  # type: ignore[var-annotated]
    for case in tqdm(prepared(cases, stages), "cases", len(cases), leave=False, disable=None if progress else True):
        for stage in filter(case.has, stages):
            verdicts[stage].append(judge(subject, case, stage, precision))
    failure = cause = None
    for stage, judged in verdicts.items():
        if failures := [v for v in judged if v.fault]:
            # Begin with a small case of ordinary size, on which wrong numbers say the most.
            failures.sort(key=lambda v: (v.fault == "nan", np.abs(v.case.s).max() < 1e-7, v.case.size))
            rejudge = partial(judge, subject, stage=stage, precision=precision) if subject.cases is None else None
            cause = diagnose(failures, judged, rejudge)
            failure = shrink(failures[0], rejudge) if rejudge else failures[0]
            break
    not_checked = [stage for stage in STAGES if stage not in stages]
    used = versions() | dict(subject.versions)
    return Report(subject.against, not_checked, cause, subject.title, precision, used, verdicts, failure)


def save_case(report: Report, folder: PathLike) -> None:
    """Save the failing case, if any, under a name that only the same case would get."""
    if report._failure:
        arrays = to_arrays(report._failure.case)
        digest = hashlib.sha256(b"".join(np.asarray(value).tobytes() for value in arrays.values())).hexdigest()
        path = Path(folder) / f"pdecode-case-{report._failure.stage}-{digest[:8]}.npz"
        write_arrays(path, arrays)
        report._saved.append(str(path))


def check(
    against: PathLike | None = None,
    *,
    seed: int = 0,
    count: int = 16,
    kind: str | None = None,
    extras: Collection[str] = (),
    precision: str = "float64",
    replay: PathLike | None = None,
    case_dir: PathLike | None = None,
    report_dir: PathLike | None = None,
    progress: bool = False,
) -> Report:
    """Compare JAX with "julia", "recorded", a .py or .jl port, or a folder of exported cases and outputs.

    With no `against`, it is live Julia if that is set up, and otherwise the recording. `seed`, `count`,
    `kind` and `extras` choose the cases; live Julia gets every extra, and the presets as well. `replay`
    runs one saved case instead. A failing case is saved in `case_dir`, and a page in `report_dir`.
    """
    kinds = checked_scope(kind, extras)
    limit_of(STAGES[0], precision)
    subject = subject_for(against)
    cases: Sequence[Case]
    if subject.cases is not None:
        if replay is not None or (seed, count, tuple(extras)) != (0, 16, ()):
            raise InputError(
                f"{subject.against} has fixed cases; seed, cases, extras and replay need a port or live Julia"
            )
        cases = [case for case in subject.cases if case.p["kind"] in kinds]
        if not cases:
            raise InputError(f"{subject.against} has no case of kind {kind}")
    elif replay is not None:
        cases = [load_case(replay)]
    elif isinstance(subject, LiveJulia):
        cases = live_cases(seed, count, kind)
    else:
        cases = seeded_cases(seed, count, kind, extras)
    report = examine(subject, cases, subject.stages, precision, progress)
    if case_dir is not None:
        save_case(report, case_dir)
    if report_dir is not None:
        from pdecode.parity.page import page  # matplotlib is slow to import

        write_text(Path(report_dir) / "report.html", page(report))
    return report
