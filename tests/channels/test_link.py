"""The link against closed forms, and the fibres' fast paths against their plain solvers."""

import numpy as np
import pytest

from pdecode import InputError, check_gradient, load_system
from pdecode.channels import split_step
from pdecode.channels.nlse import SPLITTINGS

SMALL = {"code": "ldpc-96-48", "spans": 3, "steps": 8}


@pytest.mark.parametrize("splitting", SPLITTINGS)
@pytest.mark.slow_after(1)
def test_every_splitting_has_its_adjoint_and_inverse(splitting):
    small = {"code": "hamming-7-4", "samples": 64, "first_sample": -16, "steps": 2}
    assert check_gradient(load_system("nlse", **small, splitting=splitting)) < 1e-6


@pytest.mark.slow
def test_so_has_the_link():
    assert check_gradient(load_system("link", **SMALL, power_dbm=3)) < 1e-6


@pytest.mark.slow
def test_a_long_gradient_retraces_its_steps(monkeypatch):
    monkeypatch.setattr(split_step, "_LONGEST_TAPE", 0)
    assert check_gradient(load_system("link", **SMALL | {"steps": 7}, power_dbm=3)) < 1e-6


@pytest.mark.parametrize(("name", "few", "advised"), [("steps", 5, 60), ("samples_per_symbol", 2, 5)])
def test_it_warns_when_too_coarse_and_its_advice_holds(name, few, advised):
    span = {"code": "ldpc-96-48", "spans": 1, "span_km": 200, "symbol_rate_gbd": 32, "power_dbm": 15.5}
    fine = span | {"steps": 200, "samples_per_symbol": 8}

    def symbols(**changes):
        system = load_system("link", **(fine | changes))
        field = system.transmit(np.sign(np.sin(np.arange(96.0) ** 2)))
        matched_filter = system.waveform(np.eye(96)[::2]).real
        return matched_filter @ field * 2**0.5 / system.channel.samples_per_symbol

    with pytest.warns(UserWarning, match=f"{name} = {few} is too few.* {advised} or more"):
        coarse = symbols(**{name: few})
    assert np.std(symbols(**{name: advised}) - symbols()) < 0.02 < np.std(coarse - symbols())


@pytest.mark.parametrize(("loss", "effective_km"), [(0, 80), (0.2, (1 - 10**-1.6) / (0.02 * np.log(10)))])
def test_a_constant_field_turns_by_the_kerr_phase(loss, effective_km):
    field = load_system("link", **SMALL, power_dbm=0, loss_db_km=loss).propagate(np.ones(192))
    assert field == pytest.approx(np.full(192, np.exp(3j * 1.3e-3 * effective_km)), abs=1e-12)


def test_a_tone_turns_by_the_dispersion():
    system = load_system("link", **SMALL, kerr_w_km=0)
    tone = np.exp(2j * np.pi * system.channel.grid / 4)
    omega = 2 * np.pi * 10.7e-3 / 4
    assert system.propagate(tone) == pytest.approx(tone * np.exp(0.5j * -21.6826 * omega**2 * 240), abs=1e-5)


def test_the_amplifiers_noise_has_its_density():
    system = load_system("link", **SMALL, kerr_w_km=0)
    density = (10 ** (1.6 + 0.801) - 1) * 6.62607015e-34 * 299792458 / 1550e-9 / 2
    field = system.propagate(np.zeros(192), np.ones((3, 192)))
    assert abs(field / 3) ** 2 == pytest.approx(np.full(192, density * 4 * 10.7e9 / 10**-3.6))
    assert system.replace(noise_figure_db="none").channel.noise_shape is None


def test_the_grid_follows_the_code_and_the_sampling():
    system = load_system("link").replace(code="ldpc-96-48").replace(samples_per_symbol=6)
    assert (system.channel.samples, system.positions.tolist()) == (288, list(range(48)))
    assert system.replace(modulation="bpsk").channel.samples == 576


@pytest.mark.parametrize(
    ("key", "value"), [("spans", 0), ("power_dbm", 400), ("loss_db_km", -1), ("samples_per_symbol", 2.5), ("dx", 1)]
)
def test_bad_settings(key, value):
    with pytest.raises(InputError, match=key):
        load_system("link", **{key: value})
