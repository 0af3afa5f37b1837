"""The seeded faults of comparisons/faults still find the code that they change."""

import runpy
from pathlib import Path

import pytest

import pdecode

ROOT = Path(__file__).parents[2]
CATALOGUE = runpy.run_path(str(ROOT / "comparisons" / "faults" / "catalogue.py"))
FOLDERS = {"JULIA": ROOT / "julia_ref" / "src", "JAX": Path(pdecode.__file__).parent}
FAULTS = [pytest.param(side, fault, id=f"{side}: {fault.what}") for side in FOLDERS for fault in CATALOGUE[side]]


@pytest.mark.parametrize(("side", "fault"), FAULTS)
def test_each_fault_has_one_place(side, fault):
    assert fault.seeded(FOLDERS[side]) != (FOLDERS[side] / fault.file).read_text("utf-8")


@pytest.mark.parametrize(
    ("text", "reason"), [(None, "is gone"), ("y = a + c", "nearest line is .*y = a"), ("a + b, a + b", "2 times")]
)
def test_a_fault_that_no_longer_applies_says_so(tmp_path, text, reason):
    fault = CATALOGUE["Fault"]("propagate", "a sign is wrong", "solver.py", "a + b", "a - b")
    if text:
        (tmp_path / "solver.py").write_text(text)
    with pytest.raises(CATALOGUE["StaleFaultError"], match=f"'a sign is wrong' no longer applies: solver.py.*{reason}"):
        fault.seeded(tmp_path)
