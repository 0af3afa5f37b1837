"""The engine, its cases, and parity inside a user's own tests."""

import gc
import io
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import numpy_port
from bugs import NAMED
from mutation import RIGHT_PORT
from pdecode.parity import STAGES, Case, assert_agrees, cases, check
from stand_ins import cases_of_a_check


def test_cases_vary_every_key_and_have_zeros():
    drawn = list(cases_of_a_check(count=16))
    keys = {key for case in drawn for key in case.p}
    of_channel = {"kind", "grid", "dx", "dt", "steps", "diffusivity", "dispersion", "nonlinearity"}
    of_decoder = {"step_size", "gamma", "alpha", "beta", "iterations", "gradient_scale"}
    assert keys == {"H", "positions", "pulse_width"} | of_channel | of_decoder
    for key in keys - {"kind"}:
        assert len({str(case.p[key]) for case in drawn if key in case.p}) > 3, key
    assert len({(case.p["kind"], len(case.u0) % 2) for case in drawn}) == 4
    assert any(0 < np.count_nonzero(case.s) < len(case.s) for case in drawn)


def test_a_case_of_format_1_still_replays():
    assert check(RIGHT_PORT, replay=Path(__file__).parents[1] / "stored" / "case.npz").agree


@pytest.mark.slow
def test_a_report_keeps_few_cases_however_many_fail(tmp_path):
    def held():
        gc.collect()
        return sum(isinstance(thing, Case) for thing in gc.get_objects())

    (tmp_path / "port.py").write_text("def waveform(p, s):\n    return 0 * p['grid'] + 1")
    before = held()
    report = check(tmp_path / "port.py", count=100)
    assert "FAILS 100" in str(report)
    assert held() - before < 40


@pytest.mark.parametrize("place", ["terminal", "notebook", "log"])
def test_progress_shows_in_a_terminal_or_a_notebook(monkeypatch, place):
    class Stream(io.StringIO):
        __module__ = "ipykernel.iostream" if place == "notebook" else __name__

        def isatty(self):
            return place == "terminal"

    monkeypatch.setattr(sys, "stderr", Stream())
    check(RIGHT_PORT, count=2, system="heat-demo")
    if place == "log":
        assert sys.stderr.getvalue() == ""
    else:
        assert "cases" in sys.stderr.getvalue()


@pytest.mark.slow
def test_three_lines_give_one_test_a_stage(tmp_path):
    beside = tmp_path / "tests"
    beside.mkdir()
    NAMED["gamma left out"].write(beside)
    (tmp_path / "exits.py").write_text("import os\ndef propagate(p, u0):\n    os._exit(0)")
    (beside / "test_it.py").write_text("""import sys
from pdecode.parity import port_tests
test_beside = port_tests('port.py', count=2)
test_command = port_tests(command=f'"{sys.executable}" port.py', count=2, system='heat-demo', jitter=True)
test_exits = port_tests('exits.py', count=2)""")
    ran = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True)
    assert "3 failed, 8 passed, 4 skipped" in ran.stdout
    assert "gamma is ignored" in ran.stdout
    assert "exited with status 0" in ran.stdout


@pytest.mark.slow
def test_selecting_one_test_asks_the_port_for_that_stage_alone(tmp_path):
    (tmp_path / "port.py").write_text("def propagate(p, u0): return u0\ndef waveform(p, s): open('asked', 'w')")
    (tmp_path / "test_it.py").write_text(
        "from pdecode.parity import port_tests\n"
        "test_right = port_tests('port.py', count=2, system='awgn')\n"
        "test_lacking = port_tests('port.py', count=2, system='awgn')"
    )
    line = [sys.executable, "-m", "pytest", "test_it.py::test_right[propagate]", "test_it.py::test_lacking[trajectory]"]
    ran = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True)
    assert "1 passed, 1 skipped" in ran.stdout
    assert not (tmp_path / "asked").exists()


@pytest.mark.slow
def test_jax_computes_in_float64_on_the_first_cpu_whatever_its_default_device():
    script = """import jax, pdecode.parity
from pdecode.parity.inputs.arithmetic import reference_arithmetic
jax.config.update("jax_default_device", jax.devices()[1])
with reference_arithmetic():
    x = jax.numpy.ones(1)
print(x.dtype, x.device.id, pdecode.parity.check(PORT, system="heat-demo", count=2).agree)"""
    line = [sys.executable, "-c", script.replace("PORT", repr(str(RIGHT_PORT)))]
    assert subprocess.check_output(line, env=os.environ | {"JAX_NUM_CPU_DEVICES": "2"}, text=True) == "float64 0 True\n"


@settings(max_examples=6)
@given(cases())
def test_the_public_strategy(case):
    for stage in STAGES:
        assert_agrees(case, stage, getattr(numpy_port, stage)(*case.arguments(stage)))
    with pytest.raises(AssertionError, match="waveform disagrees"):
        assert_agrees(case, "waveform", case.expected("waveform") + 1e-9)
