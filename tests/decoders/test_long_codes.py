"""`bp`, `mmse-bp` and `turbo`."""

import jax
import jax.numpy as jnp
import numpy as np
import pytest

from pdecode import CustomChannel, ber, decode, load_system, simulate


def plain_sum_product(H, llr, iterations):
    messages = np.zeros(H.shape)
    for _ in range(iterations):
        sure = np.where(H, np.tanh((llr + messages.sum(0) - messages) / 2), 1)
        messages = H * 2 * np.arctanh(sure.prod(1, keepdims=True) / sure * H)
        if not (H @ (llr + messages.sum(0) < 0) % 2).any():
            break
    return llr + messages.sum(0)


@pytest.mark.parametrize("weights", [[3, 4, 2, 6, 0], [40, 13, 2], [200, *[3] * 40]])
@pytest.mark.slow_after(1)
def test_bp_is_the_textbook_rule_for_any_check_weights(weights):
    rng = np.random.default_rng(0)
    H = np.array([rng.permutation(200) < weight for weight in weights]).astype(int)
    system = load_system("awgn", code=H, bp_iterations=4)
    y = simulate(system, 3, 5).y
    want = [plain_sum_product(H, 2 * word * 10**0.3, 4) for word in y]
    assert decode(system, y, decoder="bp", snr_db=3).llr == pytest.approx(np.array(want), abs=1e-9)


@pytest.mark.filterwarnings("ignore:the readings are about")
@pytest.mark.parametrize("decoder", ["bp", "mmse-bp", "turbo"])
@pytest.mark.parametrize("dtype", [np.float64, np.float32])
@pytest.mark.slow_after(1)
def test_llrs_are_finite_at_any_snr(preset, decoder, dtype):
    system = preset("awgn", code="hamming-63-57")
    sent = simulate(system, 0, 2).sent.astype(dtype)
    for snr_db in (-300, 0, 300):
        for y in (simulate(system, snr_db, 2).y, sent, 0 * sent, sent * np.append(-1, np.ones(62))):
            result = decode(system, y.astype(dtype), decoder=decoder, snr_db=snr_db)
            assert np.isfinite(result.llr).all()
            assert not result.diverged.any()
        assert np.array_equal(decode(system, sent, decoder=decoder, snr_db=snr_db).symbols, sent)


@pytest.mark.parametrize("snr_db", [2, None])
@pytest.mark.parametrize(
    ("name", "changes"), [("heat", {"spacing": 0.08}), ("nlse", {"code": "ldpc-96-48", "steps": 4, "dt": 0.125})]
)
@pytest.mark.slow_after(1)
def test_the_equalizers_llrs_have_the_right_variance(preset, name, changes, snr_db):
    """A true LLR of a symbol in Gaussian noise has a variance of twice its mean. A fitted mean is the word's own."""
    system = preset(name, **changes, bp_iterations=0)
    sent, y, _ = simulate(system, 2, 10_000 // system.code.n)
    llr = decode(system, y, decoder="bp", snr_db=snr_db).llr
    assert (sent * llr).var(1, ddof=1).mean() == pytest.approx(2 * (sent * llr).mean(), rel=0.2)
    if name == "heat":  # the fibre's noise is no longer Gaussian once it has been back-propagated
        assert (1 / (1 + np.exp(np.abs(llr)))).mean() == pytest.approx((sent * llr < 0).mean(), rel=0.1)
    assert np.array_equal(np.sign(llr), decode(system, y, decoder="ls").symbols)


@pytest.mark.parametrize(
    ("name", "changes", "snr_db", "words", "most"),
    [("heat", {}, -1, 1000, 0.05), ("heat", {"spacing": 0.08}, 0, 400, 0.01), ("nlse", {}, -7, 8, 0.05)],
)
@pytest.mark.slow
def test_turbo_on_wimax(outside, name, changes, snr_db, words, most):
    system = load_system(name, code=outside / "published" / "WIMAX_288_576.alist", **changes)
    assert ber(system, snr_db, "turbo", words=words).points[0].wer <= most


@pytest.mark.slow
def test_turbo_needs_no_tuning_and_no_snr_on_a_users_channel(preset):
    def saturating_echo(u):
        return 1e3 * jnp.tanh(u + 0.5 * jnp.roll(u, 1))

    plain = preset("awgn", code="ldpc-96-48")
    system = plain.replace(channel=CustomChannel(saturating_echo, samples=96, dx=1))
    sent, y, _ = simulate(system, -51, 50)
    assert (decode(system, y, decoder="peak").symbols != sent).any(1).mean() > 0.9
    assert (decode(system, y, decoder="turbo").symbols != sent).any(1).mean() < 0.1


def test_soft_output_passes_through_jit_and_the_command(preset, cli):
    system = preset("heat-demo")
    y = simulate(system, 0, 3).y
    want = decode(system, y, decoder="bp", snr_db=0)
    traced = jax.jit(lambda y: decode(system, y, decoder="bp", snr_db=0))(y)
    assert np.asarray(traced.llr) == pytest.approx(want.llr, rel=1e-3)
    np.save("y.npy", y)
    assert cli("decode heat-demo --input y.npy --out out.npz --decoder bp --snr-db 0").status == 0
    assert np.array_equal(np.load("out.npz")["llr"], want.llr)
    assert decode(system, y).llr is None
