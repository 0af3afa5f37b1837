"""Running a whole check: choose the subject and the cases, assess it, and save what was asked for."""

import hashlib
import os
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from pdecode.errors import InputError, real, unknown
from pdecode.files.access import PathLike, write_text
from pdecode.files.arrays import write_arrays
from pdecode.julia import bridge
from pdecode.julia.settings import check_has_reference
from pdecode.model.system import System
from pdecode.parity.assessment import Failure, assess
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.case_files import load_case, to_arrays
from pdecode.parity.inputs.pdes import DRAWN
from pdecode.parity.inputs.scope import COUNT, Scope, scope_of
from pdecode.parity.inputs.selection import live_cases, port_cases
from pdecode.parity.inputs.stages import STAGES, limit_of
from pdecode.parity.judging.subject import Subject
from pdecode.parity.report import Account, Report, report_of
from pdecode.parity.subjects.exchange import exchanged
from pdecode.parity.subjects.launch import is_port_folder
from pdecode.parity.subjects.live import LiveJulia
from pdecode.parity.subjects.port import port_at, port_run_by
from pdecode.parity.subjects.recording import recorded, with_recording

TIMEOUT = 60.0


def _reference(against: PathLike | None, scope: Scope) -> Subject:
    if scope.system is not None:
        check_has_reference(scope.system)
    if "wirtinger" in scope.assume:
        raise InputError("wirtinger is assumed, but our Julia reference has the whole gradient; give a port")
    if against == "julia" or (against is None and not bridge.missing()):
        return LiveJulia()
    if scope.system is not None or scope.assume:
        raise InputError("the recording has fixed cases; system and assume need a port or live Julia")
    return recorded()


def _subject_for(against: PathLike | Subject | None, command: str | None, timeout: float, scope: Scope) -> Subject:
    timeout, is_twin = real("timeout", timeout, 0, above=True), scope.system is not None
    if command is not None:
        if against is not None:
            raise InputError("both a port and a command are given; allowed: one of them")
        return port_run_by(command, timeout, is_twin)
    if isinstance(against, Subject):
        return against
    if against is None or against in ("julia", "recorded"):
        return _reference(against, scope)
    if os.path.isdir(against) and not is_port_folder(against):
        return exchanged(against, scope)
    if not os.path.exists(against) and not Path(against).suffix:
        raise unknown("target or folder", str(against), ["julia", "recorded", "a port's path"])
    return port_at(against, timeout, is_twin)


def _stored_cases(subject: Subject, scope: Scope, is_replay: bool) -> list[Case]:
    if is_replay or (scope.seed, scope.count, scope.extras) != (0, COUNT, ()):
        raise InputError(f"{subject.against} has fixed cases; seed, cases, extras and replay need a port or live Julia")
    cases = [case for case in subject.cases or () if scope.kinds == DRAWN or case.p["kind"] in scope.kinds]
    if not cases:
        raise InputError(f"{subject.against} has no case of kind {scope.kinds[0]}")
    if scope.system is not None and not all(case.is_fixed for case in cases):
        raise InputError(f"the cases in {subject.against} were exported without a system; export them again with it")
    return cases


def cases_for(subject: Subject, scope: Scope) -> Sequence[Case]:
    """For a subject that can be asked anything."""
    return live_cases(scope) if isinstance(subject, LiveJulia) else with_recording(port_cases(scope))


def _options(
    subject: Subject, is_command: bool, scope: Scope, system: System | PathLike | None, precision: str
) -> dict[str, str | None]:
    """The flags of `pdecode parity` that give this check."""
    options: dict[str, str | None] = {"--command" if is_command else "--against": subject.against}
    if system is not None:
        options["--system"] = "SYSTEM" if isinstance(system, System) else str(system)
        options |= {"--jitter": None} if scope.jitter else {}
    elif scope.kinds != DRAWN:
        options["--kind"] = scope.kinds[0]
    usual = {"--seed": 0, "--cases": COUNT, "--extras": "", "--precision": "float64"}
    given = dict(zip(usual, (scope.seed, scope.count, ",".join(scope.extras), precision)))
    return options | {flag: str(value) for flag, value in given.items() if value != usual[flag]}


def account_of(
    against: PathLike | Subject | None,
    command: str | None,
    timeout: float,
    scope: Scope,
    system: System | PathLike | None,
    precision: str,
    replay: PathLike | None = None,
    progress: bool = False,
) -> Account:
    """`system` is the scope's, as the user named it."""
    limit_of(STAGES[0], precision)
    replayed = [] if replay is None else [load_case(replay, scope.system).assuming(*scope.assume)]
    with _subject_for(against, command, timeout, scope) as subject:
        is_stored = subject.cases is not None
        cases = _stored_cases(subject, scope, bool(replayed)) if is_stored else replayed or cases_for(subject, scope)
        found = assess(subject, cases, precision, progress, bool(replayed))
    if not found.tallies:
        reason = next(iter(found.unavailable.values()), "it has none of the stages that these cases are for")
        raise InputError(f"no stage of {subject.against} could be checked: {reason}")
    return Account(found, _options(subject, command is not None, scope, system, precision))


def save_case(failure: Failure, folder: PathLike) -> None:
    """Under a name that only the same case would get."""
    arrays = to_arrays(failure.verdict.case)
    digest = hashlib.sha256(b"".join(np.asarray(value).tobytes() for value in arrays.values())).hexdigest()
    path = Path(folder) / f"pdecode-case-{failure.stage}-{digest[:8]}.npz"
    write_arrays(path, arrays)
    failure.saved = str(path)


def check(
    against: PathLike | Subject | None = None,
    *,
    command: str | None = None,
    timeout: float = TIMEOUT,
    seed: int = 0,
    count: int = COUNT,
    kind: str | None = None,
    extras: Collection[str] = (),
    system: System | PathLike | None = None,
    jitter: bool = False,
    assume: Collection[str] = (),
    precision: str = "float64",
    replay: PathLike | None = None,
    case_dir: PathLike | None = None,
    report_dir: PathLike | None = None,
    progress: bool = False,
) -> Report:
    """Compare JAX, stage by stage, with live Julia, its recording, or a port.

    Args:
        against: "julia", "recorded", a port's .py, .jl or .m file or executable, or a folder of exported cases and
            their outputs. With neither this nor `command`, it is live Julia if that is set up, or else the recording.
        command: a command line that starts a port.
        timeout: the seconds that a port has for one call.
        seed: chooses the drawn cases.
        count: how many cases are drawn. Without a system, a port gets the large cases too.
        kind: "heat" or "nlse", or None for both.
        extras: any of "ends", "sensors", "laplacian" and "unstable". Live Julia gets them all.
        system: a System, a preset's name, or a TOML or .py file. The check is then of that system alone.
        jitter: whether the system's real numbers are moved too, by up to a fifth.
        assume: the port's conventions, out of "dispersion-outside", "dispersion-first", "kerr-first",
            "nearest-sample", "wirtinger", "no-zeros" and "power-of-two".
        precision: the port's, "float64" or "float32", which sets the limits.
        replay: a saved case, to be run in place of all the others.
        case_dir: the folder in which failing cases are saved, if they are to be.
        report_dir: the folder in which report.html is written, if it is to be.
        progress: whether a terminal shows a progress bar.

    Returns:
        A `Report`, whose `agree` is the verdict.

    Example:
        >>> import pathlib, tempfile
        >>> port = pathlib.Path(tempfile.mkdtemp(), "port.py")
        >>> _ = port.write_text("def propagate(p, u0):\\n    return u0")
        >>> pdecode.parity.check(port, system="awgn", count=2).agree
        True
    """
    scope = scope_of(seed, count, kind, extras, system, jitter, assume)
    account = account_of(against, command, timeout, scope, system, precision, replay, progress)
    for failure in account.found.failures:
        if case_dir is not None and not failure.diagnosis.follows_from:
            save_case(failure, case_dir)
    if report_dir is not None:
        from pdecode.parity.page import page  # matplotlib is slow to import

        write_text(Path(report_dir) / "report.html", page(account))
    return report_of(str(account.options.get("--against", command)), account)
