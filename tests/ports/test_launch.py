"""Splitting a command, finding a port's neighbours, and handing any channel's fields to each language."""

import subprocess
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from mutation import HERE, RIGHT_PORT, runnable
from pdecode.parity import check
from pdecode.parity.subjects import launch
from pdecode.parity.subjects.port import port_at


def on_windows(line):
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(launch, "os", SimpleNamespace(name="nt"))
        return launch.for_command(line).command


@pytest.mark.parametrize(
    ("line", "words"),
    [(r'"C:\Program Files\Julia\julia.exe" mine.jl', [r"C:\Program Files\Julia\julia.exe", "mine.jl"]),
     (r'julia --project="C:\my env" "my port.jl"', ["julia", r"--project=C:\my env", "my port.jl"]),
     (r'julia --project="C:\my env\" a.jl', ["julia", "--project=C:\\my env\\", "a.jl"]),
     (r"\\host\O'Brien\port.exe #1", [r"\\host\O'Brien\port.exe", "#1"]),
     (r"'C:\Program Files\node.exe' port.js", [r"C:\Program Files\node.exe", "port.js"])],
)  # fmt: skip
def test_a_windows_command(line, words):
    assert on_windows(line) == words


@given(st.lists(st.text('a \\"'), min_size=1))
def test_splitting_undoes_windows_own_quoting(words):
    assert on_windows(subprocess.list2cmdline(words)) == words


@pytest.mark.parametrize(
    ("inits", "line"),
    [(True, "from .pulses import waveform"), (True, "from ..inner.pulses import waveform"),
     (True, "from mine.inner.pulses import waveform"), (True, "from pulses import waveform"),
     (False, "from .pulses import waveform"), (False, "from inner.pulses import waveform")],
)  # fmt: skip
def test_a_port_in_a_package_imports_its_neighbours(tmp_path, inits, line):
    folder = tmp_path / "src" / "mine" / "inner"
    folder.mkdir(parents=True)
    if inits:
        (folder / "__init__.py").touch()
        (folder.parent / "__init__.py").touch()
    (folder / "pulses.py").write_text(RIGHT_PORT.read_text())
    assert check(runnable(line, "port.py", folder), count=2).agree


@pytest.mark.parametrize("given", ["", "propagate.m", "all_in_one.m"])
def test_a_folder_with_one_function_a_file(tmp_path, needs, given):
    needs("octave-cli")
    functions = [f"function {text}" for text in (HERE / "octave_port.m").read_text().split("\nfunction ")[1:]]
    if given == "all_in_one.m":
        files = {"all_in_one": "\n".join(functions)}
    else:
        files = {text.partition("(")[0].split()[-1]: text for text in functions}
    for name, text in files.items():
        (tmp_path / f"{name}.m").write_text(f"%{{\nWhat it does.\n%}}\n% More.\n{text}")
    with port_at(tmp_path / given, 60) as port:
        assert len(port.stages) == 5
    assert check(tmp_path / given, count=2).agree


def test_a_script_in_another_language_is_told_of_command(cli, tmp_path):
    (tmp_path / "port.js").write_text("console.log(1)")
    assert cli("parity --against port.js").refused("--command 'node port.js'")
    (tmp_path / "port.js").chmod(0o755)
    assert cli("parity --against port.js").refused("--command 'node port.js'")


FIELDS = {
    "order": 3,
    "on": True,
    "gain": 1 + 2j,
    "one": np.array([0.5]),
    "none": np.zeros(0),
    "taps": np.array([[1, 2j, 3], [4, 5, 6j]]),
    "inner": {"rate": 0.25},
    "a_name_that_is_longer_than_thirty_two_letters": "upwind",
    "absent": None,
}
READERS = {
    "py": """def propagate(p, u0):
    assert (type(p["order"]), p["on"] is True, p["one"].shape, p["none"].shape) == (int, True, (1,), (0,))
    return [p["order"], p["gain"], p["one"][0], p["taps"][0, 1], p["inner"]["rate"]]""",
    "jl": """function propagate(p, u0)
    @assert p["order"] isa Int && p["on"] === true && p["one"] isa Vector{Float64} && isempty(p["none"])
    return [p["order"], p["gain"], p["one"][1], p["taps"][1, 2], p["inner"]["rate"]]
end""",
    "m": "function u = propagate(p, u0)\n u = [p.order; p.gain; p.one; p.taps(1, 2); p.inner.rate];\nend",
    "c": """u[0] = number("order"); u[1] = named("gain")->values[0]; u[2] = number("one");
    u[3] = named("taps")->values[1]; u[4] = number("inner.rate"); return NULL;""",
}


@pytest.mark.parametrize("suffix", ["py", "c", "m", pytest.param("jl", marks=pytest.mark.live)])
def test_any_channels_fields_reach_each_language(cli, tmp_path, needs, request, suffix):
    source = READERS[suffix]
    if suffix == "jl":
        request.getfixturevalue("any_julia")
    elif suffix == "m":
        needs("octave-cli")
    elif suffix == "c":
        needs("gcc")
        cli("port new mine.c")
        skeleton = (tmp_path / "mine.c").read_text()
        source = skeleton.replace('return "write propagate, or take it out of STAGES";', source)
    case = SimpleNamespace(arguments=lambda stage: (FIELDS | {"grid": np.arange(5.0)}, np.zeros(5)))
    with port_at(runnable(source, f"port.{suffix}", tmp_path), 60) as port:
        assert port.run("propagate", case).tolist() == [3, 1 + 2j, 0.5, 2j, 0.25]
