"""A system in a .py file."""

import importlib
import subprocess
import sys

import numpy as np
import pytest

from pdecode import InputError, load_system

MINE = """
from __future__ import annotations
from dataclasses import dataclass
import pdecode
from my_neighbour import squash

@dataclass(frozen=True, kw_only=True)
class Squash(pdecode.Channel):
    gain: float

    def solve(self, u0):
        return squash(self.gain * u0)

system = pdecode.load_system("heat-demo").replace(channel=Squash(samples=199, dx=0.05, gain=1))
if __name__ == "__main__":
    raise SystemExit
"""


def test_it_loads_takes_changes_and_travels_to_a_process_without_its_files(tmp_path):
    cloudpickle = pytest.importorskip("cloudpickle")
    (tmp_path / "mine.py").write_text(MINE, "utf-8-sig")
    (tmp_path / "my_neighbour.py").write_text("import jax.numpy as jnp\ndef squash(u):\n    return jnp.tanh(u)\n")
    system = load_system(tmp_path / "mine.py", gain=2)
    assert system.propagate(np.ones(199))[0] == pytest.approx(np.tanh(2))
    script = (
        "import pickle, sys; system = pickle.load(sys.stdin.buffer).replace(gain=3, code='hamming-7-4');"
        "print(system.propagate([1.0] * 199)[0])"
    )
    printed = subprocess.check_output([sys.executable, "-c", script], input=cloudpickle.dumps(system))
    assert float(printed) == pytest.approx(np.tanh(3))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x = 1", "defines no `system`"),
        ("system = 'heat'", "its `system` is 'heat'"),
        ("\n1 / 0", "line 2: ZeroDivisionError"),
        ("system = (", "SyntaxError.*line 1"),
        ("import sys; sys.exit(0)", "line 1: SystemExit"),
        ("import pdecode\npdecode.load_system('heat', dt=9)", "line 2: the Courant"),
    ],
)
def test_bad_files(tmp_path, text, words):
    (tmp_path / "mine.py").write_text(text)
    with pytest.raises(InputError, match=f"mine.py: .*{words}"):
        load_system(tmp_path / "mine.py")


def test_a_data_file_runs_no_code(tmp_path):
    (tmp_path / "code.py").write_text(f"open({str(tmp_path / 'ran')!r}, 'w')\nH = [[1, 1]]\n")
    (tmp_path / "mine.toml").write_text('kind = "awgn"\ncode = "code.py"\n')
    with pytest.raises(InputError):
        load_system(tmp_path / "mine.toml", dx="no number")
    assert not (tmp_path / "ran").exists()


WITH_PARAMS = """
import sys
from pathlib import Path
import pdecode
{imports}

def solve(u):
    {inside}
    return gain() * u

system = pdecode.load_system("heat-demo", channel=pdecode.CustomChannel(solve, samples=199, dx=0.05))
"""
LAYOUTS = {  # the file of the gain, and what the system's file does at its top and in its solver
    "beside it": ("params.py", "from params import gain", ""),
    "in a package": ("my_lib/params.py", "from my_lib.params import gain", ""),
    "through another module": ("params.py", "from my_helper import gain", ""),
    "inside the solver": ("params.py", "", "from params import gain"),
    "on a path that it adds": (
        "below/params.py",
        "sys.path.append(str(Path(__file__).parent / 'below'))\nfrom params import gain",
        "",
    ),
}


def written(folder, layout, gain):
    path, imports, inside = LAYOUTS[layout]
    (folder / path).parent.mkdir(parents=True, exist_ok=True)
    (folder / path).write_text(f"def gain():\n    return {gain}\n")
    (folder / "my_helper.py").write_text("from params import gain\n")
    (folder / "mine.py").write_text(WITH_PARAMS.format(imports=imports, inside=inside))
    return folder / "mine.py"


@pytest.mark.parametrize("layout", LAYOUTS)
def test_each_loading_gets_its_own_modules_as_they_are_now(tmp_path, layout):
    systems = [load_system(written(tmp_path / folder, layout, gain)) for folder, gain in ("a2", "b3", "b4")]
    assert [system.propagate(np.ones(199))[0] for system in systems] == [2, 3, 4]


def test_a_module_that_the_caller_has_imported_from_elsewhere_is_left_alone(tmp_path, monkeypatch):
    monkeypatch.delitem(sys.modules, "params", raising=False)
    monkeypatch.syspath_prepend(written(tmp_path / "callers", "beside it", 7).parent)
    callers = importlib.import_module("params")
    system = load_system(written(tmp_path / "other", "beside it", 2))
    assert system.propagate(np.ones(199))[0] == 2
    assert sys.modules.pop("params") is callers
