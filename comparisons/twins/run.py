"""Seed each slip, check the pair, and write README.md. It needs a live Julia, which is started once for them all."""

import tempfile
from pathlib import Path

from slips import SLIPS

import pdecode
from pdecode.julia import bridge
from pdecode.parity import STAGES, check
from pdecode.parity.judging.subject import Subject, SubjectError
from pdecode.versions import versions, versions_in_words

HERE = Path(__file__).parent
PAIRS = ("molecules", "ginzburg_landau", "waves")


class Twin(Subject):
    """What the host of a twin serves, in this process."""

    def __init__(self, path):
        self.against, self.title, self.solver = path.name, f"the port {path.name}", bridge.load_twin(path)

    def run(self, stage, case):
        try:
            return bridge.run_twin_stage(self.solver, stage, *case.arguments(stage))
        except bridge.JuliaError as failure:
            raise SubjectError("raised", f"it raised {failure}") from None


def checked(twin, system):
    """On the field first, which spares Zygote a compilation for each slip that shows there."""
    for twin.stages in (["propagate"], [*STAGES, "settings_gradient"]):
        if not (report := check(twin, system=system, jitter=True)).agree:
            break
    return report


def seeded(slip, folder):
    text = (HERE / slip.file).read_text("utf-8")
    assert text.count(slip.right) == 1, slip
    path = Path(tempfile.mkdtemp(dir=folder), slip.file)
    path.write_text(slip.imports + text.replace(slip.right, slip.wrong), "utf-8")
    return path


def row(slip, report):
    """Whether it was caught at its stage, whether the diagnosis has its clue, and its line of the table."""
    stage, cause = report.first_disagreement, report.cause or ""
    caught, found = stage == slip.stage, slip.clue in cause
    cells = slip.file, slip.name, stage or "MISSED", cause + ("" if found else " (NO CLUE)")
    return caught, found, "| " + " | ".join(cell.replace("|", r"\|") for cell in cells) + " |"


def main():
    systems = {name: pdecode.load_system(HERE / f"{name}.py") for name in PAIRS}
    twins = {name: Twin(HERE / f"{name}.jl") for name in PAIRS}
    for name in PAIRS:
        report = checked(twins[name], systems[name])
        assert report.agree and not report.not_checked, report
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        for slip in SLIPS:
            path = seeded(slip, folder)
            twin = Twin(path) if path.suffix == ".jl" else twins[path.stem]
            system = pdecode.load_system(path) if path.suffix == ".py" else systems[path.stem]
            rows.append(row(slip, checked(twin, system)))
            print(rows[-1][2], flush=True)
    caught, found, lines = zip(*rows)
    (HERE / "README.md").write_text(
        f"""# Slips in twins

`python comparisons/twins/run.py` makes this page. It ran with {versions_in_words(versions() | bridge.versions())}.

There are three pairs of a system in Python and a Julia twin that has only `propagate`:

- `molecules` is the example of [the guide](../../docs/own-pde.md).
- `ginzburg_landau` has a complex field, complex settings and an array.
- `waves` has a channel inside a channel, and settings that cannot be 0.

Each pair agrees at all six stages. Each of {len(SLIPS)} slips is then one edit to one side, checked as
`pdecode parity --system … --against … --jitter` would check it, with the default cases, and first on its field alone.
**{sum(caught)} of {len(SLIPS)} are caught at the stage where they act, and {sum(found)} diagnoses name the fault.**

The slips are model-written and model-labelled. They were at hand while the diagnosis was written, so the second
figure says what it can do, and not how often it succeeds on a new slip.

| file | slip | first disagreement | diagnosis |
| --- | --- | --- | --- |
"""
        + "\n".join(lines)
        + "\n",
        "utf-8",
    )
    return 0 if all(caught) else 1


if __name__ == "__main__":
    raise SystemExit(main())
