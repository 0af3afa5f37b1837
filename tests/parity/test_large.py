"""The large cases: what they cover, and which ports are spared them. tests/ports has bugs that only they catch."""

import json
from types import SimpleNamespace

import numpy as np
import pytest

from mutation import RIGHT_PORT
from pdecode.parity import check
from pdecode.parity.inputs.case import with_formulas
from pdecode.parity.judging.running import tallied
from pdecode.parity.judging.subject import Subject, SubjectError
from pdecode.parity.subjects.process import GoneError
from pdecode.parity.subjects.recording import with_recording
from stand_ins import cases_of_a_check


@pytest.fixture(scope="module")
def large():
    return with_recording(cases_of_a_check("port", count=2))[2:]


@pytest.mark.slow
def test_the_verdict_says_what_sizes_were_covered():
    report = check(RIGHT_PORT, count=2, strict=True)
    sizes = json.loads(report.to_json())["sizes"]
    assert (report.agree, report.complete) == (True, True)
    assert min(*sizes["heat"].values(), sizes["nlse"]["samples"], sizes["nlse"]["steps"]) > 4096
    assert "Largest sizes covered on nlse: samples 4,200, steps 4,200" in str(report)


@pytest.mark.parametrize("kind", ["heat", "nlse"])
def test_steps_that_are_counted_from_a_time_come_out_wrong(large, kind):
    times = [(case.p["steps"], case.p["dt"]) for case in large if case.p["kind"] == kind and case.p["steps"] < 20]
    assert any(int(steps * dt / dt) < steps for steps, dt in times)
    assert any(len(np.arange(0, steps * dt, dt)) > steps for steps, dt in times)
    assert any(np.cumsum(np.full(steps, dt))[-1] < steps * dt for steps, dt in times)


def test_one_run_converges_and_the_longest_still_moves(large):
    runs = sorted((case.expected("trajectory") for case in large if case.has("trajectory")), key=len)
    converged, longest = (np.abs(run[-1] - run[-2]).max() for run in runs[-2:])
    assert converged < 1e-13 < 1e-6 < longest


class Simulated(Subject):
    """A right solver on a clock of the test's own. `seconds` and `trouble` take the number of samples."""

    def __init__(self, seconds, timeout, trouble=lambda samples: None):
        self.seconds = seconds
        self.timeout = timeout
        self.trouble = trouble
        self.now = 0.0

    def run(self, stage, case):
        seconds = self.seconds(len(case.u0))
        self.now += min(seconds, self.timeout)
        if seconds > self.timeout:
            raise SubjectError("timeout", "it gave no answer")
        self.trouble(len(case.u0))
        return case.expected(stage)


@pytest.fixture
def outcome(large, monkeypatch):
    """A simulated port's faults, and its gaps."""

    def run(subject, strict=False):
        clock = SimpleNamespace(monotonic=lambda: subject.now)
        monkeypatch.setattr("pdecode.parity.judging.subject.time", clock)
        tally = tallied(subject, map(with_formulas, large), ["propagate"], strict)["propagate"]
        return [failure.fault for failure in tally.failures], tally.gaps

    return run


@pytest.mark.parametrize("delay", [0, 0.11, 2])
@pytest.mark.parametrize("load", [1, 5])
@pytest.mark.parametrize("edge", [256, 4096, 65_536])
def test_a_hang_fails_whatever_the_delay_and_the_load(outcome, delay, load, edge):
    hangs = Simulated(lambda samples: np.inf if samples >= edge else delay + load * 3e-7 * samples, timeout=4)
    assert outcome(hangs) == (["timeout"], [])


@pytest.mark.parametrize("delay", [0, 0.11, 2])
def test_a_delay_leaves_no_case_out(outcome, delay):
    assert outcome(Simulated(lambda samples: delay + 3e-6 * samples, timeout=4)) == ([], [])


@pytest.mark.parametrize("strict", [False, True])
@pytest.mark.parametrize("power", [1, 2, 3])
def test_a_slow_port_leaves_a_gap(outcome, strict, power):
    faults, gaps = outcome(Simulated(lambda samples: 0.5 + 4 * (samples / 3000) ** power, timeout=4), strict)
    assert faults == []
    assert ["--timeout" in gap for gap in gaps] == [True, strict]


def test_strict_tries_a_case_that_may_be_too_much_work(outcome):
    slow = Simulated(lambda samples: 1e-4 * samples, timeout=60)
    (gap,) = outcome(slow)[1]
    assert "a grid past 16 bits" in gap and "--strict" in gap
    assert outcome(slow, strict=True) == ([], [])


def test_a_hang_fails_though_the_port_is_slow(outcome):
    hangs = Simulated(lambda samples: np.inf if samples > 4096 else 1.5e-4 * samples, timeout=4)
    faults, _ = outcome(hangs)
    assert faults == ["timeout"]


def test_a_hang_on_a_small_case_fails_though_a_larger_one_was_slow(outcome):
    hangs = Simulated(lambda samples: np.inf if samples == 16 else 4e-3 * samples, timeout=4)
    faults, _ = outcome(hangs)
    assert faults == ["timeout"]


def test_one_stall_of_the_machine_changes_nothing(outcome):
    stalls = {4200: 100, 66_000: 100}
    assert outcome(Simulated(lambda samples: stalls.pop(samples, 1e-3), timeout=4)) == ([], [])


@pytest.mark.parametrize(
    ("fault", "detail", "is_gap"),
    [
        ("raised", "it raised MemoryError", True),
        ("crash", str(GoneError(-9)), True),
        ("crash", str(GoneError(-11)), False),
        ("raised", "it raised IndexError", False),
    ],
)
def test_only_a_lack_of_memory_is_a_gap(outcome, fault, detail, is_gap):
    def trouble(samples):
        if samples > 60_000:
            raise SubjectError(fault, detail)

    faults, gaps = outcome(Simulated(lambda samples: 1e-3, 60, trouble))
    if is_gap:
        assert faults == []
        assert len(gaps) == 1
    else:
        assert faults == [fault]
        assert gaps == []


def test_a_real_port_that_is_killed_on_a_large_case_leaves_a_gap(tmp_path):
    killed = "\nimport os\n_right = waveform\n"
    killed += "waveform = lambda p, s: os.kill(os.getpid(), 9) if len(p['grid']) > 60_000 else _right(p, s)"
    (tmp_path / "port.py").write_text(RIGHT_PORT.read_text() + killed)
    report = check(tmp_path / "port.py", count=2, stages=["waveform"])
    assert report.agree
    (gap,) = report.gaps
    assert "memory" in gap
