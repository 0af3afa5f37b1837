"""Error-rate curves with their intervals."""

import math
import textwrap
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any, NamedTuple

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.mathtext import MathTextParser
from matplotlib.ticker import LogLocator, MaxNLocator
from matplotlib.transforms import blended_transform_factory

from pdecode.errors import InputError, real, unknown
from pdecode.files.access import PathLike
from pdecode.files.figures import save_figure
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.results import Results, Verbatim

Curves = Mapping[str, Sequence[Point]]

COLOURS = ("#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555")
_MARKERS = "osD^PX<v"  # one more than the colours, so that 56 curves all differ
_AXES = {"snr": "snr_db", "ebn0": "ebn0_db", "setting": "value"}
_LABELS = {"snr": "SNR, 10 log$_{10}$(1/σ²)  [dB]", "ebn0": "$E_b/N_0$  [dB]"}
_MISSING = {
    "snr": "these results have no SNR to be drawn against; sweep the SNR or a setting",
    "ebn0": "these results have no Eb/N0; if they are from an earlier release, run their sweep again",
    "setting": "these results are not from a sweep of a setting",
}
_RATES = {"ber": "bit error rate", "wer": "word error rate"}

_ROW_HEIGHT = 0.045  # of a curve's row in the band for points without errors, as a share of the plot's height
_TALLEST_BAND = 0.45

# In inches.
_USUAL_WIDTH = 5.6
_NARROWEST, _WIDEST = 2.5, 20
_COLUMN_WIDTH = 4.5  # up to which the text is smaller
_LEAST_HEIGHT = 2.4
_LEGEND_MARGIN = 0.15
_CHARACTERS_AN_INCH = 13  # at most, in a legend's label
_MOST_LEGEND_COLUMNS = 4


class _Style(NamedTuple):
    color: str
    marker: str


def draw_curves(axes: Axes, curves: Curves, rate: str = "ber", axis: str = "snr") -> None:
    """Points with 95% bars. Draw anything else first, since the band for points without errors goes below it all."""
    styles = dict(zip(curves, map(_Style, cycle(COLOURS), cycle(_MARKERS))))
    for label, points in curves.items():
        _draw_curve(axes, label, [point for point in points if point.bit_errors], rate, axis, styles[label])
    all_points = [point for points in curves.values() for point in points]
    axes.set(yscale="log", xlabel=_axis_label(axis, all_points), ylabel=_RATES[rate])
    axes.xaxis.set_major_locator(MaxNLocator(nbins="auto", steps=[1, 2, 5, 10]))
    if all_points and not any(point.bit_errors for point in all_points):
        axes.set_ylim(min(_column(all_points, f"{rate}_high")) / 2, 1)
    axes.set_ylim(top=min(1, axes.get_ylim()[1]))
    axes.grid(which="major", linewidth=0.5, alpha=0.6)
    axes.grid(which="minor", linewidth=0.3, alpha=0.25)
    _draw_band(axes, curves, rate, axis, styles)


def _draw_curve(axes: Axes, label: str, points: Sequence[Point], rate: str, axis: str, style: _Style) -> None:
    levels = _column(points, _AXES[axis])
    (line,) = axes.plot(levels, _column(points, rate), **style._asdict(), markersize=3.5, linewidth=1.1)
    line.set_label(_legend_text(label))
    lows = _column(points, f"{rate}_low")
    highs = _column(points, f"{rate}_high")
    axes.vlines(levels, lows, highs, color=style.color, linewidth=0.9)


class _TicksAbove(LogLocator):
    """The band has no rates, and so no ticks."""

    def __init__(self, lowest: float, subs: Any) -> None:
        super().__init__(subs=subs)
        self._lowest = lowest

    def tick_values(self, vmin: float, vmax: float) -> Any:
        ticks = np.asarray(super().tick_values(max(vmin, self._lowest), vmax))
        return ticks[ticks >= self._lowest]


def _draw_band(axes: Axes, curves: Curves, rate: str, axis: str, styles: dict[str, _Style]) -> None:
    """Points without errors go below the scale, in a row for each curve, with the best curve lowest.

    At their upper bounds they would hide each other, and stand above the points of worse curves.
    """
    levels = {label: [p for p in points if not p.bit_errors] for label, points in curves.items()}
    labels = sorted(filter(levels.get, curves), key=lambda label: _merit(curves[label], rate, axis))
    if not labels:
        return
    edge, top = axes.get_ylim()
    share = min(_TALLEST_BAND, _ROW_HEIGHT * (len(labels) + 0.5))
    bottom = edge * (edge / top) ** (share / (1 - share))
    axes.axhspan(bottom, edge, color="0.92", zorder=1.9, label="no errors")
    for row, label in enumerate(labels):
        height = bottom * (edge / bottom) ** ((row + 0.75) / (len(labels) + 0.5))
        places = _column(levels[label], _AXES[axis])
        axes.plot(places, [height] * len(places), ls="", **styles[label]._asdict(), markersize=4, fillstyle="none")
    axes.set_ylim(bottom, top)
    axes.yaxis.set_major_locator(_TicksAbove(edge, subs=(1.0,)))
    axes.yaxis.set_minor_locator(_TicksAbove(edge, subs="auto"))


def _merit(points: Sequence[Point], rate: str, axis: str) -> tuple[float, float]:
    """Least for the curve whose errors end first, and then for the one with the lowest rate."""
    without_errors = [point for point in points if not point.bit_errors]
    lowest_rate = min((getattr(point, rate) for point in points if point.bit_errors), default=0)
    if axis == "setting":
        return -len(without_errors), lowest_rate
    return min(_column(without_errors, _AXES[axis])), lowest_rate


def _column(points: Sequence[Point], name: str) -> list[float]:
    return [getattr(point, name) for point in points]


def _is_mathematics(label: str) -> bool:
    if isinstance(label, Verbatim) or label.count("$") < 2:
        return False
    try:
        MathTextParser("path").parse(label)
    except ValueError:
        return False
    return True


def _as_text(label: str) -> str:
    """Matplotlib reads $ as the start of a formula."""
    return label.replace("$", r"\$")


def _legend_text(label: str) -> str:
    if not _is_mathematics(label):
        label = _as_text(label)
    if label.startswith("_"):  # which Matplotlib would leave out
        return f" {label}"
    return label


def _axis_label(axis: str, points: Sequence[Point]) -> str:
    if axis in _LABELS:
        return _LABELS[axis]
    settings = dict.fromkeys(str(point.setting) for point in points)
    return _as_text(", ".join(settings))


def _checked_axis(axis: str | None, points: Sequence[Point]) -> str:
    if axis is None:
        is_swept = any(point.setting for point in points)
        axis = "setting" if is_swept else "snr"
    if axis not in list(_AXES):
        raise unknown("axis", axis, _AXES)
    if any(level in (None, math.inf) for level in _column(points, _AXES[axis])):
        raise InputError(_MISSING[axis])
    return axis


def _checked_width(width: float | None) -> float:
    if width is None:
        return _USUAL_WIDTH
    width = real("width", width)
    if not _NARROWEST <= width <= _WIDEST:
        raise InputError(f"width is {width:g}; allowed: {_NARROWEST} to {_WIDEST} inches")
    return width


def _wrapped(label: str, width: float) -> str:
    has_formula = "$" in label.replace(r"\$", "")
    if has_formula:
        return label
    return textwrap.fill(label, int(_CHARACTERS_AN_INCH * width) - 6)  # the key takes about six


def _add_legend(figure: Figure, axes: Axes) -> None:
    """Above the plot, where it covers nothing, in as many columns as fit. The figure grows by its height."""
    width, height = figure.get_size_inches()
    handles, labels = axes.get_legend_handles_labels()
    if not handles:
        return
    labels = [_wrapped(label, width) for label in labels]
    for columns in range(min(len(labels), _MOST_LEGEND_COLUMNS), 0, -1):
        legend = axes.legend(
            handles,
            labels,
            loc="lower center",
            bbox_to_anchor=(0.5, 1),
            bbox_transform=blended_transform_factory(figure.transFigure, axes.transAxes),
            ncols=columns,
            frameon=False,
            columnspacing=1.2,
            handletextpad=0.5,
            borderaxespad=0.2,
        )
        size = legend.get_window_extent().transformed(figure.dpi_scale_trans.inverted())
        if size.width <= width - _LEGEND_MARGIN:
            break
    figure.set_size_inches(width, height + size.height)


def plot_ber(
    results: Results | Mapping[str, Sequence[Point]],
    path: PathLike | None = None,
    *,
    rate: str = "ber",
    axis: str | None = None,
    width: float | None = None,
) -> Figure:
    """Draw error rates with their 95% intervals. Points without any error stand in a grey band below the scale.

    Args:
        results: what `ber` returned, or a dictionary of lists of points, by their curves' labels. A label may hold
            mathematics between two $, as in Matplotlib, unless it was read from a file.
        path: a file to save the figure in, which ends in .png, .pdf or .svg.
        rate: "ber" for bit errors, or "wer" for word errors.
        axis: "snr", "ebn0" or "setting". By default it is the swept setting if there is one, and else the SNR.
        width: in inches, from 2.5 to 20. A journal's column is about 3.5, and the default is 5.6.

    Returns:
        The Matplotlib figure.
    """
    if isinstance(results, Results):
        results = {name: results.curve(name) for name in results.settings["decoders"]}
    points = [point for curve in results.values() for point in curve]
    if rate not in list(_RATES):
        raise unknown("rate", rate, _RATES)
    axis = _checked_axis(axis, points)
    width = _checked_width(width)
    points_high = 8 if width <= _COLUMN_WIDTH else 10
    with matplotlib.rc_context({"font.size": points_high}):
        figure = Figure((width, max(_LEAST_HEIGHT, 0.7 * width)), layout="constrained")
        axes = figure.subplots()
        axes.tick_params(which="both", labelsize=points_high)  # for the ticks that are made when it is drawn
        draw_curves(axes, results, rate, axis)
        _add_legend(figure, axes)
    if path is not None:
        save_figure(figure, path)
    return figure
