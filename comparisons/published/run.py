"""Writes this folder's figure, counts and README.md: our `ml` and `bp` on Gaussian noise, over published curves.

Its one argument is the folder of outside data, which has published/curves.csv and the matrices.
"""

import csv
import sys
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

import pdecode
from pdecode.files.figures import save_figure
from pdecode.montecarlo.csv_file import COLUMNS, cells, delimited
from pdecode.montecarlo.curves import draw_curves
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
    "BCH_N15_K7_ML": Source("BCH (15,7)", _DATABASE, "ml", "bch-15-7", 100, 500_000),
    "BCH_N31_K16_ML": Source("BCH (31,16)", _DATABASE, "ml", "bch-31-16", 100, 40_000),
    "LDPC_N576_K288_flooding_SPA_i100_WiMAX": Source(
        "WiMAX (576,288)", "AFF3CT", "bp", "published/WIMAX_288_576.alist", 100, 30_000
    ),
    "BCH_N63_K45_flooding_SPA_i10": Source("BCH (63,45)", "Sionna", "bp", "codes/BCH_N63_K45.txt", 10, 100_000),
}


def _compared(source: Source, folder: Path, rows: list[dict[str, str]]) -> pdecode.Comparison:
    code = folder / source.code if "/" in source.code else source.code
    system = pdecode.load_system("awgn", code=code, bp_iterations=source.iterations)
    # Where the cap on words would leave fewer than five errors, ours would only be a bound.
    reached = [row for row in rows if source.max_words * int(row["frame_errors"]) / int(row["frames"]) >= 5]
    columns = {name: [row[name] for row in reached] for name in ("ebn0_db", "frames", "frame_errors")}
    return pdecode.compare(system, columns, source.decoder, max_words=source.max_words, progress=True)


def _command(source: Source, point: pdecode.Point) -> str:
    system = f"awgn --code {Path(source.code).name} --set bp_iterations={source.iterations}"
    return f"pdecode ber {system} --decoders {source.decoder} --snr-db {point.snr_db:.12g} --words {point.words}"


def main(folder: Path) -> None:
    published = list(csv.DictReader((folder / "published" / "curves.csv").read_text().splitlines()))
    figure, curves, rows, counts = Figure((7, 5), layout="constrained"), {}, [], [[*COLUMNS, "command"]]
    axes = figure.subplots()
    for name, source in SOURCES.items():
        theirs = [row for row in published if row["curve"] == name]
        levels, rates = zip(*((float(r["ebn0_db"]), int(r["frame_errors"]) / int(r["frames"])) for r in theirs))
        axes.plot(levels, rates, color="#bbbbbb", linewidth=4.5, zorder=1)
        result, label = _compared(source, folder, theirs), f"{source.label}, {source.decoder}"
        curves[label] = [point for point in result.curve if point.snr_db in [p["snr_db"] for p in result.points]]
        counts += [[*cells(replace(point, decoder=label)), _command(source, point)] for point in curves[label]]
        verdict = "agrees" if result.agree else "**disagrees**"
        shift = f"{result.shift_db:+.2f} ± {result.shift_margin_db:.2f}"
        points = f"{len(result.points)} of {len(theirs)}"
        rows.append([source.label, f"`{source.decoder}`", source.credit, points, verdict, shift])
    axes.plot([], [], color="#bbbbbb", linewidth=4.5, label="published (Kaiserslautern, AFF3CT, Sionna)")
    draw_curves(axes, curves, "wer", "ebn0")
    axes.legend(fontsize=8, loc="lower left")
    save_figure(figure, HERE / "published.png")
    (HERE / "published.csv").write_text(delimited(counts))
    parts = [
        "# Our curves over published ones",
        "These are word error rates for BPSK on real Gaussian noise, which is the preset `awgn`. The grey bands are "
        "other people's curves, and the coloured points are ours, with 95% intervals. "
        "[published.csv](published.csv) has our counts, and the command for each.",
        "![Our word error rates over four published curves](published.png)",
        "[`pdecode compare`](../../docs/compare.md) judges each curve. The shift is what must be added to the "
        "published Eb/N0 to fit our curve best, with its 95% interval. We left out the lowest published points, which "
        "need more words than we ran.",
        table(["code", "our decoder", "source", "points compared", "verdict", "shift, dB"], rows),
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
