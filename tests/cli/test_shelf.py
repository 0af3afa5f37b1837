"""Compiled functions that `parity` keeps from one run to the next."""

import os
import subprocess
import sys
from pathlib import Path

import jax
import numpy as np
import pytest

from pdecode.cli.shelf import Shelf
from pdecode.comparing.generation import seeded_cases
from pdecode.numerics.compiling import compiled, compiling_quickly, shelved

PORT = Path(__file__).parents[2] / "comparisons" / "ports" / "numpy_port.py"


@pytest.fixture(scope="module")
def case():
    return seeded_cases(3, 1, "nlse", ())[0]


def gradient(case, folder, **changes):
    with shelved(Shelf(folder)):
        return case.computed("loss_gradient", case.u0, case.y, **changes)


def test_a_second_run_compiles_nothing_and_other_structures_get_their_own_code(case, tmp_path, compiles):
    variants = [{}, {"dt": case.p["dt"] / 2}, {"steps": case.p["steps"] + 1}, {"noise": "laplacian"}]
    wanted = [case.computed("loss_gradient", case.u0, case.y, **changes) for changes in variants]
    assert np.array_equal([gradient(case, tmp_path, **changes) for changes in variants], wanted)
    assert len(list(tmp_path.iterdir())) == 3
    jax.clear_caches()
    compiles.clear()
    assert np.array_equal([gradient(case, tmp_path, **changes) for changes in variants], wanted)
    assert not compiles


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-9], lambda data: data[:-99] + bytes(99)])
def test_a_damaged_entry_is_replaced(case, tmp_path, damage):
    wanted, (entry,) = gradient(case, tmp_path), tmp_path.iterdir()
    damaged = damage(entry.read_bytes())
    entry.write_bytes(damaged)
    assert np.array_equal(gradient(case, tmp_path), wanted)
    assert entry.read_bytes() != damaged


def test_a_folder_that_cannot_be_written_changes_nothing(case, tmp_path):
    assert np.array_equal(gradient(case, tmp_path / "gone"), case.expected("loss_gradient"))


def test_other_settings_of_jax_get_other_entries(case, tmp_path, monkeypatch):
    gradient(case, tmp_path)
    monkeypatch.setenv("JAX_DEFAULT_MATMUL_PRECISION", "highest")
    gradient(case, tmp_path)
    assert len(list(tmp_path.iterdir())) == 2


def test_a_function_that_our_source_does_not_fix_is_not_kept(tmp_path):
    with shelved(Shelf(tmp_path)), compiling_quickly():
        assert [compiled(lambda x, by=by: x + by)(1) for by in (1, 2)] == [2, 3]
    assert not list(tmp_path.iterdir())


def test_the_command_says_the_same_from_the_shelf(tmp_path):
    environment = {key: value for key, value in os.environ.items() if not key.startswith(("PDECODE_NO", "JAX_COMP"))}
    line = [sys.executable, "-m", "pdecode", "parity", "--against", PORT, "--seed", "3", "--cases", "2", "--json"]

    def run():
        ran = subprocess.run(line, env=environment | {"PDECODE_CACHE_DIR": str(tmp_path)}, capture_output=True)
        return ran.returncode, ran.stdout, {entry: entry.stat().st_mtime_ns for entry in tmp_path.glob("*/*")}

    status, _, entries = first = run()
    assert (status, bool(entries)) == (0, True)
    assert run() == first
