"""Writes physics.csv and physics.png, and prints the table of physics.md. It measures only what physics.csv lacks."""

import math
import warnings
from itertools import groupby
from pathlib import Path

from matplotlib.figure import Figure
from thresholds import (
    BOUND,
    COLOURS,
    Count,
    Threshold,
    as_cells,
    count,
    read_rows,
    threshold,
    with_best_filter,
    write_rows,
)

import pdecode
from pdecode.files.figures import save_figure
from pdecode.paper.report import table

HERE = Path(__file__).parent
CODE, HIGHEST = "ldpc-204-102", 30
FILTERS = (1.8, 1.5, 2.2, 2.7, 3.3, 4, 5, 6.5, None)
PANELS = {  # the preset, its changes, and the setting that varies with its values
    "fibre, dispersion +1": ("nlse", {}, "nonlinearity", (0, 1, 3, 6, 8)),
    "fibre, dispersion −1": ("nlse", {"dispersion": -1}, "nonlinearity", (2, 4, 6, 8)),
    "heat": ("heat", {}, "spacing", (0.16, 0.08, 0.06, 0.04)),
}


def _needed(system: pdecode.System, decoder: str, guess: float) -> Threshold:
    words = 960 if system.channel.linear else 80 if decoder == "gf" else 192

    def count_at(snr_db: float, bandwidth: float | None = None) -> Count:
        return count(system, system, decoder, snr_db, words, bandwidth)

    if decoder == "bp" and not system.channel.linear:
        return with_best_filter(count_at, FILTERS, guess, HIGHEST)
    return threshold(count_at, guess, HIGHEST)


def measure() -> list[dict[str, str]]:
    warnings.filterwarnings("ignore", ".*unstable")  # `gf` keeps the paper's steps
    warnings.filterwarnings("ignore", "the readings are about")  # the bound passes its LLRs off as readings
    known = {(row["panel"], float(row["value"]), row["decoder"]): row for row in read_rows(HERE / "physics.csv")}
    rows = []
    for panel, (preset, changes, setting, values) in PANELS.items():
        guesses = dict.fromkeys(COLOURS, -8.0 if preset == "nlse" else -0.5) | {"gf": 6.0}
        for value in values:
            system = pdecode.load_system(preset, code=CODE, **changes, **{setting: value})
            for decoder in COLOURS:
                if (key := (panel, value, decoder)) not in known:
                    found = _needed(system, decoder, guesses[decoder])
                    point = {"panel": panel, "value": str(value), "decoder": decoder, "snr_db": f"{found.level:.2f}"}
                    known[key] = point | as_cells(found)
                    write_rows(HERE / "physics.csv", list(known.values()))
                rows.append(known[key])
                guesses[decoder] = float(known[key]["snr_db"])
    return rows


def draw(rows: list[dict[str, str]]) -> None:
    figure = Figure((11, 6.2), layout="constrained")
    grid = figure.subplots(2, 3, sharex="col", sharey="row", height_ratios=(2.2, 1))
    for (needed, time), (panel, (_, _, setting, values)) in zip(grid.T, PANELS.items()):
        for decoder, colour in COLOURS.items():
            own = [row for row in rows if (row["panel"], row["decoder"]) == (panel, decoder)]
            x, snrs, times = ([float(row[key]) for row in own] for key in ("value", "snr_db", "ms_a_word"))
            label = "bp, with its best filter" if decoder == "bp" else decoder
            needed.plot(x, snrs, "--" if decoder == BOUND else "o-", color=colour, markersize=4, label=label)
            missed = [value for value, snr in zip(x, snrs) if math.isinf(snr)]
            needed.plot(missed, [HIGHEST + 1 + list(COLOURS).index(decoder)] * len(missed), "^", color=colour)
            if decoder != BOUND:
                time.semilogy(x, times, "o-", color=colour, markersize=4)
        needed.set_title(panel)
        time.set(xlabel=setting, xticks=values, xinverted=setting == "spacing")
        needed.grid(alpha=0.3)
        time.grid(alpha=0.3)
    grid[0, 0].set_ylabel(f"SNR for one word error in ten, dB\n(▲: not reached by {HIGHEST} dB)")
    grid[1, 0].set_ylabel("ms a word, at that SNR")
    figure.legend(*grid[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    save_figure(figure, HERE / "physics.png")


def _cell(row: dict[str, str]) -> str:
    if row["snr_db"] == "inf":
        return "not reached"
    snr = f"{float(row['snr_db']):.1f}".replace("-", "−")
    return snr if row["decoder"] == BOUND else f"{snr} ({float(row['ms_a_word']):.2g} ms)"


if __name__ == "__main__":
    measured = measure()
    draw(measured)
    systems = groupby(measured, lambda row: f"{row['panel']}, {PANELS[row['panel']][2]} {row['value']}")
    print(table(["channel", *COLOURS], [[name, *map(_cell, own)] for name, own in systems]))
