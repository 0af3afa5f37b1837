"""Parity inside a user's own pytest suite."""

import inspect
import os
from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any

from pdecode.errors import InputError, real
from pdecode.files.access import PathLike
from pdecode.model.system import System
from pdecode.parity.diagnosis.diagnosis import NO_CAUSE, diagnose
from pdecode.parity.engine import TIMEOUT, account_of, save_case
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.scope import COUNT, scope_of
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.compare import judge_output
from pdecode.parity.judging.subject import numbers
from pdecode.parity.judging.tally import Tally
from pdecode.parity.report import Account
from pdecode.parity.subjects.launch import for_command, joined


def assert_agrees(case: Case, stage: str, output: Any, *, precision: str = "float64") -> None:
    """Raise AssertionError, with the likely cause, unless an output is what JAX gives.

    Args:
        case: a case, such as `cases` draws.
        stage: one of `STAGES`.
        output: what the port gave for `case.arguments(stage)`.
        precision: the port's, "float64" or "float32", which sets the limit.

    Returns:
        None.
    """
    tally = Tally(stage)
    tally.add(verdict := judge_output(case, stage, numbers(output), precision), 1)
    if verdict.fault:
        cause = diagnose(tally, None, {}, precision).cause or NO_CAUSE
        raise AssertionError(f"{stage} disagrees: {verdict.detail}. Likely cause: {cause}")


def _located(path: PathLike, home: Path) -> str:
    """A path from the working folder, or else from `home`. A bare word is a program's or a preset's name."""
    is_path = isinstance(path, os.PathLike) or "." in path or "/" in path
    return str(home / path if is_path and not os.path.exists(path) and os.path.exists(home / path) else path)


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
) -> Callable[..., None]:
    """One pytest test a stage. The first of them to run checks the whole port, in a child process.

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

    Returns:
        A test function. Assign it to a name that starts with `test`.
    """
    import pytest

    if (port is None) == (command is None):
        raise InputError("port_tests needs a port or a command; allowed: one of them")
    timeout = real("timeout", timeout, 0, above=True)
    home = Path(inspect.stack(0)[1].filename).absolute().parent

    @cache
    def checked() -> Account:
        file = None if port is None else _located(Path(port), home)
        line = command and joined([_located(word, home) for word in for_command(command).command])
        own = _located(system, home) if isinstance(system, str | os.PathLike) else system
        return account_of(file, line, timeout, scope_of(seed, count, kind, extras, own, jitter, assume), own, precision)

    is_twin = system is not None and ".jl" in str(port or command).lower()

    @pytest.mark.parametrize("stage", [*STAGES, "settings_gradient"] if is_twin else STAGES)
    def test(stage: str, tmp_path: Path) -> None:
        account = checked()
        for failure in account.found.failures:
            if failure.stage == stage or (stage == STAGES[-1] and not is_twin and failure.stage not in STAGES):
                save_case(failure, tmp_path)
                pytest.fail("\n".join([account.as_text(failure), *account.notes]), pytrace=False)
        if stage not in account.found.tallies:
            pytest.skip(f"not checked: {account.found.unavailable.get(stage, f'{port or command} has no {stage}')}")

    return test
