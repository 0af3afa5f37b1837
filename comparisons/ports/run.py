"""Writes README.md here: what the checker says of right ports, broken ones, and solvers by others.

Needs torch, sionna-no-rt, OptiCommPy and GNU Octave.
"""

import subprocess
import tempfile
from importlib.metadata import version
from pathlib import Path

import numpy as np

import opticommpy_port
import pdecode
import sionna_port
from bugs import BUGS, RIGHT_PORT
from pdecode.model.description import port_settings
from pdecode.paper.report import table
from pdecode.parity import STAGES, Report, check, export_cases

HERE, SEEDS, CASES_A_SEED = Path(__file__).parent, 20, 8


def worst(reports: list[Report]) -> list[str]:
    errors = [max(row["worst_error"] for r in reports for row in r._rows() if row["stage"] == s) for s in STAGES]
    return [str(len(reports)), str(sum(not report.agree for report in reports)), *(f"{e:.0e}" for e in errors)]


def right_ports(scratch: Path) -> str:
    narrow = scratch / "torch32.py"
    narrow.write_text((HERE / "torch_port.py").read_text().replace("float64", "float32").replace("x128", "x64"))
    ports = {"NumPy": (RIGHT_PORT, "float64"), "PyTorch": (HERE / "torch_port.py", "float64")}
    ports["PyTorch in float32"] = narrow, "float32"
    reports = [
        [check(path, seed=seed, count=CASES_A_SEED, precision=p) for path, p in ports.values()] for seed in range(SEEDS)
    ]
    export_cases(scratch / "cases", "mat", count=CASES_A_SEED)
    subprocess.run(["octave-cli", HERE / "octave_port.m", scratch / "cases"], check=True)
    rows = [[name, *worst(list(own))] for name, own in zip(ports, zip(*reports))]
    rows.append(["Octave, through MAT files", *worst([check(scratch / "cases")])])
    return table(["port", "seeds", "alarms", *(f"`{stage}`" for stage in STAGES)], rows)


def broken_ports(scratch: Path) -> str:
    reports = [check(bug.write(scratch)) for bug in BUGS]
    pinned = sum(report.first_disagreement == bug.stage for bug, report in zip(BUGS, reports))
    rows = [[bug.name, f"`{report.first_disagreement}`", report.cause] for bug, report in zip(BUGS, reports)]
    return f"{pinned} of {len(BUGS)} are pinned on their stage.\n\n" + table(["bug", "pinned on", "diagnosis"], rows)


def other_solvers() -> str:
    system = pdecode.load_system("nlse")
    u0 = system.waveform(pdecode.simulate(system, 0, 1).sent[0]).astype(complex)
    ours, rows = system.propagate(u0), []
    for name, port in (("sionna-no-rt", sionna_port), ("OptiCommPy", opticommpy_port)):
        theirs = port.propagate(port_settings(system), u0)
        gaps = (f"{np.abs(theirs - field).max() / np.abs(field).max():.1e}" for field in (ours, ours.conj()))
        rows.append([f"{name} {version(name)}", *gaps, check(port.__file__, kind="nlse").cause])
    return table(["solver", "gap to ours on `nlse`", "gap to our conjugate", "diagnosis"], rows)


def write(right: str, broken: str, others: str) -> None:
    parts = [
        "# What the port checker finds",
        "Written by `python comparisons/ports/run.py`.",
        "## Right ports",
        f"Worst relative error at each stage, over {CASES_A_SEED} cases a seed. "
        "The float32 port is judged by the float32 limits.",
        right,
        "## Broken ports",
        "Each bug is one edit to [numpy_port.py](numpy_port.py), listed in [bugs.py](bugs.py), and checked "
        "with the default options.",
        broken,
        "## Solvers that we did not write",
        others,
    ]
    (HERE / "README.md").write_text("\n\n".join(parts) + "\n")


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        write(right_ports(Path(folder)), broken_ports(Path(folder)), other_solvers())
