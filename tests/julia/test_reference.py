"""Decoding with the live reference, and its own tests."""

import signal
import subprocess
import sys

import numpy as np
import pytest

from pdecode import InputError, decode, simulate
from pdecode.julia import bridge
from pdecode.parity import decode_with_julia


@pytest.mark.parametrize(
    ("name", "changes", "decoder"),
    [
        ("heat", {"sigma_s": 1.5}, "gf"),
        ("heat", {}, "peak"),
        ("heat", {"sensors": (4, 0.15, 0.17, 2.5)}, "peak"),
        ("heat", {}, "ls"),
        ("heat-demo", {}, "ml"),
        ("nlse", {}, "gf"),
        ("nlse", {}, "gf-exact"),
        ("nlse", {}, "backprop"),
        ("nlse", {}, "ls"),
        ("nlse", {}, "ml"),
        ("awgn", {"code": "bch-15-7"}, "gf"),
        ("awgn", {"code": "bch-15-7"}, "ml"),
    ],
)
def test_the_same_decisions(julia, preset, name, changes, decoder):
    system = preset(name, **changes)
    _, y, s0 = simulate(system, 2, 20)
    ours = decode(system, y, s0, decoder=decoder)
    theirs = decode_with_julia(system, y, s0, decoder=decoder)
    assert ours.diverged.any() == ("sigma_s" in changes)
    assert np.array_equal(ours.diverged, theirs.diverged)
    assert np.array_equal(ours.symbols, theirs.symbols)


@pytest.mark.parametrize("decoder", ["bp", "turbo", "trellis"])
@pytest.mark.parametrize(
    ("name", "changes", "snr_db"),
    [("awgn", {"code": "bch-15-7"}, 1), ("heat-demo", {"sensors": (1.2, 2.4, 3.9, 7.5)}, 1), ("nlse", {}, None)],
)
def test_the_same_llrs(julia, preset, name, changes, snr_db, decoder):
    system = preset(name, bp_iterations=5, **changes)
    y = simulate(system, 1, 4).y
    ours = decode(system, y, decoder=decoder, snr_db=snr_db)
    theirs = decode_with_julia(system, y, decoder=decoder, snr_db=snr_db)
    assert theirs.llr == pytest.approx(ours.llr, rel=1e-9, abs=1e-9)
    assert theirs.states is None


@pytest.mark.parametrize(
    ("name", "changes", "decoder", "cause"),
    [
        ("heat", {}, "list", "no decoder list"),
        ("heat", {}, "fg", "unknown decoder"),
        ("heat", {}, print, "no decoder"),
        ("heat", {}, "backprop", "backwards"),
        ("nlse", {"sensors": (0, 1)}, "bp", "whole field"),
        ("heat", {"code": "bch-127-120"}, "ml", "2.120 codewords"),
    ],
)
def test_what_the_reference_cannot_decode_is_refused(preset, name, changes, decoder, cause):
    with pytest.raises(InputError, match=cause):
        decode_with_julia(preset(name, **changes), np.zeros(2), decoder=decoder)


def test_the_commands(cli, preset, julia):
    assert julia["Zygote"] in cli("julia status").out
    np.savez("in.npz", y=simulate(preset("nlse"), 3, 2).y)
    for backend in ("jax", "julia"):
        assert cli(f"decode nlse --input in.npz --out {backend}.npz --backend {backend}").status == 0
    assert np.load("julia.npz")["states"] == pytest.approx(np.load("jax.npz")["states"], abs=1e-9)


def test_starting_julia_leaves_ctrl_c_unblocked(julia):
    assert signal.SIGINT not in signal.pthread_sigmask(signal.SIG_BLOCK, [])


def test_juliacall_may_be_imported_first(julia, monkeypatch):
    script = """import juliacall, pdecode, pdecode.parity
system = pdecode.load_system("nlse")
y = pdecode.simulate(system, 0, 2).y
both = [f(system, y, decoder="backprop").symbols for f in (pdecode.decode, pdecode.parity.decode_with_julia)]
assert (both[0] == both[1]).all()"""
    for name, value in zip(("EXE", "PROJECT"), bridge.locate()):
        monkeypatch.setenv(f"PYTHON_JULIACALL_{name}", value)
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_references_own_tests_pass_and_use_nothing_deprecated(julia):
    exe, project = bridge.locate()
    script = 'push!(LOAD_PATH, ARGS[1]); include(joinpath(ARGS[1], "test", "runtests.jl"))'
    options = f"--project={project}", "--startup-file=no", "--depwarn=error"
    subprocess.run([exe, *options, "-e", script, bridge.reference_folder()], check=True)
