"""Writes link.png with its counts, and prints the tables of link.md. With --draw it only reads the counts."""

import math
import sys
import warnings
from collections.abc import Callable
from functools import partial
from pathlib import Path

from matplotlib.figure import Figure
from scipy.constants import Planck, speed_of_light
from thresholds import COLOURS, Count, as_cells, count, read_rows, threshold, with_best_filter, write_rows

import pdecode
from pdecode.files.figures import save_figure
from pdecode.paper.report import table

HERE = Path(__file__).parent
DECODERS = ("mmse-bp", "bp", "turbo")
FILTERS = (3.5, 4.5, None)  # radians a symbol; the pulses end at 3.46
SPAN = {"code": "ldpc-384-192", "spans": 1, "symbol_rate_gbd": 32, "noise_figure_db": "none"}
SPAN_GRID, SPAN_RECEIVER = {"steps": 56, "samples_per_symbol": 8}, {"steps": 16, "samples_per_symbol": 3}
SPAN_POWERS, SPAN_LOSS, SPAN_WORDS = (12, 14, 15, 16, 17, 18), 66, 128
PRESET_RECEIVER = {"steps": 2, "samples_per_symbol": 2}
PRESET_POWERS = [  # each with a grid that is fine enough for them, and a number of words
    ((-23, -22.5, -22, -21.5, -21, 0, 3, 3.5, 4, 4.5, 5), {"steps": 4, "samples_per_symbol": 4}, 64),
    ((6, 7, 8, 9), {"steps": 12, "samples_per_symbol": 6}, 32),
]

Link = tuple[pdecode.System, pdecode.System]  # as it is, and as the receivers have it


def _link(grid: dict[str, int], receiver: dict[str, int], **settings: object) -> Link:
    system = pdecode.load_system("link", **grid, **settings)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*too few")  # a receiver can afford no more
        return system, pdecode.load_system("link", **receiver, **settings)


def _on_the_span(link: Link, decoder: str, gain_db: float, bandwidth: float | None = None) -> Count:
    """`gain_db` is minus the loss. The receiver is limited by shot noise, so Es/N0 is the photons a symbol."""
    span = link[0].channel
    photon_watts = Planck * speed_of_light / (1e-9 * span.wavelength_nm) * 1e9 * span.symbol_rate_gbd
    snr_db = span.power_dbm + gain_db - 10 * math.log10(1e3 * photon_watts * span.samples_per_symbol)
    return count(*link, decoder, round(snr_db, 2), SPAN_WORDS, bandwidth)


def _errors(name: str, power: float, decoder: str, count_with: Callable[[float | None], Count]) -> dict[str, str]:
    counts = {bandwidth: count_with(bandwidth) for bandwidth in (FILTERS if decoder == "bp" else [None])}
    bandwidth, best = min(counts.items(), key=lambda item: item[1].word_errors / item[1].words)
    point = {"system": name, "power_dbm": str(power), "decoder": decoder, "bandwidth": str(bandwidth or "")}
    return point | {"words": str(best.words), "word_errors": str(best.word_errors)}


def measure() -> None:
    errors, losses, guesses = [], [], dict.fromkeys(DECODERS, -63.0)
    for power in SPAN_POWERS:
        link = _link(SPAN_GRID, SPAN_RECEIVER, **SPAN, power_dbm=power)
        for decoder in DECODERS:
            count_at = partial(_on_the_span, link, decoder)
            if decoder == "bp":
                found = with_best_filter(count_at, FILTERS, guesses[decoder], -55)
            else:
                found = threshold(count_at, guesses[decoder] - 0.5, -55)
            guesses[decoder] = found.level
            point = {"power_dbm": str(power), "decoder": decoder, "loss_db": f"{-found.level:.2f}"}
            losses.append(point | as_cells(found))
            errors.append(_errors("span", power, decoder, partial(count_at, -SPAN_LOSS)))
        write_rows(HERE / "link-loss.csv", losses)
    for powers, grid, words in PRESET_POWERS:
        for power in powers:
            link = _link(grid, PRESET_RECEIVER, power_dbm=power)
            errors += [_errors("preset", power, name, partial(count, *link, name, None, words)) for name in DECODERS]
            write_rows(HERE / "link-errors.csv", errors)


def draw(errors: list[dict[str, str]], losses: list[dict[str, str]]) -> None:
    figure = Figure((11, 3.9), layout="constrained")
    preset, span, bearable = figure.subplots(1, 3)
    for decoder in DECODERS:
        style = {"color": COLOURS[decoder], "marker": "o", "markersize": 4}
        for axes, name in ((preset, "preset"), (span, "span")):
            own = [row for row in errors if (row["system"], row["decoder"]) == (name, decoder)]
            rates = [int(row["word_errors"]) / int(row["words"]) for row in own]
            axes.plot([float(row["power_dbm"]) for row in own], rates, **style, ls="--" if decoder == "turbo" else "-")
        own = [row for row in losses if row["decoder"] == decoder]
        label = "bp, with its best filter" if decoder == "bp" else decoder
        bearable.plot(*([float(row[key]) for row in own] for key in ("power_dbm", "loss_db")), **style, label=label)
    preset.set(title="the preset: 25 spans", ylabel="word error rate")
    span.set(title=f"one span with {SPAN_LOSS} dB of loss", ylabel="word error rate")
    bearable.set(title="one span", ylabel="loss at one word error in ten, dB")
    for axes in figure.axes:
        axes.set_xlabel("launch power, dBm")
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=3, frameon=False)
    save_figure(figure, HERE / "link.png")


if __name__ == "__main__":
    if "--draw" not in sys.argv:
        measure()
    counted, borne = read_rows(HERE / "link-errors.csv"), read_rows(HERE / "link-loss.csv")
    draw(counted, borne)
    best = [
        max((row for row in borne if row["decoder"] == name), key=lambda row: float(row["loss_db"]))
        for name in DECODERS
    ]
    columns = "decoder", "power_dbm", "loss_db", "ms_a_word"
    print(
        table(["decoder", "best power, dBm", "loss, dB", "ms a word"], [[row[key] for key in columns] for row in best])
    )
