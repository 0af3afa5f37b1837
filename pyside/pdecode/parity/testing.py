"""Parity inside a user's own pytest suite."""

from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any

from pdecode.errors import InputError, real
from pdecode.files.access import PathLike
from pdecode.parity.diagnosis.diagnosis import NO_CAUSE, diagnose
from pdecode.parity.engine import TIMEOUT, examine, save_case
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.generation import seeded_cases
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.compare import judge_output
from pdecode.parity.judging.subject import numbers
from pdecode.parity.judging.tally import Tally
from pdecode.parity.report import Examination, as_text
from pdecode.parity.subjects.port import port_at, port_run_by


def assert_agrees(case: Case, stage: str, output: Any, *, precision: str = "float64") -> None:
    """Raise AssertionError, with the likely cause, unless `output` is what JAX gives for this case and stage."""
    tally = Tally(stage)
    tally.add(verdict := judge_output(case, stage, numbers(output), precision), 1)
    if verdict.fault:
        cause = diagnose(tally, None, {}, precision).cause or NO_CAUSE
        raise AssertionError(f"{stage} disagrees: {verdict.detail}. Likely cause: {cause}")


def port_tests(
    port: PathLike | None = None,
    *,
    command: str | None = None,
    timeout: float = TIMEOUT,
    seed: int = 0,
    count: int = 16,
    kind: str | None = None,
    extras: Collection[str] = (),
    precision: str = "float64",
) -> Callable[..., None]:
    """One pytest test a stage, for a port or a command. Assign the result to a name that starts with `test`.

    The first of the tests to run checks the whole port, in a child process.
    """
    import pytest

    if (port is None) == (command is None):
        raise InputError("port_tests needs a port or a command; allowed: one of them")
    timeout = real("timeout", timeout, 0, above=True)

    @cache
    def examined() -> Examination:
        with port_run_by(str(command), timeout) if port is None else port_at(port, timeout) as subject:
            return examine(subject, seeded_cases(seed, count, kind, extras), precision)

    @pytest.mark.parametrize("stage", STAGES)
    def test(stage: str, tmp_path: Path) -> None:
        if stage in examined().not_checked:
            pytest.skip(f"not checked: {port or command} has no {stage}")
        for failure in examined().failures:
            if failure.stage == stage:
                save_case(failure, tmp_path)
                pytest.fail(as_text(failure), pytrace=False)

    return test
