"""One verdict as a picture: the two outputs overlaid, and their difference."""

import io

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
_LEAST, _MOST = 1e-18, 1e18
_NAMED_SYMBOLS = 10


def _drawable(x: np.ndarray) -> np.ndarray:
    return np.where(np.abs(x) < 1e100, x, np.nan)


def _curves(got: np.ndarray, want: np.ndarray) -> list[tuple[str, object, np.ndarray, np.ndarray]]:
    """Each curve's name and colour, with the other side's values and JAX's."""
    if want.ndim == 2:
        n = want.shape[1]
        colours = colormaps["tab10"](np.arange(n)) if n <= 10 else colormaps["turbo"](np.linspace(0.05, 0.95, n))
        names = [f"symbol {j + 1}" if n <= _NAMED_SYMBOLS or j in (0, n - 1) else "" for j in range(n)]
        return list(zip(names, colours, got.real.T, want.T))
    if np.isrealobj(want) and np.isrealobj(got):
        return [("", "#0072b2", got, want)]
    return [("real part", "#0072b2", got.real, want.real), ("imaginary part", "#e69f00", got.imag, want.imag)]


def _mark(axes: Axes, x: np.ndarray) -> Line2D:
    """Along the top edge, since these values have no height."""
    style = {"color": _RED, "clip_on": False, "label": "NaN or overflow"}
    return axes.plot(x, np.ones(len(x)), "x", transform=axes.get_xaxis_transform(), **style)[0]  # type: ignore[arg-type]


def picture(verdict: Verdict) -> bytes:
    """A PNG file, for a verdict whose output has the right shape."""
    assert verdict.got is not None
    case, stage, want = verdict.case, verdict.stage, verdict.case.expected(verdict.stage)
    got = _drawable(verdict.got)
    if want.ndim == 2:
        x, label, errors = np.arange(len(want)), "iteration", row_errors(verdict.got, want, case.precision)
    else:
        on_grid = stage in ("waveform", "propagate", "loss_gradient", "backpropagate", "noisy_propagate")
        x, label = (case.p["grid"], "position") if on_grid else (np.arange(1, len(want) + 1), "entry")
        with np.errstate(all="ignore"):
            errors = np.abs(got - want) / max(np.abs(want).max(), TABLE[stage].least_size, 1e-290)

    figure = Figure((10, 3), layout="constrained")
    left, right = figure.subplots(1, 2)
    keys = [
        Line2D([], [], color="grey", linewidth=1, label="JAX"),
        Line2D([], [], color="grey", marker="o", linestyle="", fillstyle="none", markersize=4, label="other side"),
    ]
    for name, colour, theirs, ours in _curves(got, _drawable(want)):
        (line,) = left.plot(x, ours, color=colour, linewidth=1, label=name)
        left.plot(x, theirs, "o", color=colour, markersize=4, fillstyle="none")
        keys += [line] if name else []
    lost = np.isnan(got).reshape(len(x), -1).any(1)
    if lost.any():
        keys.append(_mark(left, x[lost]))
        _mark(right, x[lost])
    left.set(xlabel=label, ylabel=stage)

    limit = verdict.limit
    shown = np.where(lost, np.nan, np.clip(errors, _LEAST, _MOST))
    right.set(yscale="log", ylim=(_LEAST / 5, 30 * np.fmax.reduce(shown, initial=limit)))
    right.plot(x, shown, ".-", color="black", linewidth=1)
    keys.append(right.axhline(limit, color=_RED, linestyle="--", linewidth=1, label="limit"))
    right.set(xlabel=label, ylabel="relative error (0 is drawn at 1e-18)", xlim=left.get_xlim())
    if label != "position":
        for axes in (left, right):
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
    figure.legend(handles=keys, loc="outside right upper", fontsize=8, frameon=False)
    image = io.BytesIO()
    figure.savefig(image, format="png", dpi=110, metadata={"Software": None})
    return image.getvalue()
