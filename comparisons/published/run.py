"""Writes this folder's figure, counts and README.md: our `ml` and `bp` on Gaussian noise, over published curves.

Its one argument is the folder of outside data, which has published/curves.csv and the matrices.
"""

import csv
import sys
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure
from scipy.stats import fisher_exact

import pdecode
from pdecode.files.figures import save_figure
from pdecode.montecarlo.curves import draw_curves
from pdecode.paper.counts import Curve, counts_table
from pdecode.paper.report import table

HERE = Path(__file__).parent


class Source(NamedTuple):
    label: str
    credit: str
    decoder: str
    code: str
    iterations: int
    max_words: int


_DATABASE = "Kaiserslautern database"
SOURCES = {
    "BCH_N15_K7_ML": Source("BCH (15,7)", _DATABASE, "ml", "bch-15-7", 100, 7_000_000),
    "BCH_N31_K16_ML": Source("BCH (31,16)", _DATABASE, "ml", "bch-31-16", 100, 200_000),
    "LDPC_N576_K288_flooding_SPA_i100_WiMAX": Source(
        "WiMAX (576,288)", "AFF3CT", "bp", "published/WIMAX_288_576.alist", 100, 150_000
    ),
    "BCH_N63_K45_flooding_SPA_i10": Source("BCH (63,45)", "Sionna", "bp", "codes/BCH_N63_K45.txt", 10, 100_000),
}


def _ours(source: Source, folder: Path, levels: list[float]) -> Curve:
    code = folder / source.code if "/" in source.code else source.code
    system = pdecode.load_system("awgn", code=code, bp_iterations=source.iterations)
    options = {"max_words": source.max_words, "out": HERE / "sweeps" / f"{source.label}.csv", "progress": True}
    results = pdecode.ber(system, decoders=source.decoder, ebn0_db=levels, **options)
    changes = {"code": Path(code).name, "bp_iterations": source.iterations}
    return Curve(f"{source.label}, {source.decoder}", results, source.decoder, "awgn", changes)


def main(folder: Path) -> None:
    published = list(csv.DictReader((folder / "published" / "curves.csv").read_text().splitlines()))
    figure, curves, rows = Figure((7, 5), layout="constrained"), [], []
    axes = figure.subplots()
    for name, source in SOURCES.items():
        theirs = [row for row in published if row["curve"] == name]
        levels = [float(row["ebn0_db"]) for row in theirs]
        counts = [(int(row["frame_errors"]), int(row["frames"])) for row in theirs]
        axes.plot(levels, [wrong / words for wrong, words in counts], color="#bbbbbb", linewidth=4.5, zorder=1)
        # Where the cap on words would leave fewer than three errors, ours would only be a bound.
        reached = [level for level, (wrong, words) in zip(levels, counts) if source.max_words * wrong / words >= 3]
        curves.append(_ours(source, folder, reached))
        chances = [
            fisher_exact([[point.word_errors, point.words - point.word_errors], [wrong, words - wrong]]).pvalue
            for point, (wrong, words) in zip(curves[-1].points, counts)
        ]
        apart = ", ".join(f"{level:g} dB" for level, chance in zip(levels, chances) if chance < 0.01) or "none"
        rows.append([source.label, f"`{source.decoder}`", source.credit, f"{len(reached)} of {len(levels)}", apart])
    axes.plot([], [], color="#bbbbbb", linewidth=4.5, label="published (Kaiserslautern, AFF3CT, Sionna)")
    draw_curves(axes, {curve.name: curve.points for curve in curves}, "wer", "ebn0")
    axes.legend(fontsize=8, loc="lower left")
    save_figure(figure, HERE / "published.png")
    (HERE / "published.csv").write_text(counts_table(curves))
    parts = [
        "# Our curves over published ones",
        "These are word error rates for BPSK on real Gaussian noise, which is the preset `awgn`. The grey bands are "
        "other people's curves, and the coloured points are ours, with 95% intervals. "
        "[published.csv](published.csv) has our counts, and the command for each.",
        "![Our word error rates over four published curves](published.png)",
        "We compare each pair of counts by Fisher's exact test. The last column lists the points whose difference "
        "has less than a 1% chance under sampling error alone. We left out the lowest published points, which need "
        "more words than we ran.",
        table(["code", "our decoder", "source", "points compared", "points that differ"], rows),
        "## Sources",
        "- The maximum-likelihood curves are from the Kaiserslautern database of channel codes, by Helmling, Scholl, "
        "Gensheimer and others, as copied in the repository aff3ct/aff3ct.github.io.\n"
        "- The WiMAX curve is AFF3CT's, from aff3ct/error_rate_references: flooding sum-product with at most 100 "
        "iterations. It counts a word as wrong only if an information bit is wrong, where we count any bit.\n"
        "- The BCH (63,45) curve is from Sionna's tutorial on weighted belief propagation: exactly 10 iterations, "
        "where we stop early at a codeword.",
        "`python comparisons/published/run.py FOLDER` writes this page. FOLDER is the "
        "[outside data](../../docs/parity.md#in-pytest), which is not ours to ship.",
    ]
    (HERE / "README.md").write_text("\n\n".join(parts) + "\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
