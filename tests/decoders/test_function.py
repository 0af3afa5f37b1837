"""A user's own decoder."""

import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import Decoded, InputError, ber, decode, load_results, simulate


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


def test_it_sees_the_values_that_it_captures_now(preset, compiles):
    class Signed:
        factor = 1.0

        def __call__(self, system, y, s0, sigma):
            return self.factor * weights * y[system.layout.pulse_samples]

    decoder, weights = Signed(), np.ones(7)

    def rate():
        return ber(preset("heat-demo"), 40, decoder, words=8).points[0].ber

    assert rate() == 0
    compiles.clear()
    assert (rate(), compiles) == (0, [])
    decoder.factor = -1.0
    assert rate() == 1
    weights[0] = -1
    assert rate() == 6 / 7


def test_it_may_return_a_decoded(preset):
    def whole(system, y, s0, sigma):
        return decode(system, y, s0, states=True)._replace(llr=2 * s0)

    system = preset("heat-demo", iterations=2)
    _, y, s0 = simulate(system, 0, 3)
    ours, theirs = (decode(system, y, s0, decoder=decoder, states=True) for decoder in ("gf", whole))
    assert theirs.states == pytest.approx(ours.states, abs=1e-14)
    assert (theirs.symbols.tolist(), theirs.llr.tolist()) == (ours.symbols.tolist(), (2 * s0).tolist())
    assert decode(system, y, decoder=lambda system, y, s0, sigma: Decoded(s0, True)).diverged.all()
    with pytest.raises(InputError, match="has no states"):
        decode(system, y, decoder=descent, states=True)


@pytest.mark.filterwarnings("ignore:the readings are about")
def test_is_codeword(preset):
    s0 = np.array([[1.0] * 7, [-1] + [1] * 6])
    for y in (np.zeros(199), jnp.zeros(199)):
        result = decode(preset("heat-demo"), y, s0.astype(y.dtype), decoder=lambda system, y, s0, sigma: s0)
        assert result.is_codeword.tolist() == [True, False]
