"""Ports on which a verdict is easily wrong. The samples are model-written and model-labelled."""

import json
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import pdecode
from bugs import NAMED
from conventions import hard_wired
from mutation import RIGHT_PORT, has_finding, named_parts
from pdecode.parity import STAGES, check, export_cases
from pdecode.parity.diagnosis.findings import found
from stand_ins import Answering, right

SAMPLES = Path(__file__).parents[1] / "samples" / "verdicts"


@pytest.mark.slow
def test_zero_gradients_fail_on_a_long_system_in_float32(cli):
    line = "parity --json --cases 2 --precision float32"
    ran = cli(line, "--system", SAMPLES / "long_heat.py", "--against", SAMPLES / "zeros.py")
    assert ran.status == 1
    assert [(row["worst_error"], row["limit"]) for row in json.loads(ran.out)["stages"]] == [(1, 1e-3)] * 2


@pytest.mark.slow
def test_a_port_that_hangs_fails_and_is_told_from_which_size(cli):
    ran = cli("parity --json --cases 2 --timeout 4 --against", SAMPLES / "hangs.py")
    (failure,) = json.loads(ran.out)["failures"]
    assert (ran.status, failure["outcome"]) == (1, "timeout")
    assert "from 4,096 samples on" in failure["cause"]


@pytest.mark.slow
def test_a_delay_does_not_hide_an_index_of_16_bits(cli):
    ran = cli("parity --cases 2 --against", SAMPLES / "slow_uint16.py")
    assert ran.status == 1
    assert "from 65,537 samples on" in ran.out


def test_a_channel_may_have_an_array_called_spans(cli, tmp_path):
    (tmp_path / "port.py").write_text("def propagate(p, u0):\n    return u0 * p['spans'].sum()")
    assert cli("parity --cases 2 --against port.py --system", SAMPLES / "array_spans.py").status == 0


@pytest.mark.parametrize("value", [3, np.array([0.4, 0.6])], ids=["count", "array"])
@pytest.mark.parametrize("name", ["steps", "spans", "dt", "splitting", "left_end", "bandwidth", "bp_iterations"])
@pytest.mark.slow_after(2)
def test_a_users_field_is_not_taken_for_our_setting_of_that_name(name, value):
    def solve(self, u0):
        return u0 * getattr(self, name).sum() if np.ndim(value) else u0 * getattr(self, name)

    kind = type("Own", (pdecode.Channel,), {"__annotations__": {"steps": int, name: type(value)}, "solve": solve})
    system = replace(pdecode.load_system("heat-demo"), channel=kind(samples=199, dx=0.05, **{"steps": 2, name: value}))

    def scaled_by(factor):
        port = Answering(lambda stage, case: factor * np.sum(case.p[name]) * case.u0, ["propagate"])
        return check(port, system=system, count=2, jitter=True, stages=["propagate"])

    assert (scaled_by(1).agree, scaled_by(1).complete) == (True, True)
    assert has_finding(scaled_by(2), found("times", factor="2"))


def test_a_system_keeps_its_bandwidth():
    seen = []

    def answer(stage, case):
        seen.append((case.arguments(stage)[0]["bandwidth"], case.system.bandwidth))
        return case.expected(stage)

    check(Answering(answer, ["bandwidth"]), system=pdecode.load_system("nlse", bandwidth=1.8), count=2, jitter=True)
    first, second = seen
    assert first == (1.8, 1.8)
    assert second[0] == second[1] != 1.8


def test_a_case_that_was_saved_without_its_bandwidth_still_replays(tmp_path):
    plain = pdecode.load_system(SAMPLES / "array_spans.py")
    export_cases(tmp_path, count=1, system=plain)
    assert check(Answering(right), system=replace(plain, bandwidth=2.0), replay=tmp_path / "case-001.npz").complete


def test_opposite_signs_are_named_beside_another_splitting(cli):
    ran = cli("parity --system nlse --cases 2 --against", SAMPLES / "other_sign.py")
    assert ran.status == 1
    assert all(words in ran.out for words in ("opposite sign", "half a dispersion step, a whole Kerr step"))


@pytest.mark.parametrize(
    ("name", "part", "slip"),
    [
        ("nlse: dispersion's sign", "dispersion", "setting-negated"),
        ("nlse: ω without 2π", "dispersion", "omega-lacks-two-pi"),
    ],
)
def test_any_wrong_coefficient_is_named_beside_another_splitting(tmp_path, name, part, slip):
    port = hard_wired(NAMED[name] + NAMED["nlse: first-order splitting"], "nlse", tmp_path)
    report = check(port, system="nlse", count=2, stages=["propagate"])
    assert named_parts(report) == [part, "splitting"], str(report)
    assert has_finding(report, found("slip-and-splitting", slip=found(slip))), str(report)


@pytest.fixture
def partial_port(tmp_path):
    (tmp_path / "numpy_port.py").write_text(RIGHT_PORT.read_text())
    (tmp_path / "port.py").write_text("from numpy_port import waveform, propagate")
    return "--cases 2 --system heat-demo --against port.py"


def test_a_missing_stage_is_a_gap_that_the_last_line_names(cli, partial_port):
    ran = cli(f"parity {partial_port}")
    last = ran.out.splitlines()[-1]
    assert (ran.status, last.startswith("Not complete"), "agree" in last.replace("disagreement", "")) == (
        0,
        True,
        False,
    )
    assert all(words in last for words in ("loss_gradient, potential_gradient and trajectory", "--stages"))
    strict = cli(f"parity {partial_port} --strict --json")
    result = json.loads(strict.out)
    assert (strict.status, result["agree"], result["complete"], len(result["gaps"])) == (3, True, False, 1)


def test_stages_that_are_not_asked_for_are_no_gap(cli, partial_port):
    ran = cli(f"parity {partial_port} --strict --json --stages propagate")
    result = json.loads(ran.out)
    assert (ran.status, result["complete"], [row["stage"] for row in result["stages"]]) == (0, True, ["propagate"])
    assert cli(f"parity {partial_port} --strict --stages propagate,trajectory").status == 3
    assert "only propagate asked for" in cli(f"parity {partial_port} --stages propagate").out


def test_a_stage_that_is_checked_alone_is_not_blamed_for_an_earlier_one(tmp_path):
    report = check(NAMED["heat: dx not squared"].write(tmp_path), count=2, stages=["loss_gradient"])
    assert [(f["stage"], f["follows_from"], f["parts"]) for f in report.failures] == [
        ("loss_gradient", "propagate", [])
    ]


@pytest.mark.parametrize(
    ("stages", "words"), [("propogate", "did you mean 'propagate'"), (",", "no stage"), ("trajectory", "no such stage")]
)
def test_stages_that_cannot_be_checked_are_refused(cli, partial_port, stages, words):
    assert cli(f"parity {partial_port} --stages {stages}").refused(words)


def test_a_disagreement_exits_1_even_if_strict(cli):
    assert cli("parity --strict --cases 2 --system heat-demo --against", SAMPLES / "zeros.py").status == 1


@pytest.mark.parametrize(("flags", "status"), [("", 3), ("--strict", 0)])
@pytest.mark.slow
def test_a_folder_without_the_largest_cases_is_not_complete(cli, tmp_path, flags, status):
    cli(f"port export d --cases 2 --kind heat {flags}")
    for path in (tmp_path / "d").glob("case-*"):
        p = np.load(path)
        pulses = np.exp(-((p["grid"][:, None] - p["positions"]) ** 2) / (2 * p["pulse_width"] ** 2))
        np.savez(path.with_name(path.name.replace("case", "out")), waveform=pulses @ p["s"])
    assert cli("parity --against d --stages waveform --strict").status == status


@pytest.mark.slow
def test_in_pytest_a_gap_skips_and_with_strict_fails(tmp_path, partial_port):
    (tmp_path / "test_it.py").write_text("""from pdecode.parity import port_tests
options = {"count": 2, "system": "heat-demo"}
test_lenient = port_tests("port.py", **options)
test_strict = port_tests("port.py", strict=True, **options)
test_chosen = port_tests("port.py", strict=True, stages=["waveform"], **options)""")
    ran = subprocess.run([sys.executable, "-m", "pytest"], cwd=tmp_path, capture_output=True, text=True)
    assert "3 failed, 5 passed, 3 skipped" in ran.stdout


def test_a_setting_that_jax_cannot_follow_is_a_gap():
    class Tabled(pdecode.Channel):
        gain: float
        rate: float

        def __post_init__(self):
            super().__post_init__()
            object.__setattr__(self, "decay", np.exp(-self.rate * self.grid))

        def solve(self, u0):
            return self.gain * self.decay * u0

    system = pdecode.load_system("heat-demo", channel=Tabled(samples=199, dx=0.05, gain=2, rate=0.1))
    report = check(Answering(right, [*STAGES, "settings_gradient"]), system=system, count=2)
    (gap,) = report.gaps
    assert gap.startswith("settings_gradient went unchecked for rate")
