"""Writes link.png with its counts, and prints the tables of link.md. With --draw it only reads the counts."""

import math
import sys
from functools import cache
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from receivers import COLOURS, TunedBackpropagation, ours, resampled, undoing_dispersion, words_of
from scipy.constants import Planck, speed_of_light
from thresholds import BATCH, Receiver, Words, read_rows, threshold, with_error, write_rows

import pdecode
from pdecode.files.figures import save_figure
from pdecode.paper.report import table

HERE = Path(__file__).parent
DECODERS = ("mmse-bp", "bp", "turbo")
PREDISTORTION = "pre-distortion"
LABELS = {"mmse-bp": "mmse-bp", "bp": "back-propagation, tuned", "turbo": "turbo", PREDISTORTION: PREDISTORTION}
FILTERS = (3.5, 4.5, math.inf)  # radians a symbol; the pulses end at 3.46
SPAN = {"code": "ldpc-384-192", "spans": 1, "symbol_rate_gbd": 32, "noise_figure_db": "none"}
SPAN_GRID, SPAN_RECEIVER = {"steps": 56, "samples_per_symbol": 8}, {"steps": 16, "samples_per_symbol": 3}
SPAN_TRANSMITTER = {"steps": 8, "samples_per_symbol": 2}
SPAN_POWERS = (12, 14, 15, 16, 17, 18, 19)
FIRST_SEED = 10  # those below are for tuning
PRESET_RECEIVER = {"steps": 2, "samples_per_symbol": 2}
PRESET_POWERS = [  # each with a grid that is fine enough for them, and a number of words
    ((-23, -22.5, -22, -21.5, -21, 0, 3, 3.5, 4, 4.5, 5), {"steps": 4, "samples_per_symbol": 4}, 64),
    ((6, 7, 8, 9), {"steps": 12, "samples_per_symbol": 6}, 32),
]


def _receiver(decoder: str, system: pdecode.System, model: pdecode.System, words: Words) -> Receiver:
    if decoder == "bp":
        return TunedBackpropagation(model, words, FILTERS)
    if decoder == PREDISTORTION:
        return undoing_dispersion(model, words)
    return ours(model, decoder, 10 * math.log10(system.channel.samples / model.channel.samples))


def _predistorted_words(system: pdecode.System, transmitter: pdecode.System, samples: int) -> Words:
    """The transmitter finds what the fibre turns into the field of a linear one, and launches the same mean power."""
    linear = transmitter.replace(kerr_w_km=0.0, steps=1)
    awgn = pdecode.load_system("awgn", code=system.code)

    def words(snr_db: float, seed: int) -> tuple[np.ndarray, np.ndarray]:
        sent = pdecode.simulate(awgn, 0, BATCH, seed=seed)[0]
        waveform = transmitter.waveform(sent)
        launched = transmitter.backpropagate(linear.propagate(waveform))
        launched *= np.linalg.norm(waveform) / np.linalg.norm(launched)
        field = system.propagate(resampled(launched, system.channel.samples))
        real, imaginary = np.random.default_rng(seed).standard_normal((2, *field.shape))
        noise = 10 ** (-snr_db / 20) * (real + 1j * imaginary) / math.sqrt(2)
        return sent, resampled(field + noise, samples)

    return words


def _snr_without_loss(span: pdecode.Link) -> float:
    """The receiver is limited by shot noise, so Es/N0 is the number of photons a symbol."""
    photon_watts = Planck * speed_of_light / (1e-9 * span.wavelength_nm) * 1e9 * span.symbol_rate_gbd
    return span.power_dbm - 10 * math.log10(1e3 * photon_watts * span.samples_per_symbol)


def measure_span() -> None:
    """It measures only what link-loss.csv lacks."""
    known = {(int(row["power_dbm"]), row["decoder"]): row for row in read_rows(HERE / "link-loss.csv")}
    guesses = dict.fromkeys(LABELS, 64.0)
    for power in SPAN_POWERS:
        system, model, transmitter = (
            pdecode.load_system("link", **grid, **SPAN, power_dbm=power)
            for grid in (SPAN_GRID, SPAN_RECEIVER, SPAN_TRANSMITTER)
        )
        lossless = _snr_without_loss(system.channel)
        for decoder in LABELS:
            if (power, decoder) in known:
                continue
            words = words_of(system, model.channel.samples)
            if decoder == PREDISTORTION:
                words = _predistorted_words(system, transmitter, model.channel.samples)
            receiver = _receiver(decoder, system, model, words)
            found = threshold(words, receiver, lossless - guesses[decoder], highest=lossless - 58)
            guesses[decoder] = lossless - found.level
            point = {"power_dbm": str(power), "decoder": decoder, "loss_db": f"{lossless - found.level:.3f}"}
            known[power, decoder] = point | found.cells()
            write_rows(HERE / "link-loss.csv", [known[key] for key in sorted(known)])


def measure_preset() -> None:
    rows = []
    for powers, grid, count in PRESET_POWERS:
        for power in powers:
            system = pdecode.load_system("link", **grid, power_dbm=power)
            model = pdecode.load_system("link", **PRESET_RECEIVER, power_dbm=power)
            words = cache(words_of(system, model.channel.samples))
            batches = [words(None, FIRST_SEED + number) for number in range(count // BATCH)]
            for decoder in DECODERS:
                receiver = _receiver(decoder, system, model, words)
                errors = sum(int((receiver(sent, y, None) != sent).any(1).sum()) for sent, y in batches)
                rows.append(
                    {"power_dbm": str(power), "decoder": decoder, "words": str(count), "word_errors": str(errors)}
                )
    write_rows(HERE / "link-errors.csv", rows)


def draw(errors: list[dict[str, str]], losses: list[dict[str, str]]) -> None:
    figure = Figure((9, 3.9), layout="constrained")
    preset, span = figure.subplots(1, 2)
    for decoder, label in LABELS.items():
        style = {"color": COLOURS.get(decoder, "C5"), "marker": "o", "markersize": 4}
        counted = [row for row in errors if row["decoder"] == decoder]
        rates = [int(row["word_errors"]) / int(row["words"]) for row in counted]
        preset.plot(
            [float(row["power_dbm"]) for row in counted], rates, **style, ls="--" if decoder == "turbo" else "-"
        )
        borne = [row for row in losses if row["decoder"] == decoder]
        span.plot(
            [float(row["power_dbm"]) for row in borne], [float(row["loss_db"]) for row in borne], **style, label=label
        )
    preset.set(title="the preset: 25 spans", ylabel="word error rate")
    span.set(title="one long span", ylabel="loss at one word error in ten, dB")
    for axes in figure.axes:
        axes.set_xlabel("launch power, dBm")
        axes.grid(alpha=0.3)
    figure.legend(loc="outside lower center", ncols=4, frameon=False)
    save_figure(figure, HERE / "link.png")


def _at_best_power(losses: list[dict[str, str]], decoder: str) -> list[str]:
    best = max((row for row in losses if row["decoder"] == decoder), key=lambda row: float(row["loss_db"]))
    return [LABELS[decoder], best["power_dbm"], with_error(best["loss_db"], best["error_db"])]


if __name__ == "__main__":
    if "--draw" not in sys.argv:
        measure_span()
        measure_preset()
    measured = read_rows(HERE / "link-loss.csv")
    draw(read_rows(HERE / "link-errors.csv"), measured)
    print(table(["method", "best power, dBm", "loss, dB"], [_at_best_power(measured, decoder) for decoder in LABELS]))
