"""Parity inside a user's own pytest suite."""

from collections.abc import Callable, Collection
from functools import cache
from pathlib import Path
from typing import Any

from pdecode.comparing.case import Case
from pdecode.comparing.compare import judge_output
from pdecode.comparing.generation import seeded_cases
from pdecode.comparing.stages import STAGES
from pdecode.comparing.subjects import numbers
from pdecode.files.access import PathLike
from pdecode.parity.engine import examine, save_case
from pdecode.ports.diagnosis import diagnose
from pdecode.ports.port import Port


def assert_agrees(case: Case, stage: str, output: Any, *, precision: str = "float64") -> None:
    """Raise AssertionError, with the likely cause, unless `output` is what JAX gives for this case and stage."""
    verdict = judge_output(case, stage, numbers(output), precision)
    if verdict.fault:
        cause = diagnose([verdict], [verdict], None)
        raise AssertionError(f"{stage} disagrees: {verdict.detail}. Likely cause: {cause}")


def port_tests(
    port: PathLike,
    *,
    seed: int = 0,
    count: int = 16,
    kind: str | None = None,
    extras: Collection[str] = (),
    precision: str = "float64",
) -> Callable[..., None]:
    """One pytest test a stage, for a .py or .jl port. Assign the result to a name that starts with `test`."""
    import pytest

    loaded = cache(lambda: Port(port))

    @pytest.mark.parametrize("stage", STAGES)
    def test(stage: str, tmp_path: Path) -> None:
        if stage not in loaded().stages:
            pytest.skip(f"not checked: {port} has no {stage}")
        report = examine(loaded(), seeded_cases(seed, count, kind, extras), [stage], precision)
        save_case(report, tmp_path)
        if not report.agree:
            pytest.fail("\n".join(report._findings()), pytrace=False)

    return test
