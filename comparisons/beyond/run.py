"""Writes README.md with its figures and counts: the decoders past the paper, and coarser models.

It resumes from the folder `sweeps`.
"""

from pathlib import Path

from matplotlib.figure import Figure

import pdecode
from pdecode.files.figures import save_figure
from pdecode.montecarlo.curves import COLOURS, draw_curves
from pdecode.montecarlo.gains import crossing
from pdecode.paper.counts import Curve, counts_table
from pdecode.paper.report import rate, table

HERE = Path(__file__).parent
CURVES = {  # each decoder's SNRs and its cap on words
    "heat": {
        **dict.fromkeys(["gf", "gf-exact"], (range(-2, 9), 200_000)),
        "ml": (range(-2, 3), 100_000),
        **dict.fromkeys(["ls", "mmse"], (range(-2, 9), 200_000)),
        "peak": (range(-2, 19, 2), 50_000),
    },
    "nlse": {
        "gf": ([-7, -5, -3, -1, 1, 3, 5, 6, 7], 16_000),
        "gf-exact": (range(-7, 3), 24_000),
        "ml": (range(-8, -3), 100_000),
        "ls": (range(-7, 5), 40_000),
        "mmse": (range(-7, 3), 40_000),
        "backprop": ([-7, -5, -3, -1, 1, 3, 5, 7, 8, 9], 40_000),
    },
}


def sweep(label: str, system: pdecode.System, *arguments: object, **options: object) -> pdecode.Results:
    return pdecode.ber(system, *arguments, out=HERE / "sweeps" / f"{label}.csv", progress=True, **options)


def microseconds(points: list[pdecode.Point]) -> float:
    return 1e6 * sum(p.seconds for p in points) / sum(p.words for p in points)


def decoders() -> str:
    figure, rows, counted = Figure((9.5, 4), layout="constrained"), [], []
    for axes, (name, plan) in zip(figure.subplots(1, 2), CURVES.items()):
        system = pdecode.load_system(name)
        for decoder, (snrs, cap) in plan.items():
            results = sweep(f"{name}-{decoder}", system, snrs, decoder, target_errors=500, max_words=cap)
            counted.append(Curve(decoder, results, decoder, name))
        curves = {curve.name: curve.points for curve in counted if curve.preset == name}
        draw_curves(axes, curves)
        axes.set_title(f"{name}, {system.code.name}")
        axes.legend(fontsize=8, loc="upper left", bbox_to_anchor=(0, -0.17), ncols=6, frameon=False, columnspacing=1)
        usual = crossing(curves["gf"], 1e-3)
        for decoder, curve in curves.items():
            snr = crossing(curve, 1e-3)
            reached = [f"{snr:.2f}", "" if decoder == "gf" else f"{usual.minus(snr):+.2f}"]
            rows.append([f"`{name}`", f"`{decoder}`", *reached, f"{microseconds(curve):,.0f}"])
    save_figure(figure, HERE / "decoders.png")
    (HERE / "decoders.csv").write_text(counts_table(counted))
    return table(["preset", "decoder", "SNR at BER 1e-3, dB", "gain over `gf`, dB", "µs a word"], rows)


def coarser_models() -> str:
    figure, rows, counted = Figure((9.5, 3.8), layout="constrained"), [], []
    for axes, (name, snr, words, levels) in zip(
        figure.subplots(1, 2),
        (
            ("heat", 4, 30_000, [(511, 50), (255, 12), (127, 3), (63, 1), (31, 1)]),
            ("nlse", -1, 1_500, [(256, 20), (128, 10), (96, 6), (64, 4), (48, 2), (32, 1)]),
        ),
    ):
        truth, costs, found = pdecode.load_system(name), [], []
        ends, fine = name == "heat", truth.channel
        for samples, steps in levels:
            ratio = (fine.samples + ends) / (samples + ends)
            grid = {"samples": samples, "dx": fine.dx * ratio, "steps": steps, "dt": fine.dt * fine.steps / steps}
            grid["gradient_scale"] = truth.gradient_scale / ratio
            model, pair = pdecode.load_system(name, **grid), ["gf", "gf-exact"]
            results = sweep(f"{name}-coarse-{samples}", truth, snr, pair, words=words, model=model)
            found.append(results.points)
            counted += [Curve(decoder, results, decoder, name, model_changes=grid) for decoder in pair]
            costs.append(samples * steps)
            rows.append(
                [
                    f"`{name}`, {snr} dB",
                    f"{samples} × {steps}",
                    *map(rate, found[-1]),
                    f"{microseconds(found[-1][:1]):,.0f}",
                ]
            )
        for points, colour in zip(zip(*found), COLOURS):
            axes.loglog(costs, [p.ber for p in points], "o-", color=colour, markersize=4, label=points[0].decoder)
            axes.vlines(costs, [p.ber_low for p in points], [p.ber_high for p in points], color=colour)
        axes.set(
            xlabel="cost of one solve in the model: samples × steps",
            ylabel="bit error rate",
            title=f"{name} at {snr} dB",
        )
        axes.grid(which="both", alpha=0.3)
        axes.legend()
    save_figure(figure, HERE / "coarse.png")
    (HERE / "coarse.csv").write_text(counts_table(counted))
    return table(
        ["true channel", "model: samples × steps", "BER of `gf`", "BER of `gf-exact`", "µs a word, `gf`"], rows
    )


if __name__ == "__main__":
    parts = [
        "# Past the paper",
        "Written by `python comparisons/beyond/run.py`, on the machine of "
        "[performance](../../docs/performance.md). Times are those of one thread inside the decoder. Ranges are 95% "
        "intervals.",
        "This page has short codes. For long ones, see [what the physics is worth](physics.md), and what it "
        "gains [on a real link](link.md). [Tuning](tuning.md) has what better steps do for the paper's decoder.",
        "## The decoders for short codes",
        "![BER of six decoders on both presets](decoders.png)",
        "An SNR is read off its curve with log BER linear between points, and has its standard error. "
        "[decoders.csv](decoders.csv) has the counts. "
        "On these presets `list` tries every codeword, so its curve is that of `ml`. `mmse` is the linear receiver, "
        "which uses no code, so a decoder's gain counts only as far as it goes past that one's.",
        decoders(),
        "## How coarse may the decoder's grid be?",
        "Words cross the preset's channel, and the decoder solves the same length of medium on fewer samples and "
        "steps. It reads its field at the true sensors by interpolation. Each coarse sample gathers more sensors, "
        "so `gradient_scale` shrinks in proportion. On `heat` the solver is folded into matrices, so a coarser "
        "grid saves no time a word here. On `nlse`, `gf` improves at first, probably because a coarse sample "
        "averages the noise of the sensors that it gathers.",
        "![BER against the model's cost](coarse.png)",
        "[coarse.csv](coarse.csv) has the counts.",
        coarser_models(),
    ]
    (HERE / "README.md").write_text("\n\n".join(parts) + "\n")
