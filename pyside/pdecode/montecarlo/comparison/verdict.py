"""The result of a comparison, as text, JSON and a figure."""

import json
import math
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from pdecode.files.access import PathLike
from pdecode.files.figures import save_figure
from pdecode.montecarlo.comparison.columns import RATES
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.curves import COLOURS, draw_curves
from pdecode.notebook import html_table

FORMAT = 1
_LEVEL_TITLES = {"snr": "SNR dB", "ebn0": "Eb/N0 dB"}


@dataclass(frozen=True, repr=False)
class Comparison:
    """What `compare` returns. It is true if the table agrees, and printing it gives the verdict.

    Args:
        agree: whether the table agrees with our sweep within sampling error.
        decoder: ours, against which it was judged.
        axis: "snr", "ebn0" or "setting", whichever the table has.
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
        gaps: a sentence for each thing that went unjudged, or was judged too weakly to tell. `complete` says that
            there is none.
        setting: the swept setting, whose values then stand in `level_db`.
        strict: whether it is true only if it is complete as well.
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
    gaps: list[str] = field(default_factory=list)
    setting: str | None = None
    strict: bool = False

    @property
    def complete(self) -> bool:
        """False if a row was left out, or if a table that is 1 dB off might have agreed too."""
        return not self.gaps

    def __bool__(self) -> bool:
        return self.agree and (self.complete or not self.strict)

    def to_json(self) -> str:
        """What `pdecode compare --json` prints.

        Returns:
            One JSON object, with these fields, `complete` and a `format`. An infinite SNR is null.
        """
        data = asdict(replace(self, curve=[replace(point, seconds=0) for point in self.curve]))
        for point in (*data["points"], *data["curve"]):
            if point["snr_db"] == math.inf:
                point["snr_db"] = None
        return json.dumps({"format": FORMAT, "complete": self.complete} | data)

    def __str__(self) -> str:
        rows = _rows(self)
        widths = [max(map(len, column)) for column in zip(*rows)]
        lines = ["  ".join(cell.rjust(width) for cell, width in zip(row, widths)).rstrip() for row in rows]
        return "\n".join([*lines, "", *_remarks(self)])

    def __repr__(self) -> str:
        return f"<Comparison: {_verdict_sentence(self)}>"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        return html_table(_rows(self), remarks=_remarks(self))


def _given_rates(comparison: Comparison) -> list[str]:
    return [name for name in RATES if any(point[name] is not None for point in comparison.points)]


def _rows(comparison: Comparison) -> list[list[str]]:
    """With a header."""
    rates = _given_rates(comparison)
    header = [comparison.setting or _LEVEL_TITLES[comparison.axis]]
    for name in rates:
        header += [name.upper(), "ours"]
    header += ["words", "ours", "" if comparison.setting else "shift dB", ""]
    return [header, *(_cells(point, rates) for point in comparison.points)]


def _cells(point: dict[str, Any], rates: list[str]) -> list[str]:
    cells = [f"{point['level_db']:.4g}"]
    for name in rates:
        cells += [_cell(point[name], ".2e"), _cell(point[f"our_{name}"], ".2e")]
    mark = "~" if point["words_assumed"] else ""
    cells += [f"{mark}{point['words']:,}", f"{point['our_words']:,}", _cell(point["shift_db"], "+.2f")]
    return [*cells, "" if point["agrees"] else "differs"]


def _cell(value: float | None, style: str) -> str:
    if value is None:
        return ""
    return format(value, style)


def _remarks(comparison: Comparison) -> list[str]:
    gaps = [f"Gap: {gap}" for gap in comparison.gaps]
    notes = [f"Note: {note}" for note in comparison.notes]
    return [*sentences(comparison), *gaps, *notes]


def sentences(comparison: Comparison) -> list[str]:
    """The verdict, the distance and the cause."""
    lines = [_verdict_sentence(comparison)]
    if comparison.setting is None:
        lines.append(_distance_sentence(comparison))
    if comparison.cause:
        lines.append(comparison.cause)
    return lines


def _verdict_sentence(comparison: Comparison) -> str:
    if comparison.agree and comparison.complete:
        return f"The table agrees with our {comparison.decoder} within sampling error."
    if comparison.agree:
        return f"Not complete: the table agrees with our {comparison.decoder} as far as it could be judged."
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
    figure.suptitle(_verdict_sentence(comparison), fontsize=10, wrap=True, parse_math=False)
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
