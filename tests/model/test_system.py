"""The API's promises about transformations, precision, imports and bad input."""

import subprocess
import sys

import jax
import jax.numpy as jnp
import numpy as np
import pytest

import pdecode
from pdecode import InputError, decode, load_system, simulate


@pytest.mark.slow
def test_importing_and_decoding_change_nothing_global():
    script = """
import sys, os, jax
before, environment = dict(jax.config.values), dict(os.environ)
import pdecode, pdecode.parity
from pdecode import *
system = load_system("heat-demo")
assert decode(system, simulate(system, 9, 1).y).symbols.dtype == "float64"
assert before == dict(jax.config.values) and environment.items() <= os.environ.items()
assert not {"juliacall", "juliapkg"} & set(sys.modules)
"""
    subprocess.run([sys.executable, "-c", script], check=True)


def test_the_public_names():
    classes = "Channel Code Comparison CustomChannel Decoded Heat InputError Link Nlse Noise Point Receiver Results"
    functions = "ber check_gradient compare decode load_code load_received load_results load_system plot_ber reproduce"
    assert sorted(pdecode.__all__) == [*classes.split(), "System", *functions.split(), "simulate", "tune"]
    assert all(callable(getattr(pdecode, name)) for name in pdecode.__all__)


@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
@pytest.mark.slow_after(1)
def test_under_jit_vmap_and_grad(name):
    system = load_system(name, iterations=3)
    _, y, s0 = simulate(system, 6, 3)

    def final(y, s0):
        return decode(system, y, s0, states=True).states[-1]

    with jax.enable_x64(True):
        mapped = np.asarray(jax.jit(jax.vmap(final))(y, s0))
        slope = np.asarray(jax.grad(lambda s: final(y[0], s).sum())(s0[0]))
        h = np.asarray(jax.jit(lambda system, s: jax.grad(system.potential)(s))(system, s0[0]))
    moves = 1e-6 * np.eye(system.code.n)
    assert mapped == pytest.approx(np.array([final(*word) for word in zip(y, s0)]), abs=1e-13)
    assert slope == pytest.approx(
        [(final(y[0], s0[0] + m) - final(y[0], s0[0] - m)).sum() / 2e-6 for m in moves], abs=1e-7
    )
    assert h == pytest.approx(system.potential_gradient(s0[0]), abs=1e-13)


@pytest.mark.parametrize("decoder", ["gf", "gf-exact", "peak", "ls", "ml", "list"])
@pytest.mark.slow_after(1)
def test_a_decoder_first_built_inside_a_float32_trace_serves_float64_later(decoder):
    system = load_system("heat-demo")
    word = -np.ones(7)
    y = load_system("heat-demo").transmit(word)
    traced = jax.jit(lambda y: decode(system, y, decoder=decoder).symbols)(y.astype(np.float32))
    plain = decode(system, y, decoder=decoder).symbols
    assert (traced.dtype, plain.dtype) == (np.float32, np.float64)
    assert traced.tolist() == plain.tolist() == word.tolist()


@pytest.mark.parametrize("name", ["heat-demo", "nlse"])
@pytest.mark.filterwarnings("ignore:the readings are about")
@pytest.mark.slow
def test_a_float32_trace_leaves_no_rounded_table_behind(name):
    used, fresh = (load_system(name, sensors=[1.31, 4, 2.2], iterations=2) for _ in range(2))
    s = np.linspace(-1, 1, used.code.n)

    def everything(system, s):
        y = system.transmit(-s)
        return system.loss_gradient(system.waveform(s), y), decode(system, y, s, states=True).states

    jax.jit(everything)(used, s.astype(np.float32))
    assert all(map(np.array_equal, everything(used, s), everything(fresh, s)))


def test_precision_follows_the_input(preset):
    system = preset("nlse")
    s = np.linspace(-1, 1, 15)
    wide = system.transmit(s)
    assert (type(wide), wide.dtype) == (np.ndarray, np.complex128)
    assert system.transmit([1] * 15).dtype == np.complex128
    assert system.transmit(s.astype(np.float32)).dtype == np.complex64
    assert isinstance(system.transmit(jnp.asarray(s)), jax.Array)
    assert system.loss_gradient(jnp.zeros(256), wide).dtype == np.complex128
    with pytest.raises(InputError, match="float64 input would be rounded"):
        jax.grad(lambda u: system.loss(u, wide))(jnp.zeros(256))


@pytest.mark.filterwarnings("ignore:the readings are about")
def test_any_leading_axes(preset):
    system = preset("heat-demo")
    assert decode(system, np.ones((2, 3, 199)), np.zeros(7), states=True).states.shape == (2, 3, 21, 7)
    assert decode(system, np.ones((0, 199))).symbols.shape == (0, 7)


@pytest.mark.parametrize(
    ("y", "s0", "words"),
    [
        (np.ones(198), None, r"y has shape \(198,\); allowed: \(words, 199\)"),
        (np.full(199, np.nan), None, "y has NaN"),
        (np.ones(199, complex), None, "allowed: real"),
        (np.ones((2, 199)), np.ones((3, 7)), "same number of words"),
        (np.ones(199), np.full(7, np.inf), "s0 has NaN or infinity"),
    ],
)
def test_bad_arrays(preset, y, s0, words):
    with pytest.raises(InputError, match=words):
        decode(preset("heat-demo"), y, s0)


@pytest.mark.parametrize(
    ("name", "code", "samples"), [("heat", "bch-63-45", 1023), ("nlse", "bch-31-16", 384), ("heat", "bch-15-7", 511)]
)
def test_the_grid_grows_with_the_code(preset, name, code, samples):
    usual = preset(name)
    longer = load_system(name, code=code)
    assert (longer.channel.samples, longer.channel.dx) == (samples, usual.channel.dx)
    assert np.diff(longer.positions) == pytest.approx(np.diff(usual.positions)[0])
