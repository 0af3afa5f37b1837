"""Measures the tables of README.md here: python comparisons/ports/run.py [SECTION …].

It needs gcc, GNU Octave, a Julia, torch, sionna-no-rt and OptiCommPy. Each section replaces only its own text.
"""

import re
import sys
import tempfile
from collections.abc import Sequence
from importlib.metadata import version
from pathlib import Path

import jax
import numpy as np

import bugs
import fresh_bugs
import pdecode
from mutation import HERE, Bug, named_parts, runnable
from pdecode.model.description import port_settings
from pdecode.paper.report import table
from pdecode.parity import STAGES, check
from pdecode.parity.engine import TIMEOUT, examine
from pdecode.parity.inputs.generation import seeded_cases
from pdecode.parity.report import Examination
from pdecode.parity.subjects.port import port_at

SEEDS, CASES_A_SEED = 20, 200
RIGHT = {"NumPy": "numpy_port.py", "C": "c_port.c", "Octave": "octave_port.m", "Julia": "julia_port.jl"}


def _worst(reports: Sequence[Examination]) -> list[str]:
    rows = [row for report in reports for row in report.rows()]
    errors = [max(row["worst_error"] or 0 for row in rows if row["stage"] == stage) for stage in STAGES]
    cases, alarms = sum(row["cases"] for row in rows) // len(STAGES), sum(row["failed"] for row in rows)
    return [f"{cases:,}", str(alarms), *(f"{error:.0e}" for error in errors)]


def right(scratch: Path) -> str:
    ports = {name: (runnable((HERE / file).read_text(), file, scratch), "float64") for name, file in RIGHT.items()}
    narrow = scratch / "torch32.py"
    narrow.write_text((HERE / "torch_port.py").read_text().replace("float64", "float32").replace("x128", "x64"))
    torch = {"PyTorch": (HERE / "torch_port.py", "float64"), "PyTorch in float32": (narrow, "float32")}
    reports: dict[str, list[Examination]] = {name: [] for name in ports | torch}
    for seed in range(SEEDS):
        cases = list(seeded_cases(seed, CASES_A_SEED, None, ()))  # each keeps its expected outputs for the next port
        for name, (port, precision) in (ports | (torch if seed == 0 else {})).items():
            with port_at(port, TIMEOUT) as subject:
                reports[name].append(examine(subject, cases, precision))
            print(seed, name, reports[name][-1].cause or "agrees", file=sys.stderr)
        jax.clear_caches()
    rows = [[name, str(len(own)), *_worst(own)] for name, own in reports.items()]
    return table(["port", "seeds", "cases", "alarms", *(f"`{stage}`" for stage in STAGES)], rows)


def _scored(batch: Sequence[Bug], scratch: Path) -> str:
    rows, pinned, slandered = [], 0, 0
    for bug in batch:
        report = check(bug.write(scratch))
        named = named_parts(report)
        is_pinned = not report.agree and sorted(named) == sorted(bug.parts)
        pinned, slandered = pinned + is_pinned, slandered + (not set(named) <= set(bug.parts))
        said = ", ".join(named) or "none"
        causes = [failure["cause"] or "" for failure in report.failures if not failure["follows_from"]]
        rows.append([bug.name, said if is_pinned else f"**{said}**, for {', '.join(bug.parts)}", "; ".join(causes)])
        print(*rows[-1], sep=" | ", file=sys.stderr)
    score = f"{pinned} of {len(batch)} are pinned. In {slandered}, a part is named that the bug does not touch."
    listing = table(["bug", "parts named", "diagnosis"], [[cell.replace("|", r"\|") for cell in row] for row in rows])
    return f"{score}\n\n<details><summary>Each bug and its diagnosis</summary>\n\n{listing}\n\n</details>"


def others(scratch: Path) -> str:
    import opticommpy_port
    import sionna_port

    system = pdecode.load_system("nlse")
    u0 = system.waveform(pdecode.simulate(system, 0, 1).sent[0]).astype(complex)
    ours, rows = system.propagate(u0), []
    for name, port in (("sionna-no-rt", sionna_port), ("OptiCommPy", opticommpy_port)):
        theirs = port.propagate(port_settings(system), u0)
        gaps = (f"{np.abs(theirs - field).max() / np.abs(field).max():.1e}" for field in (ours, ours.conj()))
        rows.append([f"{name} {version(name)}", *gaps, check(port.__file__, kind="nlse").cause])
    return table(["solver", "gap to ours on `nlse`", "gap to our conjugate", "diagnosis"], rows)


SECTIONS = {
    "right": right,
    "fresh": lambda scratch: _scored(fresh_bugs.BUGS, scratch),
    "developed": lambda scratch: _scored(bugs.BUGS, scratch),
    "others": others,
}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        with tempfile.TemporaryDirectory() as folder:
            text = SECTIONS[section](Path(folder))
        page = HERE / "README.md"
        before, start, _, after = re.split(f"(<!-- {section} -->)(.*?)(?=<!-- end -->)", page.read_text(), flags=re.S)
        page.write_text(f"{before}{start}\n\n{text}\n\n{after}")
