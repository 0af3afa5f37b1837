"""Writes tuning.png and tuning.csv, and prints the tables of tuning.md. It resumes from the folder `sweeps`."""

import warnings
from itertools import product
from pathlib import Path
from typing import NamedTuple

from matplotlib.figure import Figure

import pdecode
from pdecode.files.figures import save_figure
from pdecode.montecarlo.curves import draw_curves
from pdecode.montecarlo.gains import crossing
from pdecode.paper.counts import Curve, counts_table
from pdecode.paper.report import rate, table

HERE = Path(__file__).parent
GRID = list(product((0.05, 0.1, 0.2, 0.4), (0.03, 0.1, 0.3, 1)))  # η and γ

warnings.filterwarnings("ignore", ".*unstable")


class Plan(NamedTuple):
    title: str
    baseline: str
    tuned_at_db: float
    snr_db: tuple[int, ...]
    max_words: int
    grid_words: int


PLANS = {
    "heat": Plan("Fig. 4: heat", "peak", 5, (*range(-2, 10), 11, 13, 14, 15, 16), 400_000, 200_000),
    "nlse": Plan("Fig. 5: the fibre", "backprop", 3, (-6, -4, -2, *range(10)), 20_000, 4_000),
}


def _against_the_grid(name: str, plan: Plan, tuned: pdecode.System) -> list[str]:
    """On other words than the search's."""
    grid = [pdecode.Receiver("gf", step_size=step_size, gamma=gamma) for step_size, gamma in GRID]
    found = pdecode.Receiver("gf", "tuned", step_size=tuned.step_size, gamma=tuned.gamma)
    options = {"target_errors": 400, "max_words": plan.grid_words, "stop_each": True, "seed": 2}
    out = HERE / "sweeps" / f"{name}-grid.csv"
    ours, *others = pdecode.ber(pdecode.load_system(name), plan.tuned_at_db, [found, *grid], out=out, **options).points
    best = min(others, key=lambda point: point.ber)
    return [f"`{name}`, {plan.tuned_at_db} dB", f"{tuned.step_size:g}, {tuned.gamma:g}", rate(ours), rate(best)]


def _curves(name: str, plan: Plan, tuned: pdecode.System) -> list[Curve]:
    changes = {"step_size": tuned.step_size, "gamma": tuned.gamma}
    receivers = {
        "the paper's baseline": (plan.baseline, {}),
        "Algorithm 1": ("gf", {}),
        "Algorithm 1, tuned": ("gf", changes),
        "linear receiver, no code": ("mmse", {}),
    }
    curves = []
    for number, (label, (decoder, own)) in enumerate(receivers.items()):
        levels = [snr for snr in plan.snr_db if snr < 10 or decoder == "peak"]
        system, out = pdecode.load_system(name, **own), HERE / "sweeps" / f"{name}-tuning-{number}.csv"
        results = pdecode.ber(system, levels, decoder, target_errors=500, max_words=plan.max_words, out=out)
        curves.append(Curve(label, results, decoder, name, own))
    return curves


if __name__ == "__main__":
    figure = Figure((9.5, 4.3), layout="constrained")
    searches, crossings, counted = [], [], []
    for axes, (name, plan) in zip(figure.subplots(1, 2), PLANS.items()):
        tuned = pdecode.tune(pdecode.load_system(name), plan.tuned_at_db)
        searches.append(_against_the_grid(name, plan, tuned))
        curves = _curves(name, plan, tuned)
        counted += curves
        crossings.append([f"`{name}`", *(f"{crossing(curve.points, 1e-3):.2f}" for curve in curves)])
        draw_curves(axes, {curve.name: curve.points for curve in curves})
        axes.set_title(plan.title)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=5, frameon=False)
    save_figure(figure, HERE / "tuning.png")
    (HERE / "tuning.csv").write_text(counts_table(counted))
    print(table(["tuned on", "η, γ", "BER there", "BER of the grid's best"], searches), end="\n\n")
    print(table(["SNR at BER 1e-3, dB", *(curve.name for curve in curves)], crossings))
