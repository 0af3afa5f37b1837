"""`bp` and `ml` against numbers that other people published."""

import csv
import json

import jax
import numpy as np
import pytest
from scipy.stats import fisher_exact

from pdecode import ber, decode, load_code, load_system, simulate
from pdecode.codes.sum_product import tanner_graph
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import eager_float64


@compiled
def never_stopping(graph, llrs, iterations):
    """The first author's decoder does not stop at a codeword, so ours is run one iteration at a time."""

    def posterior(llr):
        def iterate(_, last):
            _, messages = last
            outcome = graph.decode(llr, 1, messages)
            return outcome.posterior, outcome.messages

        last_posterior, _ = jax.lax.fori_loop(0, iterations, iterate, (llr, graph.no_messages(llr)))
        return last_posterior

    return jax.lax.map(posterior, llrs)


@pytest.fixture
def book(outside):
    stored = json.loads((outside / "published" / "du-book.json").read_text())
    return {
        name: entry | {"code": load_code(outside / "published" / entry["matrix"])} for name, entry in stored.items()
    }


def test_the_first_authors_llrs(book):
    entry = book["bp_example"]
    llrs = 2 * np.array([entry["y"]]) / entry["variance"]
    with eager_float64():
        ours = np.asarray(never_stopping(tanner_graph(entry["code"]), llrs, entry["iterations"]))[0]
        first = np.asarray(never_stopping(tanner_graph(entry["code"]), llrs, 1))[0]
    assert np.abs(ours - entry["posterior_llr"]).max() < 1e-12
    system = load_system("awgn", code=entry["code"], bp_iterations=1)
    public = decode(system, entry["y"], decoder="bp", snr_db=-10 * np.log10(entry["variance"])).llr
    assert np.abs(public - first).max() < 1e-12


def test_the_first_authors_bit_errors(book):
    entry = book["bp_bch_31_16"]
    sent, y, _ = simulate(load_system("awgn", code=entry["code"]), -20 * np.log10(entry["sigma"]), 40_000)
    with eager_float64():
        llr = np.asarray(never_stopping(tanner_graph(entry["code"]), 2 * y / entry["sigma"] ** 2, entry["iterations"]))
    errors = (sent * llr < 0).sum(1)
    spread = errors.std() * (1 / len(errors) + 1 / entry["frames"]) ** 0.5
    assert abs(errors.mean() - entry["bit_errors"] / entry["frames"]) < 3 * spread


@pytest.mark.parametrize(
    ("curve", "code", "decoder", "iterations", "levels"),
    [
        ("BCH_N15_K7_ML", "bch-15-7", "ml", 0, [1, 3, 5]),
        ("BCH_N31_K16_ML", "bch-31-16", "ml", 0, [1, 2.5]),
        ("LDPC_N576_K288_flooding_SPA_i100_WiMAX", "published/WIMAX_288_576.alist", "bp", 100, [1.25, 2]),
        ("BCH_N63_K45_flooding_SPA_i10", "codes/BCH_N63_K45.txt", "bp", 10, [3, 5]),
    ],
)
@pytest.mark.slow
def test_word_errors_match_the_published_curve(outside, curve, code, decoder, iterations, levels):
    rows = csv.DictReader((outside / "published" / "curves.csv").read_text().splitlines())
    published = {float(row["ebn0_db"]): row for row in rows if row["curve"] == curve}
    if "/" in code:
        code = outside / code
    system = load_system("awgn", code=code, bp_iterations=iterations)
    for level, point in zip(levels, ber(system, decoders=decoder, ebn0_db=levels, target_errors=100).points):
        frames, wrong = int(published[level]["frames"]), int(published[level]["frame_errors"])
        counts = [[point.word_errors, point.words - point.word_errors], [wrong, frames - wrong]]
        assert fisher_exact(counts).pvalue > 0.005, (level, counts)
