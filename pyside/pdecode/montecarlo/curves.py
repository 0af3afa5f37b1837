"""Error-rate curves with their intervals."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from pdecode.errors import InputError, unknown
from pdecode.files.access import PathLike
from pdecode.files.figures import save_figure
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.results import Results

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS = "osD^PX<"
_AXES = {"snr": "snr_db", "ebn0": "ebn0_db", "setting": "value"}
_LABELS = {"snr": "SNR, 10 log$_{10}$(1/σ²)  [dB]", "ebn0": "$E_b/N_0$  [dB]"}
_MISSING = {
    "snr": "these results have no SNR to be drawn against; sweep the SNR or a setting",
    "ebn0": "these results have no Eb/N0; if they are from an earlier release, run their sweep again",
    "setting": "these results are not from a sweep of a setting",
}
_RATES = {"ber": "bit error rate", "wer": "word error rate"}


def draw_curves(axes: Axes, curves: Mapping[str, Sequence[Point]], rate: str = "ber", axis: str = "snr") -> None:
    """Points with 95% bars. Where there was no error, an open triangle marks the upper bound."""
    for (label, points), colour, marker in zip(curves.items(), cycle(COLOURS), cycle(_MARKERS)):
        _draw_curve(axes, label, points, rate, axis, colour, marker)
    all_points = [point for points in curves.values() for point in points]
    if not all(point.bit_errors for point in all_points):
        axes.plot([], [], "v", color="black", fillstyle="none", label="no error: upper bound")
    axes.set(yscale="log", xlabel=_axis_label(axis, all_points), ylabel=_RATES[rate])
    axes.xaxis.set_major_locator(MaxNLocator(steps=[1, 2, 5, 10]))
    axes.set_ylim(top=min(1, axes.get_ylim()[1]))
    axes.grid(which="major", linewidth=0.5, alpha=0.6)
    axes.grid(which="minor", linewidth=0.3, alpha=0.25)


def _draw_curve(
    axes: Axes, label: str, points: Sequence[Point], rate: str, axis: str, colour: str, marker: str
) -> None:
    with_errors = [point for point in points if point.bit_errors]
    levels = _column(with_errors, _AXES[axis])
    (line,) = axes.plot(levels, _column(with_errors, rate), marker=marker, color=colour, markersize=3.5, linewidth=1.1)
    line.set_label(_legend_text(label))
    lows = _column(with_errors, f"{rate}_low")
    highs = _column(with_errors, f"{rate}_high")
    axes.vlines(levels, lows, highs, color=colour, linewidth=0.9)

    without_errors = [point for point in points if not point.bit_errors]
    bounds = _column(without_errors, f"{rate}_high")
    axes.plot(_column(without_errors, _AXES[axis]), bounds, "v", color=colour, fillstyle="none")


def _column(points: Sequence[Point], name: str) -> list[float]:
    return [getattr(point, name) for point in points]


def _legend_text(label: str) -> str:
    """Matplotlib reads $ as the start of a formula, and skips a label that starts with _."""
    text = label.replace("$", r"\$")
    if text.startswith("_"):
        return f" {text}"
    return text


def _axis_label(axis: str, points: Sequence[Point]) -> str:
    if axis in _LABELS:
        return _LABELS[axis]
    settings = dict.fromkeys(str(point.setting) for point in points)
    return ", ".join(settings)


def _checked_axis(axis: str | None, points: Sequence[Point]) -> str:
    if axis is None:
        is_swept = any(point.setting for point in points)
        axis = "setting" if is_swept else "snr"
    if axis not in list(_AXES):
        raise unknown("axis", axis, _AXES)
    if any(level in (None, math.inf) for level in _column(points, _AXES[axis])):
        raise InputError(_MISSING[axis])
    return axis


def plot_ber(
    results: Results | Mapping[str, Sequence[Point]],
    path: PathLike | None = None,
    *,
    rate: str = "ber",
    axis: str | None = None,
) -> Figure:
    """Draw error rates with their 95% intervals.

    Args:
        results: what `ber` returned, or a dictionary of lists of points, by their curves' labels.
        path: a file to save the figure in, which ends in .png, .pdf or .svg.
        rate: "ber" for bit errors, or "wer" for word errors.
        axis: "snr", "ebn0" or "setting". By default it is the swept setting if there is one, and else the SNR.

    Returns:
        The Matplotlib figure.
    """
    if isinstance(results, Results):
        results = {name: results.curve(name) for name in results.settings["decoders"]}
    points = [point for curve in results.values() for point in curve]
    if rate not in list(_RATES):
        raise unknown("rate", rate, _RATES)
    axis = _checked_axis(axis, points)
    figure = Figure((5.6, 4.2), layout="constrained")
    axes = figure.subplots()
    draw_curves(axes, results, rate, axis)
    axes.legend(fontsize=8)
    if path is not None:
        save_figure(figure, path)
    return figure
