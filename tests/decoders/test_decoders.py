from dataclasses import replace

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import (
    CustomChannel,
    InputError,
    Noise,
    System,
    ber,
    check_gradient,
    decode,
    load_code,
    load_system,
    simulate,
)


@pytest.mark.parametrize("name", ["heat", "nlse"])
@pytest.mark.slow_after(1)
def test_the_decision_is_the_sign_of_the_last_finite_state(preset, name):
    system = preset(name)
    _, y, s0 = simulate(system, 6, 3)
    y[0] = 0  # the first word stays at 0
    s0[0] = 0
    s0[1] *= 300  # and the second diverges
    full = decode(system, y, s0, states=True)
    short = decode(system, y, s0)
    assert full.diverged.tolist() == short.diverged.tolist() == [False, True, False]
    assert (full.symbols[0] == 1).all()
    for states, symbols in zip(full.states, full.symbols):
        last_finite = states[np.isfinite(states).all(1)][-1]
        assert np.array_equal(symbols, np.where(last_finite < 0, -1, 1))
    assert np.array_equal(full.symbols, short.symbols)


@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
@pytest.mark.parametrize("noise", ["gaussian", "laplacian"])
@pytest.mark.slow_after(1)
def test_ml_is_the_least_loss_over_the_code(preset, name, noise):
    if name == "nlse":
        system = preset(name, noise=noise)
    else:
        system = preset(name, noise=noise, left_end=3, code="hamming-15-11")
    sent, y, _ = simulate(system, -12, 40)
    k = system.code.k
    messages = (np.arange(2**k)[:, None] >> np.arange(k)) & 1
    book = 1.0 - 2 * system.code.encode(messages)
    fields = system.propagate(system.waveform(book))
    exponent = 2 if noise == "gaussian" else 1

    def least_loss(word):
        residuals = np.ascontiguousarray(word - fields).view(float)
        losses = (np.abs(residuals) ** exponent).sum(1)
        return book[losses.argmin()]

    best = np.array([least_loss(word) for word in y])
    assert (best != sent).any()
    assert np.array_equal(decode(system, y, decoder="ml").symbols, best)


@pytest.mark.parametrize(("name", "code"), [("heat", "bch-31-15"), ("nlse", "bch-15-7"), ("heat", "hamming-511-502")])
@pytest.mark.slow_after(1)
def test_ls_is_the_least_squares_fit(preset, name, code):
    if name == "heat":
        system = preset(name, code=code, left_end=5, spacing=0.06)
    else:
        system = preset(name, code=code)
    _, y, _ = simulate(system, -2, 8)
    unit = np.eye(system.code.n)
    if name == "heat":
        offset = system.transmit(0 * unit[0])
        fit = np.linalg.lstsq((system.transmit(unit) - offset).T, (y - offset).T)[0]
    else:
        fit = np.linalg.lstsq(system.waveform(unit).T, system.backpropagate(y).real.T)[0]
    assert np.array_equal(decode(system, y, decoder="ls").symbols, np.sign(fit.T))


def test_peak_reads_the_nearest_sensor(preset):
    system = replace(preset("heat-demo"), sensors=[9, 1.2, 5.1])
    assert decode(system, [-1.0, 0, -2], decoder="peak").symbols.tolist() == [1, 1, -1, -1, -1, -1, -1]


@pytest.mark.slow
def test_list_is_near_ml_on_heat(preset):
    listed, best = ber(preset("heat", code="bch-31-16"), 0, ["list", "ml"], words=3000).points
    assert best.word_errors > 50
    assert listed.word_errors <= 1.1 * best.word_errors


@pytest.mark.slow
def test_list_returns_codewords_even_from_pure_noise(preset):
    system = preset("heat", code="bch-63-45")
    symbols = decode(system, simulate(system, -30, 20).y, decoder="list").symbols
    assert not system.code.syndrome(symbols < 0).any()
    assert len(np.unique(symbols, axis=0)) == 20


@pytest.mark.slow
def test_list_on_the_fibre_where_gf_fails(preset):
    gf, listed = ber(preset("nlse", code="bch-31-16"), -4, ["gf", "list"], words=128).points
    assert gf.word_errors >= 100 * max(1, listed.word_errors)


@pytest.mark.slow
def test_gf_exact_far_beats_gf_on_the_fibre(preset):
    gf, exact = ber(preset("nlse"), 2, ["gf", "gf-exact"], words=1000).points
    assert gf.bit_errors >= 30 * max(1, exact.bit_errors)


@pytest.mark.parametrize("gain", [1e-3, 1e3])
@pytest.mark.slow
def test_gf_exact_needs_no_tuning_for_a_channels_gain(gain):
    system = own(lambda u: gain * jnp.tanh(u))
    sent = simulate(system, 0, 20).sent
    assert np.array_equal(decode(system, system.transmit(sent), decoder="gf-exact").symbols, sent)


@pytest.mark.parametrize(
    ("name", "changes", "decoder", "words"),
    [
        ("heat", {}, "backprop", "kind = nlse"),
        ("nlse", {"sensors": [0]}, "ls", "whole field"),
        ("heat", {"code": "bch-63-45"}, "ml", "k of at most 20"),
        ("heat", {}, "gf_exact", "did you mean 'gf-exact'"),
    ],
)
def test_refusals(name, changes, decoder, words):
    with pytest.raises(InputError, match=words):
        ber(load_system(name, **changes), 0, decoder)


def own(function, **settings):
    channel = CustomChannel(function, samples=64, dx=0.125)
    return System(
        code=load_code("hamming-7-4"), channel=channel, positions=np.arange(1, 8) - 0.1, pulse_width=0.25, **settings
    )


@pytest.mark.slow
def test_a_users_copy_of_a_channel_decodes_like_the_built_in_one(preset):
    fibre = preset("nlse")
    copy = replace(fibre, channel=CustomChannel(fibre.propagate, samples=256, dx=0.3, first_sample=-38.4))
    _, y, s0 = simulate(fibre, 0, 4)
    for decoder in ("gf", "gf-exact"):
        ours, theirs = (decode(system, y, s0, decoder=decoder, states=True).states for system in (fibre, copy))
        assert theirs == pytest.approx(ours, abs=1e-9)
    for decoder in ("ml", "list"):
        assert np.array_equal(*(decode(system, y, decoder=decoder).symbols for system in (fibre, copy)))


def test_the_gradient_check_can_fail():
    assert check_gradient(own(jnp.tanh)) < 1e-6
    assert check_gradient(own(lambda u: u * jax.lax.stop_gradient(jnp.cos(u)))) > 1e-2


@pytest.mark.parametrize(
    ("function", "words"), [(lambda u: u[1:], "shape"), (np.tanh, "jax.numpy"), (jnp.float32, "float32")]
)
def test_bad_channels(function, words):
    with pytest.raises(InputError, match=words):
        own(function)


def test_a_users_loss_is_followed_whatever_its_scale():
    normal = Noise(lambda y, r: 50 * (y - r) ** 2, lambda rng, shape: rng.standard_normal(shape))
    builtin, custom = own(jnp.tanh), own(jnp.tanh, noise=normal)
    _, y, s0 = simulate(custom, 3, 4)
    u0 = builtin.waveform(s0)
    assert custom.loss_gradient(u0, y) == pytest.approx(50 * builtin.loss_gradient(u0, y))
    ours, theirs = (decode(system, y, s0, decoder="gf-exact", states=True).states for system in (builtin, custom))
    assert theirs == pytest.approx(ours, abs=1e-10)


@pytest.mark.slow
def test_the_laplacian_loss_suits_laplacian_noise(preset):
    system = preset("heat-demo", noise="laplacian")
    (matched,) = ber(system, -3, "ml", words=6000).points
    (squared,) = ber(system, -3, "ml", words=6000, model=preset("heat-demo")).points
    assert matched.ber_high < squared.ber_low


def test_a_coarse_model_decodes_the_true_channel(preset):
    system = preset("heat")
    model = preset("heat", dx=0.02, samples=255, dt=0.01, steps=5)
    (true,) = ber(system, 2, "ls", words=2000).points
    (coarse,) = ber(system, 2, "ls", words=2000, model=model).points
    assert coarse.bit_errors != true.bit_errors
    assert coarse.ber == pytest.approx(true.ber, rel=0.05)
