import json
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import scipy.io
from hypothesis import given, settings

import numpy_port
from bugs import BUGS, RIGHT_PORT
from pdecode.comparing.case import load_case
from pdecode.comparing.generation import seeded_cases
from pdecode.parity import STAGES, assert_agrees, cases, check


@pytest.mark.parametrize("seed", [0, 1, 2])
def test_a_right_port_raises_no_alarm(seed):
    report = check(RIGHT_PORT, seed=seed)
    assert report.agree, str(report)
    assert report.not_checked == []


@pytest.mark.parametrize("bug", BUGS, ids=lambda bug: bug.name)
def test_each_bug_is_pinned_on_its_stage_and_named(bug, tmp_path):
    report = check(bug.write(tmp_path))
    assert report.first_disagreement == bug.stage
    assert bug.cause in report.cause


def test_cases_vary_every_key_and_have_zeros():
    drawn = seeded_cases(0, 16, None, ())
    keys = {key for case in drawn for key in case.p}
    assert keys == {*"kind H grid dx dt steps positions pulse_width step_size gamma alpha beta iterations".split(),  # noqa: SIM905
                    "gradient_scale", "diffusivity", "dispersion", "nonlinearity"}  # fmt: skip
    for key in keys - {"kind"}:
        assert len({str(case.p[key]) for case in drawn if key in case.p}) > 3, key
    assert {(case.p["kind"], len(case.u0) % 2) for case in drawn} == {
        ("heat", 0),
        ("heat", 1),
        ("nlse", 0),
        ("nlse", 1),
    }
    assert any(0 < np.count_nonzero(case.s) < len(case.s) for case in drawn)


def test_extras_are_checked_only_when_asked_for():
    assert check(RIGHT_PORT, extras=["ends"], kind="heat", count=2).first_disagreement == "propagate"


def test_a_failing_case_is_shrunk_saved_and_replayed(cli, tmp_path):
    port = next(bug for bug in BUGS if bug.name == "gamma left out").write(tmp_path)
    ran = cli("parity --json --against", port)
    failure = json.loads(ran.out)["failure"]
    case = load_case(failure["saved_case"])
    assert (ran.status, failure["iteration"]) == (1, 1)
    assert (len(case.s), case.p["steps"], case.p["iterations"]) == (2, 1, 1)
    assert cli("parity --replay", failure["saved_case"], "--against", port).status == 1
    assert cli("parity --replay", failure["saved_case"], "--against", RIGHT_PORT).status == 0


def test_a_case_of_format_1_still_replays():
    assert check(RIGHT_PORT, replay=Path(__file__).parents[1] / "stored" / "case.npz").agree


@pytest.mark.parametrize(
    ("body", "words"),
    [("raise KeyError('T0')", "raised KeyError at line 2: 'T0'"), ("raise SystemExit(0)", "raised SystemExit"),
     ("pass", "returned NoneType"), ("return s", "returned shape"), ("return p['grid'] * float('nan')", "NaN"),
     ("p['H'][:] = 7", "changed its input p['H']"), ("return [[1], [1, 2]]", "no array")],
)  # fmt: skip
def test_a_misbehaving_port_gets_a_verdict(cli, tmp_path, body, words):
    (tmp_path / "port.py").write_text(f"def waveform(p, s):\n    {body}\n")
    ran = cli("parity --against port.py --cases 2")
    assert ran.status == 1
    assert words in ran.out
    assert ran.out.count("not checked") == 4


@pytest.mark.parametrize(
    ("text", "words"), [("x = 1", "no stage"), ("def waveform(", "SyntaxError"), ("import nothing", "nothing")]
)
def test_a_port_with_nothing_to_check_is_an_error(cli, tmp_path, text, words):
    (tmp_path / "port.py").write_text(text)
    assert cli("parity --against port.py").refused("port.py", words)


def test_a_ports_printing_never_spoils_json(tmp_path, without_julia):
    (tmp_path / "port.py").write_text("""import atexit, ctypes, os, sys
print("a"); atexit.register(print, "b")
def waveform(p, s):
    print("c"); sys.__stdout__.write("d"); os.write(1, b"e"); ctypes.CDLL(None).printf(b"f")
    return s
""")
    line = [sys.executable, *"-m pdecode parity --against port.py --json --cases 2".split()]  # noqa: SIM905
    ran = subprocess.run(line, cwd=tmp_path, capture_output=True, env=without_julia)
    assert (ran.returncode, json.loads(ran.stdout)["first_disagreement"]) == (1, "waveform")


def test_the_page_is_self_contained_and_keeps_text_as_text(tmp_path):
    port = tmp_path / "<img src=x>.py"
    port.write_text(RIGHT_PORT.read_text() + "\ndef propagate(p, u0):\n    raise ValueError('<script>\\x1b')\n")
    report = check(port, count=2, report_dir=tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text()
    assert "&lt;script&gt;" in page
    assert not any(
        text in page + str(report)[-200:].replace("<script>", "") for text in ("<script", "<img src=x", "http:", "\x1b")
    )
    assert page.count('src="data:image/png') == 4


def test_a_float32_port_needs_the_float32_limits(tmp_path):
    port = tmp_path / "port.py"
    port.write_text(
        RIGHT_PORT.read_text()
        + "\nwide = propagate\npropagate = lambda p, u: wide(p, u.astype('F' if p['kind'] == 'nlse' else 'f'))"
    )
    assert "float32" in check(port).cause
    assert check(port, precision="float32").agree
    assert not check(BUGS[0].write(tmp_path), precision="float32").agree


@pytest.mark.parametrize("form", ["npz", "mat"])
def test_exported_cases_are_judged_from_files(cli, tmp_path, form):
    def answer(factor):
        for path in (tmp_path / "d").glob("case-*"):
            p = dict(np.load(path)) if form == "npz" else scipy.io.loadmat(path, squeeze_me=True)
            p["steps"] = int(p["steps"])
            outputs = {
                "waveform": numpy_port.waveform(p, p["s"]),
                "propagate": factor * numpy_port.propagate(p, p["u0"]),
            }
            out = path.with_name(path.name.replace("case", "out"))
            np.savez(out, **outputs) if form == "npz" else scipy.io.savemat(out, outputs)
        return cli("parity --against d")

    assert cli(f"port export d --cases 4 --format {form}").status == 0
    assert f"out-NNN.{form}" in (tmp_path / "d" / "README.txt").read_text()
    assert cli("parity --against d").refused("no stage")
    assert answer(1).status == 0
    assert "scaled by 2" in answer(2).out
    (tmp_path / "d" / f"out-003.{form}").unlink()
    assert "not for case 3" in cli("parity --against d").out
    assert cli("port export d").refused("already holds")


def test_a_skeleton_has_every_stage_and_never_passes(cli):
    assert cli("port new mine.py").status == 0
    assert cli("parity --against mine.py --cases 2").out.count("FAILS") == 5
    assert cli("port new mine.py").refused("a new file")


def test_three_lines_give_one_test_a_stage(tmp_path):
    next(bug for bug in BUGS if bug.name == "gamma left out").write(tmp_path)
    (tmp_path / "test_it.py").write_text(
        "from pdecode.parity import port_tests\n\ntest_port = port_tests('port.py', count=2)"
    )
    ran = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True)
    assert "1 failed, 4 passed" in ran.stdout
    assert "gamma is ignored" in ran.stdout


@settings(max_examples=6)
@given(cases())
def test_the_public_strategy(case):
    for stage in STAGES:
        assert_agrees(case, stage, getattr(numpy_port, stage)(*case.arguments(stage)))
    with pytest.raises(AssertionError, match="waveform disagrees"):
        assert_agrees(case, "waveform", case.expected("waveform") + 1e-9)
