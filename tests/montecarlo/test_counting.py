import numpy as np
import pytest
from scipy.stats import binomtest, kurtosis, norm

from pdecode import Point, ber, decode, simulate
from pdecode.montecarlo.counts import with_more_words


def counts(results):
    return [(p.words, p.bit_errors, p.word_errors, p.diverged, p.squared_errors) for p in results.points]


def point(errors):
    return with_more_words(Point("gf", 0, 31), errors, errors < 0)


def test_peak_detection_matches_its_closed_form(preset):
    # Neighbouring pulses add less than 1e-4 to a peak, so a bit is wrong with probability Q(peak / σ).
    peak = (0.02**2 / (0.02**2 + 2 * 0.01 * 0.05)) ** 0.5
    for p in ber(preset("heat"), [0, 6, 12], "peak", words=20_000).points:
        expected = norm.sf(peak * 10 ** (p.snr_db / 20))
        assert abs(p.ber - expected) < 4 * np.sqrt(expected / (31 * p.words))


@pytest.mark.parametrize("name", ["heat", "nlse"])
@pytest.mark.parametrize(("noise", "excess"), [("gaussian", 0), ("laplacian", 3)])
def test_simulated_words(preset, name, noise, excess):
    system = preset(name, noise=noise)
    sent, y, s0 = simulate(system, 3, 1000)
    residual = y - system.transmit(sent)
    if name == "heat":
        parts = [residual]
    else:
        parts = [residual.real * 2**0.5, residual.imag * 2**0.5]
    for part in parts:
        assert part.var() == pytest.approx(10**-0.3, rel=0.02)
        assert kurtosis(part.ravel()) == pytest.approx(excess, abs=0.3)
    assert not system.code.syndrome(sent < 0).any()
    assert np.abs(sent.mean(0)).max() < 0.13
    assert s0.std() == pytest.approx(0.1, rel=0.03)


def test_counts_are_those_of_decoding_the_simulated_words(preset):
    system = preset("heat", sigma_s=1)
    sent, y, s0 = simulate(system, 2, 700, seed=5)
    for p in ber(system, 2, ["gf", "peak"], words=700, seed=5).points:
        result = decode(system, y, s0, decoder=p.decoder)
        errors = (result.symbols != sent).sum(1)
        assert (p.words, p.bit_errors, p.word_errors) == (700, errors.sum(), np.count_nonzero(errors))
        assert p.diverged == result.diverged.sum()
        assert p.diverged > 0 or p.decoder == "peak"


@pytest.mark.parametrize("stopping", [{"words": 1001}, {"target_errors": 40}])
def test_counts_depend_on_the_seed_and_nothing_else(preset, stopping):
    def run(snr_db=(4, 6), **options):
        return counts(ber(preset("heat"), snr_db, ["gf", "peak"], **stopping, **options))

    usual = run()
    assert run(batch_size=1, threads=1) == run(batch_size=5000, threads=3) == usual
    assert run([6]) == usual[2:]
    assert run(seed=1) != usual


def test_a_point_stops_at_the_word_that_reaches_the_target(preset):
    gf, peak, capped, _ = ber(preset("heat"), [6, 20], ["gf", "peak"], target_errors=25, max_words=3000).points
    assert (gf.word_errors, peak.words, capped.words) == (25, gf.words, 3000)
    assert ber(preset("heat"), 6, words=gf.words - 1).points[0].word_errors == 24


@pytest.mark.parametrize("name", ["heat", "nlse"])
@pytest.mark.slow
def test_float32_stays_within_the_interval(preset, name):
    wide, narrow = (ber(preset(name), 2, words=500, precision=p).points[0] for p in ("float64", "float32"))
    assert wide.ber_low < narrow.ber < wide.ber_high


def test_nothing_recompiles_between_points(preset, compiles):
    system = preset("heat", iterations=19)
    ber(system, 0, ["gf", "ls"], words=300)
    assert compiles
    compiles.clear()
    ber(system, [1, 2.5], ["gf", "ls"], words=777)
    assert not compiles


CLUMPS = {
    "independent bits": lambda rng, size: rng.binomial(31, 0.003, size),
    "dense errors": lambda rng, size: rng.binomial(31, 0.3, size),
    "whole codewords": lambda rng, size: (rng.random(size) < 0.01) * rng.choice([8, 12, 16], size),
    "a few diverged": lambda rng, size: rng.choice([0, 1, 15], size, p=[0.95, 0.047, 0.003]),
}


@pytest.mark.parametrize("law", CLUMPS)
@pytest.mark.parametrize("stop", ["100 words", "5000 words", "30 errors"])
@pytest.mark.slow_after(2)
def test_intervals_cover(law, stop):
    rng = np.random.default_rng(0)
    truth = CLUMPS[law](rng, 4_000_000).mean() / 31
    words = 100 if stop == "100 words" else 5000
    covered = 0
    for _ in range(1000):
        errors = CLUMPS[law](rng, words)
        if stop == "30 errors":
            last_word = np.searchsorted(np.cumsum(errors > 0), 30)
            errors = errors[: last_word + 1]
        p = point(errors)
        covered += p.ber_low <= truth <= p.ber_high
    assert binomtest(covered, 1000, 0.95, alternative="less").pvalue > 0.01


def test_intervals_are_no_wider_than_they_need_be():
    errors = CLUMPS["whole codewords"](np.random.default_rng(0), 100_000)
    p = point(errors)
    assert p.ber_high - p.ber_low == pytest.approx(2 * 1.96 * errors.std() / 31 / 100_000**0.5, rel=0.05)


@pytest.mark.parametrize("wrong", [0, 7, 200])
def test_all_or_nothing_words_give_clopper_pearson(wrong):
    p = point(31 * (np.arange(200) < wrong))
    assert (p.ber_low, p.ber_high) == pytest.approx(tuple(binomtest(wrong, 200).proportion_ci()))
