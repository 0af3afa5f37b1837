"""Points that a user has read off the paper's Figs. 4 and 5."""

import re
from collections.abc import Sequence
from typing import NamedTuple

from pdecode.errors import InputError, shown, unknown
from pdecode.files.access import PathLike, reading
from pdecode.files.text import Cells, content_lines, read_text
from pdecode.loading.systems import load_system
from pdecode.montecarlo.comparison.comparing import compared
from pdecode.montecarlo.comparison.reading import RateTable, Reported, printed_rates
from pdecode.montecarlo.comparison.verdict import Comparison
from pdecode.paper.plan import FIGURES

_FIGURES = {"fig4": "fig4", "4": "fig4", "heat": "fig4", "fig5": "fig5", "5": "fig5", "nlse": "fig5"}
_CURVES = {"fig4": ("gf", "peak"), "fig5": ("gf", "gf-10", "backprop")}
_SYNONYMS = {"gf-20": "gf", "proposed": "gf", "bp": "backprop"}
_HEADERS = {
    **dict.fromkeys(("figure", "fig", "system"), "figure"),
    **dict.fromkeys(("decoder", "curve"), "decoder"),
    **dict.fromkeys(("snrdb", "snr"), "snr_db"),
    "ber": "ber",
    "iterations": "iterations",
}


class Published(NamedTuple):
    figure: str
    curve: str
    snr_db: float
    ber: float


def _curve(row: dict[str, str]) -> tuple[str, str]:
    curve = _SYNONYMS.get(row["decoder"].lower(), row["decoder"].lower())
    if curve == "gf" and row.get("iterations", "") not in ("", "20"):
        curve = f"gf-{row['iterations']}"
    if "figure" not in row:
        if len(homes := [figure for figure, curves in _CURVES.items() if curve in curves]) != 1:
            raise InputError(f"{shown(curve)} does not tell the figure; add a column figure, with fig4 or fig5")
        return homes[0], curve
    figure = _FIGURES.get(re.sub(r"[\s.]|ure", "", row["figure"].lower()))
    if figure is None:
        raise unknown("figure", row["figure"], _CURVES)
    if curve not in _CURVES[figure]:
        raise unknown(f"decoder of {figure}", curve, _CURVES[figure])
    return figure, curve


def load_published(path: PathLike) -> list[Published]:
    """A table with the columns figure, decoder, snr_db and ber, in any order."""
    with reading(path) as file:
        table = Cells(content_lines(read_text(file)))
        rows = iter(table)
        for line, cells in rows:
            header = [_HEADERS.get(re.sub(r"[\W_]", "", cell.lower())) for cell in cells]
            if {"decoder", "snr_db", "ber"} <= set(header):
                if any(name and header.count(name) > 1 for name in header):
                    raise InputError(f"line {line}: a column is named twice")
                break
        else:
            raise InputError("no line is a header with the columns figure, decoder, snr_db and ber")
        points = []
        for line, cells in rows:
            if len(cells) > len(header):
                raise InputError(f"line {line} has {len(cells)} values, but the header has {len(header)}")
            row = {name: cell for name, cell in zip(header, cells + [""] * len(header)) if name}
            snr_db, ber = table.number(row["snr_db"], line), table.number(row["ber"], line)
            if snr_db.imag or ber.imag or not 0 < ber.real <= 1 or abs(snr_db) > 300:
                raise InputError(f"line {line}: allowed: snr_db from -300 to 300, and ber above 0 and at most 1")
            try:
                points.append(Published(*_curve(row), snr_db.real, ber.real))
            except InputError as error:
                raise InputError(f"line {line}: {error}") from None
        if not points:
            raise InputError("it has a header, but no points")
    return points


def judged(points: Sequence[Published], quick: bool, seed: int, progress: bool) -> dict[tuple[str, str], Comparison]:
    """Each figure's and curve's points, compared with a sweep of ours that is no longer than the figure's own."""
    comparisons = {}
    for figure in FIGURES:
        for sweep in figure.sweeps:
            for curve, decoder in sweep.curves.items():
                if own := sorted(point for point in points if (point.figure, point.curve) == (figure.name, curve)):
                    rates = printed_rates([repr(point.ber) for point in own], [point.ber for point in own])
                    table = RateTable("snr", [Reported(point.snr_db, {"ber": rate}) for point, rate in zip(own, rates)])
                    system, max_words = load_system(figure.preset, **sweep.changes), sweep.max_words[0 if quick else 1]
                    comparisons[figure.name, curve] = compared(system, table, decoder, max_words, seed, progress)
    return comparisons
