"""Checks that depend on neither implementation. Each runs on JAX and, live, on Julia."""

import json
from dataclasses import replace

import numpy as np
import pytest

from pdecode import Code, Heat, Nlse, System, check_gradient, load_system
from pdecode.julia import bridge
from pdecode.model.port_settings import port_settings


@pytest.fixture(params=["jax", pytest.param("julia", marks=pytest.mark.live)])
def run(request):
    if request.param == "jax":
        return lambda stage, system, *inputs: getattr(system, stage)(*inputs)
    request.getfixturevalue("julia")
    return lambda stage, system, *inputs: bridge.run_stage(stage, port_settings(system), *inputs)


def around(channel):
    return System(code=Code([[1]]), channel=channel, positions=[channel.grid[1]], pulse_width=1)


def fibre(steps=20, **settings):
    return around(Nlse(samples=512, dx=0.1, first_sample=-25.6, dt=0.5 / steps, steps=steps, **settings))


def test_heat_spreads_a_gaussian_at_second_order(run):
    errors = []
    for cells in (100, 200, 400):
        steps = cells**2 // 400
        system = around(Heat(samples=cells - 1, dx=10 / cells, dt=0.5 / steps, steps=steps, diffusivity=0.2))
        x = system.channel.grid - 5
        variance = 0.25 + 2 * 0.2 * 0.5
        exact = np.sqrt(0.25 / variance) * np.exp(-(x**2) / (2 * variance))
        errors.append(np.abs(run("propagate", system, np.exp(-(x**2) / 0.5)) - exact).max())
    assert errors[-1] < 1e-4
    assert np.log2(errors[:-1]) - np.log2(errors[1:]) == pytest.approx([2, 2], abs=0.05)


def test_heat_follows_end_values_that_vary_in_time(run):
    # u = x² + 2 λ t solves the equation, and the scheme has no error on it.
    heat = Heat(
        samples=19,
        dx=0.1,
        dt=0.01,
        steps=30,
        diffusivity=0.3,
        left_end=lambda t: 0.6 * t,
        right_end=lambda t: 4 + 0.6 * t,
    )
    assert run("propagate", around(heat), heat.grid**2) == pytest.approx(heat.grid**2 + 0.6 * 0.3, abs=1e-13)


def test_dispersion_spreads_a_gaussian(run):
    system = fibre(dispersion=1.7, nonlinearity=0)
    x = system.channel.grid
    width = 1 - 1.7j * 0.5
    exact = np.exp(-(x**2) / (2 * width)) / np.sqrt(width)
    assert run("propagate", system, np.exp(-(x**2) / 2)) == pytest.approx(exact, abs=1e-13)


def test_the_fundamental_soliton_at_second_order(run):
    errors = []
    for steps in (20, 40, 80):
        system = fibre(steps, dispersion=-1, nonlinearity=1)
        soliton = 1 / np.cosh(system.channel.grid)
        errors.append(np.abs(run("propagate", system, soliton) - soliton * np.exp(0.25j)).max())
    assert errors[-1] < 1e-5
    assert np.log2(errors[:-1]) - np.log2(errors[1:]) == pytest.approx([2, 2], abs=0.05)


def test_the_fibre_conserves_energy_and_is_inverted_by_backpropagation(run):
    system = fibre(dispersion=1, nonlinearity=1)
    u0 = 0.5 * np.random.default_rng(0).standard_normal(1024).view(complex)
    field = run("propagate", system, u0)
    assert np.abs(field - u0).max() > 1
    assert np.linalg.norm(field) == pytest.approx(np.linalg.norm(u0), rel=1e-13)
    assert run("backpropagate", system, field) == pytest.approx(u0, abs=1e-12)


def test_sensors_interpolate_in_any_order(preset):
    system = replace(preset("heat-demo"), sensors=[7.512, 0.05, 9.95, 7.512])
    assert system.observe(3 * system.channel.grid) == pytest.approx([22.536, 0.15, 29.85, 22.536], rel=1e-14)


@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
@pytest.mark.parametrize("changes", [{}, {"sensors": [1.31, 4, 2.2, 8], "noise": "laplacian"}])
@pytest.mark.slow_after(1)
def test_loss_gradient_matches_finite_differences(name, changes):
    assert check_gradient(load_system(name, **changes)) < 1e-7


@pytest.mark.parametrize("zeros", [0, 1, 2, 31])
def test_potential_gradient_matches_finite_differences(run, preset, zeros):
    system = preset("heat", alpha=0.7, beta=1.9)
    s = np.random.default_rng(zeros).choice([-1.05, -0.8, 0.9, 1.1], 31)
    s[:zeros] = 0

    def polynomial(x):
        return 0.7 * ((x**2 - 1) ** 2).sum() + 1.9 * ((np.where(system.code.H.toarray(), x, 1).prod(1) - 1) ** 2).sum()

    slopes = [(polynomial(s + move) - polynomial(s - move)) / 2e-6 for move in 1e-6 * np.eye(31)]
    assert system.potential(s) == pytest.approx(polynomial(s), rel=1e-13)
    assert run("potential_gradient", system, s) == pytest.approx(slopes, abs=1e-7)


def test_the_authors_own_traces(run, outside):
    data = json.loads((outside / "pa-ista-traces.json").read_text())
    trace = {
        key: np.array(data[key]["re"]) + 1j * np.array(data[key]["im"])
        for key in ("received", "backpropagated", "estimate")
    }
    settings = {key: value for key, value in data["settings"].items() if key != "snr_db"}
    system = load_system("nlse", code=np.ones((1, 30)), **settings)
    backpropagated = run("backpropagate", system, trace["received"])
    assert np.abs(backpropagated - trace["backpropagated"]).max() < 5e-5

    def waveform(s):
        return run("waveform", system, s.real.copy()) + 1j * run("waveform", system, s.imag.copy())

    samples = np.floor((np.array(settings["positions"]) + 38.4) / 0.3 + 1e-9).astype(int)
    s = backpropagated[samples]
    for eta, theta in zip(data["step_sizes"], data["thresholds"]):
        s = s - eta * 0.5 * run("loss_gradient", system, waveform(s), trace["received"])[samples]
        s = np.maximum(np.abs(s) - theta, 0) * np.exp(1j * np.angle(s))
    assert np.abs(waveform(s) - trace["estimate"]).max() < 5e-5
