import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from pdecode import decode, load_results, load_system, simulate
from pdecode.model.description import description


def test_help_imports_nothing_heavy():
    script = "import sys; from pdecode.cli import main; main(['--help']); main(['ber', '--help']); print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout.split()
    assert "reproduce" in loaded
    assert not {"jax", "numpy", "scipy", "matplotlib"} & set(loaded)


@pytest.mark.parametrize(
    ("decoder", "arrays"),
    [("gf", ["symbols", "diverged", "is_codeword", "states"]), ("ls", ["symbols", "diverged", "is_codeword"])],
)
def test_decode(cli, preset, decoder, arrays):
    _, y, s0 = simulate(preset("nlse"), 2, 3)
    np.savez("in.npz", y=y, s0=s0)
    assert cli("decode nlse --input in.npz --out new/out.npz --decoder", decoder).status == 0
    want = decode(preset("nlse"), y, s0, decoder=decoder, states=decoder == "gf")
    assert sorted(np.load("new/out.npz")) == sorted(arrays)
    assert all(np.array_equal(np.load("new/out.npz")[name], getattr(want, name)) for name in arrays)


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("heat --set dt=0.01", ["Courant", "at most 0.5", "dt of at most 0.005"]),
        ("heat --set spacing=0.2", ["positions: pulse 26", "0.01 to 5.11"]),
        ("heat --set sensors=1,9", ["sensors: sensor 2"]),
        ("heat --set positions=[1,2]", ["positions", "n = 31"]),
        ("heat --set gamma=nan", ["gamma", "finite"]),
        ("heat --set steps=2.5", ["steps", "whole number"]),
        ("heat --set left_end=[1,2]", ["left_end", "50 values"]),
        ("heat --set difusivity=1", ["did you mean 'diffusivity'"]),
        ("heat --set dispersion=1", ["heat setting 'dispersion'"]),
        ("heat --set noise=laplace", ["did you mean 'laplacian'"]),
        ("heat --set gamma", ["KEY=VALUE"]),
        ("haet", ["did you mean 'heat'"]),
        ("none.toml", ["none.toml", "cannot be read"]),
        ("heat --decoders gf,peek", ["did you mean 'peak'"]),
        ("heat --words 0", ["words", "from 1"]),
        ("heat --words 5 --target-errors 5", ["two stopping rules"]),
        ("heat --seed -1", ["seed"]),
        ("heat --snr-db 1,1", ["repeats"]),
        ("heat --snr-db 0:2:8", ["START:STOP:STEP"]),
        ("heat --plot f.doc", ["png, pdf, svg"]),
        ("heat --scheduler nonsense://127.0.0.1:1", ["no Dask scheduler"]),
    ],
)
def test_bad_settings(cli, tmp_path, line, words):
    assert cli("ber --snr-db 0 --out f.csv " + line).refused(*words)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(("y", "words"), [(np.ones((2, 510)), "(words, 511)"), (np.full((2, 511), np.nan), "NaN")])
def test_bad_input_leaves_the_old_output(cli, y, words):
    np.savez("in.npz", y=y)
    Path("out.npz").write_text("old")
    assert cli("decode heat --input in.npz --out out.npz").refused("in.npz", words)
    assert cli("decode heat --input in.npz --out in.npz").refused("would replace")
    assert Path("out.npz").read_text() == "old"


@pytest.mark.parametrize(
    ("text", "values"), [("-4,-2.5", [-4, -2.5]), ("-1:1", [-1, 0, 1]), ("0:0.3:0.1,9", [0, 0.1, 0.2, 0.3, 9])]
)
def test_snr_lists(cli, text, values):
    cli("ber heat-demo --decoders peak --words 1 --out f.csv --snr-db", text)
    assert load_results("f.csv").settings["snr_db"] == values


@pytest.mark.parametrize("name", ["heat-demo", "heat", "nlse"])
def test_a_printed_preset_is_the_preset(cli, preset, name):
    printed = cli("preset", name).out
    retyped = printed.replace("dx =", "DX =").replace("\n", "\r")
    Path("mine.toml").write_bytes(retyped.encode("utf-16"))
    assert description(load_system("mine.toml")) == description(preset(name))


def test_a_system_file_of_format_1_finds_its_code_beside_it(cli):
    system = load_system(Path(__file__).parents[1] / "stored" / "system.toml")
    assert (system.code.n, system.noise, system.channel.left_end.tolist()) == (3, "laplacian", [0, 0.5])
    assert system.sensors.tolist() == [0.25, 0.6]


@pytest.mark.parametrize(
    ("text", "words"),
    [("kind = 'heat'\ndx = 0,01", "line 2"), ("kind = 'heat'", "missing settings"), ("format = 2", "format 1")],
)
def test_bad_system_files(cli, text, words):
    Path("s.toml").write_text(text)
    assert cli("ber s.toml --snr-db 0").refused(words)


@pytest.mark.parametrize("failure", [RuntimeError("a bug"), SystemExit(1), BrokenPipeError(), MemoryError()])
def test_only_a_disagreement_exits_1(cli, monkeypatch, failure):
    def fail(name):
        raise failure

    monkeypatch.setattr("pdecode.loading.systems.preset_text", fail)
    assert cli("preset heat").status == 2
