"""Running a whole check: choose the subject and the cases, examine it, and save what was asked for."""

import hashlib
import os
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np
from tqdm import tqdm

from pdecode.errors import InputError, real, unknown
from pdecode.files.access import PathLike, write_text
from pdecode.files.arrays import write_arrays
from pdecode.julia import bridge
from pdecode.parity.examining import Failure, explained, tallied, with_companions
from pdecode.parity.inputs.case import Case, load_case, to_arrays
from pdecode.parity.inputs.generation import checked_scope, live_cases, seeded_cases
from pdecode.parity.inputs.stages import STAGES, limit_of
from pdecode.parity.judging.subject import Subject
from pdecode.parity.report import Examination, Report
from pdecode.parity.subjects.exchange import exchanged
from pdecode.parity.subjects.live import LiveJulia
from pdecode.parity.subjects.port import port_at, port_run_by
from pdecode.parity.subjects.recording import recorded
from pdecode.versions import versions

TIMEOUT = 60.0


def subject_for(against: PathLike | None, command: str | None, timeout: float) -> Subject:
    timeout = real("timeout", timeout, 0, above=True)
    if command is not None:
        if against is not None:
            raise InputError("both a port and a command are given; allowed: one of them")
        return port_run_by(command, timeout)
    if against is None:
        against = "recorded" if bridge.missing() else "julia"
    if against in ("julia", "recorded"):
        return LiveJulia() if against == "julia" else recorded()
    if os.path.isdir(against):
        return exchanged(against)
    if not os.path.exists(against) and not Path(against).suffix:
        raise unknown("target or folder", str(against), ["julia", "recorded", "a port's path"])
    return port_at(against, timeout)


def examine(
    subject: Subject, cases: Sequence[Case], precision: str, progress: bool = False, is_replay: bool = False
) -> Examination:
    with tqdm(desc="cases", total=len(cases), leave=False, disable=None if progress else True) as bar:
        tallies = tallied(subject, cases, precision, bar)
        with subject.quietly():
            evidence = with_companions(subject, tallies, precision) if is_replay else {}
            failures = explained(subject, tallies, evidence, precision, bar)
    return Examination(subject.title, precision, versions() | dict(subject.versions), tallies, failures)


def save_case(failure: Failure, folder: PathLike) -> None:
    """Under a name that only the same case would get."""
    arrays = to_arrays(failure.verdict.case)
    digest = hashlib.sha256(b"".join(np.asarray(value).tobytes() for value in arrays.values())).hexdigest()
    path = Path(folder) / f"pdecode-case-{failure.stage}-{digest[:8]}.npz"
    write_arrays(path, arrays)
    failure.saved = str(path)


def check(
    against: PathLike | None = None,
    *,
    command: str | None = None,
    timeout: float = TIMEOUT,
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
    """Compare JAX with "julia", "recorded", a port, or a folder of exported cases and outputs.

    A port is a .py, .jl or .m file or an executable, or else what `command` starts. It runs in a child process,
    and has `timeout` seconds for each call. With neither, it is live Julia if that is set up, and otherwise the
    recording. `seed`, `count`, `kind` and `extras` choose the cases; live Julia gets every extra, and the presets
    as well. `replay` runs one saved case instead. Failing cases are saved in `case_dir`, and a page in `report_dir`.
    """
    kinds = checked_scope(kind, extras)
    limit_of(STAGES[0], precision)
    cases = seeded_cases(seed, count, kind, extras) if replay is None else [load_case(replay)]
    with subject_for(against, command, timeout) as subject:
        if subject.cases is not None:
            if replay is not None or (seed, count, tuple(extras)) != (0, 16, ()):
                raise InputError(
                    f"{subject.against} has fixed cases; seed, cases, extras and replay need a port or live Julia"
                )
            if not (cases := [case for case in subject.cases if case.p["kind"] in kinds]):
                raise InputError(f"{subject.against} has no case of kind {kind}")
        elif replay is None and isinstance(subject, LiveJulia):
            cases = live_cases(seed, count, kind)
        examination = examine(subject, cases, precision, progress, replay is not None)
    for failure in examination.failures:
        if case_dir is not None and not failure.diagnosis.follows_from:
            save_case(failure, case_dir)
    if report_dir is not None:
        from pdecode.parity.page import page  # matplotlib is slow to import

        write_text(Path(report_dir) / "report.html", page(examination))
    return Report(subject.against, examination.not_checked, examination.cause, examination)
