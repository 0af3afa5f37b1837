"""A solver with max(u, 0) has no derivative at 0, and each library takes a slope of its own there."""

import json
from functools import cache
from pathlib import Path

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import pdecode
from mutation import has_finding
from pdecode.parity import check, export_cases
from pdecode.parity.diagnosis.findings import found
from pdecode.parity.inputs.case_files import load_case
from stand_ins import Answering

SAMPLES = Path(__file__).parents[1] / "samples" / "verdicts"
GRADIENTS = ["loss_gradient", "trajectory", "settings_gradient"]


def ramp_with(slope):
    """max(u, 0), with a rule of its own for its derivative."""
    ramp = jax.custom_jvp(lambda u: jnp.maximum(u, 0))
    ramp.defjvp(lambda primals, tangents: (ramp(primals[0]), slope(primals[0]) * tangents[0]))
    return ramp


RAMPS = {
    "JAX's": lambda u: jnp.maximum(u, 0),
    "0 at the kink": ramp_with(lambda u: u > 0),
    "1 at the kink": ramp_with(lambda u: u >= 0),
    "NaN at the kink": ramp_with(lambda u: 0.5 + 0.5 * u / jnp.abs(u)),
    "smoothed": ramp_with(lambda u: jnp.where(jnp.abs(u) < 1e-6, 0.5, u > 0)),
    "wrong below": ramp_with(lambda u: jnp.where(u > 0, 1, 1e-4)),
    "zeros": ramp_with(lambda u: 0 * u),
    "far off at the kink": ramp_with(lambda u: jnp.where(u == 0, 20, u > 0)),  # as a sum of kinks can be
}


@cache
def sink(name, velocity=0.2):
    ramp = RAMPS[name]

    class Sink(pdecode.Channel):
        rate: float
        velocity: float

        def solve(self, u):
            for _ in range(3):
                u = 0.8 * u + 0.1 * jnp.roll(u, -1) + ramp(self.velocity) * jnp.roll(u, 1) - self.rate * ramp(u) + 1e-3
            return u

    return pdecode.load_system(
        "heat-demo", channel=Sink(samples=199, dx=0.05, rate=0.1, velocity=velocity), iterations=2
    )


def as_solved_by(system, stage, case):
    return pdecode.parity.Case(case.p, case.s, case.u0, case.y, case.s0, system).expected(stage)


def checked(name, stages=GRADIENTS, velocity=0.2, **options):
    port = Answering(lambda stage, case: as_solved_by(sink(name, velocity), stage, case), stages)
    return check(port, system=sink("JAX's", velocity), count=7, stages=stages, **options)


@pytest.mark.parametrize(
    ("name", "precision"),
    [
        ("0 at the kink", "float64"),
        ("1 at the kink", "float32"),
        ("NaN at the kink", "float64"),
        ("far off at the kink", "float64"),
    ],
)
@pytest.mark.slow_after(1)
def test_any_slope_at_the_kink_agrees_and_the_report_says_so(name, precision):
    report = checked(name, precision=precision)
    assert (report.agree, report.complete) == (True, True), str(report)
    assert "at a kink" in str(report)


def test_a_setting_may_lie_on_a_kink():
    report = checked("0 at the kink", ["settings_gradient"], velocity=0.0)
    assert (report.agree, report.complete) == (True, True), str(report)


@pytest.mark.parametrize(
    ("name", "precision"), [("smoothed", "float64"), ("wrong below", "float64"), ("zeros", "float32")]
)
@pytest.mark.slow_after(1)
def test_a_wrong_gradient_near_the_kink_fails(name, precision):
    report = checked(name, ["loss_gradient"], precision=precision)
    assert not report.agree
    assert not has_finding(report, found("blame-both"))


def test_stored_outputs_at_a_kink_are_a_gap(tmp_path):
    export_cases(tmp_path, count=2, system=sink("JAX's"))
    for path in tmp_path.glob("case-*"):
        z = as_solved_by(sink("0 at the kink"), "loss_gradient", load_case(path, sink("JAX's")))
        np.savez(path.with_name(path.name.replace("case", "out")), loss_gradient=z)
    report = check(tmp_path, system=sink("JAX's"), stages=["loss_gradient"])
    assert (report.agree, report.checked) == (True, ["loss_gradient"])
    assert ["no derivative" in gap for gap in report.gaps] == [True]


def test_zygote_and_jax_agree_on_a_sink(julia, cli):
    ran = cli("parity --json --jitter --system", SAMPLES / "sink.py", "--against", SAMPLES / "sink.jl")
    result = json.loads(ran.out)
    assert (ran.status, result["not_checked"]) == (0, [])
    assert any("kink" in remark for row in result["stages"] for remark in row["remarks"])
