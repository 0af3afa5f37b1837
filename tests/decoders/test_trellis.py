"""The look-up receiver."""

from itertools import product

import jax
import jax.numpy as jnp
import numpy as np
import pytest
from scipy.special import logsumexp

from pdecode import CustomChannel, InputError, ber, decode, load_system, simulate
from pdecode.decoders.lookup import lookup_table, patterns_in

CODE = "ldpc-96-48"


def through(preset, solve, **channel):
    return preset("awgn", code=CODE).replace(channel=CustomChannel(solve, samples=96, dx=1, **channel))


def word_errors(system, snr_db, decoders, words=64):
    return [point.word_errors for point in ber(system, snr_db, decoders, words=words).points]


def summed_over_all_words(system, log_likelihood):
    words = np.array(list(product([1.0, -1.0], repeat=system.code.n)))
    weights = log_likelihood(words)
    return np.array([logsumexp(weights[column > 0]) - logsumexp(weights[column < 0]) for column in words.T])


@pytest.mark.parametrize(
    ("name", "changes"),
    [
        ("nlse", {"code": "hamming-7-4", "nonlinearity": 6}),
        ("heat", {"code": "hamming-7-4", "spacing": 0.04}),
        ("nlse", {"code": np.ones((1, 10), int), "nonlinearity": 3, "modulation": "qpsk"}),
    ],
    ids=["fibre", "heat", "QPSK"],
)
@pytest.mark.slow_after(1)
def test_its_llrs_are_the_sum_over_all_words_under_the_same_table(name, changes):
    system = load_system(name, window=3, bp_iterations=0, **changes)
    table = lookup_table(system.channel, system.layout, window=3)
    (y,) = simulate(system, 0, 1).y
    least = 1e-6 * np.sum(np.abs(table.readings) ** 2) / table.readings.shape[1] / len(system.positions)
    n0 = (1 if np.iscomplexobj(y) else 2) * (1 + 0.5 * table.unexplained + least)

    def log_likelihood(words):
        patterns = patterns_in(words, system.code.n // len(system.positions), 3)[:, table.owners]
        predicted = table.centre + table.readings[np.arange(len(y)), patterns]
        return -(np.abs(y - predicted) ** 2 / n0[table.owners]).sum(1)

    want = summed_over_all_words(system, log_likelihood)
    assert decode(system, y, decoder="trellis", snr_db=0).llr == pytest.approx(want, abs=1e-9)


def test_with_a_memory_that_fits_the_window_they_are_the_true_llrs(preset):
    def solve(u):
        late = jnp.append(0, u[:-1])
        return jnp.tanh(u + 0.7 * late) + 0.4 * u * late

    system = preset("awgn", code="hamming-7-4", bp_iterations=0).replace(channel=CustomChannel(solve, samples=7, dx=1))
    (y,) = simulate(system, 3, 1).y
    want = summed_over_all_words(system, lambda words: -((y - system.transmit(words)) ** 2).sum(1) * 10**0.3 / 2)
    assert decode(system, y, decoder="trellis", snr_db=3).llr == pytest.approx(want, abs=1e-3)


def squared_echo(u):
    return (u + 0.8 * jnp.roll(u, 1)) ** 2 + 0.3 * u


CHANNELS = {
    "a square law": (squared_echo, 6),
    "with a drift of 37 pulses": (lambda u: jnp.append(squared_echo(u)[37:], squared_echo(u)[:37]), 6),
    "with its sensors reversed": (lambda u: squared_echo(u)[::-1], 6),
    "different at every place": (lambda u: squared_echo(u) * jnp.cos(jnp.arange(96.0)) + u / 5, 12),
}


@pytest.mark.parametrize("name", CHANNELS)
@pytest.mark.slow_after(2)
def test_it_decodes_a_users_channel_that_defeats_the_linear_receiver(preset, name):
    solve, snr_db = CHANNELS[name]
    linear, ours = word_errors(through(preset, solve), snr_db, ["mmse-bp", "trellis"])
    assert ours <= 2 < 20 < linear


@pytest.mark.parametrize(
    ("name", "changes", "snr_db"),
    [
        ("heat", {"spacing": 0.06, "sensors": tuple(np.arange(0.05, 5.8, 0.075))}, 13),
        (
            "heat",
            {"positions": tuple(np.cumsum(0.045 + 0.05 * np.random.default_rng(0).random(96))), "samples": 799},
            2,
        ),
        ("nlse", {"modulation": "qpsk", "nonlinearity": 4, "dispersion": -1}, -2),
    ],
    ids=["few sensors", "uneven pulses", "QPSK"],
)
@pytest.mark.slow
def test_it_is_no_worse_than_the_linear_receiver(preset, name, changes, snr_db):
    linear, ours = word_errors(preset(name, code=CODE, **changes), snr_db, ["mmse-bp", "trellis"], 128)
    assert ours <= min(linear, 40)


@pytest.mark.parametrize(
    ("name", "changes", "snr_db"),
    [
        ("nlse", {}, -8.15),
        ("nlse", {"nonlinearity": 8}, -8.8),
        ("nlse", {"dispersion": -1, "nonlinearity": 6}, -8.9),
        ("nlse", {"dispersion": -1, "nonlinearity": 8}, -8.9),
        ("heat", {"spacing": 0.04}, 2.5),
    ],
)
@pytest.mark.slow
def test_its_thresholds(preset, name, changes, snr_db):
    (point,) = ber(preset(name, code="ldpc-204-102", **changes), snr_db, "trellis", words=1500).points
    assert point.wer < 0.1


@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.slow_after(1)
def test_it_needs_no_snr(preset, dtype):
    system = through(preset, squared_echo)
    sent, y, _ = simulate(system, 7, 32)
    result = decode(system, y.astype(dtype), decoder="trellis")
    assert result.llr.dtype == dtype
    assert np.array_equal(result.symbols, sent)


@pytest.mark.filterwarnings("ignore:the readings are about")
@pytest.mark.parametrize("dtype", [np.float32, np.float64])
@pytest.mark.slow_after(1)
def test_its_llrs_are_finite_at_any_snr(preset, dtype):
    system = preset("heat-demo")
    sent = simulate(system, 0, 2).sent
    clean = system.transmit(sent).astype(dtype)
    for snr_db in (-300, 0, 300):
        for y in (clean, 0 * clean, simulate(system, snr_db, 2).y.astype(dtype)):
            assert np.isfinite(decode(system, y, decoder="trellis", snr_db=snr_db).llr).all()
    assert np.array_equal(decode(system, clean, decoder="trellis", snr_db=300).symbols, sent)


@pytest.mark.parametrize(("delay", "window"), [(0, 1), (1, 3), (2, 3), (4, 5)])
def test_it_takes_the_shortest_window_that_holds_the_memory(preset, delay, window):
    system = through(preset, lambda u: u + 0.5 * jnp.append(jnp.zeros(delay), u[: 96 - delay]))
    assert lookup_table(system.channel, system.layout, window=None).window == window


def test_a_long_memory_is_refused(preset):
    far_echo = through(preset, lambda u: u + 0.9 * jnp.roll(u, 32))
    with pytest.raises(InputError, match=r"short memory.*use decoder turbo"):
        decode(far_echo, np.zeros(96), decoder="trellis")


@pytest.mark.slow
def test_the_link_is_refused(cli):
    assert cli("ber link --decoders trellis --words 1").refused("short memory", "turbo")


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"window": 4}, "an odd number"),
        ({"window": 13}, "window"),
        ({"window": 7, "modulation": "qpsk"}, "2,048 patterns.*a window of up to 5"),
    ],
)
def test_a_window_has_limits(preset, changes, cause):
    with pytest.raises(InputError, match=cause):
        ber(preset("nlse", code=CODE, **changes), 0, "trellis", words=1)


def test_readings_may_be_traced_but_the_channel_may_not(preset):
    system = preset("heat-demo")
    y = system.transmit(-np.ones(7))
    assert jax.jit(lambda y: decode(system, y, decoder="trellis").symbols)(y).tolist() == [-1] * 7
    with pytest.raises(InputError, match="close over the system"):
        jax.jit(lambda system: decode(system, y, decoder="trellis").symbols)(system)


def test_a_users_function_may_still_be_named_trellis(preset):
    def trellis(system, y, s0, sigma):
        return -y

    (point,) = ber(preset("awgn", code="hamming-7-4"), 30, trellis, words=4).points
    assert (point.decoder, point.ber) == ("trellis", 1)
