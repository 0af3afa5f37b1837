"""One verdict as a picture: the two outputs overlaid, and their difference."""

import io
from typing import Any, NamedTuple

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator

from pdecode.parity.inputs.rounding import row_errors
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.judging.verdict import Verdict

_RED = "#d55e00"
_BLUE = "#0072b2"
_ORANGE = "#e69f00"
_LEAST_ERROR = 1e-18  # errors are drawn between these two
_MOST_ERROR = 1e18
_OVERFLOW = 1e100  # a value from here on is marked like NaN
_FEW_SYMBOLS = 10  # so many have a colour of "tab10" and a name each
_STAGES_ON_GRID = ("waveform", "propagate", "loss_gradient", "backpropagate", "noisy_propagate")


class _Curve(NamedTuple):
    name: str  # empty if the legend leaves it out
    colour: Any
    theirs: np.ndarray
    ours: np.ndarray


def _drawable(x: np.ndarray) -> np.ndarray:
    return np.where(np.abs(x) < _OVERFLOW, x, np.nan)


def _symbol_curves(got: np.ndarray, want: np.ndarray) -> list[_Curve]:
    """One for each symbol of a trajectory. Of many symbols, only the first and the last are named."""
    n = want.shape[1]
    if n <= _FEW_SYMBOLS:
        colours = colormaps["tab10"](np.arange(n))
    else:
        colours = colormaps["turbo"](np.linspace(0.05, 0.95, n))
    curves = []
    for j in range(n):
        is_named = n <= _FEW_SYMBOLS or j in (0, n - 1)
        name = f"symbol {j + 1}" if is_named else ""
        curves.append(_Curve(name, colours[j], got[:, j].real, want[:, j]))
    return curves


def _curves(got: np.ndarray, want: np.ndarray) -> list[_Curve]:
    if want.ndim == 2:
        return _symbol_curves(got, want)
    if np.isrealobj(want) and np.isrealobj(got):
        return [_Curve("", _BLUE, got, want)]
    return [
        _Curve("real part", _BLUE, got.real, want.real),
        _Curve("imaginary part", _ORANGE, got.imag, want.imag),
    ]


def _mark(axes: Axes, x: np.ndarray) -> Line2D:
    """Along the top edge, since these values have no height."""
    top_edge = np.ones(len(x))
    transform = axes.get_xaxis_transform()
    (marks,) = axes.plot(x, top_edge, "x", transform=transform, color=_RED, clip_on=False, label="NaN or overflow")
    return marks


def _abscissa(verdict: Verdict, want: np.ndarray) -> tuple[np.ndarray, str]:
    """Its values, and its label."""
    if want.ndim == 2:
        return np.arange(len(want)), "iteration"
    if verdict.stage in _STAGES_ON_GRID:
        return verdict.case.p["grid"], "position"
    return np.arange(1, len(want) + 1), "entry"


def _relative_errors(verdict: Verdict, got: np.ndarray, want: np.ndarray) -> np.ndarray:
    """One for each state of a trajectory, or for each entry of any other output."""
    if want.ndim == 2:
        return row_errors(got, want, verdict.case.precision)
    with np.errstate(all="ignore"):
        scale = max(np.abs(want).max(), TABLE[verdict.stage].least_size, 1e-290)
        return np.abs(_drawable(got) - want) / scale


def _draw_outputs(axes: Axes, x: np.ndarray, curves: list[_Curve]) -> list[Line2D]:
    """Returns the legend's keys."""
    keys = [
        Line2D([], [], color="grey", linewidth=1, label="JAX"),
        Line2D([], [], color="grey", marker="o", linestyle="", fillstyle="none", markersize=4, label="other side"),
    ]
    for curve in curves:
        (line,) = axes.plot(x, curve.ours, color=curve.colour, linewidth=1, label=curve.name)
        axes.plot(x, curve.theirs, "o", color=curve.colour, markersize=4, fillstyle="none")
        if curve.name:
            keys.append(line)
    return keys


def _draw_errors(axes: Axes, x: np.ndarray, errors: np.ndarray, limit: float) -> Line2D:
    """Returns the limit's line, for the legend."""
    shown = np.clip(errors, _LEAST_ERROR, _MOST_ERROR)
    highest = np.fmax.reduce(shown, initial=limit)
    axes.set(yscale="log", ylim=(_LEAST_ERROR / 5, 30 * highest))
    axes.plot(x, shown, ".-", color="black", linewidth=1)
    return axes.axhline(limit, color=_RED, linestyle="--", linewidth=1, label="limit")


def picture(verdict: Verdict) -> bytes:
    """A PNG file, for a verdict whose output has the right shape."""
    assert verdict.got is not None
    want = verdict.case.expected(verdict.stage)
    got = _drawable(verdict.got)
    x, label = _abscissa(verdict, want)
    is_lost = np.isnan(got).reshape(len(x), -1).any(1)
    errors = np.where(is_lost, np.nan, _relative_errors(verdict, verdict.got, want))

    figure = Figure((10, 3), layout="constrained")
    left, right = figure.subplots(1, 2)
    keys = _draw_outputs(left, x, _curves(got, _drawable(want)))
    if is_lost.any():
        keys.append(_mark(left, x[is_lost]))
        _mark(right, x[is_lost])
    left.set(xlabel=label, ylabel=verdict.stage)
    keys.append(_draw_errors(right, x, errors, verdict.limit))
    right.set(xlabel=label, ylabel="relative error (0 is drawn at 1e-18)", xlim=left.get_xlim())
    if label != "position":
        for axes in (left, right):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(handles=keys, loc="outside right upper", fontsize=8, frameon=False)

    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()
