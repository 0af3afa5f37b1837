"""Writes physics.csv and physics.png, and prints the table of physics.md. It measures only what physics.csv lacks.

With 0, 1 or 2 as its argument it only measures that panel, so that several processes can share the work.
"""

import math
import sys
from itertools import groupby
from pathlib import Path

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from receivers import BOUND, COLOURS, TunedBackpropagation, ours, told_the_other_symbols, words_of
from thresholds import read_rows, threshold, with_error, write_rows

import pdecode
from pdecode.files.figures import save_figure
from pdecode.paper.report import table

HERE = Path(__file__).parent
COUNTS = HERE / "physics.csv"
CODE, HIGHEST = "ldpc-204-102", 30
FILTERS = (2.2, 3.3, 5, math.inf)
SHOWN = {"nlse": (-11.5, 11.5), "heat": (-1.5, 22)}  # dB
PANELS = {  # the preset, its changes, and the setting that varies with its values
    "fibre, dispersion +1": ("nlse", {}, "nonlinearity", (0, 1, 3, 6, 8)),
    "fibre, dispersion −1": ("nlse", {"dispersion": -1}, "nonlinearity", (2, 4, 6, 8)),
    "heat": ("heat", {}, "spacing", (0.16, 0.08, 0.06, 0.04)),
}


def _measured(system: pdecode.System, decoder: str, guess: float) -> dict[str, str]:
    words = words_of(system)
    if decoder == BOUND:
        receiver = told_the_other_symbols(system)
    elif decoder == "bp" and not system.channel.linear:
        receiver = TunedBackpropagation(system, words, FILTERS)
    else:
        receiver = ours(system, decoder)
    found = threshold(words, receiver, guess, HIGHEST)
    tuning = ""
    if isinstance(receiver, TunedBackpropagation) and math.isfinite(found.level):
        tuning = "Kerr share {:g}, bandwidth {:g}".format(*receiver.choice_at(round(found.level)))
    return {"snr_db": f"{found.level:.3f}", "tuning": tuning} | found.cells()


def _known() -> dict[tuple[str, float, str], dict[str, str]]:
    return {(row["panel"], float(row["value"]), row["decoder"]): row for row in read_rows(COUNTS)}


def measure(panel: str) -> list[dict[str, str]]:
    preset, changes, setting, values = PANELS[panel]
    guesses = dict.fromkeys(COLOURS, -8.0 if preset == "nlse" else -0.5) | {"gf": 6.0}
    rows = []
    for value in values:
        system = pdecode.load_system(preset, code=CODE, **changes, **{setting: value})
        for decoder in COLOURS:
            row = _known().get((panel, value, decoder))
            if row is None:
                point = {"panel": panel, "value": str(value), "decoder": decoder}
                row = point | _measured(system, decoder, guesses[decoder])
                write_rows(COUNTS, [*read_rows(COUNTS), row])
            rows.append(row)
            guesses[decoder] = float(row["snr_db"])
    return rows


def _draw_curve(needed: Axes, time: Axes, decoder: str, rows: list[dict[str, str]]) -> None:
    x, snrs, times = (np.array([float(row[key]) for row in rows]) for key in ("value", "snr_db", "ms_a_word"))
    colour, is_reached = COLOURS[decoder], np.isfinite(snrs)
    if decoder == BOUND:
        needed.plot(x, snrs, "--", color=colour, label=decoder)
        return
    style = {"color": colour, "marker": "o", "markersize": 4, "linewidth": 2.5 if decoder == "trellis" else 1.2}
    needed.plot(x, snrs, **style, label="bp (tuned on the fibre)" if decoder == "bp" else decoder)
    time.semilogy(x[is_reached], times[is_reached], **style)
    is_off_the_plot = snrs > needed.get_ylim()[1]
    height = 0.97 - 0.04 * list(COLOURS).index(decoder)
    marks = np.full(is_off_the_plot.sum(), height)
    needed.plot(x[is_off_the_plot], marks, "^", color=colour, transform=needed.get_xaxis_transform())


def draw(rows: list[dict[str, str]]) -> None:
    figure = Figure((11, 6.2), layout="constrained")
    grid = figure.subplots(2, 3, sharex="col", height_ratios=(2.2, 1))
    for (needed, time), (panel, (preset, _, setting, values)) in zip(grid.T, PANELS.items()):
        needed.set(title=panel, ylim=SHOWN[preset])
        for decoder in COLOURS:
            _draw_curve(
                needed, time, decoder, [row for row in rows if (row["panel"], row["decoder"]) == (panel, decoder)]
            )
        time.set(xlabel=setting, xticks=values, xinverted=setting == "spacing", ylim=(0.03, 60))
        needed.grid(alpha=0.3)
        time.grid(alpha=0.3)
    grid[0, 0].set_ylabel("SNR for one word error in ten, dB\n(▲: more than is shown)")
    grid[1, 0].set_ylabel("ms a word, near that SNR")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=6, frameon=False)
    save_figure(figure, HERE / "physics.png")


def _cell(row: dict[str, str]) -> str:
    if row["snr_db"] == "inf":
        return "not reached"
    return with_error(row["snr_db"], row["error_db"])


if __name__ == "__main__":
    if sys.argv[1:]:
        measure(list(PANELS)[int(sys.argv[1])])
        sys.exit()
    measured = [row for panel in PANELS for row in measure(panel)]
    write_rows(COUNTS, measured)
    draw(measured)
    systems = groupby(measured, lambda row: f"{row['panel']}, {PANELS[row['panel']][2]} {row['value']}")
    print(table(["channel", *COLOURS], [[name, *map(_cell, own)] for name, own in systems]))
