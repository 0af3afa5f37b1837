"""Measures the tables of README.md here: python comparisons/ports/run.py [SECTION …].

It needs gcc, Node.js, GNU Octave, a Julia, torch, sionna-no-rt and OptiCommPy. Ports whose language is missing are left
out, and the table says so. Each section replaces only its own text. The variable SEEDS shortens `right`.
"""

import os
import re
import sys
import tempfile
from collections.abc import Sequence
from functools import cache
from importlib.metadata import version
from importlib.util import find_spec
from pathlib import Path

import numpy as np

import bugs
import conventions
import fresh_bugs
import pdecode
import size_bugs
from mutation import HERE, Bug, named_parts, runnable
from pdecode.julia import bridge
from pdecode.julia.settings import port_settings
from pdecode.paper.report import table
from pdecode.parity import STAGES, Report, check
from pdecode.parity.assessment import Assessment, assess
from pdecode.parity.engine import TIMEOUT
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.scope import COUNT, scope_of
from pdecode.parity.inputs.selection import port_cases
from pdecode.parity.report import Account, report_of
from pdecode.parity.subjects.port import port_at
from pdecode.parity.subjects.recording import with_recording

SEEDS = int(os.environ.get("SEEDS", 20))
RIGHT = {
    "NumPy": "numpy_port.py",
    "C": "c_port.c",
    "JavaScript": "javascript_port.js",
    "Octave": "octave_port.m",
    "Julia": "julia_port.jl",
    "PyTorch": "torch_port.py",
}


def _can_run(port: str) -> bool:
    return {"julia_port.jl": not bridge.missing(), "torch_port.py": bool(find_spec("torch"))}.get(port, True)


@cache
def _small_cases(seed: int, count: int, assume: tuple[str, ...] = ()) -> list[Case]:
    """Each keeps its expected outputs for the next port."""
    return with_recording(port_cases(scope_of(seed, count, assume=assume)))[:count]


def _small_check(port: Path, count: int = COUNT, *assume: str) -> Report:
    with port_at(port, TIMEOUT) as subject:
        return report_of(port.name, Account(assess(subject, _small_cases(0, count, assume), "float64"), {}))


def _worst(found: Sequence[Assessment]) -> list[str]:
    tallies = [tally for one in found for tally in one.tallies.values()]
    errors = [max(tally.worst_error for tally in tallies if tally.stage == stage) for stage in STAGES]
    left_out = ", ".join(sorted({name for tally in tallies for name in tally.left_out})) or "none"
    calls, alarms = sum(tally.count() for tally in tallies), sum(tally.failed() for tally in tallies)
    return [f"{calls:,}", str(alarms), *(f"{error:.0e}" for error in errors), left_out]


def right(scratch: Path) -> str:
    """The large cases are the same for every seed, so only the first has them."""
    batches = [list(with_recording(port_cases(scope_of()))), *(_small_cases(seed, COUNT) for seed in range(1, SEEDS))]
    rows = []
    for name, file in RIGHT.items():
        if not _can_run(file):
            continue
        with port_at(runnable((HERE / file).read_text(), file, scratch), TIMEOUT) as port:
            found = [assess(port, cases, "float64") for cases in batches]
        rows.append([name, str(SEEDS), *_worst(found)])
        print(*rows[-1], sep=" | ", file=sys.stderr)
    return table(["port", "seeds", "calls", "alarms", *(f"`{stage}`" for stage in STAGES), "cases left out"], rows)


def _listing(rows: list[list[str]], *header: str) -> str:
    text = table(header, [[cell.replace("|", r"\|") for cell in row] for row in rows])
    return f"<details><summary>Each bug and its diagnosis</summary>\n\n{text}\n\n</details>"


def _scored(batch: Sequence[Bug], reports: Sequence[Report], left_out: int = 0) -> str:
    rows, pinned, slandered = [], 0, 0
    for bug, report in zip(batch, reports):
        named = named_parts(report)
        is_pinned = not report.agree and sorted(named) == sorted(bug.parts)
        pinned, slandered = pinned + is_pinned, slandered + (not set(named) <= set(bug.parts))
        said = "it passes" if report.agree else ", ".join(named) or "none"
        causes = [failure["cause"] or "" for failure in report.failures if not failure["follows_from"]]
        rows.append([bug.name, said if is_pinned else f"**{said}**, for {', '.join(bug.parts)}", "; ".join(causes)])
    score = f"{pinned} of {len(batch)} are pinned. In {slandered}, a part is named that the bug does not touch."
    score += f" Another {left_out} were not run, for want of Julia or PyTorch." if left_out else ""
    return f"{score}\n\n{_listing(rows, 'bug', 'parts named', 'diagnosis')}"


def _on_small_cases(batch: Sequence[Bug], scratch: Path) -> str:
    runs = [bug for bug in batch if _can_run(bug.port)]
    return _scored(runs, [_small_check(bug.write(scratch)) for bug in runs], len(batch) - len(runs))


def sizes(scratch: Path) -> str:
    reports = [check(bug.write(scratch)) for bug in size_bugs.BUGS]
    found = [bug.cause in (report.cause or "") for bug, report in zip(size_bugs.BUGS, reports) if "from" in bug.cause]
    caught = f"{sum(not report.agree for report in reports)} of {len(reports)} are caught."
    exact = f"Of the {len(found)} with a known size, {sum(found)} are given it exactly."
    return f"{caught} {exact} {_scored(size_bugs.BUGS, reports)}"


def declared(scratch: Path) -> str:
    rows = []
    for port in conventions.PORTS:
        suggested = {name for one in _small_check(port.write(scratch)).failures for name in one["conventions"]}
        verdict = "agrees" if check(port.write(scratch), assume=[port.name]).agree else "**fails**"
        reports = [_small_check((port + bug).write(scratch), 4, port.name) for bug in conventions.BUGS]
        pinned = sum(named_parts(report) == bug.parts for bug, report in zip(conventions.BUGS, reports))
        rows.append([f"`{port.name}`", ", ".join(sorted(suggested)), verdict, f"{pinned} of {len(reports)}"])
    return table(
        ["the port's convention", "suggested when not declared", "when declared", "bugs pinned under it"], rows
    )


def hard_wired(scratch: Path) -> str:
    runs = [(bugs.NAMED[name], preset) for preset, names in conventions.HARD_WIRED.items() for name in names]
    reports = [check(conventions.hard_wired(bug, preset, scratch), system=preset, count=4) for bug, preset in runs]
    return _scored([bug for bug, _ in runs], reports)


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
    "fresh": lambda scratch: _on_small_cases(fresh_bugs.BUGS, scratch),
    "developed": lambda scratch: _on_small_cases(bugs.BUGS, scratch),
    "sizes": sizes,
    "declared": declared,
    "hard-wired": hard_wired,
    "others": others,
}

if __name__ == "__main__":
    for section in sys.argv[1:] or SECTIONS:
        with tempfile.TemporaryDirectory() as folder:
            text = SECTIONS[section](Path(folder))
        page = HERE / "README.md"
        before, start, _, after = re.split(f"(<!-- {section} -->)(.*?)(?=<!-- end -->)", page.read_text(), flags=re.S)
        page.write_text(f"{before}{start}\n\n{text}\n\n{after}")
