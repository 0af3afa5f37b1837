"""Writes this folder's figure and tables: Häger and Pfister's curves, the closed form, and other solvers' fields.

OptiCommPy and Sionna are left out where they are not installed.
"""

import csv
import warnings
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import peers
from matplotlib.figure import Figure
from scipy.constants import c, h

import pdecode
from pdecode.files.figures import save_figure
from pdecode.numerics.cores import cores
from pdecode.paper.report import table

HERE = Path(__file__).parent
BLOCKS, BATCH, SYMBOLS = 400, 4, 256
POWERS = range(-10, 6)
LINEAR, BACKWARDS = "linear equalisation", "back-propagation"
# Häger and Pfister, arXiv:1804.02799, read from the plot in their slides. Each starts at −10 dBm.
PUBLISHED = {
    LINEAR: "13.43 14.26 14.91 15.40 15.50 15.14 14.39 13.21 11.69",
    BACKWARDS: "13.64 14.66 15.62 16.63 17.60 18.59 19.53 20.46 21.35 22.18 22.93 23.54 23.92 23.98 23.55 22.26",
}
TARGET_UP_TO = {LINEAR: -6, BACKWARDS: 0}
LINK = pdecode.load_system("link", steps=10)


def published(receiver: str) -> dict[int, float]:
    return dict(zip(POWERS, map(float, PUBLISHED[receiver].split())))


def receivers(link: pdecode.System) -> dict[str, pdecode.System]:
    """Both work at two samples a symbol, with one step a span."""
    with warnings.catch_warnings(action="ignore"):  # this coarse on purpose
        coarse = link.replace(samples_per_symbol=2, steps=1)
    return {LINEAR: coarse.replace(kerr_w_km=0), BACKWARDS: coarse}


def block_errors(link: pdecode.System, models: dict[str, pdecode.System], seed: int) -> np.ndarray:
    """Receivers × blocks: the mean squared error of Gaussian symbols, after one phase is fitted to each block."""
    rng = np.random.default_rng(seed)
    s = rng.standard_normal((BATCH, 2 * SYMBOLS))
    normals = rng.normal(0, 0.5**0.5, (BATCH, *link.channel.noise_shape, 2)) @ [1, 1j]
    spectrum = np.fft.fft(link.transmit(s, normals))
    filtered = np.fft.ifft(np.hstack([spectrum[:, :SYMBOLS], spectrum[:, -SYMBOLS:]])) * 2 * link.channel.dx
    sent, errors = (s[:, 0::2] + 1j * s[:, 1::2]) / 2**0.5, []
    for model in models.values():
        pulse = np.fft.fft(model.waveform(2**0.5 * np.eye(2 * SYMBOLS)[0]))
        matched = np.fft.ifft(np.fft.fft(model.backpropagate(filtered)) * pulse.conj())[:, ::2] / 2
        phase = np.angle((sent.conj() * matched).sum(1, keepdims=True))
        errors.append((np.abs(sent - matched * np.exp(-1j * phase)) ** 2).mean(1))
    return np.array(errors)


def effective_snr(link: pdecode.System) -> dict[str, tuple[float, float]]:
    """In dB, with its standard error."""
    models = receivers(link)
    with ThreadPoolExecutor(cores()) as pool:
        errors = np.hstack(list(pool.map(partial(block_errors, link, models), range(BLOCKS // BATCH))))
    mean, spread = errors.mean(1), errors.std(1) / BLOCKS**0.5
    return dict(zip(models, zip(-10 * np.log10(mean), 10 / np.log(10) * spread / mean)))


def draw(curves: dict[int, dict[int, dict]]) -> None:
    figure = Figure((6.5, 4.4), layout="constrained")
    axes = figure.subplots()
    for receiver, colour in ((BACKWARDS, "C0"), (LINEAR, "C1")):
        axes.plot(
            *zip(*published(receiver).items()), "o", color=colour, fillstyle="none", label=f"{receiver}: published"
        )
        for dispersion, style in ((17, "-"), (-17, "--")):
            snrs = [point[receiver][0] for point in curves[dispersion].values()]
            axes.plot(
                list(curves[dispersion]), snrs, style, color=colour, label=f"ours, D = {dispersion}".replace("-", "−")
            )
    axes.set(xlabel="launch power, dBm", ylabel="effective SNR, dB", ylim=(4, 26))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower left", fontsize=8)
    save_figure(figure, HERE / "curves.png")


def curves_table(curves: dict[int, dict[int, dict]]) -> str:
    rows = []
    for receiver in PUBLISHED:
        theirs, last = published(receiver), TARGET_UP_TO[receiver]
        for label, powers in ((f"up to {last} dBm", [p for p in theirs if p <= last]), ("all published", list(theirs))):
            gaps = [[curves[D][p][receiver][0] - theirs[p] for p in powers if p in curves[D]] for D in (17, -17)]
            rows.append([receiver, label, *(f"{max(own, key=abs):+.2f}" for own in gaps)])
    return table(["receiver", "powers", "D = 17: worst ours − published, dB", "D = −17"], rows)


def closed_form() -> str:
    link = LINK.replace(kerr_w_km=0, steps=1)
    one = link.channel
    density = (10 ** ((one.loss_db_km * one.span_km + one.noise_figure_db) / 10) - 1) * h * c / one.wavelength_nm / 2e-9
    formula = one.power_dbm - 30 - 10 * np.log10(one.spans * density * 1e9 * one.symbol_rate_gbd)
    snr, error = effective_snr(link)[LINEAR]
    return f"At {one.power_dbm:g} dBm the formula gives {formula:.2f} dB, and we measure {snr:.2f} ± {error:.2f} dB."


def fields_table() -> str:
    rows = []
    for steps in (20, 80, 320):
        link = LINK.replace(power_dbm=0, steps=steps)
        u0 = link.waveform(np.sign(np.sin(np.arange(1.0, 2 * SYMBOLS + 1) ** 2)))
        ours, theirs = link.propagate(u0), {}
        if find_spec("optic"):
            theirs["OptiCommPy"] = peers.opticommpy(link.channel)(u0)
        if find_spec("sionna"):
            import torch

            theirs["Sionna"] = peers.sionna(link.channel)(torch.tensor(u0)).resolve_conj().numpy()
        rows.append(
            [steps, *(f"{np.linalg.norm(field - ours) / np.linalg.norm(ours):.1e}" for field in theirs.values())]
        )
    return table(["steps a span", *theirs], rows)


def main() -> None:
    powers = {17: POWERS, -17: (-10, -8, -6, -4, -2, 0, 1, 2, 3, 4, 5)}
    curves = {
        D: {power: effective_snr(LINK.replace(power_dbm=power, dispersion_ps_nm_km=D)) for power in powers[D]}
        for D in powers
    }
    with (HERE / "curves.csv").open("w", newline="") as file:
        writer = csv.writer(file, lineterminator="\n")
        writer.writerow(["receiver", "dispersion_ps_nm_km", "power_dbm", "effective_snr_db", "standard_error_db"])
        for receiver in PUBLISHED:
            for D, curve in curves.items():
                writer.writerows([receiver, D, p, *(f"{x:.2f}" for x in curve[p][receiver])] for p in curve)
    draw(curves)
    parts = {"curves": curves_table(curves), "closed_form": closed_form(), "fields": fields_table(), "blocks": BLOCKS}
    (HERE / "README.md").write_text((HERE / "README.template").read_text("utf-8").format(**parts), "utf-8")


if __name__ == "__main__":
    main()
