"""Judging tables. The right ones come from closed forms, or from counts that a test draws for itself."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from pdecode import Point, ber, compare
from pdecode.montecarlo.comparison import sampling
from pdecode.montecarlo.comparison.cells import Rate
from pdecode.montecarlo.comparison.points import Reported
from pdecode.montecarlo.counts import with_more_words

SNRS = np.array([0.0, 2, 4, 6, 8])
SAMPLES = Path(__file__).parents[1] / "samples" / "tables"


@pytest.fixture(scope="module")
def system(preset):
    return preset("awgn", code="hamming-15-11")


def uncoded(snr_db, words=4000):
    """What a script counts for `peak` on `awgn`, where a bit is wrong with probability Q(1/σ)."""
    errors = np.random.default_rng(1).binomial(15, norm.sf(10 ** (np.c_[snr_db] / 20)), (len(snr_db), words))
    return {"frames": [words] * len(snr_db), "BER": errors.mean(1) / 15, "FER": (errors > 0).mean(1)}


def test_a_right_table_agrees(system):
    result = compare(system, {"SNR (dB)": SNRS, **uncoded(SNRS)}, "peak")
    assert result and result.agree and result.cause is None
    assert abs(result.shift_db) <= result.shift_margin_db < 0.15
    assert compare(system, {"Eb/N0": SNRS, **uncoded(SNRS + 10 * np.log10(2 * 11 / 15))}, "peak")


@pytest.mark.parametrize(
    ("axis", "shift_db", "cause"),
    [
        ("SNR", -3.01, "twice the variance"),
        ("SNR", 3.01, "half the variance"),
        ("SNR", 1.66, "really Eb/N0"),
        ("Eb/N0", 1.35, "the code's rate, 11/15, is left out"),
        ("SNR", -0.5, "none of the usual"),
        ("SNR", -12, "none of the usual"),
    ],
)
def test_a_shift_is_measured_and_named(system, axis, shift_db, cause):
    true_snrs = SNRS + shift_db + (1.66 if axis == "Eb/N0" else 0)
    result = compare(system, {axis: SNRS, **uncoded(true_snrs)}, "peak")
    assert not result and result.shift_explains
    assert result.shift_db == pytest.approx(shift_db, abs=0.2)
    assert cause in result.cause
    assert "One shift explains it" in str(result)


def test_a_table_far_to_the_right_of_our_curve(system):
    result = compare(system, {"SNR": SNRS + 24, **uncoded(SNRS)}, "peak")
    assert result.shift_explains and result.shift_db == pytest.approx(-24, abs=0.2)


@pytest.mark.parametrize(
    ("slip", "cause"),
    [
        (lambda right: right | {"BER": right["BER"] * 15 / 11}, "divided by the k information bits"),
        (lambda right: uncoded(2 * SNRS), "SNR doubled"),
        (lambda right: {"BER": 0 * SNRS}, "no error at all"),
        (lambda right: {"BER": 1 - right["BER"]}, "opposite signs"),
        (lambda right: {"frames": right["frames"], "BER": right["BER"] / 2 + 0.2}, "encoder"),
    ],
)
def test_slips_that_no_shift_explains(system, slip, cause):
    result = compare(system, {"SNR": SNRS, **slip(uncoded(SNRS))}, "peak")
    assert not result.agree and not result.shift_explains
    assert cause in result.cause


def test_without_counts_the_distance_and_the_assumption_are_given(system):
    table = {"snr": SNRS, "ber": norm.sf(10 ** ((SNRS - 0.25) / 20))}
    result = compare(system, table, "peak")
    assert result.agree and all(point["words_assumed"] for point in result.points)
    assert abs(result.shift_db + 0.25) < result.shift_margin_db
    assert "Counts are missing" in str(result) and "dB worse than ours" in str(result)
    assert not compare(system, table, "peak", words=10_000)


def test_the_command(cli):
    system = "awgn --code hamming-15-11"
    assert cli(f"ber {system} --snr-db 0:6:2 --decoders peak,ml --words 2000 --seed 9 --out f.csv").status == 0
    ran = cli(f"compare {system} f.csv --decoder ml --plot f.png")
    assert (ran.status, ran.err) == (0, "") and "agrees with our ml" in ran.out
    assert Path("f.png").read_bytes().startswith(b"\x89PNG")
    ran = cli(f"compare {system} f.csv --decoder peak --set noise=laplacian --json")
    assert ran.status == 1 and json.loads(ran.out)["agree"] is False
    assert cli(f"compare {system} f.csv").refused("f.csv", "--decoder")
    assert cli(f"compare {system} missing.csv").refused("missing.csv")


CLUMPS = {
    "single bits": lambda rng, rate, size: rng.binomial(31, rate / 31, size),
    "whole codewords": lambda rng, rate, size: (rng.random(size) < rate) * rng.choice([8, 12, 16], size),
    "a few diverged": lambda rng, rate, size: np.where(rng.random(size) < 0.002, 15, rng.random(size) < rate),
}


@pytest.mark.parametrize("law", CLUMPS)
@pytest.mark.parametrize("words", [100, 2000])
def test_false_alarms_are_rare_however_errors_clump(law, words):
    rng = np.random.default_rng(0)
    rates = 0.5, 0.2, 0.05, 0.01, 0.001
    alarms = 0
    for _ in range(400):
        ours = [CLUMPS[law](rng, rate, 4 * words) for rate in rates]
        curve = [with_more_words(Point("x", snr, 31), errors, errors < 0) for snr, errors in enumerate(ours)]
        pairs = []
        for share, point in zip(rates, curve):
            rate = CLUMPS[law](rng, share, words).mean() / 31
            theirs = Reported(0, {"ber": Rate(rate, rate, rate)})
            pairs += sampling.pairs(theirs, words, point, curve)
        alarms += sampling.chance(pairs) < sampling.FALSE_ALARMS
    assert alarms <= 6


HAMMING = "awgn --code hamming-7-4 --decoder ml"


@pytest.fixture
def judged(cli):
    def run(system, table, flags=""):
        ran = cli(f"compare {system} --json {flags}", table)
        return json.loads(ran.out) | {"status": ran.status}

    return run


@pytest.mark.parametrize(
    ("system", "name", "flags"),
    [
        (HAMMING, "ruled-header.txt", ""),
        (HAMMING, "spaced-header.txt", ""),
        (HAMMING, "closing-line.txt", ""),
        (HAMMING, "digitised.csv", "--columns ebn0,wer"),
        (HAMMING, "two-levels.csv", ""),
        (HAMMING, "packets.csv", ""),
        ("heat", "percent.txt", ""),
        ("heat", "information-bits.csv", ""),
    ],
)
def test_right_tables_as_they_are_published(judged, system, name, flags):
    result = judged(system, SAMPLES / name, flags)
    assert (result["status"], result["agree"]) == (0, True)
    assert abs(result["shift_db"] or 0) < 1


def test_a_word_error_rate_that_is_called_a_ber_is_named(judged, cli):
    result = judged(HAMMING, SAMPLES / "digitised.csv", "--columns ebn0,ber")
    assert (result["status"], "exchanged" in result["cause"]) == (1, True)
    assert cli(f"compare {HAMMING}", SAMPLES / "digitised.csv").refused("no header", "--columns")


def test_thousands_are_read_whole(judged):
    result = judged("heat", SAMPLES / "thousands.txt")
    assert (result["status"], result["shift_db"]) == (1, pytest.approx(-1.2, abs=0.15))


@pytest.mark.slow
def test_a_floor_without_counts_is_named(judged):
    result = judged("heat", SAMPLES / "floor.csv")
    assert (result["status"], "error floor near 2e-03" in result["cause"]) == (1, True)


def test_a_floor_that_may_be_chance_is_a_gap(system):
    rates = norm.sf(10 ** (np.array([0, 4, 8, 16]) / 20)) + 1e-3
    result = compare(system, {"SNR": [0, 4, 8, 16], "BER": rates}, "peak", max_words=20_000)
    assert (result.agree, result.complete) == (True, False)
    assert "error floor" in result.gaps[0]


def test_rows_of_nan_are_not_complete(judged, cli):
    result = judged("heat", SAMPLES / "nan.csv")
    assert (result["status"], result["complete"]) == (0, False)
    assert "0, 2, 4, 6 and 8 dB" in result["gaps"][0]
    ran = cli("compare heat --strict", SAMPLES / "nan.csv")
    assert (ran.status, "Not complete" in ran.out) == (3, True)


@pytest.mark.parametrize(("snrs", "words", "is_complete"), [([4], 4000, True), ([4], 10, False), ([-30], 4000, False)])
def test_it_is_complete_only_if_it_could_have_seen_a_decibel(system, snrs, words, is_complete):
    result = compare(system, {"SNR": snrs, **uncoded(np.array(snrs), words)}, "peak", strict=True)
    assert (result.agree, result.complete, bool(result)) == (True, is_complete, is_complete)
    assert "<table>" in result._repr_html_()


@pytest.mark.parametrize("wrong", ["SNR", "Eb/N0"])
def test_of_two_columns_of_levels_one_may_have_another_definition(system, wrong):
    table = {"SNR": SNRS, "Eb/N0": SNRS - 1.66, **uncoded(SNRS)}
    result = compare(system, table | {wrong: SNRS + 3}, "peak")
    assert (result.agree, result.axis) == (True, "ebn0" if wrong == "SNR" else "snr")
    assert f"the table's {wrong} does not go with" in " ".join(result.notes)
    assert not compare(system, table | {"SNR": SNRS + 3, "Eb/N0": SNRS + 4}, "peak")


@pytest.mark.parametrize(("shift_db", "agrees"), [(0, True), (0.5, False)])
@pytest.mark.parametrize("counts", [("bits",), ("bit errors",)])
def test_a_packet_may_hold_several_codewords(system, counts, shift_db, agrees):
    snrs = np.array([6.0, 8, 10])
    errors = np.random.default_rng(0).binomial(120, norm.sf(10 ** ((np.c_[snrs] + shift_db) / 20)), (3, 2000))
    table = {"SNR": snrs, "packets": [2000] * 3, "PER": (errors > 0).mean(1), "BER": errors.mean(1) / 120}
    known = {"bits": [240_000] * 3, "bit errors": errors.sum(1)}
    result = compare(system, table | {name: known[name] for name in counts}, "peak")
    assert (result.agree, "8 codewords" in " ".join(result.notes)) == (agrees, True)


def test_es_is_the_energy_of_a_qpsk_symbol(preset):
    qpsk = preset("nlse", code="ldpc-96-48", modulation="qpsk", nonlinearity=0, steps=1)
    points = ber(qpsk, decoders="peak", ebn0_db=[10, 14], words=200, seed=3).points
    table = {"Es/N0": [10, 14], "words": [200, 200], "BER": [point.ber for point in points]}  # at rate ½ they are equal
    result = compare(qpsk, table, "peak")
    assert (result.agree, result.complete) == (True, True)


@pytest.mark.parametrize(
    ("system", "sweep", "change"),
    [
        ("heat-demo", "--snr-db 3 --sweep diffusivity=0.05,0.2", "pulse_width=0.1"),
        ("heat-demo", "--ebn0-db 9 --sweep samples=199,220", "pulse_width=0.1"),
        ("link --code ldpc-96-48 --set spans=1 --set steps=1", "--sweep power_dbm=-36,-33", "noise_figure_db=10"),
    ],
)
@pytest.mark.slow_after(1)
def test_our_own_sweep_of_a_setting(cli, judged, system, sweep, change):
    assert cli(f"ber {system} {sweep} --decoders peak --words 1000 --seed 9 --out f.csv").status == 0
    result = judged(system, "f.csv", "--plot f.png")
    assert (result["status"], result["complete"], result["axis"]) == (0, True, "setting")
    assert judged(system, "f.csv", f"--set {change}")["status"] == 1
