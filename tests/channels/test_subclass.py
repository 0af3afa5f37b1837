"""A user's own Channel, with settings of its own."""

import pickle
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import Channel, InputError, Nlse, System, ber, check_gradient, decode, load_code, simulate


@dataclass(frozen=True, kw_only=True)
class Echo(Channel):
    strength: float
    delay: int = 3

    def solve(self, u0):
        return jnp.tanh(u0 + self.strength * jnp.roll(u0, self.delay))


@dataclass(frozen=True, kw_only=True)
class LinearEcho(Echo):
    linear = True

    def solve(self, u0):
        return u0 + self.strength * jnp.roll(u0, self.delay)


def system_on(channel):
    return System(code=load_code("hamming-7-4"), channel=channel, positions=4 * np.arange(1, 8), pulse_width=1)


ECHO = system_on(Echo(samples=36, dx=1, strength=0.4))


def test_its_numbers_are_data_and_its_counts_are_not(compiles):
    s = np.linspace(-1, 1, 7)
    u0 = ECHO.waveform(s)
    ECHO.transmit(s)
    compiles.clear()
    assert ECHO.replace(strength=0.2).transmit(s) == pytest.approx(np.tanh(u0 + 0.2 * np.roll(u0, 3)))
    assert not compiles
    assert ECHO.replace(delay=1).transmit(s) == pytest.approx(np.tanh(u0 + 0.4 * np.roll(u0, 1)))
    slope = jax.grad(lambda strength: ECHO.replace(strength=strength).transmit(s)[9])(0.4)
    assert slope == pytest.approx(u0[6] / np.cosh(u0[9] + 0.4 * u0[6]) ** 2, rel=1e-5)
    assert np.array_equal(pickle.loads(pickle.dumps(ECHO)).transmit(s), ECHO.transmit(s))
    assert check_gradient(ECHO) < 1e-6


@pytest.mark.parametrize("name", ["link", "awgn"])
def test_a_class_named_after_one_of_our_kinds_keeps_its_own_grid(name):
    channel = type(name, (Echo,), {})(samples=36, dx=1, strength=0.4)
    longer = system_on(channel).replace(code="hamming-15-11")
    assert (longer.channel.samples, longer.pulse_width) == (36 + 8 * 4, 1)


def test_saved_results_know_its_settings(tmp_path):
    ber(ECHO, 0, "peak", words=8, out=tmp_path / "f.csv")
    with pytest.raises(InputError, match="other settings"):
        ber(ECHO.replace(strength=0.5), 0, "peak", words=8, out=tmp_path / "f.csv")


def test_a_linear_one_can_be_equalized():
    system = system_on(LinearEcho(samples=36, dx=1, strength=2.0))
    sent, y, _ = simulate(system, 20, 8)
    assert np.array_equal(decode(system, y, decoder="bp").symbols, sent)
    with pytest.raises(InputError, match="try mmse, mmse-bp or turbo"):
        decode(ECHO, y, decoder="bp")


def test_a_new_solve_does_not_inherit_its_parents_shortcuts():
    @dataclass(frozen=True, kw_only=True)
    class Attenuated(Nlse):
        def solve(self, u0):
            return 0.5 * super().solve(u0)

    settings = {"samples": 36, "dx": 1, "dt": 0.1, "steps": 2, "dispersion": 1, "nonlinearity": 1}
    ours = system_on(Nlse(**settings))
    theirs = system_on(Attenuated(**settings))
    assert theirs.transmit(np.ones(7)) == pytest.approx(0.5 * ours.transmit(np.ones(7)))
    with pytest.raises(InputError, match="solve_backwards"):
        theirs.backpropagate(np.ones(36))


def test_settings_are_fields_even_without_the_decorator():
    class Gain(Channel):
        gain: float = 2.0

        def solve(self, u0):
            return self.gain * u0

    system = system_on(Gain(samples=36, dx=1, gain=3.0))
    assert system.replace(gain=4).propagate(np.ones(36)).tolist() == [4] * 36


def test_attributes_that_are_no_fields_reach_solve():
    class Shaded(Channel):
        def __init__(self, gain):
            super().__init__(samples=36, dx=1)
            self.profile = gain * np.arange(36.0)
            self.power = 2

        def solve(self, u0):
            return self.profile * u0**self.power

    assert system_on(Shaded(3)).propagate(np.full(36, 2.0))[:3].tolist() == [0, 12, 24]


def test_bad_subclasses():
    with pytest.raises(InputError, match="strength"):
        ECHO.replace(strength=np.nan)
    with pytest.raises(InputError, match="delay cannot be traced"):
        jax.jit(lambda delay: ECHO.replace(delay=delay).alpha)(1)
    with pytest.raises(InputError, match="linear = True, but"):

        @dataclass(frozen=True, kw_only=True)
        class Boastful(Echo):
            linear = True

            def solve(self, u0):
                return jnp.tanh(u0)

        system_on(Boastful(samples=36, dx=1, strength=0.0)).transmit(np.ones(7))
