"""One test for each row of "Where the paper misleads a porter" in docs/assumptions.md."""

import jax
import numpy as np
import pytest

from pdecode import ber, decode, load_code, simulate


def paper_gradient(H, s, negatives):
    d = (1 - 2 * (H @ negatives % 2)) * np.exp(H @ np.log(np.abs(s)))
    return 4 * (s * s - 1) * s + 2 * H.T @ (d * d - d) / s


@pytest.mark.parametrize(
    ("code", "printed_is_right"), [("hamming-7-4", True), ("bch-15-7", True), ("bch-31-15", False)]
)
def test_the_printed_sign_factor_needs_weights_that_four_divides(preset, code, printed_is_right):
    system = preset("heat", code=code)
    H = system.code.H.toarray()
    s = 1.2 * np.sin(np.arange(1, system.code.n + 1))
    ours = system.potential_gradient(s)
    assert np.allclose(paper_gradient(H, s, (1 - np.sign(s)) / 2), ours, rtol=1e-12)
    assert np.allclose(paper_gradient(H, s, 1 - np.sign(s) / 2), ours, rtol=1e-6) == printed_is_right


def test_the_potential_gradient_is_right_at_zero(preset):
    system = preset("heat", code="hamming-7-4")
    s = np.array([0, 1, 1, 1, 1, 1, 1.0])
    with np.errstate(all="ignore"):
        assert np.isnan(paper_gradient(system.code.H.toarray(), s, (1 - np.sign(s)) / 2)).any()
    assert system.potential_gradient(s).tolist() == [-2, 0, 0, 0, 0, 0, 0]


def test_31_15_is_the_even_weight_subcode_of_31_16():
    words = load_code("bch-31-15").encode(np.eye(15))
    assert not (words.sum(1) % 2).any()
    assert not load_code("bch-31-16").syndrome(words).any()
    assert (load_code("bch-31-16").encode(np.eye(16)).sum(1) % 2).any()


def test_pulse_29_keeps_its_sample(preset):
    assert np.floor(0.16 * 29 / 0.01) == 16 * 29 - 1
    assert preset("heat").layout.pulse_samples.tolist() == [16 * i - 1 for i in range(1, 32)]


def test_nlse_steps_along_the_wirtinger_derivative(preset):
    system = preset("nlse")
    _, y, s0 = (x[0] for x in simulate(system, 4, 1))
    u0 = system.waveform(s0).astype(complex)
    with jax.enable_x64(True):
        z = np.conj(jax.grad(system.loss)(u0, y))
    step = -0.1 * (z.real[system.layout.pulse_samples] / 2 + 0.1 * system.potential_gradient(s0))
    assert system.loss_gradient(u0, y) == pytest.approx(z, abs=1e-12)
    assert decode(system, y, s0, states=True).states[1] - s0 == pytest.approx(step, abs=1e-13)


def test_the_dispersion_length_cancels(preset):
    # Over z = 0.05 with L_D = 0.1, the physical equation has coefficients 1 / L_D. That is the preset.
    s = np.sign(np.sin(np.arange(1, 16)))
    physical = preset("nlse", dispersion=10, nonlinearity=10, dt=0.0025).transmit(s)
    assert physical == pytest.approx(preset("nlse").transmit(s), abs=1e-12)
    assert np.abs(preset("nlse", dispersion=10).transmit(s) - physical).max() > 0.5


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:.*unstable fixed point")
def test_the_dispersion_length_in_the_companions_units_leaves_nothing_to_decode(preset):
    results = ber(preset("nlse", dispersion=10, nonlinearity=10), [4, 20], words=256)
    assert min(point.ber for point in results.points) > 0.4


@pytest.mark.parametrize(("weight", "settles"), [(0.5, True), (1, False)])
@pytest.mark.filterwarnings("ignore:.*unstable fixed point")
def test_fig_3_oscillates_with_unit_alpha_and_beta(preset, weight, settles):
    system = preset("heat-demo", alpha=weight, beta=weight)
    word = np.ones(7)
    states = decode(system, system.transmit(word), word + 1e-4, states=True).states
    assert (np.abs(states[-1] - word).max() < 1e-4) == settles
    if not settles:
        alternating = (-1) ** np.arange(1, 8)
        assert (np.sign(states[1:8, 4] - 1) == alternating).all()


def test_a_wide_first_state_diverges_and_leaves_a_floor(preset):
    (wide,) = ber(preset("heat", sigma_s=1), 10, words=4000).points
    (narrow,) = ber(preset("heat", sigma_s=0.1), 10, words=4000).points
    assert 0.003 < wide.diverged / wide.words < 0.03
    assert wide.ber_low > 1e-3 > narrow.ber_high
    assert narrow.diverged == 0


def test_the_loss_gradient_is_finite_on_a_dark_fibre(preset):
    assert preset("nlse").loss_gradient(np.zeros(256), np.ones(256)) == pytest.approx(np.full(256, -2))
