"""The kernels that stand in for XLA's slower ones."""

import jax
import numpy as np
import pytest
from jax.extend.random import threefry_2x32
from scipy.stats import binomtest, kstest, norm

from pdecode.numerics.logarithm import log
from pdecode.numerics.normal import standard_normal, threefry
from pdecode.numerics.phasor import cos_sin


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_polynomial_sine_and_cosine_hold_everywhere(dtype):
    sizes = np.geomspace(1e-30, float(np.finfo(dtype).max) / 2, 50_000)
    turns = np.concatenate([np.linspace(-2, 2, 100_001), sizes, -sizes]).astype(dtype)
    angles = 8 * np.arctan(np.longdouble(1)) * np.fmod(turns, 1).astype(np.longdouble)
    with jax.enable_x64(True):
        cos, sin = map(np.asarray, jax.jit(cos_sin)(turns))
        assert np.isnan(jax.jit(cos_sin)(np.array([np.inf, np.nan], dtype))).all()
    assert cos.dtype == dtype
    assert max(np.abs(cos - np.cos(angles)).max(), np.abs(sin - np.sin(angles)).max()) < 8 * np.finfo(dtype).eps
    small = (np.abs(turns) < 0.1) & (turns != 0)
    assert np.abs(sin[small] / np.sin(angles[small]) - 1).max() < 8 * np.finfo(dtype).eps


@pytest.mark.parametrize("dtype", [np.float64, np.float32])
def test_the_logarithm_holds_everywhere(dtype):
    info = np.finfo(dtype)
    everywhere = np.geomspace(float(info.tiny), float(info.max) / 2, 50_000)
    near_1 = np.linspace(0.5, 2, 50_002)
    x = np.append(everywhere, near_1).astype(dtype)
    x = x[x != 1]
    with jax.enable_x64(True):
        assert np.abs(np.asarray(jax.jit(log)(x)) / np.log(x.astype(np.longdouble)) - 1).max() < 4 * info.eps
        assert (log(dtype(1)), jax.grad(log)(dtype(4))) == (0, 0.25)


def test_threefry_gives_the_bits_of_jax_random():
    key = np.array([0x13198A2E, 0x03707344], np.uint32)
    counters = np.arange(2000, dtype=np.uint32) * 2_000_003
    ours = np.concatenate(jax.jit(threefry)(key, counters[:1000], counters[1000:]))
    assert np.array_equal(ours, threefry_2x32(key, counters))


def test_the_noise_is_normal_and_white():
    x = np.asarray(jax.jit(standard_normal, static_argnums=(1, 2))(np.array([1, 2], np.uint32), (4000, 1000), False))
    assert kstest(x.ravel(), "norm").pvalue > 0.01
    assert binomtest(int((np.abs(x) > 4).sum()), x.size, 2 * norm.sf(4)).pvalue > 0.01
    assert max(abs((x[1:] * x[:-1]).mean()), abs((x[:, 1:] * x[:, :-1]).mean())) < 4 / x.size**0.5
