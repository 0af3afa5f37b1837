"""The CSV file of a sweep. It is rewritten as the counts grow, and keeps whatever a user has added to it."""

import csv
import io
import re
from pathlib import Path

from pdecode.errors import InputError
from pdecode.files.access import PathLike, reading, write_text
from pdecode.files.text import as_number, read_text
from pdecode.montecarlo.counts import Point

COLUMNS = (
    *("decoder", "snr_db", "words", "bit_errors", "word_errors", "diverged"),
    *("ber", "ber_low", "ber_high", "wer", "ebn0_db"),
)
Row = list[str]


def _cell(point: Point, column: str) -> str:
    value = getattr(point, column)
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def delimited(rows: list[Row], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def cells(point: Point) -> Row:
    return [_cell(point, column) for column in COLUMNS]


def _fresh(points: list[Point]) -> str:
    return delimited([list(COLUMNS), *(cells(point) for point in points if point.words)])


def _names(row: Row) -> Row:
    return [cell.strip().lower() for cell in row]


def _parsed(text: str) -> tuple[list[Row], int, str]:
    """The rows, the header's place among them, and the delimiter, which a spreadsheet may have changed."""
    for delimiter in ",;\t|":
        try:
            rows = list(csv.reader(io.StringIO(text), delimiter=delimiter))
        except csv.Error:
            continue
        for place, row in enumerate(rows):
            if {"decoder", "snr_db"} <= set(_names(row)):
                return rows, place, delimiter
    raise InputError(
        "it has no header with decoder and snr_db, so its rows cannot be updated; "
        "move it away, and the same command writes it again from the saved counts"
    )


def _row_of(point: Point, rows: list[Row], columns: dict[str, int]) -> Row | None:
    """The row whose SNR is the point's, or what a spreadsheet rounds that to."""

    def gap(row: Row) -> float:
        cell = row[columns["snr_db"]].strip()
        if (snr_db := as_number(cell)) is None:
            return float("inf")
        decimals = re.search(r"[.,](\d{2,})$", cell)
        slack = 0.5 * 10.0 ** -len(decimals[1]) if decimals else 0
        return abs(snr_db - point.snr_db) if abs(snr_db - point.snr_db) <= slack + 1e-7 else float("inf")

    nearest = min(rows, key=gap, default=None)
    return nearest if nearest is not None and gap(nearest) < float("inf") else None


def _updated(text: str, points: list[Point]) -> str:
    """The table with our cells brought up to date. Other columns, rows and titles stay where they are."""
    rows, place, delimiter = _parsed(text)
    header, body = rows[place], rows[place + 1 :]
    header += [""] * (max(map(len, rows[place:])) - len(header))
    header += [column for column in COLUMNS if column not in _names(header)]
    columns = {column: _names(header).index(column) for column in COLUMNS}
    for row in filter(None, body):
        row += [""] * (len(header) - len(row))
    decimal = "," if delimiter != "," and any("," in row[columns["ber"]] for row in body if row) else "."
    free = {decoder: [row for row in body if row and row[columns["decoder"]].strip() == decoder] for decoder in
            {point.decoder for point in points}}  # fmt: skip
    for point in (point for point in points if point.words):
        row = _row_of(point, free[point.decoder], columns) or []
        if row:
            free[point.decoder].remove(row)
        else:
            row = [""] * len(header)
            body.append(row)
        for column, index in columns.items():
            row[index] = point.decoder if column == "decoder" else _cell(point, column).replace(".", decimal)
    return delimited([*rows[: place + 1], *body], delimiter)


class Table:
    """One sweep's CSV file. It is read again before each write, since it may be edited during a long run."""

    def __init__(self, path: PathLike, overwrite: bool) -> None:
        self.path = Path(path)
        self._overwrite = overwrite
        self._written = ""  # the last text that was ours alone

    def write(self, points: list[Point]) -> None:
        with reading(self.path):
            found = read_text(self.path) if self.path.is_file() and not self._overwrite else ""
            is_ours = found == self._written or not found.strip()
            text = _fresh(points) if is_ours else _updated(found, points)
        if text != found:
            write_text(self.path, text)
        self._written, self._overwrite = text if is_ours else "", False
