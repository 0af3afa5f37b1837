"""Against a real Julia with Zygote. Without one these skip, or with --require-julia fail."""

import json
import shutil
import signal
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

from pdecode import decode, simulate
from pdecode.comparing.compare import judge
from pdecode.comparing.generation import EXTRAS
from pdecode.comparing.live import LiveJulia
from pdecode.comparing.recording import record, recorded
from pdecode.comparing.stages import TABLE
from pdecode.julia import bridge
from pdecode.model.description import port_settings
from pdecode.parity import Case, cases, check, decode_with_julia

pytestmark = pytest.mark.usefixtures("julia")


@pytest.mark.parametrize("kind", ["heat", "nlse"])
def test_every_stage_agrees_on_drawn_cases(kind, request, capsys):
    subject, seen = LiveJulia(), defaultdict(list)

    @settings(max_examples=request.config.getoption("--live-cases"))
    @given(cases(kind, EXTRAS))
    def agrees(case):
        for stage in filter(case._has, TABLE):
            verdict = judge(subject, case, stage)
            assert verdict.fault is None, f"{stage}: {verdict.detail}"
            seen[stage].append((verdict.error, verdict.stepwise))

    agrees()
    with capsys.disabled():
        for stage, results in seen.items():
            errors, stepwise = zip(*results)
            print(
                f"\nlive {kind} {stage}: {len(errors)} cases, {sum(stepwise)} by step, worst {max(errors):.1e}", end=""
            )


@pytest.mark.parametrize(("name", "code"), [("heat", "bch-127-120"), ("nlse", "bch-127-120")])
def test_banded_paths_agree(preset, name, code):
    system = preset(name, code=code, beta=0.01)
    sent, y, s0 = (x[0] for x in simulate(system, 10, 1))
    case = Case(port_settings(system), 0.9 * sent + s0, y, y, s0)
    assert [judge(LiveJulia(), case, stage).fault for stage in TABLE if case._has(stage)] == [None] * (
        7 + (name == "nlse")
    )


@pytest.mark.parametrize(
    ("name", "changes", "decoder"),
    [("heat", {"sigma_s": 1.5}, "gf"), ("heat", {}, "peak"), ("heat", {"sensors": (4, 0.15, 0.17, 2.5)}, "peak"),
     ("nlse", {}, "gf"), ("nlse", {}, "gf-exact"), ("nlse", {}, "backprop")],
)  # fmt: skip
def test_the_same_decisions(preset, name, changes, decoder):
    system = preset(name, **changes)
    _, y, s0 = simulate(system, 2, 20)
    ours, theirs = decode(system, y, s0, decoder=decoder), decode_with_julia(system, y, s0, decoder=decoder)
    assert ours.diverged.any() == ("sigma_s" in changes)
    assert np.array_equal(ours.diverged, theirs.diverged)
    assert np.array_equal(ours.symbols, theirs.symbols)


@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
def test_the_laplacian_gradient_is_zero_at_a_zero_residual(preset, name):
    system = preset(name, noise="laplacian")
    dark = np.zeros(system.channel.samples)
    assert not bridge.run_stage("loss_gradient", port_settings(system), dark, dark).any()
    assert not system.loss_gradient(dark, dark).any()


def test_starting_julia_leaves_ctrl_c_unblocked():
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_the_commands(cli, preset, julia):
    assert cli("parity --cases 2").out.startswith(f"JAX against live Julia (Julia {julia['Julia']}, Zygote")
    assert json.loads(cli("parity --against julia --cases 2 --json").out)["against"] == "julia"
    assert "Zygote" in cli("julia status").out
    np.savez("in.npz", y=simulate(preset("nlse"), 3, 2).y)
    for backend in ("jax", "julia"):
        assert cli(f"decode nlse --input in.npz --out {backend}.npz --backend {backend}").status == 0
    assert np.load("julia.npz")["states"] == pytest.approx(np.load("jax.npz")["states"], abs=1e-9)


def test_a_new_recording_passes(tmp_path):
    record(tmp_path / "new.npz")
    subject = recorded(tmp_path / "new.npz")
    assert all(judge(subject, case, "loss_gradient").fault is None for case in subject.cases)


@pytest.mark.parametrize("order", ["jax, juliacall", "juliacall, jax"])
def test_either_import_order(order):
    script = f"""import {order}, pdecode, pdecode.parity
system = pdecode.load_system("nlse")
y = pdecode.simulate(system, 0, 2).y
both = [f(system, y, decoder="backprop").symbols for f in (pdecode.decode, pdecode.parity.decode_with_julia)]
assert (both[0] == both[1]).all()"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_references_own_tests():
    exe, project = bridge.locate()
    script = 'push!(LOAD_PATH, ARGS[1]); include(joinpath(ARGS[1], "test", "runtests.jl"))'
    subprocess.run(
        [exe, f"--project={project}", "--startup-file=no", "-e", script, bridge.reference_folder()], check=True
    )


def test_a_julia_port(cli, tmp_path):
    (tmp_path / "port.jl").write_text("""module Mine
println("loading")
waveform(p, s) = (println("chatter"); exp.(-(p["grid"] .- p["positions"]') .^ 2 / (2 * p["pulse_width"]^2)) * s)
propagate(p, u0) = (u0 .+= 1)
potential_gradient(p, s) = error("<b>no</b>")
end""")
    result = json.loads(cli("parity --against port.jl --json --cases 2").out)
    assert [(row["stage"], row["failed"]) for row in result["stages"]] == [
        ("waveform", 0),
        ("propagate", 2),
        ("potential_gradient", 2),
    ]
    assert "changed its input u0" in result["failure"]["detail"]
    cli("port new skeleton.jl")
    assert "write waveform" in str(check("skeleton.jl", count=2))


def test_zygotes_gradient_of_abs_squared_is_nan_at_zero(tmp_path):
    port = tmp_path / "port.jl"
    port.write_text("import Zygote\nloss_gradient(p, u0, y) = Zygote.gradient(u -> sum(abs.(u) .^ 2), u0)[1]")
    gradient = bridge.load_port(port, ["loss_gradient"])["loss_gradient"]({}, np.array([0j, 1j]), np.zeros(2))
    assert np.isnan(gradient[0])
    assert gradient[1] == 2j


def test_install_through_juliapkg_in_its_offline_mode(without_julia):
    exe, project = bridge.locate()
    target = Path(without_julia["PYTHON_JULIAPKG_PROJECT"])
    target.mkdir()
    for name in ("Project.toml", "Manifest.toml"):
        shutil.copy(Path(project) / name, target)
    environment = without_julia | {"PYTHON_JULIAPKG_EXE": exe, "PYTHON_JULIAPKG_OFFLINE": "yes"}
    ran = [
        subprocess.run(
            [sys.executable, "-m", "pdecode", "julia", word], env=environment, capture_output=True, text=True
        )
        for word in ("status", "install", "status")
    ]
    assert [one.returncode for one in ran] == [2, 0, 0]
    assert str(target) in ran[2].stdout
