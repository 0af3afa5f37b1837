"""A bug is a few edits to one of the right ports here."""

import subprocess
from pathlib import Path
from typing import NamedTuple

from pdecode.parity import Report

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
    cause: str = ""  # words that the diagnosis must have
    port: str = RIGHT_PORT.name

    def write(self, folder: Path) -> Path:
        source = (HERE / self.port).read_text()
        for old, new in self.edits:
            if source.count(old) != 1:
                raise ValueError(f"{self.name}: the text to replace must occur once: {old}")
            source = source.replace(old, new)
        return runnable(source, self.port, folder)

    def __add__(self, other: "Bug") -> "Bug":
        return Bug(f"{self.name}, and {other.name}", self.parts + other.parts, self.edits + other.edits, "", self.port)


def bug(name: str, parts: str, *texts: str, cause: str = "", port: str = RIGHT_PORT.name) -> Bug:
    """`texts` are an old text and its replacement, any number of times."""
    return Bug(name, parts.split(), list(zip(texts[::2], texts[1::2], strict=True)), cause, port)


def named_parts(report: Report) -> list[str]:
    return [part for failure in report.failures for part in failure["parts"]]
