"""Parity inside a user's own pytest suite."""

import inspect
import os
import warnings
from collections.abc import Callable, Collection
from dataclasses import replace
from pathlib import Path
from typing import Any

from pdecode.errors import InputError
from pdecode.files.access import PathLike
from pdecode.model.system import System
from pdecode.parity.assessment import NoStageError
from pdecode.parity.diagnosis.diagnosing import diagnose
from pdecode.parity.diagnosis.diagnosis import NO_CAUSE
from pdecode.parity.engine import run_check
from pdecode.parity.inputs.case import Case, in_precision
from pdecode.parity.inputs.options import COUNT, TIMEOUT, Options
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging import gaps
from pdecode.parity.judging.compare import judge_output
from pdecode.parity.judging.subject import numbers
from pdecode.parity.judging.tally import Tally
from pdecode.parity.report import Report
from pdecode.parity.subjects.launch import for_command, joined


def assert_agrees(case: Case, stage: str, output: Any, *, precision: str = "float64") -> None:
    """Raise AssertionError, with the likely cause, unless an output is what JAX gives.

    Where the case proves nothing, as at a kink of the solver or with NaN on both sides, it warns instead.

    Args:
        case: a case, such as `cases` draws.
        stage: one of `STAGES`.
        output: what the port gave for `case.arguments(stage)`.
        precision: the port's, "float64" or "float32", which sets the limit.

    Returns:
        None.
    """
    options = Options(stages=[stage], precision=precision)
    verdict = judge_output(in_precision(case, options.precision), stage, numbers(output))
    if verdict.doubt:
        warnings.warn(f"{stage} went unchecked{gaps.of_doubt(verdict.case, verdict.doubt)}", stacklevel=2)
    if verdict.fault:
        tally = Tally(stage)
        tally.add(verdict, 1)
        cause = diagnose(tally, None, {}).cause or NO_CAUSE
        raise AssertionError(f"{stage} disagrees: {verdict.detail}. Likely cause: {cause}")


def _located(path: PathLike, home: Path) -> str:
    """A path from the working folder, or else from `home`. A bare word is a program's or a preset's name."""
    is_path = isinstance(path, os.PathLike) or "." in path or "/" in path
    is_only_at_home = not os.path.exists(path) and os.path.exists(home / path)
    if is_path and is_only_at_home:
        return str(home / path)
    return str(path)


def _with_paths_from(home: Path, options: Options) -> Options:
    if options.command is not None:
        words = for_command(options.command).command
        options = replace(options, command=joined([_located(word, home) for word in words]))
    if isinstance(options.system, str | os.PathLike):
        options = replace(options, system=_located(options.system, home))
    return options


def _stages_to_test(port: PathLike | None, options: Options) -> list[str]:
    if options.stages is not None:
        return list(options.stages)
    port_or_command = str(port or options.command)
    is_twin = options.system is not None and ".jl" in port_or_command.lower()
    if is_twin:
        return [*STAGES, "settings_gradient"]
    return list(STAGES)


def _selected_stages(request: Any, test: Callable[..., None]) -> set[str]:
    """Those for which pytest is going to run this test. Outside pytest there are none."""
    if not request:
        return set()
    items = [item for item in request.session.items if getattr(item, "function", None) is test]
    return {item.callspec.params["stage"] for item in items}


def port_tests(
    port: PathLike | None = None,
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
    stages: Collection[str] | None = None,
    strict: bool = False,
    quick: bool = False,
) -> Callable[..., None]:
    """One pytest test a stage. The first of them to run checks all that are selected, in a child process.

    A file that is not in the working folder is looked for beside the test file.

    Args:
        port: a port's .py, .jl or .m file or executable.
        command: a command line that starts a port, in place of `port`.
        timeout: the seconds that the port has for one call.
        seed: chooses the drawn cases.
        count: how many cases are drawn. Without a system, the large cases are added.
        kind: "heat" or "nlse", or None for both.
        extras: any of "ends", "sensors", "laplacian" and "unstable".
        system: a System, a preset's name, or a TOML or .py file. The check is then of that system alone.
        jitter: whether the system's real numbers are moved too, by up to a fifth.
        assume: the names of the port's conventions.
        precision: the port's, "float64" or "float32", which sets the limits.
        stages: the only stages to test.
        strict: whether a stage that went unchecked, wholly or in part, fails. Otherwise it is skipped. No case is
            then left out for its cost.
        quick: if `port` is "recorded" or "julia", whether to check only one shape of each PDE.

    Returns:
        A test function. Assign it to a name that starts with `test`.
    """
    import pytest

    options = Options(
        command=command,
        timeout=timeout,
        seed=seed,
        count=count,
        kind=kind,
        extras=extras,
        system=system,
        jitter=jitter,
        assume=assume,
        precision=precision,
        stages=stages,
        strict=strict,
        quick=quick,
    )
    if (port is None) == (command is None):
        raise InputError("port_tests needs a port or a command; allowed: one of them")
    home = Path(inspect.stack(0)[1].filename).absolute().parent
    tested = _stages_to_test(port, options)
    report: Report | None = None

    def checked(selected: set[str], case_dir: Path) -> Report:
        wanted = replace(_with_paths_from(home, options), case_dir=case_dir)
        file = None
        if port is not None:
            file = _located(Path(port), home)
        if not selected or selected == set(tested):
            return run_check(file, wanted)
        try:
            return run_check(file, replace(wanted, stages=selected))
        except NoStageError as nothing:
            return nothing.report

    @pytest.mark.parametrize("stage", tested)
    def test(stage: str, tmp_path: Path, request: Any = None) -> None:
        nonlocal report
        if report is None:
            report = checked(_selected_stages(request, test), tmp_path)
        own = report.only(stage)
        if stage == tested[-1]:  # any port may turn out to have settings_gradient, which must not fail unseen
            own = report.only(stage, "settings_gradient")
        has_forbidden_gap = options.strict and not own.complete
        if not own.agree or has_forbidden_gap:
            pytest.fail(str(own), pytrace=False)
        if not own.complete:
            pytest.skip(" ".join(own.gaps))
        if stage not in own.checked:
            pytest.skip(f"this check has no {stage}")

    # pytest passes no fixture to an argument that has a default, and a program may call the test without `request`.
    test.__signature__ = inspect.signature(lambda stage, tmp_path, request: None)
    return test
