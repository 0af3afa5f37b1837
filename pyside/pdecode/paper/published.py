"""Points that a user has read off the paper's Figs. 4 and 5."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from pdecode.errors import InputError, shown, unknown
from pdecode.files.access import PathLike, reading
from pdecode.files.text import Cells, content_lines, read_text
from pdecode.loading.systems import load_system
from pdecode.montecarlo.comparison.cells import printed_rates
from pdecode.montecarlo.comparison.comparing import compared
from pdecode.montecarlo.comparison.points import Reported
from pdecode.montecarlo.comparison.reading import RateTable
from pdecode.montecarlo.comparison.verdict import Comparison
from pdecode.paper.measuring import Run
from pdecode.paper.plan import FIGURES

_FIGURES = {"fig4": "fig4", "4": "fig4", "heat": "fig4", "fig5": "fig5", "5": "fig5", "nlse": "fig5"}
_CURVES = {"fig4": ("gf", "peak"), "fig5": ("gf", "gf-10", "backprop")}
_SYNONYMS = {"gf-20": "gf", "proposed": "gf", "bp": "backprop"}
_COLUMNS = {
    "figure": "figure",
    "fig": "figure",
    "system": "figure",
    "decoder": "decoder",
    "curve": "decoder",
    "snrdb": "snr_db",
    "snr": "snr_db",
    "ber": "ber",
    "iterations": "iterations",
}
_REQUIRED_COLUMNS = {"decoder", "snr_db", "ber"}
_GF_ITERATIONS = "20"  # of the curve that is called plain `gf`
_MOST_DB = 300


class Published(NamedTuple):
    figure: str
    curve: str
    snr_db: float
    ber: float


def load_published(path: PathLike) -> list[Published]:
    """A table with the columns figure, decoder, snr_db and ber, in any order."""
    with reading(path) as file:
        table = Cells(content_lines(read_text(file)))
        rows = iter(table)
        header = _read_header(rows)
        points = []
        for line, cells in rows:
            row = _by_column(header, cells, line)
            points.append(_point(table, row, line))
        if not points:
            raise InputError("it has a header, but no points")
    return points


def _read_header(rows: Iterator[tuple[int, list[str]]]) -> list[str | None]:
    """Takes the rows up to the header. Returns our name for each column, or None for one that we do not use."""
    for line, cells in rows:
        header = [_column_name(cell) for cell in cells]
        known = [name for name in header if name is not None]
        if not _REQUIRED_COLUMNS.issubset(known):
            continue
        if len(set(known)) < len(known):
            raise InputError(f"line {line}: a column is named twice")
        return header
    raise InputError("no line is a header with the columns figure, decoder, snr_db and ber")


def _column_name(title: str) -> str | None:
    letters = re.sub(r"[\W_]", "", title.lower())
    return _COLUMNS.get(letters)


def _by_column(header: Sequence[str | None], cells: Sequence[str], line: int) -> dict[str, str]:
    if len(cells) > len(header):
        raise InputError(f"line {line} has {len(cells)} values, but the header has {len(header)}")
    padded = [*cells] + [""] * (len(header) - len(cells))
    return {name: cell for name, cell in zip(header, padded) if name is not None}


def _point(table: Cells, row: dict[str, str], line: int) -> Published:
    snr_db = table.number(row["snr_db"], line)
    ber = table.number(row["ber"], line)
    is_an_snr = snr_db.imag == 0 and abs(snr_db) <= _MOST_DB
    is_a_rate = ber.imag == 0 and 0 < ber.real <= 1
    if not (is_an_snr and is_a_rate):
        raise InputError(f"line {line}: allowed: snr_db from -{_MOST_DB} to {_MOST_DB}, and ber above 0 and at most 1")
    curve = _curve_name(row)
    try:
        figure = _figure_name(row, curve)
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None
    return Published(figure, curve, snr_db.real, ber.real)


def _curve_name(row: dict[str, str]) -> str:
    name = row["decoder"].lower()
    name = _SYNONYMS.get(name, name)
    iterations = row.get("iterations", "")
    if name == "gf" and iterations not in ("", _GF_ITERATIONS):
        return f"gf-{iterations}"
    return name


def _figure_name(row: dict[str, str], curve: str) -> str:
    """The figure that the row names, or else the only one that has this curve."""
    if "figure" not in row:
        candidates = [figure for figure, curves in _CURVES.items() if curve in curves]
        if len(candidates) != 1:
            raise InputError(f"{shown(curve)} does not tell the figure; add a column figure, with fig4 or fig5")
        return candidates[0]
    spelling = re.sub(r"[\s.]|ure", "", row["figure"].lower())  # "Fig. 4" and "Figure 4" both become "fig4"
    if spelling not in _FIGURES:
        raise unknown("figure", row["figure"], _CURVES)
    figure = _FIGURES[spelling]
    if curve not in _CURVES[figure]:
        raise unknown(f"decoder of {figure}", curve, _CURVES[figure])
    return figure


def compare_published(points: Sequence[Published], run: Run) -> dict[tuple[str, str], Comparison]:
    """Each figure's and curve's points, compared with a sweep of ours that is no longer than the figure's own."""
    by_curve: dict[tuple[str, str], list[Published]] = {}
    for point in sorted(points):
        by_curve.setdefault((point.figure, point.curve), []).append(point)

    comparisons = {}
    for figure in FIGURES:
        for sweep in figure.sweeps:
            for curve, decoder in sweep.curves.items():
                key = (figure.name, curve)
                if key not in by_curve:
                    continue
                table = _rate_table(by_curve[key])
                system = load_system(figure.preset, **sweep.changes)
                max_words = run.share_of(sweep.max_words)
                comparisons[key] = compared(system, table, decoder, max_words, run.seed, run.progress)
    return comparisons


def _rate_table(points: Sequence[Published]) -> RateTable:
    bers = [point.ber for point in points]
    rates = printed_rates([repr(ber) for ber in bers], bers)
    reported = [Reported(point.snr_db, {"ber": rate}) for point, rate in zip(points, rates)]
    return RateTable("snr", reported)
