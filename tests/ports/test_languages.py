"""Right ports and skeletons in every language, with real gcc, Node.js, Octave and Julia."""

import json
import shlex
import subprocess
import sys

import pytest

from mutation import HERE, RIGHT_PORT, has_finding, named_parts, runnable
from pdecode.parity import check
from pdecode.parity.diagnosis.findings import found
from pdecode.parity.inputs.generation import EXTRAS

JULIA_PORT = HERE / "julia_port.jl"


def agrees(report):
    assert (report.agree, report.not_checked) == (True, []), str(report)
    return True


@pytest.mark.parametrize("seed", [0, 1])
@pytest.mark.slow
def test_a_right_python_port(seed, large_cases):
    assert agrees(check(RIGHT_PORT, seed=seed))


def test_a_python_port_on_the_users_own_python():
    assert agrees(check(command=shlex.join([sys.executable, "-I", str(RIGHT_PORT)]), count=2))


def test_a_python_script_may_speak_the_protocol_itself(tmp_path):
    script = "print('pdecode 1 waveform', flush=True); input(); print('error by itself', flush=True)"
    assert "by itself" in check(runnable(script, "port.py", tmp_path), count=1, kind="heat").failures[0]["detail"]
    assert agrees(check(runnable(f"# pdecode 1\n{RIGHT_PORT.read_text()}", "port.py", tmp_path), count=2))


@pytest.mark.slow
def test_a_right_c_port(tmp_path, needs, large_cases):
    needs("gcc")
    source = (HERE / "c_port.c").read_text()
    assert agrees(check(runnable(source, "c_port.c", tmp_path)))
    few_digits = check(runnable(source.replace("%.17g", "%g"), "c_port.c", tmp_path), count=2)
    assert has_finding(few_digits, found("few-digits", digits=6))
    assert named_parts(few_digits) == []


@pytest.mark.slow
def test_a_right_javascript_port_with_every_extra(needs, large_cases):
    assert agrees(check(command=shlex.join([needs("node"), str(HERE / "javascript_port.js")]), extras=EXTRAS, count=8))


def test_the_c_port_is_the_skeleton_filled_in(cli, tmp_path):
    cli("port new mine.c")
    protocol = (tmp_path / "mine.c").read_text().partition("The rest speaks")[2]
    assert protocol == (HERE / "c_port.c").read_text().partition("The rest speaks")[2] != ""


def test_a_right_octave_port(tmp_path, needs):
    needs("octave-cli")
    chatty = (HERE / "octave_port.m").read_text().replace("1;\n", "clear all;\n", 1)
    chatty = chatty.replace("  N = numel(u);\n", '  N = numel(u); printf("error 1e-3\\nresult");\n')
    assert agrees(check(runnable(chatty, "port.m", tmp_path)))


def test_an_octave_script_may_speak_the_protocol_itself(tmp_path, needs):
    needs("octave-cli")
    script = """printf("pdecode 1 waveform\\n"); fflush(stdout);
while !isempty(word = fscanf(stdin, "%s", 1))
  if strcmp(word, "waveform"), printf("error by itself\\n"); fflush(stdout); end
end"""
    assert "by itself" in check(runnable(script, "port.m", tmp_path), count=2).failures[0]["detail"]


@pytest.mark.parametrize("suffix", ["py", "c", "m", pytest.param("jl", marks=pytest.mark.live)])
def test_a_skeleton_has_every_stage_and_never_passes(cli, tmp_path, needs, request, suffix):
    if suffix == "jl":
        request.getfixturevalue("any_julia")
    needs({"c": "gcc", "m": "octave-cli"}.get(suffix, sys.executable))
    assert cli(f"port new mine.{suffix}").status == 0
    port = runnable((tmp_path / f"mine.{suffix}").read_text(), f"mine.{suffix}", tmp_path)
    failures = json.loads(cli("parity --json --cases 2 --against", port).out)["failures"]
    assert [(f["outcome"], f["follows_from"]) for f in failures] == [("error", None)] * 5
    assert all(f"write {f['stage']}" in f["detail"] for f in failures)
    assert cli(f"port new mine.{suffix}").refused("a new file")


def test_a_right_julia_port_on_our_environment(julia, tmp_path):
    port = tmp_path / "port.jl"
    port.write_text(f'module Mine\nusing FFTW\nprintln("error 0")\n{JULIA_PORT.read_text()}end')
    assert agrees(check(port))


def test_a_julia_port_on_the_users_own_julia_and_project(any_julia, tmp_path, monkeypatch):
    exe = any_julia
    (tmp_path / "Project.toml").touch()
    port = tmp_path / "port.jl"
    port.write_text(f'@assert Base.active_project() == joinpath(@__DIR__, "Project.toml")\n{JULIA_PORT.read_text()}')
    assert agrees(check(command=shlex.join([exe, f"--project={tmp_path}", str(port)]), count=2))
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin" / "julia").write_text(f'#!/bin/sh\ntouch "{tmp_path}/used"\nexec "{exe}" "$@"\n')
    subprocess.run(["chmod", "+x", tmp_path / "bin" / "julia"], check=True)
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=":")
    assert agrees(check(port, count=2))
    assert (tmp_path / "used").exists()


def test_a_wrong_julia_port(any_julia, tmp_path):
    wrong = JULIA_PORT.read_text().replace('(2 * p["pulse_width"]^2)', 'p["pulse_width"]^2')
    wrong += "propagate(p, u0) = (u0 .+= 1)\npotential_gradient(p, s) = exit(0)\ntrajectory(p, y, s0) = nothing\n"
    failures = check(runnable(wrong, "port.jl", tmp_path), count=2).failures
    assert [f["outcome"] for f in failures] == ["disagrees", "error", "crash", "disagrees"]
    assert (failures[0]["parts"], failures[1]["cause"]) == (["pulse_shape"], "an in-place update of an argument")
