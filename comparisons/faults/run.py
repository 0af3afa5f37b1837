"""Seed small faults into each side, one at a time, and see whether default parity notices.

    python comparisons/faults/run.py [Julia] [JAX]

The Julia side needs a live Julia. It prints the table of README.md, and exits 1 if a fault goes unnoticed.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Iterator, Sequence
from pathlib import Path

from catalogue import JAX, JULIA, Fault

import pdecode
from pdecode.julia import bridge
from pdecode.julia.starting import started
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.catalogue import Cases
from pdecode.parity.inputs.options import Options
from pdecode.parity.judging.compare import judge
from pdecode.parity.judging.subject import Subject
from pdecode.parity.subjects import recording
from pdecode.parity.subjects.live import LiveJulia

MISSED = "**missed**"
_INSIDE = "--inside-a-faulty-copy"

# Evaluates the definitions of `new` that `old` does not have. Julia recompiles whatever calls them.
REDEFINE = """(old, new) -> begin
    definitions(text) = filter(x -> x isa Expr, Base.remove_linenums!(Meta.parseall(text)).args)
    reference = only(m for (id, m) in Base.loaded_modules if id.name == "PDecodeRef")
    redirect_stderr(devnull) do
        foreach(x -> Core.eval(reference, x), setdiff(definitions(new), definitions(old)))
    end
end"""


def finding(subject: Subject, cases: Sequence[Case], stage: str) -> str:
    """The first case that disagrees at this stage. Parity fails if there is one, whatever other stages do."""
    for number, case in enumerate(cases, 1):
        if case.has(stage) and (verdict := judge(subject, case, stage)).fault:
            if verdict.fault == "raised":
                raise SystemExit(f"a fault must give wrong numbers, but at {stage} {verdict.detail}")
            return f"case {number}, " + ("NaN" if verdict.fault == "nan" else f"error {verdict.error:.0e}")
    return MISSED


def julia_findings(faults: Sequence[Fault]) -> Iterator[str]:
    """A fresh Julia would compile for minutes a fault, so the faulty definitions replace the right ones in this one."""
    julia = LiveJulia()
    cases = list(Cases(Options(), "reference"))
    redefine = started().Main.seval(REDEFINE)
    sources = bridge.reference_folder() / "src"
    for fault in faults:
        right = (sources / fault.file).read_text("utf-8")
        wrong = fault.seeded(sources)
        redefine(right, wrong)
        found = finding(julia, cases, fault.stage)
        redefine(wrong, right)
        if finding(julia, cases, fault.stage) != MISSED:
            raise SystemExit(f"{fault.stage} disagrees without the fault")
        yield found


def jax_findings(faults: Sequence[Fault]) -> Iterator[str]:
    """Each runs in a faulty copy of the package, against the recording."""
    recording.recorded()  # which refuses a stale one
    for fault in faults:
        with tempfile.TemporaryDirectory() as folder:
            copy = shutil.copytree(Path(pdecode.__file__).parent, Path(folder, "pdecode"))
            (copy / fault.file).write_text(fault.seeded(copy), "utf-8")
            line = [sys.executable, __file__, _INSIDE, fault.stage]
            yield subprocess.check_output(line, env=os.environ | {"PYTHONPATH": folder}, text=True).strip()


def main(sides: Sequence[str]) -> int:
    missed = 0
    print("| side | stage | fault | first disagreement |\n| --- | --- | --- | --- |")
    for side in sides:
        faults, findings = {"Julia": (JULIA, julia_findings), "JAX": (JAX, jax_findings)}[side]
        for fault, found in zip(faults, findings(faults)):
            print(f"| {side} | `{fault.stage}` | {fault.what} | {found} |", flush=True)
            missed += found == MISSED
    return int(missed > 0)


if __name__ == "__main__":
    if sys.argv[1:2] == [_INSIDE]:
        stored, _ = recording.opened(recording.SHIPPED)
        print(finding(stored, stored.cases or [], sys.argv[2]))
    else:
        sys.exit(main(sys.argv[1:] or ["Julia", "JAX"]))
