"""A limit comes from measured rounding, has a ceiling, and never passes a spoilt answer."""

import json
from functools import cache

import jax.numpy as jnp
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import pdecode
from mutation import HERE, RIGHT_PORT
from pdecode.parity import STAGES, assert_agrees, check
from pdecode.parity.inputs.case import with_formulas
from pdecode.parity.inputs.catalogue import Cases
from pdecode.parity.inputs.options import Options
from pdecode.parity.judging.compare import judge_output
from pdecode.parity.judging.running import tallied
from pdecode.parity.subjects.recording import with_recording
from stand_ins import Answering, cases_of_a_check, right

CEILINGS = {"float64": 1e-6, "float32": 1e-2}


def with_solver(solve, **changes):
    return pdecode.load_system("heat-demo", channel=pdecode.CustomChannel(solve, samples=199, dx=0.05), **changes)


def logistic(u, count, factored=False):
    """Each step about doubles a rounding error."""
    u = 0.5 * u
    for _ in range(count):
        u = (1 - 1.99**0.5 * u) * (1 + 1.99**0.5 * u) if factored else 1 - 1.99 * u * u
    return u


SYSTEMS = {
    "heat": lambda: pdecode.load_system("heat-demo", iterations=3),
    "a long grid": lambda: pdecode.load_system("heat", code="ldpc-1008-504", iterations=2),
    "many steps": lambda: pdecode.load_system("heat-demo", steps=30_000, dt=1e-4, iterations=1),
    "an unstable decoder": lambda: pdecode.load_system("heat-demo", iterations=3, step_size=30.0),
    "a decoder that diverges at once": lambda: pdecode.load_system("heat-demo", iterations=3, step_size=1e99),
    "a fibre": lambda: pdecode.load_system("nlse", iterations=3),
    "a chaotic fibre": lambda: pdecode.load_system("nlse", iterations=3, nonlinearity=300.0),
    "an ill-conditioned solver": lambda: with_solver(lambda u: logistic(u, 12), iterations=2),
    "a kink": lambda: with_solver(lambda u: u - 0.5 * jnp.maximum(u, 0), iterations=2),
    "a solver that forgets": lambda: with_solver(lambda u: 0 * u, iterations=2),
}
SPOILS = {
    "zeros": lambda want, off: 0 * want,
    "scaled": lambda want, off: want * (1 + off),
    "one entry": lambda want, off: want + off * np.abs(want).max(-1, keepdims=True) * (np.arange(want.shape[-1]) == 1),
    "NaN": lambda want, off: want * np.nan,
}


@cache
def system_called(name):
    return name and SYSTEMS[name]()


@st.composite
def checks(draw):
    name = draw(st.sampled_from([None, *SYSTEMS]))
    options = {
        "system": system_called(name),
        "jitter": name is not None and draw(st.booleans()),
        "seed": draw(st.integers(0, 1000)) if name else 0,
        "count": draw(st.integers(2, 8)),
        "precision": draw(st.sampled_from(list(CEILINGS))),
        "assume": draw(st.sampled_from([[], ["no-zeros"]])) if name else [],
        "strict": draw(st.booleans()),
    }
    return Options(**options)


@pytest.mark.parametrize("examples", [6, pytest.param(200, marks=pytest.mark.slow)])
def test_no_spoilt_port_is_ever_passed(examples):
    spoilt_checks = given(checks(), st.sampled_from(STAGES), st.sampled_from(list(SPOILS)))
    settings(max_examples=examples)(spoilt_checks(assert_not_passed))()


def assert_not_passed(options, stage, spoil):
    """The spoilt port is off by five times the right one's limit. It must fail if that one counts as checked."""
    cases = list(with_recording(Cases(options)))
    honest = tallied(Answering(right), cases, [stage], options.strict)[stage]
    limit = honest.worst.limit if honest.worst else CEILINGS[options.precision]
    assert not honest.failures
    assert limit <= CEILINGS[options.precision]

    def spoilt(stage, case):
        with np.errstate(all="ignore"):
            answer = SPOILS[spoil](case.expected(stage), 5 * limit)
        if stage == "trajectory":
            answer[0] = case.s0
        return answer

    tally = tallied(Answering(spoilt), cases, [stage], options.strict)[stage]
    if honest.is_checked:
        assert tally.failures
    else:
        assert honest.gaps
        assert tally.failures or tally.gaps


@pytest.mark.parametrize("precision", CEILINGS)
@pytest.mark.slow
def test_an_answer_just_past_the_ceiling_never_agrees_on_any_large_case(precision):
    for case in with_recording(cases_of_a_check("port", count=2, precision=precision)):
        for stage in filter(case.has, STAGES):
            spoilt = case.expected(stage) * (1 + 1.1 * CEILINGS[precision])
            assert not judge_output(with_formulas(case), stage, spoilt).agrees, (case.name, stage)


def logistic_port(count, factor=1):
    port = Answering(lambda stage, case: factor * logistic(case.u0, count, factored=True), ["propagate"])
    return check(port, system=with_solver(lambda u: logistic(u, count)), count=2, stages=["propagate"])


def test_an_ill_conditioned_system_shows_its_true_error_and_its_raised_limit():
    report = logistic_port(16)
    (row,) = json.loads(report.to_json())["stages"]
    assert (report.agree, report.complete) == (True, True)
    assert 1e-12 < row["worst_error"] < row["limit"] < 1e-6
    assert not logistic_port(16, 1 + 3 * row["limit"]).agree


def test_a_chaotic_system_proves_nothing():
    report = logistic_port(70)
    assert (report.agree, report.complete, report.not_checked) == (True, False, ["propagate"])
    assert "ceiling of 1e-06" in str(report).splitlines()[-1]


def test_a_chaotic_system_proves_nothing_even_of_a_port_that_rounds_as_jax_does():
    report = check(Answering(right), system=with_solver(lambda u: logistic(u, 70)), count=2, stages=["propagate"])
    assert (report.complete, report.checked) == (False, [])


def test_nan_on_both_sides_proves_nothing():
    system = with_solver(lambda u: u + jnp.sqrt(0 * u))
    report = check(Answering(right), system=system, count=2, stages=["propagate", "loss_gradient", "trajectory"])
    assert (report.agree, report.not_checked) == (True, ["loss_gradient", "trajectory"])
    assert "both sides give NaN" in report.gaps[0]
    case = cases_of_a_check(system=system)[0]
    with pytest.warns(UserWarning, match="went unchecked"):
        assert_agrees(case, "loss_gradient", case.expected("loss_gradient"))


def test_a_trajectory_without_iterations_proves_nothing():
    report = check(Answering(right), system=pdecode.load_system("heat-demo", iterations=0), count=2)
    assert report.not_checked == ["trajectory"]


def test_a_decoder_that_hardly_moves_proves_nothing_in_float32():
    system = pdecode.load_system("heat-demo", step_size=1e-6, iterations=3)
    assert check(Answering(right), system=system, count=2, precision="float32").not_checked == ["trajectory"]


def test_a_diverging_trajectory_is_checked_for_as_long_as_it_has_digits():
    def late_fault(stage, case):
        return case.expected(stage) * np.array([[1], [1], [1], [-7]])

    system = pdecode.load_system("heat-demo", step_size=100.0, iterations=3)
    assert not check(Answering(late_fault, ["trajectory"]), system=system, count=2).agree


@pytest.mark.parametrize("edge", ["exponent", "interface"])
def test_a_setting_at_which_the_field_jumps_is_not_taken_for_rounding(edge):
    class Layers(pdecode.Channel):
        exponent: float
        interface: float

        def solve(self, u0):
            return u0**self.exponent if edge == "exponent" else u0 * jnp.where(self.grid <= self.interface, 1, 0.5)

    system = pdecode.load_system("heat-demo", channel=Layers(samples=41, dx=0.25, exponent=3, interface=5))
    options = {"system": system, "count": 2, "stages": ["propagate"]}
    assert check(Answering(right), **options).complete
    assert not check(Answering(lambda stage, case: (1 + 1e-10) * case.expected(stage)), **options).agree


@pytest.mark.slow
def test_a_float32_port_agrees_on_every_case():
    report = check(HERE / "float32_port.py", precision="float32", strict=True)
    assert (report.agree, report.complete) == (True, True), str(report)


PLAIN_TRANSFORM = """
def _transform(u):
    k = np.arange(len(u))
    return np.exp(-2j * np.pi * np.outer(k, k) / len(u)) @ u
"""


def test_a_plain_fourier_sum_agrees_over_many_steps(tmp_path):
    source = RIGHT_PORT.read_text().replace("np.fft.fft(", "_transform(")
    (tmp_path / "port.py").write_text(source + PLAIN_TRANSFORM)
    system = pdecode.load_system("nlse", steps=200, dt=0.0025)
    report = check(tmp_path / "port.py", system=system, count=1, stages=["propagate"])
    assert (report.agree, report.complete) == (True, True), str(report)
    assert json.loads(report.to_json())["stages"][0]["worst_error"] > 1e-12
