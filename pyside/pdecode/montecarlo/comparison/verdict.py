"""The result of a comparison, as text, JSON and a figure."""

import json
from dataclasses import asdict, dataclass, replace
from typing import Any

from matplotlib.figure import Figure

from pdecode.files.access import PathLike
from pdecode.files.figures import save_figure
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.curves import COLOURS, draw_curves

FORMAT = 1
RATES = "ber", "wer"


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
        return json.dumps({"format": FORMAT} | asdict(replace(self, curve=[replace(p, seconds=0) for p in self.curve])))

    def __str__(self) -> str:
        rates = _rates(self)
        titles = "".join(f" {name.upper():>9} {'ours':>9}" for name in rates)
        lines = [f"{'SNR dB' if self.axis == 'snr' else 'Eb/N0 dB':>8}{titles} {'words':>12} {'ours':>10} shift dB"]
        for point in self.points:
            values = [point[f"{side}{name}"] for name in rates for side in ("", "our_")]
            words = f"{'~' * point['words_assumed']}{point['words']:,}"
            shift = "" if point["shift_db"] is None else f"{point['shift_db']:+.2f}"
            lines.append(
                f"{point['level_db']:8.4g}"
                + "".join(" " * 10 if value is None else f" {value:9.2e}" for value in values)
                + f" {words:>12} {point['our_words']:10,} {shift:>8}{'' if point['agrees'] else '  differs'}".rstrip()
            )
        return "\n".join([*lines, "", *sentences(self), *(f"Note: {note}" for note in self.notes)])


def _rates(comparison: Comparison) -> list[str]:
    return [name for name in RATES if any(point[name] is not None for point in comparison.points)]


def sentences(comparison: Comparison) -> list[str]:
    """The verdict, the distance and the cause."""
    verdict = "agrees with {} within sampling error." if comparison.agree else "disagrees with {}."
    lines = ["The table " + verdict.format(f"our {comparison.decoder}")]
    shift = comparison.shift_db
    if shift is None:
        lines.append("Its distance from our curve in dB cannot be measured.")
    else:
        distance = (
            f"{abs(shift):.2f} ± {comparison.shift_margin_db:.2f} dB {'better' if shift > 0 else 'worse'} than ours"
        )
        if comparison.agree:
            lines.append(f"It is {distance}.")
        elif comparison.shift_explains:
            lines.append(f"One shift explains it: the table is {distance}.")
        else:
            lines.append(f"No one shift explains it. On the whole the table is {distance}.")
    return lines + ([comparison.cause] if comparison.cause else [])


def save_plot(comparison: Comparison, path: PathLike) -> None:
    rates, shift = _rates(comparison), comparison.shift_db if comparison.shift_explains else None
    figure = Figure((5.2 * len(rates), 4.2), layout="constrained")
    for axes, name in zip(figure.subplots(1, len(rates), squeeze=False)[0], rates):
        shown = [point for point in comparison.points if point[name]]
        levels, values = [point["level_db"] for point in shown], [point[name] for point in shown]
        axes.plot(levels, values, "s", color=COLOURS[1], markersize=5, label="the table")
        if shift is not None:
            moved, label = [level + shift for level in levels], f"the table, moved by {shift:+.2f} dB"
            axes.plot(moved, values, "s", color=COLOURS[1], markersize=6, fillstyle="none", label=label)
        draw_curves(axes, {f"our {comparison.decoder}": comparison.curve}, name, comparison.axis)
        axes.legend(fontsize=8)
    figure.suptitle(sentences(comparison)[0], fontsize=11)
    save_figure(figure, path)
