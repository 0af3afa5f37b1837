"""BER curves with their intervals."""

from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pdecode.files.access import PathLike
from pdecode.files.figures import save_figure
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.results import Results

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS = "osD^PX<"


def draw_curves(axes: Axes, curves: Mapping[str, Sequence[Point]]) -> None:
    """Points with 95% bars. Where there was no error, an open triangle marks the upper bound."""
    bounded = False
    for (label, points), colour, marker in zip(curves.items(), cycle(COLOURS), cycle(_MARKERS)):
        seen, clean = [p for p in points if p.bit_errors], [p for p in points if not p.bit_errors]
        x = [p.snr_db for p in seen]
        text = label.replace("$", r"\$")
        axes.plot(x, [p.ber for p in seen], marker=marker, color=colour, markersize=3.5, linewidth=1.1, label=text)
        axes.vlines(x, [p.ber_low for p in seen], [p.ber_high for p in seen], color=colour, linewidth=0.9)
        axes.plot([p.snr_db for p in clean], [p.ber_high for p in clean], "v", color=colour, fillstyle="none")
        bounded |= bool(clean)
    if bounded:
        axes.plot([], [], "v", color="black", fillstyle="none", label="no error: upper bound")
    axes.set(yscale="log", xlabel="SNR, 10 log$_{10}$(1/σ²)  [dB]", ylabel="bit error rate")
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    axes.set_ylim(top=min(1, axes.get_ylim()[1]))
    axes.grid(which="major", linewidth=0.5, alpha=0.6)
    axes.grid(which="minor", linewidth=0.3, alpha=0.25)


def plot_ber(results: Results | Mapping[str, Sequence[Point]], path: PathLike | None = None) -> Figure:
    """A figure of a sweep's curves, or of any labelled curves. `path` ends in .png, .pdf or .svg."""
    if isinstance(results, Results):
        results = {name: results.curve(name) for name in results.settings["decoders"]}
    figure = Figure((5.6, 4.2), layout="constrained")
    axes = figure.subplots()
    draw_curves(axes, results)
    axes.legend(fontsize=8)
    if path is not None:
        save_figure(figure, path)
    return figure
