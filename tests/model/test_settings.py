"""Settings as data: `replace`, tracing them, and what is compiled."""

import pickle

import jax
import numpy as np
import pytest

from pdecode import InputError, decode, load_system, simulate
from pdecode.model.description import description

SMALL = {
    "heat": {"code": "hamming-7-4", "samples": 127, "steps": 5, "iterations": 3},
    "nlse": {"code": "hamming-7-4", "samples": 64, "first_sample": -16.1, "steps": 3, "iterations": 3},
}
PHYSICAL = {"heat": ("diffusivity", "dt"), "nlse": ("dispersion", "nonlinearity", "dt")}
DECODING = ("step_size", "gamma", "alpha", "beta", "gradient_scale")


@pytest.fixture(params=SMALL)
def small(request, preset):
    return preset(request.param, **SMALL[request.param])


def settings(system):
    values = description(system)
    return {name: values[name] for name in (*PHYSICAL[values["kind"]], *DECODING)}


def last_state(system, y, s0):
    return decode(system, y, s0, states=True).states[..., -1, :]


@pytest.mark.slow
def test_new_values_compile_nothing(small, compiles):
    def everything(system):
        _, y, s0 = simulate(system, 6, 2)
        z = system.loss_gradient(system.waveform(s0), y)
        return z, system.potential_gradient(s0), last_state(system, y, s0), decode(system, y, decoder="turbo").llr

    before = everything(small)
    assert compiles
    compiles.clear()
    changes = {name: 0.9 * value for name, value in settings(small).items()}
    geometry = {"pulse_width": 0.9 * small.pulse_width, "positions": small.positions + 0.01}
    after = everything(small.replace(**changes, **geometry, code=small.code.H.toarray()[:, ::-1]))
    assert not compiles
    assert not any(map(np.allclose, before, after))


def test_a_users_jit_traces_once_for_new_values(small):
    traces = []

    @jax.jit
    def energy(system):
        traces.append(1)
        return (abs(system.transmit(np.ones(7))) ** 4).sum()

    assert energy(small) != energy(small.replace(dt=small.channel.dt / 2))
    assert len(traces) == 1


@pytest.mark.slow_after(1)
def test_grad_and_vmap_over_every_setting(small):
    _, y, s0 = (x[0] for x in simulate(small, 6, 1))
    values = settings(small)

    def score(values):
        return last_state(small.replace(**values), y, s0) @ np.arange(7.0)

    def moved(name, factor):
        return score(values | {name: factor * values[name]})

    with jax.enable_x64(True):
        pairs = {name: np.array([value, 0.5 * value]) for name, value in values.items()}
        scores, slopes = jax.device_get(jax.jit(jax.vmap(jax.value_and_grad(score)))(pairs))
    assert scores == pytest.approx([score({name: pair[i] for name, pair in pairs.items()}) for i in (0, 1)], rel=1e-12)
    for name, value in values.items():
        difference = (moved(name, 1 + 1e-5) - moved(name, 1 - 1e-5)) / (2e-5 * value)
        assert slopes[name][0] == pytest.approx(difference, rel=1e-5), name


def test_the_slope_of_the_loss_needs_no_float64_flag(preset):
    system = preset("heat", **SMALL["heat"])
    u0 = system.waveform(np.ones(7))
    y = system.transmit(np.ones(7))
    slope = jax.grad(lambda d: system.replace(diffusivity=d).loss(u0, y))(0.02)
    losses = [system.replace(diffusivity=d).loss(u0, y) for d in (0.0199, 0.0201)]
    assert slope == pytest.approx((losses[1] - losses[0]) / 0.0002, rel=1e-3)


def test_a_long_heat_system_can_be_traced(preset):
    system = preset("heat", code="hamming-127-120", steps=5)
    s = np.cos(np.arange(127.0))
    with jax.enable_x64(True):
        traced = np.asarray(jax.jit(lambda d: system.replace(diffusivity=d).transmit(s))(0.02))
    assert traced == pytest.approx(system.replace(diffusivity=0.02).transmit(s), abs=1e-13)


def test_one_step_size_an_iteration(preset):
    system = preset("heat", **SMALL["heat"])
    sizes = [0.02, 0.1, 0.05]
    gammas = [0.3, 0, 0.1]
    _, y, s0 = simulate(system, 6, 2)
    want = s0
    for size, gamma in zip(sizes, gammas):
        want = last_state(system.replace(step_size=size, gamma=gamma, iterations=1), y, want)
    assert last_state(system.replace(step_size=sizes, gamma=gammas), y, s0) == pytest.approx(want, abs=1e-14)


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("heat", {"code": "bch-63-45", "noise": "laplacian"}),
        ("heat", {"spacing": 0.08, "left_end": 1, "sensors": [1, 2]}),
        ("nlse", {"code": "bch-31-16", "dispersion": -2}),
        ("awgn", {"code": "bch-15-7"}),
    ],
)
def test_replace_means_what_a_system_file_means(preset, name, changes):
    assert description(preset(name).replace(**changes)) == description(load_system(name, **changes))


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"dt": 1}, "Courant"),
        ({"gamma": -1}, "gamma"),
        ({"step_size": [0.1, 0.2]}, "iterations = 20 values"),
        ({"step_size": [np.nan] * 20}, "finite"),
        ({"difusivity": 1}, "did you mean 'diffusivity'"),
        ({"dispersion": 1}, "heat setting"),
    ],
)
def test_concrete_values_are_checked(preset, changes, words):
    with pytest.raises(InputError, match=words):
        preset("heat").replace(**changes)


@pytest.mark.parametrize("name", ["steps", "dx", "pulse_width", "iterations"])
def test_a_setting_that_cannot_be_traced_is_named(preset, name):
    with pytest.raises(InputError, match=f"{name} is traced"):
        jax.jit(lambda value: preset("heat").replace(**{name: value}).alpha)(1.0)


def test_h_cannot_be_changed_behind_a_system():
    system = load_system("heat-demo")
    before = description(system)
    system.code.H.data[:] = 0
    system.code.H[0, 0] = 0
    assert description(system) == before
    with pytest.raises(AttributeError):
        system.code.H = None


@pytest.mark.parametrize("name", ["heat", "nlse", "awgn"])
def test_the_grid_depends_on_the_code_and_not_on_the_codes_before_it(name):
    system = load_system(name, code="bch-63-45")
    for code in ("bch-31-16", "hamming-127-120", "bch-63-45", "hamming-7-4", "bch-63-45"):
        system = pickle.loads(pickle.dumps(system.replace(code=code).replace(gamma=0.1)))
        assert description(system) == description(load_system(name, code=code))


def test_a_grid_that_was_given_is_the_one_to_go_back_to(preset):
    system = preset("heat").replace(code="bch-63-45").replace(samples=1100)
    assert system.replace(code="hamming-127-120").replace(code="bch-63-45").channel.samples == 1100
