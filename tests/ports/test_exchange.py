"""Exported folders: cases go out as files, and outputs come back as files."""

import json
import subprocess

import numpy as np
import pytest
import scipy.io

import numpy_port
from mutation import HERE


def answer(folder, outputs):
    for path in folder.glob("case-*"):
        if path.suffix == ".npz":
            p = dict(np.load(path))
        else:
            p = scipy.io.loadmat(path, squeeze_me=True)
        p["steps"] = int(p["steps"])
        found = {"waveform": numpy_port.waveform(p, p["s"])} | outputs(p)
        out = path.with_name(path.name.replace("case", "out"))
        if path.suffix == ".npz":
            np.savez(out, **found)
        else:
            scipy.io.savemat(out, found)


@pytest.mark.parametrize("form", ["npz", "mat"])
def test_exported_cases_are_judged_from_files(cli, tmp_path, form):
    assert cli(f"port export d --cases 4 --format {form}").status == 0
    assert f"out-NNN.{form}" in (tmp_path / "d" / "README.txt").read_text()
    assert cli("parity --against d").refused("no stage")
    answer(tmp_path / "d", lambda p: {"propagate": numpy_port.propagate(p, p["u0"])})
    assert cli("parity --against d").status == 0
    answer(tmp_path / "d", lambda p: {"propagate": 2 * numpy_port.propagate(p, p["u0"])})
    assert "scaled by 2" in cli("parity --against d").out
    (tmp_path / "d" / f"out-003.{form}").unlink()
    assert "not for case 3" in cli("parity --against d").out
    assert cli("port export d").refused("already holds")


@pytest.mark.parametrize("name", ["Propagate", "propogate", "lossGradient", "loss_grad", "my_trajectory"])
def test_an_answer_under_a_near_name_is_never_passed_over(cli, tmp_path, name):
    cli("port export d --cases 2")
    answer(tmp_path / "d", lambda p: {name: p["u0"]})
    assert cli("parity --against d").refused("out-001", repr(name))


def test_whatever_else_is_not_checked_is_listed(cli, tmp_path):
    cli("port export d --cases 2")
    answer(tmp_path / "d", lambda p: {"seconds": 1.0, "u0": p["u0"]})
    np.savez(tmp_path / "d" / "out-3.npz", waveform=[1])
    ran = cli("parity --against d")
    assert ran.status == 0
    assert [line.rpartition(": ")[2] for line in ran.err.splitlines()] == ["seconds", "out-3.npz"]


@pytest.mark.slow
def test_a_known_slip_in_stored_outputs_gets_its_part(cli, tmp_path):
    def one_step_more(p):
        p = p | {"steps": p["steps"] + 1}
        return {
            "propagate": numpy_port.propagate(p, p["u0"]),
            "loss_gradient": numpy_port.loss_gradient(p, p["u0"], p["y"]),
        }

    cli("port export d --cases 4")
    answer(tmp_path / "d", one_step_more)
    failures = json.loads(cli("parity --json --against d").out)["failures"]
    assert [(f["parts"], f["follows_from"]) for f in failures] == [(["steps"], None), ([], "propagate")]


@pytest.mark.slow
def test_octave_answers_a_folder(cli, needs):
    cli("port export d --cases 2 --format mat")
    subprocess.run([needs("octave-cli"), HERE / "answer_exported.m", "d"], check=True)
    result = json.loads(cli("parity --json --against d").out)
    assert (result["agree"], result["not_checked"]) == (True, [])
