"""Writes long-code.png and long-code.csv, and prints the table of long-code.md: one long code through both PDEs."""

from itertools import pairwise
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from pdecode.montecarlo.table import cells, delimited

import pdecode
from pdecode.files.figures import save_figure
from pdecode.montecarlo.counts import with_more_words
from pdecode.montecarlo.curves import draw_curves
from pdecode.paper.counts import Curve, counts_table
from pdecode.paper.report import table

HERE = Path(__file__).parent
CODE, BOUND = "ldpc-576-288", "no interference"
COMB = 16  # symbols this far apart change separate stretches of the readings


def _steps(first: float, count: int, step: float) -> list[float]:
    return [first + step * i for i in range(count)]


PANELS = {  # the preset, its changes, the cap on words, and each curve's SNRs
    "heat": (
        "heat",
        {},
        2000,
        {"gf": _steps(4, 7, 1), **dict.fromkeys(["bp", "turbo", BOUND], _steps(-2, 5, 0.5))},
    ),
    "heat, spacing 0.08": (
        "heat",
        {"spacing": 0.08},
        2000,
        {"gf": _steps(5, 7, 1), "bp": _steps(-1, 5, 0.5), **dict.fromkeys(["turbo", BOUND], _steps(-2, 5, 0.5))},
    ),
    "nlse": (
        "nlse",
        {},
        64,
        {"gf": _steps(4, 5, 2), "bp": _steps(-2, 5, 1), "turbo": _steps(-10, 5, 0.5), BOUND: _steps(-11, 7, 0.5)},
    ),
}


def told_the_other_symbols(system: pdecode.System, sent: np.ndarray, y: np.ndarray, snr_db: float) -> np.ndarray:
    """Each symbol's exact LLR for a receiver that knows all the others."""
    clean, llr = system.transmit(sent), np.zeros_like(sent)
    n0 = (1 if np.iscomplexobj(y) else 2) * 10 ** (-snr_db / 10)
    for first in range(COMB):
        flipped = sent.copy()
        flipped[:, first::COMB] *= -1
        worse = np.abs(y - system.transmit(flipped)) ** 2 - np.abs(y - clean) ** 2
        centres = system.positions[first::COMB]
        starts = np.searchsorted(system.channel.grid, (centres[1:] + centres[:-1]) / 2)
        llr[:, first::COMB] = sent[:, first::COMB] * np.add.reduceat(worse, [0, *starts], axis=1) / n0
    return llr


def bound(system: pdecode.System, snr_db: float, words: int) -> pdecode.Point:
    sent, y, _ = pdecode.simulate(system, snr_db, words)
    llr = told_the_other_symbols(system, sent, y, snr_db)
    # At 0 dB on awgn, the LLR of a reading is twice the reading.
    result = pdecode.decode(pdecode.load_system("awgn", code=system.code), llr / 2, decoder="bp", snr_db=0)
    empty = pdecode.Point(BOUND, snr_db, system.code.n)
    return with_more_words(empty, (result.symbols != sent).sum(1), result.diverged)


def snr_at_one_in_ten(points: list[pdecode.Point]) -> str:
    for a, b in pairwise(points):
        if a.wer >= 0.1 > b.wer:
            share = np.log(a.wer / 0.1) / np.log(a.wer / (b.wer or 0.5 / b.words))
            return f"{a.snr_db + share * (b.snr_db - a.snr_db):.1f}"
    return "not reached"


def main() -> None:
    figure, text, rows = Figure((11, 3.9), layout="constrained"), counts_table([]), []
    for axes, (title, (preset, changes, words, plan)) in zip(figure.subplots(1, 3, sharey=True), PANELS.items()):
        changes = {"code": CODE, **changes}
        system, curves = pdecode.load_system(preset, **changes), {}
        for name, snrs in plan.items():
            if name == BOUND:
                curves[name] = [bound(system, snr_db, min(words, 1000)) for snr_db in snrs]
                text += delimited([[*cells(point), f"long_code.py: {title}"] for point in curves[name]])
                continue
            options = {"target_errors": 20 if preset == "nlse" else 50, "max_words": words, "progress": True}
            results = pdecode.ber(system, snrs, name, out=HERE / "sweeps" / f"{title}-long-{name}.csv", **options)
            curve = Curve(name, results, name, preset, changes)
            curves[name], text = curve.points, text + counts_table([curve]).partition("\n")[2]
        draw_curves(axes, curves, "wer")
        axes.set(title=title, ylim=(3e-4, 1.3))
        axes.label_outer()
        rows.append([title, *map(snr_at_one_in_ten, curves.values())])
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    save_figure(figure, HERE / "long-code.png")
    (HERE / "long-code.csv").write_text(text)
    print(table(["channel", "`gf`", "`bp`", "`turbo`", BOUND], rows))


if __name__ == "__main__":
    main()
