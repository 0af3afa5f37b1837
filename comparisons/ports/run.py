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
from unittest.mock import patch

import numpy as np

import bugs
import conventions
import fresh_bugs
import pdecode
import size_bugs
from mutation import HERE, Bug, has_finding, named_parts, runnable
from pdecode.julia import bridge
from pdecode.model.port_settings import port_settings
from pdecode.paper.report import table
from pdecode.parity import STAGES, Report, check, choosing
from pdecode.parity.inputs.case import Case, computed_ahead, with_formulas
from pdecode.parity.inputs.catalogue import Cases
from pdecode.parity.inputs.options import COUNT, TIMEOUT, Options
from pdecode.parity.judging.running import tallied
from pdecode.parity.judging.tally import Tally
from pdecode.parity.subjects.port import Port, port_at
from pdecode.parity.subjects.recording import with_recording

SEEDS = int(os.environ.get("SEEDS", 20))
RIGHT = {
    "NumPy": "numpy_port.py",
    "C": "c_port.c",
    "JavaScript": "javascript_port.js",
    "Octave": "octave_port.m",
    "Julia": "julia_port.jl",
    "PyTorch": "torch_port.py",
    "NumPy in float32": "float32_port.py",
}
LONG_SYSTEMS = (
    ("heat", {"code": "ldpc-1008-504"}),
    ("heat", {"steps": 5000, "dt": 4e-5}),
    ("nlse", {"code": "ldpc-204-102"}),
    ("nlse", {"steps": 500, "dt": 0.001}),
)
LONG_TIMEOUT = 10


def _can_run(port: str) -> bool:
    return {"julia_port.jl": not bridge.missing(), "torch_port.py": bool(find_spec("torch"))}.get(port, True)


def _small_check(port: Path, count: int = COUNT, *assume: str) -> Report:
    with patch.object(choosing, "Cases", lambda options, tier: Cases(options)):
        return check(port, count=count, assume=assume)


@cache
def _usual_cases(precision: str) -> list[Case]:
    """The large cases are the same for every seed, so only the first has them."""
    cases = list(with_recording(Cases(Options(precision=precision), "port")))
    for seed in range(1, SEEDS):
        cases += Cases(Options(seed=seed, precision=precision))
    return [with_formulas(case) for case in computed_ahead(cases, STAGES)]


@cache
def _long_cases(number: int, precision: str) -> list[Case]:
    preset, changes = LONG_SYSTEMS[number]
    system = pdecode.load_system(preset, iterations=1, **changes)
    return [Cases(Options(seed=seed, system=system, precision=precision))[0] for seed in range(SEEDS)]


def _summed_up(tallies: Sequence[Tally]) -> list[str]:
    calls, alarms = sum(tally.count() for tally in tallies), sum(tally.failed() for tally in tallies)
    shares = [tally.worst.error / tally.worst.limit for tally in tallies if tally.worst]
    gaps = sorted({gap.removeprefix(" on ").partition(";")[0] for tally in tallies for gap in tally.gaps})
    return [f"{calls:,}", str(alarms), f"{max(shares):.1g}", "; ".join(gaps) or "none"]


def _answer_each_case_once(port: Port) -> None:
    """Both precisions have the same long cases, and a port is not told by which it is judged."""
    run, answers = port.run, {}
    long_cases = {case.summary for number in range(len(LONG_SYSTEMS)) for case in _long_cases(number, "float64")}

    def remembered(stage: str, case: Case) -> np.ndarray:
        if case.summary not in long_cases:
            return run(stage, case)
        key = stage, case.summary, case.u0.tobytes()
        if key not in answers:
            answers[key] = run(stage, case)
        return answers[key]

    port.run = remembered


def right(scratch: Path) -> str:
    rows = []
    for name, file in RIGHT.items():
        if not _can_run(file):
            continue
        path = HERE / file if file.endswith(".py") else runnable((HERE / file).read_text(), file, scratch)
        with port_at(path, TIMEOUT) as port:
            _answer_each_case_once(port)
            for precision in ("float32",) if "float32" in name else ("float64", "float32"):
                tallies = list(tallied(port, _usual_cases(precision), STAGES).values())
                with port.within(LONG_TIMEOUT):
                    for number in range(len(LONG_SYSTEMS)):
                        tallies += tallied(port, _long_cases(number, precision), STAGES).values()
                rows.append([name, precision, *_summed_up(tallies)])
                print(*rows[-1], sep=" | ", file=sys.stderr)
    return table(["port", "`--precision`", "calls", "alarms", "worst error ÷ its limit", "gaps"], rows)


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
    pairs = zip(size_bugs.BUGS, reports)
    with_sizes = [(bug, report) for bug, report in pairs if bug.finds and "value" in bug.finds.values]
    found = [not report.agree and has_finding(report, bug.finds) for bug, report in with_sizes]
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
