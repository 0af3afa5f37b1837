"""Drawing Figs. 1, 3, 4 and 5, and how the last two move with our assumptions."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.figure import Figure

from pdecode.montecarlo.curves import COLOURS, draw_curves
from pdecode.paper.demo import Demo
from pdecode.paper.measuring import Measured
from pdecode.paper.published import Published


def fig1(demo: Demo) -> Figure:
    figure = Figure((9, 3.4), layout="constrained")
    left, right = figure.subplots(1, 2)
    mesh = left.pcolormesh(demo.grid, demo.times, demo.field, cmap="RdBu_r", vmin=-1, vmax=1, rasterized=True)
    figure.colorbar(mesh, label="$u(t, x)$")
    left.set(xlabel="position $x$", ylabel="time $t$", title="Heat field, λ = 0.2")
    right.plot(demo.grid, demo.field[0], color=COLOURS[0], linewidth=1.2, label="sent, $t$ = 0")
    right.plot(demo.grid, demo.received, color=COLOURS[1], linewidth=0.9, label="received, $t$ = 0.5, σ = 0.05")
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
    left.plot(demo.grid, demo.observed, color="#aaaaaa", linewidth=0.8, label="received, σ = 0.1")
    for k, colour in zip((0, 3, 6, 9, 20), colormaps["viridis"](np.linspace(0.85, 0, 5))):
        left.plot(demo.grid, demo.estimates[k], color=colour, linewidth=1.2, label=f"iteration {k}")
    left.set(xlabel="position $x$", ylabel="output waveform", xlim=(0, 10), ylim=(-0.85, 1.05))
    left.legend(fontsize=8, ncols=3, loc="upper center")
    right.plot(demo.losses[0], "o-", color=COLOURS[0], markersize=3)
    right.axhline(0.1**2 * len(demo.grid), color="black", linestyle="--", linewidth=0.8, label="mean noise energy")
    right.set(xlabel="iteration", ylabel="squared error", ylim=(0, None), xticks=range(0, 21, 5))
    right.legend(fontsize=8)
    return figure


def ber_figure(measured: Measured, published: Sequence[Published]) -> Figure:
    plan = measured.figure
    figure = Figure((5.6, 5), layout="constrained")
    axes = figure.subplots()
    draw_curves(axes, {label: measured.curves[name] for name, label in plan.labels.items()})
    if julia := [entry.point for entry in measured.julia if entry.point.bit_errors]:
        label = f"Julia and Zygote, {julia[0].words} words"
        axes.plot([p.snr_db for p in julia], [p.ber for p in julia], "kx", markersize=7, label=label)
    for name, colour in zip(plan.labels, COLOURS):
        if points := [p for p in published if (p.figure, p.curve) == (plan.name, name)]:
            label = f"{name}, read off the paper by the user"
            axes.plot(
                [p.snr_db for p in points],
                [p.ber for p in points],
                "*",
                color=colour,
                markersize=9,
                label=label,
            )
    axes.set_ylim(bottom=min([axes.get_ylim()[0], *(p.ber / 2 for p in published if p.figure == plan.name)]))
    axes.set_title(plan.title, fontsize=11)
    figure.legend(fontsize=8, loc="outside lower center", ncols=2, frameon=False)
    return figure


def assumptions(measurements: Sequence[Measured]) -> Figure:
    figure = Figure((9, 3.8), layout="constrained")
    for axes, measured in zip(figure.subplots(1, 2), measurements):
        draw_curves(axes, {curve.name: curve.points for curve in measured.variants})
        axes.set_title(f"Algorithm 1 on {measured.figure.preset}", fontsize=11)
        axes.legend(fontsize=8, loc="lower left")
    return figure
