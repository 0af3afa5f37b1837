"""The seeded faults of comparisons/faults still find the code that they change."""

import runpy
from pathlib import Path

import pdecode
from pdecode.julia import bridge


def test_each_fault_has_one_place():
    catalogue = runpy.run_path(str(Path(__file__).parents[2] / "comparisons" / "faults" / "catalogue.py"))
    folders = {"JULIA": bridge.reference_folder() / "src", "JAX": Path(pdecode.__file__).parent}
    places = ((folder / fault.file, fault.right) for side, folder in folders.items() for fault in catalogue[side])
    assert [(path.name, text) for path, text in places if path.read_text("utf-8").count(text) != 1] == []
