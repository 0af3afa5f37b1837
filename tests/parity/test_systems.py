"""Checking a port on one system, ours or a user's, and with declared conventions."""

import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings

import numpy_port
import pdecode
from mutation import RIGHT_PORT
from pdecode import InputError
from pdecode.model.port_settings import flattened, port_settings
from pdecode.parity import assert_agrees, cases, check, export_cases
from pdecode.parity.inputs.case_files import load_case
from pdecode.parity.inputs.conventions import respects
from pdecode.parity.judging.compare import judge_output
from stand_ins import cases_of_a_check

STORED = Path(__file__).parents[1] / "stored"

SYSTEM = """
import jax.numpy as jnp, numpy as np, pdecode

class Drift(pdecode.Channel):
    steps: int
    gamma: float
    twist: complex
    speed: np.ndarray
    extra: dict[str, float]
    complex_input = True

    def solve(self, u):
        for _ in range(self.steps):
            u = self.twist * u - self.speed * (u - jnp.roll(u, 1)) - self.gamma * u * u + self.extra["source"]
        return u

speed = 0.3 + 0.1 * np.cos(np.arange(24))
channel = Drift(samples=24, dx=0.5, steps=3, gamma=0.2, twist=0.9 + 0.1j, speed=speed, extra={"source": 0.01})
system = pdecode.System(
    code=pdecode.load_code("hamming-7-4"), channel=channel, positions=1.5 * np.arange(1, 8), pulse_width=0.5
)
"""
PORT = """
import numpy as np

def propagate(p, u):
    for _ in range(p["steps"]):
        u = p["twist"] * u - p["speed"] * (u - np.roll(u, 1)) - p["gamma"] * u * u + p["extra"]["source"]
    return u
"""


@pytest.fixture
def mine(tmp_path):
    (tmp_path / "mine.py").write_text(SYSTEM)
    (tmp_path / "port.py").write_text(PORT)
    (tmp_path / "wired.py").write_text(PORT.replace('p["gamma"]', "0.2"))
    return tmp_path / "mine.py"


def solver():
    names = {}
    exec(PORT, names)
    return names["propagate"]


@pytest.mark.slow
def test_jitter_finds_a_hard_wired_setting_and_the_case_replays(cli, mine):
    assert "on mine.py alone, at its own settings" in cli("parity --system mine.py --against wired.py --cases 3").out
    assert cli("parity --system mine.py --against port.py --jitter").status == 0
    ran = cli("parity --system mine.py --against wired.py --jitter --cases 3 --json --report out")
    failure = json.loads(ran.out)["failure"]
    assert ran.status == 1
    assert "steps 1" in failure["case"]
    assert "--system mine.py --replay" in (mine.parent / "out" / "report.html").read_text()
    replays = [
        cli(f"parity --system mine.py --against {port}.py --replay", failure["saved_case"])
        for port in ("wired", "port")
    ]
    assert [one.status for one in replays] == [1, 0]
    assert cli("parity --against port.py --replay", failure["saved_case"]).refused("--system")


def test_jitter_moves_every_real_number_by_up_to_a_fifth_and_nothing_else(mine):
    first, second = cases_of_a_check(count=2, system=mine, jitter=True)
    before, after = flattened(first.p), flattened(second.p)
    moved = {key for key in before if not np.array_equal(before[key], after[key])}
    assert moved == {*first.physical, "system_gamma", "step_size", "alpha", "beta", "gradient_scale"}
    assert first.physical == ("gamma", "twist", "speed", "extra.source")
    assert all(np.all(np.abs(after[key] / before[key] - 1) <= 0.2) for key in moved)
    assert (second.system.channel.gamma, second.system.gamma) == (after["gamma"], after["system_gamma"])


def test_the_gradients_of_a_users_settings_are_those_of_differences(mine):
    case = cases_of_a_check(system=mine)[0]

    def slope(name, step):
        ends = [case.with_settings({name: case.settings[name] + sign * step}) for sign in (1, -1)]
        up, down = (np.sum(np.abs(solver()(end.p, case.u0) - case.y) ** 2) for end in ends)
        return (up - down) / 2e-6

    gamma, twist, first_speed, *_, source = case.expected("settings_gradient")
    differences = slope("gamma", 1e-6), slope("twist", 1e-6) + 1j * slope("twist", 1e-6j), slope("extra.source", 1e-6)
    assert (gamma, twist, source) == pytest.approx(differences, rel=1e-6)
    assert first_speed == pytest.approx(slope("speed", 1e-6 * np.eye(24)[0]), rel=1e-4)


@pytest.mark.parametrize("format", ["npz", "mat"])
def test_an_exported_folder_of_a_users_system(mine, tmp_path, format):
    folder = tmp_path / "cases"
    export_cases(folder, format, count=3, system=mine, jitter=True)
    system = pdecode.load_system(mine)
    for path in sorted(folder.glob("case-*")):
        case = load_case(path, system)
        np.savez(folder / f"out{path.stem[4:]}.npz", propagate=solver()(*case.arguments("propagate")))
    assert check(folder, system=mine).agree
    np.savez(folder / "out-002.npz", propagate=case.expected("propagate"))
    assert check(folder, system=mine).first_disagreement == "propagate"


def test_the_strategy_draws_cases_of_a_users_system(mine):
    @settings(max_examples=5)
    @given(cases(system=mine, jitter=True))
    def agrees(case):
        assert_agrees(case, "propagate", solver()(*case.arguments("propagate")))

    agrees()


def test_a_case_of_format_2_still_replays(mine, tmp_path):
    report = check(tmp_path / "port.py", system=mine, replay=STORED / "case-format-2.npz")
    assert (report.agree, json.loads(report.to_json())["assume"]) == (True, ["nearest-sample"])


@pytest.mark.parametrize(
    ("field", "value", "words"),
    [("shape", np.tanh, "shape is a function"), ("label", "two words", "label is 'two words'"), ("y", 1.0, "rename")],
)
def test_a_field_that_cannot_be_sent_is_named(field, value, words):
    kind = type("Odd", (pdecode.Channel,), {"__annotations__": {field: object}, "solve": lambda self, u0: u0})
    system = pdecode.load_system("heat-demo", channel=kind(samples=199, dx=0.05, **{field: value}))
    with pytest.raises(InputError, match=words):
        port_settings(system)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--against port.py --jitter", ["jitter needs a system"]),
        ("--against port.py --system port.py", ["port.py", "system"]),
        ("--against port.py --system heat --extras ends", ["extras"]),
        ("--against port.py --system heat --kind nlse", ["kind", "heat"]),
        ("--against port.py --system link --assume kerr-first", ["kerr-first", "splitting"]),
        ("--against port.py --assume wirtinger,no-zero", ["did you mean 'no-zeros'"]),
        ("--against port.py --assume kerr-first,dispersion-first", ["one order"]),
        ("--against recorded --system heat", ["fixed cases"]),
        ("--system mine.py", ["no copy", "twin"]),
    ],
)
def test_options_that_cannot_be_met_are_refused(cli, mine, options, words):
    assert cli(f"parity {options}").refused(*words)


def test_a_port_that_is_hard_wired_to_a_preset_passes_on_it_alone(tmp_path):
    (tmp_path / "port.py").write_text("""import numpy as np
def waveform(p, s):
    return np.exp(-((0.05 * np.arange(1, 200)[:, None] - 1.25 * np.arange(1, 8)) ** 2) / 0.08) @ s""")
    verdicts = [check(tmp_path / "port.py", system=name, count=2).agree for name in ("heat-demo", "heat")]
    assert verdicts == [True, False]


def test_wirtinger_halves_z_on_the_fibre_alone():
    heat, fibre = (case.assuming("wirtinger") for case in cases_of_a_check(count=2))
    assert_agrees(heat, "loss_gradient", numpy_port.loss_gradient(*heat.arguments("loss_gradient")))
    assert_agrees(fibre, "loss_gradient", numpy_port.loss_gradient(*fibre.arguments("loss_gradient")) / 2)
    halved = fibre.changed(gradient_scale=fibre.p["gradient_scale"] / 2)
    assert_agrees(fibre, "trajectory", numpy_port.trajectory(*halved.arguments("trajectory")))


def test_assumed_cases_keep_their_promises_and_the_verdict_repeats_them():
    names = ["no-zeros", "power-of-two"]
    assert not all(respects(replace(case, assume=names)) for case in cases_of_a_check(count=16))
    assert all(map(respects, cases_of_a_check(count=40, assume=names)))
    assert "assuming no-zeros." in str(check(RIGHT_PORT, system="heat-demo", count=2, assume=["no-zeros"]))


def test_an_ill_conditioned_system_raises_no_alarm_and_hides_no_fault():
    def logistic(u, form=lambda u: 1 - 1.99 * u * u):
        u = 0.5 * u
        for _ in range(24):
            u = form(u)
        return u

    system = pdecode.load_system("heat-demo", channel=pdecode.CustomChannel(logistic, samples=199, dx=0.05))
    case = cases_of_a_check(system=system)[0]
    verdict = judge_output(case, "propagate", logistic(case.u0, lambda u: (1 - 1.99**0.5 * u) * (1 + 1.99**0.5 * u)))
    assert verdict.agrees
    assert case.allowance > 1
    assert judge_output(case, "propagate", logistic(case.u0 * (1 + 1e-10))).fault == "value"
