"""Reading tables of error rates."""

import numpy as np
import pytest
import scipy.io

from pdecode import InputError, load_system
from pdecode.montecarlo.comparison.reading import Asked, load_rates

SYSTEM = load_system("awgn", code="hamming-15-11")


def read(tmp_path, text, decoder=None, columns=None):
    (tmp_path / "t.txt").write_text(text, "utf-8")
    (table,) = load_rates(tmp_path / "t.txt", SYSTEM, Asked(decoder, columns=columns))
    return table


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
        "[run]\n# --|--||--\n#  SNR | FRA || FER | time\n# (dB) |     ||     | (s)\n# --|--||--\n"
        "# 1 | 9 || 0.5 | 0'0\n1.5 | 2000 || 0.25 | 0'1\n3.0 | 2000 || 0.01 | 0'2  x\n# end\n",
        "Code (15,11), best\n\nSNR (dB)   FER   total frames\n1.5,  0.25,  2000;\n3,  0.01,  2000;\n"
        "\nA Town, Land, 2012\n",
        "SNR frames FER\n1.5 2000 25 %\n3 2000 1 %\nElapsed: 3.2\nBest FER = 1e-2 at SNR = 3 dB, after 2 runs.\n",
        "SNR = 1,5 dB; frames = 2 000; FER = 0,25.\nSNR = 3 dB; frames = 2_000; FER = 1 %.\n",
        "\x1b[1;32mSNR = 1.5 dB\x1b[0m, frames = 2000, FER = 0.25\nSNR = 3 dB, frames = 2000, FER = 0.01\n",
        "SNR,FER,frames\ndB,,-\n1.5,0.25,2000\n3,0.01,2000\n",
        "SNR=1.5,frames=2,000,FER=0.25D+00\nSNR=3dB frames=2e3 FER=20/2000 (slow)\n",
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
    points = load_rates({"snr": range(len(cells)), "ber": cells}, SYSTEM, Asked())[0].points
    assert np.array([point.rates["ber"][1:] for point in points]) == pytest.approx(np.array(ranges))


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("1,0.1\n2,0.01", "no header.*--columns"),
        ("SNR = 1, BER = 0.5 x 10^-3", "not a number"),
        ("SNR = 1, BER = 0.5 ppm", "not a number"),
        ("SNR = 1, BER = 0.1, words = 10k", "not a number"),
        ("SNR = 1, BER = 0.1, words = 1,00,000", "not a number"),
        ("SNR = 1, words = 10, 000, BER = 0.1", "not a number"),
        ("SNR = 1; BER = 0.1; words = 10;000", "not a number"),
        ("about 1, 0.1\n2, 0.01\n3, 0.001", "header has the number '0.1'"),
        ("SNR = 1.5, BER = 0,026", "decimal mark"),
        ("SNR,BER (x 1e-3)\n1,0.5", "BER or WER"),
        ("snr,ber\n1,0.1\n2,oops\nall done", "line 3"),
        ("snr,ber\n1,0.1\nN/A,0.01", "line 3"),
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


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("1.5, 0.25\n3, 0.01\nread off Fig. 2", ["snr", "wer"]),
        ("X;Y\n1,5;0,25\n3;0,01", ["snr", "fer"]),
        ("Eb/N0 || SNR | FER (%)\n9 || 1.5 | 25\n8 || 3 | 1", ["-", "snr", "wer"]),
    ],
)
def test_columns_say_what_a_table_holds(tmp_path, text, columns):
    table = read(tmp_path, text, columns=columns)
    assert [(point.level, point.rates["wer"].value) for point in table.points] == [(1.5, 0.25), (3, 0.01)]


@pytest.mark.parametrize(
    ("columns", "cause"), [(["snr", "ber"], "names 2 columns, but it has 3"), (["snr", "-", "bear"], "'bear'")]
)
def test_columns_that_do_not_fit_are_refused(tmp_path, columns, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, "4,0,026\n6,0,003", columns=columns)


VECTORS = {"EbN0_dB": [1.5, 3], "FER": [0.25, 0.01], "frames": 2000, "H": np.eye(3), "taps": [1, 2, 3]}
MATRIX = np.array([[1.5, 0.25, 2000], [3, 0.01, 2000]])


@pytest.mark.parametrize(
    ("name", "save", "columns"),
    [
        ("t.npz", lambda path: np.savez(path, **VECTORS), None),
        ("t.mat", lambda path: scipy.io.savemat(path, VECTORS), None),
        ("t.mat", lambda path: scipy.io.savemat(path, {"run": VECTORS}), None),
        ("t.mat", lambda path: scipy.io.savemat(path, {"curve": MATRIX}), ["ebn0", "wer", "words"]),
        ("t.npy", lambda path: np.save(path, MATRIX.T), ["ebn0", "wer", "words"]),
        ("t.npy", lambda path: np.save(path, np.rec.fromarrays(MATRIX.T, names="ebn0,fer,words")), None),
    ],
)
def test_a_table_in_a_binary_file(tmp_path, name, save, columns):
    save(tmp_path / name)
    (table,) = load_rates(tmp_path / name, SYSTEM, Asked(columns=columns))
    assert [(p.level, p.rates["wer"].value, p.words) for p in table.points] == [(1.5, 0.25, 2000), (3, 0.01, 2000)]


@pytest.mark.parametrize("text", ["SNR,BER\n1,0.1\n2,nan\n3,\n", "SNR=1 BER=0.1\nSNR=2 BER=NaN\nSNR=3 BER=n/a"])
def test_rows_without_a_rate_are_a_gap(tmp_path, text):
    (gap,) = read(tmp_path, text).gaps
    assert "rows at 2 and 3 dB have no rate" in gap


def test_a_rate_without_its_level_is_a_gap(tmp_path):
    (gap,) = read(tmp_path, "SNR=1 BER=0.1\nSRN=2 BER=0.01\nSNR=3 BER=0.001").gaps
    assert "Line 2 has a rate but no level" in gap


def test_a_count_of_iterations_beside_a_rising_snr_is_no_sweep(tmp_path):
    assert read(tmp_path, "SNR,iterations,BER\n1,30,0.1\n2,12,0.01").axis == "snr"
    assert read(tmp_path, "SNR,iterations,BER\n1,30,0.01\n1,12,0.1").setting == "iterations"


def test_a_file_just_past_its_limit_does_not_read_like_the_limit(tmp_path):
    with pytest.raises(InputError, match="takes 2 MiB; allowed: up to 1 MiB"):
        read(tmp_path, "1" * (2**20 + 1))
