"""Judging tables. The right ones come from closed forms, or from counts that a test draws for itself."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import norm

from pdecode import InputError, Point, compare, load_code
from pdecode.montecarlo.comparison import sampling
from pdecode.montecarlo.comparison.reading import Rate, Reported, load_rates
from pdecode.montecarlo.counts import with_more_words

SNRS = np.array([0.0, 2, 4, 6, 8])
CODE = load_code("hamming-15-11")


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
        for rate, point in zip(rates, curve):
            ber = CLUMPS[law](rng, rate, words).mean() / 31
            theirs = Reported(0, {"ber": Rate(ber, ber, ber)})
            pairs += sampling.pairs(theirs, words, point, curve)
        alarms += sampling.chance(pairs) < sampling.FALSE_ALARMS
    assert alarms <= 6


def read(tmp_path, text, decoder=None):
    (tmp_path / "t.txt").write_text(text, "utf-8")
    return load_rates(tmp_path / "t.txt", CODE, decoder, None)


@pytest.mark.parametrize(
    "text",
    [
        "SNR (dB),frames,FER\n1.5,2000,0.25\n3,2000,0.01\n",
        "My run\n\nBLER;Blocks;snr_db\n0,01;2000;3\n0,25;2000;1,5\n",
        "SNR [dB]   num words   word errors\n-------\n  1.5   2000   500\n  3.0   2000   20\ndone in 3.2 s\n",
        "| SNR | # frames | WER (%) |\n|---|--:|--:|\n| 1.5 | 2,000 | 25.0 |\n| 3 | 2,000 | 1.0 |\n",
        "# snr errors wer\n1.5e0 5e2 2.5e-1\n3e0 2e1 1e-2\n",
        "% my run\n% SNR (dB)  frames  FER\n1.5 2000 0.25\n3 2000 0.01\n",
        "starting\nSNR = 1.5 dB: frames=2000, FER = 2.5e-01\nSNR = 3 dB: frames=2000, FER = 1.0e-02\n",
        ",decoder,SNR,trials,simulated FER,note\n0,bp,1.5,2000,25%,slow\n1,bp,3,2000,1%,\n2,bp,4,0,,\n",
    ],
)
def test_tables_as_people_write_them(tmp_path, text):
    table = read(tmp_path, text)
    assert table.axis == "snr"
    assert [(p.level, p.rates["wer"].value, p.words) for p in table.points] == [(1.5, 0.25, 2000), (3, 0.01, 2000)]


def test_a_decoders_own_column_is_taken(tmp_path):
    text = "Eb/No,BER (gf),ber_gf-exact\n1,0.2,0.1\n"
    assert [read(tmp_path, text, name).points[0].rates["ber"].value for name in ("gf", "gf-exact")] == [0.2, 0.1]


@pytest.mark.parametrize(
    ("text", "words", "length"),
    [
        ("snr,ber,errors\n1,0.01,150", 1000, None),
        ("snr,ber,bits\n1,0.01,15000", 1000, None),
        ("snr,ber,words,bit errors\n1,0.0100,1000,110", 1000, 11),
        ("snr,ber,fer,errors\n1,0.01,0.1,150", 1000, None),
    ],
)
def test_the_words_behind_a_ber(tmp_path, text, words, length):
    (point,) = read(tmp_path, text).points
    assert (point.words, point.word_length) == (pytest.approx(words), length)


@pytest.mark.parametrize(
    ("cells", "ranges"),
    [
        (["0.0120", "0.0000"], [(0.01195, 0.01205), (0, 5e-5)]),
        (["1.25e-2", "3e-4", "0"], [(0.01245, 0.01255), (2.5e-4, 3.5e-4), (0, 0)]),
        (["1.2e-3", "<1.0e-5"], [(1.15e-3, 1.25e-3), (0, 1e-5)]),
    ],
)
def test_a_rate_is_known_only_to_its_printed_digits(cells, ranges):
    points = load_rates({"snr": range(len(cells)), "ber": cells}, CODE, None, None).points
    assert np.array([point.rates["ber"][1:] for point in points]) == pytest.approx(np.array(ranges))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,0.1\n2,0.01", "no header"),
        ("power,ber\n1,0.1", "SNR or Eb/N0"),
        ("snr,words\n1,100", "BER or WER"),
        ("snr,ber\n1,2", "line 2.*0 to 1"),
        ("snr,ber\n1,-0.1", "line 2.*0 to 1"),
        ("snr,ber\n1,oops\n2,0.1", "line 2"),
        ("snr,ber\n1,0.1\n1,0.2", "lines 2 and 3"),
        ("snr,ber\n1,0,1\n2,0.2", "line 2 has 3 values"),
        ("snr,fer,bler\n1,0.1,0.1", "same thing"),
        ("snr,frames,frame errors\n1,10,11", "more errors"),
        ("snr,frames,fer\n1,10.5,0.1", "whole number"),
        ("snr;frames;fer\n1;10.000;1e-1", "thousands"),
        ("snr,ber\n" + "".join(f"{i / 10},0.1\n" for i in range(201)), "1 to 200"),
    ],
)
def test_bad_tables(tmp_path, text, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, text)
