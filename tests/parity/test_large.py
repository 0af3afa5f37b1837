"""The large cases: what they cover, and which ports are spared them. tests/ports has bugs that only they catch."""

import json
import time

import numpy as np
import pytest

from mutation import RIGHT_PORT
from pdecode.parity import check
from pdecode.parity.inputs.scope import scope_of
from pdecode.parity.inputs.selection import port_cases
from pdecode.parity.judging.running import tallied
from pdecode.parity.judging.subject import Subject, SubjectError
from pdecode.parity.subjects.recording import with_recording


@pytest.fixture(scope="module")
def large():
    return with_recording(port_cases(scope_of(count=2)))[2:]


def test_the_verdict_says_what_sizes_were_covered():
    report = check(RIGHT_PORT, count=2)
    sizes = json.loads(report.to_json())["sizes"]
    assert report.agree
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


class Troubled(Subject):
    """A right solver, but for what `trouble` does with the number of samples."""

    def __init__(self, trouble):
        self.trouble = trouble

    def run(self, stage, case):
        self.trouble(len(case.u0))
        return case.expected(stage)


def raising(least, fault, detail):
    def trouble(samples):
        if samples >= least:
            raise SubjectError(fault, detail)

    return trouble


@pytest.mark.parametrize(
    ("trouble", "failed", "left_out"),
    [
        (lambda samples: time.sleep(0.11 * (samples > 4000)), 0, 1),
        (raising(60_000, "raised", "it raised MemoryError"), 0, 1),
        (raising(60_000, "raised", "it raised IndexError"), 1, 0),
        (raising(256, "timeout", "it gave no answer"), 1, 0),
    ],
)
def test_only_a_case_that_is_too_much_work_is_left_out(large, trouble, failed, left_out):
    tally = tallied(Troubled(trouble), large, ["propagate"], "float64")["propagate"]
    assert (tally.failed(), len(tally.left_out)) == (failed, left_out)
