"""A bug is a few edits to one of the right ports here."""

import math
import subprocess
from pathlib import Path
from typing import Any, NamedTuple

from pdecode.parity import Report
from pdecode.parity.diagnosis.findings import Finding

HERE = Path(__file__).parent
RIGHT_PORT = HERE / "numpy_port.py"


def runnable(source: str, name: str, folder: Path) -> Path:
    """The source as a port in the folder, compiled if it is C and made executable if it is JavaScript."""
    path = folder / f"port{Path(name).suffix}"
    path.write_text(source)
    if path.suffix == ".js":
        path.write_text(f"#!/usr/bin/env node\n{source}")
        path.chmod(0o755)
    if path.suffix != ".c":
        return path
    subprocess.run(["gcc", "-O1", path, "-o", folder / "port", "-lm"], check=True)
    return folder / "port"


class Bug(NamedTuple):
    name: str
    parts: list[str]  # those that the edits make wrong
    edits: list[tuple[str, str]]
    finds: Finding | None = None  # what the diagnosis must have
    port: str = RIGHT_PORT.name

    def write(self, folder: Path) -> Path:
        source = (HERE / self.port).read_text()
        for old, new in self.edits:
            if source.count(old) != 1:
                raise ValueError(f"{self.name}: the text to replace must occur once: {old}")
            source = source.replace(old, new)
        return runnable(source, self.port, folder)

    def __add__(self, other: "Bug") -> "Bug":
        name = f"{self.name}, and {other.name}"
        return Bug(name, self.parts + other.parts, self.edits + other.edits, port=self.port)


def bug(name: str, parts: str, *texts: str, finds: Finding | None = None, port: str = RIGHT_PORT.name) -> Bug:
    """`texts` are an old text and its replacement, any number of times."""
    return Bug(name, parts.split(), list(zip(texts[::2], texts[1::2], strict=True)), finds, port)


def named_parts(report: Report) -> list[str]:
    return [part for failure in report.failures for part in failure["parts"]]


def findings(report: Report, failure: int = 0) -> list[Finding]:
    """Those behind the cause of one failing stage, with the findings that their sentences are made of."""
    said = report._failures[failure].diagnosis.said  # noqa: SLF001 (they are no part of the public interface)
    return [inner for finding in said for inner in finding.with_inner()]


def _matches(got: Any, wanted: Any) -> bool:
    """A finding need only have the values that the wanted one gives."""
    if isinstance(wanted, Finding):
        if not isinstance(got, Finding) or got.id != wanted.id:
            return False
        return all(_matches(got.values[key], value) for key, value in wanted.values.items())
    if isinstance(wanted, list):
        return len(got) == len(wanted) and all(map(_matches, got, wanted))
    if isinstance(wanted, float):
        return math.isclose(got, wanted, rel_tol=1e-5)
    return got == wanted


def has_finding(report: Report, wanted: Finding | None, failure: int = 0) -> bool:
    return wanted is None or any(_matches(finding, wanted) for finding in findings(report, failure))
