"""Drawing Figs. 1, 3, 4 and 5, and how the last two move with our assumptions."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdecode.montecarlo.curves import COLOURS, draw_curves
from pdecode.paper.demo import FIG1_SIGMA, FIG3_SIGMA, Demo
from pdecode.paper.measuring import JuliaPoint, Measured
from pdecode.paper.published import Published

_DRAWN_ITERATIONS = (0, 3, 6, 9, 20)


def fig1(demo: Demo) -> Figure:
    figure = Figure((9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)

    mesh = left.pcolormesh(demo.grid, demo.times, demo.field, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True)
    figure.colorbar(mesh, label="$u(t, x)$")
    left.set(xlabel="position $x$", ylabel="time $t$", title="Heat field, λ = 0.2")

    right.plot(demo.grid, demo.field[0], color=COLOURS[0], linewidth=1.2, label="sent, $t$ = 0")
    right.plot(
        demo.grid, demo.received, color=COLOURS[1], linewidth=0.9, label=f"received, $t$ = 0.5, σ = {FIG1_SIGMA}"
    )
    right.set(
        xlabel="position $x$",
        ylabel="$u$",
        xlim=(0, 10),
        ylim=(-1.1, 1.45),
        title="s = (+, +, −, −, +, −, +)",
    )
    right.legend(fontsize=8, ncols=2, loc="upper center")
    return figure


def fig3(demo: Demo) -> Figure:
    figure = Figure((9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2, width_ratios=(2, 1))

    left.plot(demo.grid, demo.observed, color="#aaaaaa", linewidth=0.8, label=f"received, σ = {FIG3_SIGMA}")
    colours = colormaps["viridis"](np.linspace(0.85, 0, len(_DRAWN_ITERATIONS)))
    for k, colour in zip(_DRAWN_ITERATIONS, colours):
        left.plot(demo.grid, demo.estimates[k], color=colour, linewidth=1.2, label=f"iteration {k}")
    left.set(xlabel="position $x$", ylabel="output waveform", xlim=(0, 10), ylim=(-0.85, 1.05))
    left.legend(fontsize=8, ncols=3, loc="upper center")

    noise_energy = FIG3_SIGMA**2 * len(demo.grid)
    right.plot(demo.losses[0], "o-", color=COLOURS[0], markersize=3)
    right.axhline(noise_energy, color="black", linestyle="--", linewidth=0.8, label="mean noise energy")
    right.set(xlabel="iteration", ylabel="squared error", ylim=(0, None), xticks=range(0, 21, 5))
    right.legend(fontsize=8)
    return figure


def ber_figure(measured: Measured, published: Sequence[Published]) -> Figure:
    plan = measured.figure
    figure = Figure((5.6, 5), layout="constrained")
    axes = figure.subplots()
    own_points = [point for point in published if point.figure == plan.name]
    _draw_published(axes, own_points, list(plan.labels))
    draw_curves(axes, {label: measured.curves[name] for name, label in plan.labels.items()})
    _draw_julia(axes, measured.julia)
    axes.set_title(plan.title, fontsize=11)
    figure.legend(fontsize=8, loc="outside lower center", ncols=2, frameon=False)
    return figure


def _draw_julia(axes: Axes, entries: Sequence[JuliaPoint]) -> None:
    points = [entry.point for entry in entries if entry.point.bit_errors]
    if not points:
        return
    snrs = [point.snr_db for point in points]
    bers = [point.ber for point in points]
    axes.plot(snrs, bers, "kx", markersize=7, label=f"Julia and Zygote, {points[0].words} words")


def _draw_published(axes: Axes, published: Sequence[Published], curve_names: Sequence[str]) -> None:
    """Each point in the colour of our own curve."""
    for name, colour in zip(curve_names, COLOURS):
        points = [point for point in published if point.curve == name]
        if not points:
            continue
        snrs = [point.snr_db for point in points]
        bers = [point.ber for point in points]
        axes.plot(snrs, bers, "*", color=colour, markersize=9, label=f"{name}, read off the paper by the user")


def assumptions(measurements: Sequence[Measured]) -> Figure:
    figure = Figure((9, 3.8), layout="constrained")
    for axes, measured in zip(figure.subplots(1, 2), measurements):
        draw_curves(axes, {curve.name: curve.points for curve in measured.variants})
        axes.set_title(f"Algorithm 1 on {measured.figure.preset}", fontsize=11)
        axes.legend(fontsize=8, loc="lower left")
    return figure
