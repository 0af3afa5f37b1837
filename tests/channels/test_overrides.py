"""A channel's other solvers, and its promises, are held to its `solve`."""

import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import Channel, InputError, ber, check_gradient, decode, load_system


class Kerr(Channel):
    slip: str = ""
    complex_input = True

    def solve(self, u0):
        return u0 * jnp.exp(0.3j * (u0.real**2 + u0.imag**2))

    def solve_backwards(self, field):
        if self.slip == "backwards":
            return field * jnp.exp(0.3j * abs(field) ** 2)
        return field * jnp.exp(-0.3j * abs(field) ** 2)

    def solve_with_pullback(self, u0):
        assert jnp.iscomplexobj(u0)
        fields, pullback = super().solve_with_pullback(u0)
        if self.slip == "field":
            return 1.001 * fields, pullback
        if self.slip == "sign":
            return fields, lambda z: -pullback(z)
        if self.slip == "order":
            return fields, lambda z: pullback(z)[::-1]
        return fields, pullback

    def solve_with_noise(self, u0, noise):
        field = self.solve(u0 + 0.1 * noise)
        if self.slip == "noise":
            return field + 1
        return field


class Echo(Channel):
    promise: int
    linear = True

    def solve(self, u0):
        return u0 + 0.5 * jnp.pad(u0, (40, 0))[:-40]

    @property
    def reach(self):
        return self.promise


def kerr(slip=""):
    return load_system("heat-demo", channel=Kerr(samples=199, dx=0.05, slip=slip))


def test_a_right_channel_passes():
    assert check_gradient(kerr()) < 1e-6
    assert ber(kerr(), 20, ["gf-exact", "backprop"], words=4).points[1].ber == 0


@pytest.mark.parametrize(
    ("slip", "words"),
    [("sign", "adjoint"), ("order", "adjoint"), ("field", "the field"), ("noise", "solve_with_noise")],
)
@pytest.mark.slow_after(1)
def test_a_wrong_override_is_found(slip, words):
    assert check_gradient(kerr(slip)) > 1e-4
    with pytest.raises(InputError, match=words):
        ber(kerr(slip), 20, words=4)


@pytest.mark.filterwarnings("ignore:the readings are about")
def test_a_wrong_inverse_stops_only_the_decoders_that_need_it():
    system = kerr("backwards")
    y = np.ones(199)
    assert check_gradient(system) > 0.1
    with pytest.raises(InputError, match="solve_backwards"):
        decode(system, y, decoder="backprop")
    with pytest.warns(UserWarning, match="solve_backwards"):
        decode(system, y, decoder="peak")


def test_reach():
    long = load_system("heat", code="ldpc-96-48")
    right = long.replace(channel=Echo(samples=1600, dx=0.01, promise=40))
    wrong = long.replace(channel=Echo(samples=1600, dx=0.01, promise=39))
    assert check_gradient(right) < 1e-6 < check_gradient(wrong)
    with pytest.raises(InputError, match="reach"):
        ber(wrong, 20, "ls", words=4)


def test_a_channel_that_scales_but_does_not_add_is_not_linear():
    class Median(Channel):
        linear = True

        def solve(self, u0):
            return jnp.median(jnp.stack([jnp.roll(u0, k) for k in (-1, 0, 1)]), 0)

    with pytest.raises(InputError, match="not linear"):
        load_system("heat-demo", channel=Median(samples=199, dx=0.05))


def test_noise_along_the_channel():
    system = kerr()
    s = np.ones(7)
    noise = np.exp(1j * np.arange(2 * 199)).reshape(2, 199)
    u = system.waveform(s) + 0.1 * noise
    assert system.transmit(s, noise) == pytest.approx(u * np.exp(0.3j * abs(u) ** 2))
    assert system.propagate(system.waveform(s), noise) == pytest.approx(system.transmit(s, noise))
    with pytest.raises(InputError, match=r"allowed: \(199,\) for each word"):
        system.transmit(s, noise.T)
    with pytest.raises(InputError, match="none arises"):
        load_system("heat-demo").transmit(s, noise)
