"""The result of a comparison, as text, JSON and a figure."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdecode.files.access import PathLike
from pdecode.files.figures import save_figure
from pdecode.montecarlo.comparison.columns import RATES
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.curves import COLOURS, draw_curves

FORMAT = 1


@dataclass(frozen=True)
class Comparison:
    """What `compare` returns. It is true if the table agrees, and printing it gives the verdict.

    Args:
        agree: whether the table agrees with our sweep within sampling error.
        decoder: ours, against which it was judged.
        axis: "snr" or "ebn0", whichever the table has.
        p_value: at most the chance that a right table lies this far off. Below 0.01, the table disagrees.
        shift_db: what must be added to the table's levels to fit our curve best. It is positive where the table is
            the better one, and None if no shift can be measured.
        shift_margin_db: half of that shift's 95% interval.
        shift_explains: whether a table that disagrees would agree after that shift.
        cause: what the disagreement usually means, or None.
        notes: what was assumed, and what could not be judged.
        points: a dictionary for each of the table's: its `level_db`, `snr_db`, `words`, `words_assumed`, `ber` and
            `wer`; `our_words`, `our_ber` and `our_wer`; its own `shift_db`; and whether it `agrees` on its own.
        curve: all of our points, with any that were counted to measure the shift.
    """

    agree: bool
    decoder: str
    axis: str
    p_value: float
    shift_db: float | None
    shift_margin_db: float | None
    shift_explains: bool
    cause: str | None
    notes: list[str]
    points: list[dict[str, Any]]
    curve: list[Point]

    def __bool__(self) -> bool:
        return self.agree

    def to_json(self) -> str:
        """What `pdecode compare --json` prints.

        Returns:
            One JSON object, with these fields and a `format`.
        """
        untimed = replace(self, curve=[replace(point, seconds=0) for point in self.curve])
        return json.dumps({"format": FORMAT} | asdict(untimed))

    def __str__(self) -> str:
        rates = _given_rates(self)
        lines = [_title_line(self.axis, rates)]
        lines += [_point_line(point, rates) for point in self.points]
        lines.append("")
        lines += sentences(self)
        lines += [f"Note: {note}" for note in self.notes]
        return "\n".join(lines)


def _given_rates(comparison: Comparison) -> list[str]:
    return [name for name in RATES if any(point[name] is not None for point in comparison.points)]


def _title_line(axis: str, rates: list[str]) -> str:
    level = "SNR dB" if axis == "snr" else "Eb/N0 dB"
    cells = [f"{level:>8}"]
    for name in rates:
        cells += [f"{name.upper():>9}", f"{'ours':>9}"]
    cells += [f"{'words':>12}", f"{'ours':>10}", "shift dB"]
    return " ".join(cells)


def _point_line(point: dict[str, Any], rates: list[str]) -> str:
    words = f"{point['words']:,}"
    if point["words_assumed"]:
        words = f"~{words}"
    cells = [f"{point['level_db']:8.4g}"]
    for name in rates:
        cells.append(_cell(point[name], ".2e", width=9))
        cells.append(_cell(point[f"our_{name}"], ".2e", width=9))
    cells.append(f"{words:>12}")
    cells.append(_cell(point["our_words"], ",", width=10))
    cells.append(_cell(point["shift_db"], "+.2f", width=8))
    if not point["agrees"]:
        cells.append(" differs")
    return " ".join(cells).rstrip()


def _cell(value: float | None, style: str, width: int) -> str:
    if value is None:
        return " " * width
    return format(value, style).rjust(width)


def sentences(comparison: Comparison) -> list[str]:
    """The verdict, the distance and the cause."""
    lines = [_verdict_sentence(comparison), _distance_sentence(comparison)]
    if comparison.cause:
        lines.append(comparison.cause)
    return lines


def _verdict_sentence(comparison: Comparison) -> str:
    if comparison.agree:
        return f"The table agrees with our {comparison.decoder} within sampling error."
    return f"The table disagrees with our {comparison.decoder}."


def _distance_sentence(comparison: Comparison) -> str:
    shift = comparison.shift_db
    if shift is None:
        return "Its distance from our curve in dB cannot be measured."
    side = "better" if shift > 0 else "worse"
    distance = f"{abs(shift):.2f} ± {comparison.shift_margin_db:.2f} dB {side} than ours"
    if comparison.agree:
        return f"It is {distance}."
    if comparison.shift_explains:
        return f"One shift explains it: the table is {distance}."
    return f"No one shift explains it. On the whole the table is {distance}."


def save_plot(comparison: Comparison, path: PathLike) -> None:
    """A panel for each of the table's rates."""
    rates = _given_rates(comparison)
    figure = Figure((5.2 * len(rates), 4.2), layout="constrained")
    (panels,) = figure.subplots(1, len(rates), squeeze=False)
    for axes, name in zip(panels, rates):
        _draw_table(axes, comparison, name)
        draw_curves(axes, {f"our {comparison.decoder}": comparison.curve}, name, comparison.axis)
        axes.legend(fontsize=8)
    figure.suptitle(_verdict_sentence(comparison), fontsize=11)
    save_figure(figure, path)


def _draw_table(axes: Axes, comparison: Comparison, name: str) -> None:
    """Its points, and also where a shift that explains them puts them."""
    drawn = [point for point in comparison.points if point[name]]
    levels = [point["level_db"] for point in drawn]
    values = [point[name] for point in drawn]
    axes.plot(levels, values, "s", color=COLOURS[1], markersize=5, label="the table")
    shift = comparison.shift_db
    if comparison.shift_explains and shift is not None:
        moved = [level + shift for level in levels]
        label = f"the table, moved by {shift:+.2f} dB"
        axes.plot(moved, values, "s", color=COLOURS[1], markersize=6, fillstyle="none", label=label)
