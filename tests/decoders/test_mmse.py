"""The linear receiver, and the filter before back-propagation."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import CustomChannel, ber, decode, simulate


def textbook_llr(A, offset, y, noise):
    W = np.linalg.solve(A.T @ A + noise * np.eye(A.shape[1]), A.T)
    return 2 * (y - offset) @ W.T / (1 - np.diag(W @ A))


def linear_parts(system):
    offset = system.transmit(np.zeros(system.code.n))
    return (system.transmit(np.eye(system.code.n)) - offset).T, offset


@pytest.mark.parametrize(("code", "ends"), [("bch-31-15", 0), ("ldpc-384-192", 12)])
@pytest.mark.slow_after(1)
def test_it_is_the_textbook_receiver_on_heat(preset, code, ends):
    """The gains of a long word's first and last symbols are approximate, which changes no decision."""
    system = preset("heat", code=code, spacing=0.06, left_end=2)
    y = simulate(system, 3, 4).y
    A, offset = linear_parts(system)
    want = textbook_llr(A, offset, y, 10**-0.3)
    got = decode(system, y, decoder="mmse", snr_db=3)
    inner = slice(ends, system.code.n - ends)
    tolerance = 1e-4 if ends else 1e-9
    assert got.llr[:, inner] == pytest.approx(want[:, inner], rel=tolerance)
    assert np.array_equal(got.symbols, np.sign(want))


@pytest.mark.parametrize("mixing", ["any matrix", "an echo"])
@pytest.mark.slow_after(1)
def test_the_fit_is_exact_on_a_users_linear_channel(preset, mixing):
    if mixing == "an echo":
        matrix = np.eye(96) + 0.6 * np.roll(np.eye(96), 40, 0)
    else:
        matrix = np.random.default_rng(0).standard_normal((96, 96)) / 5
    channel = CustomChannel(lambda u: matrix @ u + 1, samples=96, dx=1)
    system = preset("awgn", code="ldpc-96-48").replace(channel=channel)
    y = simulate(system, 6, 4).y
    want = textbook_llr(matrix, 1, y, 10**-0.6)
    assert decode(system, y, decoder="mmse", snr_db=6).llr == pytest.approx(want, abs=1e-6)


def test_on_the_fibre_it_matches_an_independent_fit(preset):
    system = preset("nlse", nonlinearity=3)
    words = np.random.default_rng(0).choice([-1.0, 1], (1024, 15))
    A = np.linalg.lstsq(words, np.ascontiguousarray(system.transmit(words)).view(float))[0].T
    y = simulate(system, -2, 32).y
    want = textbook_llr(A, 0, y.view(float), 10**0.2 / 2)
    got = decode(system, y, decoder="mmse", snr_db=-2).llr
    assert np.linalg.norm(got - want) < 0.05 * np.linalg.norm(want)


def test_what_the_fit_leaves_out_counts_as_noise(preset):
    system = preset("nlse", nonlinearity=6, dispersion=-1)
    sent, y, _ = simulate(system, 40, 32)
    towards = sent * decode(system, y, decoder="mmse", snr_db=40).llr
    assert towards.var() == pytest.approx(2 * towards.mean(), rel=0.35)


@pytest.mark.slow
def test_it_works_with_a_traced_system(preset):
    system = preset("awgn", code="ldpc-96-48")
    system = system.replace(channel=CustomChannel(lambda u: jnp.tanh(u * jnp.linspace(1, 2, 96)), samples=96, dx=1))
    sent, y, _ = simulate(system, 8, 2)
    for name in ("mmse", "turbo"):
        result = jax.jit(lambda system, y, name=name: decode(system, y, decoder=name))(system, y.astype(np.float32))
        assert np.asarray(result.llr) == pytest.approx(decode(system, y, decoder=name).llr, rel=0.02, abs=0.02)
    assert np.array_equal(result.symbols, sent)


def test_the_filter_keeps_the_frequencies_up_to_the_bandwidth(preset):
    system = preset("nlse")
    y = simulate(system, -4, 32).y
    kept = np.fft.ifft(np.fft.fft(y) * (np.abs(2 * np.pi * np.fft.fftfreq(256, 0.3)) <= 1.8))
    for decoder in ("backprop", "ls"):
        filtered = decode(system.replace(bandwidth=1.8), y, decoder=decoder).symbols
        assert np.array_equal(filtered, decode(system, kept, decoder=decoder).symbols)
    (plain,) = ber(system, -4, "bp", words=64).points
    (narrow,) = ber(system.replace(bandwidth=1.8), -4, "bp", words=64).points
    assert 4 * narrow.word_errors < plain.word_errors
