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
from pdecode.parity.inputs.catalogue import Cases
from pdecode.parity.inputs.options import Options


def test_cases_vary_every_key_and_have_zeros():
    drawn = list(Cases(Options(count=16)))
    keys = {key for case in drawn for key in case.p}
    assert keys == {*"kind H grid dx dt steps positions pulse_width step_size gamma alpha beta iterations".split(),  # noqa: SIM905
                    "gradient_scale", "diffusivity", "dispersion", "nonlinearity"}  # fmt: skip
    for key in keys - {"kind"}:
        assert len({str(case.p[key]) for case in drawn if key in case.p}) > 3, key
    assert len({(case.p["kind"], len(case.u0) % 2) for case in drawn}) == 4
    assert any(0 < np.count_nonzero(case.s) < len(case.s) for case in drawn)


def test_a_case_of_format_1_still_replays():
    assert check(RIGHT_PORT, replay=Path(__file__).parents[1] / "stored" / "case.npz").agree


def test_a_report_keeps_few_cases_however_many_fail(tmp_path):
    def held():
        gc.collect()
        return sum(isinstance(thing, Case) for thing in gc.get_objects())

    (tmp_path / "port.py").write_text("def waveform(p, s):\n    return 0 * p['grid'] + 1")
    before, report = held(), check(tmp_path / "port.py", count=100)
    assert "FAILS 100" in str(report)
    assert held() - before < 40


@pytest.mark.parametrize("is_terminal", [True, False])
def test_progress_shows_on_a_terminal_only(monkeypatch, is_terminal):
    class Stream(io.StringIO):
        def isatty(self):
            return is_terminal

    monkeypatch.setattr(sys, "stderr", Stream())
    check(RIGHT_PORT, count=2, system="heat-demo", progress=True)
    assert bool(sys.stderr.getvalue()) == is_terminal == ("cases" in sys.stderr.getvalue())


def test_three_lines_give_one_test_a_stage(tmp_path):
    (beside := tmp_path / "tests").mkdir()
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
