"""A port of a user's channel that has only `propagate`: JAX's gradients are held to its differences."""

import json
from dataclasses import dataclass, replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import pdecode
from mutation import RIGHT_PORT, findings, has_finding
from pdecode.parity import check
from pdecode.parity.diagnosis.findings import found

SOLVER = """import numpy as np
def propagate(p, u):
    for _ in range({steps}):
        curve = (np.roll(u, 1) - 2 * u + np.roll(u, -1)) / {dx} ** 2
        u = u + 0.05 * (p["diffusivity"] * curve - {rate} * {sink})
    return u
"""
USUAL = {"steps": 'p["steps"]', "dx": 'p["dx"]', "rate": 'p["rate"]', "sink": "np.tanh(u)"}


def same(x):
    return x


def with_slope(factor):
    """The identity, with a wrong derivative."""
    wrong = jax.custom_vjp(same)
    wrong.defvjp(lambda x: (x, None), lambda _, z: (factor * z,))
    return wrong


def medium(sink=jnp.tanh, of_input=same, of_rate=same, **changes):
    @dataclass(frozen=True, kw_only=True)
    class Medium(pdecode.Channel):
        diffusivity: float
        rate: float
        steps: int

        def solve(self, u0):
            def step(u, _):
                curve = (jnp.roll(u, 1) - 2 * u + jnp.roll(u, -1)) / self.dx**2
                return u + 0.05 * (self.diffusivity * curve - of_rate(self.rate) * sink(u)), None

            return jax.lax.scan(step, of_input(u0), length=self.steps)[0]

    channel = Medium(samples=64, dx=0.1, diffusivity=0.02, rate=0.5, steps=6)
    code = pdecode.load_code("hamming-7-4")
    system = pdecode.System(code=code, channel=channel, positions=0.7 * np.arange(1, 8), pulse_width=0.2)
    return system.replace(**changes)


@pytest.fixture
def port(tmp_path):
    def write(more="", **changes):
        (tmp_path / "port.py").write_text(SOLVER.format(**USUAL | changes) + more)
        return tmp_path / "port.py"

    return write


def sources(report):
    return {row["stage"]: row["source"] for row in json.loads(report.to_json())["stages"]}


def test_a_right_solver_has_both_gradients_checked(port):
    report = check(port(), system=medium(), jitter=True)
    assert report.agree, str(report)
    assert sources(report) == {"propagate": "port", "loss_gradient": "differences", "settings_gradient": "differences"}
    assert report.only(*sources(report)).complete
    assert str(report).count("agrees by differences") == 2
    assert "by differences" in report.to_html()


def test_without_jitter_the_settings_may_be_hard_wired(port):
    report = check(port(rate="0.5"), system=medium(), count=3)
    assert (report.agree, report.checked) == (True, ["propagate", "loss_gradient"])


@pytest.mark.parametrize(
    "wrong",
    [with_slope(1 + 1e-4), with_slope(1 - 1e-4 * (np.arange(64) == 28)), jax.lax.stop_gradient, with_slope(np.nan)],
    ids=["by 1e-4", "in one sample", "stopped", "nan"],
)
@pytest.mark.slow_after(2)
def test_a_wrong_gradient_of_the_waveform_fails(port, wrong):
    report = check(port(), system=medium(of_input=wrong), count=4)
    assert report.first_disagreement == "loss_gradient"
    assert has_finding(report, found("misses-own-differences", of=""))
    assert "JAX" in report.to_html()


@pytest.mark.parametrize("wrong", [with_slope(1 + 1e-4), jax.lax.stop_gradient], ids=["by 1e-4", "stopped"])
@pytest.mark.slow_after(1)
def test_a_wrong_gradient_of_one_setting_is_named_and_replayed(port, tmp_path, wrong):
    system = medium(of_rate=wrong)
    report = check(port(), system=system, jitter=True, count=3, case_dir=tmp_path)
    assert report.first_disagreement == "settings_gradient"
    assert has_finding(report, found("of-settings", names=["rate"]))
    assert "--jitter --replay" in str(report)
    assert not check(port(), system=system, jitter=True, replay=report.failures[0]["saved_case"]).agree


def test_a_wrong_solver_is_not_blamed_on_jaxs_gradient(port):
    report = check(port(sink="np.sin(u)"), system=medium(), count=3)
    assert [failure["follows_from"] for failure in report.failures] == [None, "propagate"]


@pytest.mark.parametrize(
    ("ours", "theirs", "changes"),
    [
        (jnp.abs, "np.abs(u)", {}),
        (lambda u: jnp.maximum(u, 0.0), "np.maximum(u, 0)", {}),
        (jnp.tanh, "np.tanh(u)", {"noise": "laplacian", "sensors": np.linspace(0.33, 6, 20)}),
        (jnp.tanh, "np.tanh(u)", {"rate": 0.0}),
    ],
    ids=["abs", "max", "laplacian", "a setting of 0"],
)
@pytest.mark.slow_after(1)
def test_kinks_raise_no_alarm_and_leave_no_gap(port, ours, theirs, changes):
    stages = ["loss_gradient", "settings_gradient"]
    report = check(port(sink=theirs), system=medium(ours, **changes), jitter=True, count=32, stages=stages)
    assert (report.agree, report.complete) == (True, True), str(report)


@pytest.mark.slow
def test_a_port_in_float32_raises_no_alarm(port):
    narrow = "wide = propagate\npropagate = lambda p, u: wide(p, u.astype('f')).astype('f')"
    assert check(port(narrow), system=medium(), jitter=True, precision="float32").agree
    assert not check(port(narrow), system=medium(of_input=with_slope(1.2)), precision="float32").agree


def test_a_channel_that_jax_cannot_differentiate_leaves_a_gap(port):
    def looped(u):
        return jax.lax.while_loop(lambda pair: pair[0] < 1, lambda pair: (pair[0] + 1, 1.0 * pair[1]), (0, u))[1]

    report = check(port(), system=medium(of_input=looped), count=2)
    assert (report.agree, report.checked) == (True, ["propagate"])
    assert any("JAX cannot differentiate" in gap for gap in report.gaps)


def notes(report):
    return " ".join(json.loads(report.to_json())["notes"])


@pytest.mark.parametrize(("name", "value"), [("dx", "0.1"), ("steps", "6")])
@pytest.mark.slow_after(1)
def test_strict_moves_what_jitter_says_it_did_not(port, tmp_path, name, value):
    options = {"system": medium(), "jitter": True, "count": 4, "stages": ["propagate"]}
    lenient = check(port(**{name: value}), **options)
    assert lenient.agree
    assert "did not move `dx` and `steps`, which --strict moves" in notes(lenient)
    strict = check(port(**{name: value}), strict=True, case_dir=tmp_path, **options)
    assert has_finding(strict, found("port-ignores", names=[name])), str(strict)
    assert check(port(), system=options["system"], replay=strict.failures[0]["saved_case"]).agree
    right = check(port(), strict=True, **options)
    assert (right.agree, "did not move" in notes(right)) == (True, False)


@pytest.mark.parametrize("preset", ["heat-demo", "nlse"])
@pytest.mark.slow
def test_strict_moves_the_grid_of_our_own_systems(preset):
    report = check(RIGHT_PORT, system=preset, jitter=True, strict=True, count=4)
    assert (report.agree, report.complete) == (True, True), str(report)
    assert "`dx`" not in notes(report)


def test_a_setting_of_zero_is_said_to_stay(port):
    report = check(port(), system=medium(rate=0.0), jitter=True, count=2, stages=["propagate"])
    assert "did not move `dx`, `rate` and `steps`; --strict moves `dx` and `steps`" in notes(report)


def test_functions_that_never_ran_are_named(port):
    more = "def helper(): pass\ndef loss_grad(p, u, y): helper()\ndef used(): pass\nused()\ndef error(): pass\n"
    said = notes(check(port(more), system=medium(), count=1, stages=["propagate"]))
    assert "`loss_grad`, `helper` and `error` never ran" in said
    assert said.count("is meant as") == 1
    assert "`loss_grad` is meant as the stage loss_gradient" in said


def test_a_float32_constant_is_recognised_and_blamed_on_no_term(port):
    report = check(port(dx='float(np.float32(p["dx"]))', sink="np.tanh(u * (1 + 1e-11))"), system=medium(), count=3)
    ids = {finding.id for finding in findings(report)}
    assert "float32-sized" in ids
    assert not ids & {"term-differs", "term-related", "setting-misread"}, str(report)


def test_a_periodic_grid_has_no_ends(port):
    clamped = "roll = np.roll\nnp.roll = lambda u, k: np.where(np.arange(64) == 0, 0, roll(u, k))\n"
    report = check(port(clamped), system=replace(medium(), positions=0.8 * np.arange(7)), count=3)
    assert has_finding(report, found("differ-at-the-seam"))
    assert "the ends" not in report.cause
