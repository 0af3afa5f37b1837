"""A user's own decoder."""

import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import InputError, ber, decode, load_results, simulate


def descent(system, y, s0, sigma):
    """One iteration of Algorithm 1, from the public stages."""
    z = system.loss_gradient(system.waveform(s0), y)
    samples = np.searchsorted(system.channel.grid, system.positions + 1e-9) - 1
    return s0 - system.step_size * (z[samples] + system.gamma * system.potential_gradient(s0))


def test_it_is_counted_beside_ours_and_resumes(preset, tmp_path):
    arguments = preset("heat-demo", iterations=1), 0, ["gf", descent]
    ours, theirs = ber(*arguments, words=200, out=tmp_path / "f.csv").points
    assert (theirs.decoder, theirs.bit_errors) == ("descent", ours.bit_errors)
    assert ours.bit_errors > 0
    assert ber(*arguments, words=200, out=tmp_path / "f.csv").curve("descent") == [theirs]
    assert load_results(tmp_path / "f.csv").settings["decoders"] == ["gf", "descent"]


def test_it_is_told_sigma_or_an_estimate(preset):
    def is_near(system, y, s0, sigma):
        return jnp.array([sigma - 0.08, 0.12 - sigma, *[1] * 4, jnp.log(sigma - 0.2)])

    system = preset("heat-demo")
    y = simulate(system, 20, 4).y
    for snr_db, symbols, diverged in ((None, [1, 1], True), (20, [1, 1], True), (0, [1, -1], False)):
        result = decode(system, y, decoder=is_near, snr_db=snr_db)
        assert (result.symbols[:, :2].tolist(), result.diverged.tolist()) == ([symbols] * 4, [diverged] * 4)


def gf(system, y, s0, sigma):
    return s0


@pytest.mark.parametrize(
    ("decoders", "words"),
    [
        ([lambda system, y, s0, sigma: y], r"allowed: real \(7,\)"),
        ([lambda system, y, s0, sigma: None], "returns a NoneType"),
        ([lambda system, y, s0, sigma: np.sign(s0)], "jax.numpy"),
        ([lambda y: y], "system, y, s0, sigma"),
        ([gf], "another name"),
        ([lambda system, y, s0, sigma: s0, lambda system, y, s0, sigma: -s0], "two decoders are named"),
    ],
)
def test_bad_functions(preset, decoders, words):
    with pytest.raises(InputError, match=words):
        ber(preset("heat-demo"), 0, decoders, words=1)
