"""The CSV file of a sweep. It is rewritten as the counts grow, and keeps every byte that a user has added to it."""

import csv
import io
import math
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from pdecode import limits
from pdecode.errors import InputError
from pdecode.files.access import FileInUseError, PathLike, read_bytes, reading, replacing
from pdecode.files.text import as_number, wide_encoding
from pdecode.montecarlo.counts import Point

COLUMNS = (
    "decoder",
    "snr_db",
    "words",
    "bit_errors",
    "word_errors",
    "diverged",
    "ber",
    "ber_low",
    "ber_high",
    "wer",
    "ebn0_db",
)
_DELIMITERS = ",;\t|"
_DECIMALS = re.compile(r"[.,](?P<digits>\d{2,})(?:[eE](?P<exponent>[+-]?\d{1,2}))?$")
_LEVEL_TOLERANCE = 1e-8  # relative; we write only ten digits ourselves
_REWRITING = "so its rows cannot be updated; move it away, and the same command writes it again from the saved counts"


class CsvFile:
    """One sweep's CSV file. It is read again before each write, since it may be edited during a long run."""

    def __init__(self, path: PathLike, overwrite: bool) -> None:
        self.path = Path(path)
        self._overwrite = overwrite
        self._written = b""  # the last contents that were ours alone

    def _found(self) -> bytes:
        if self._overwrite or not self.path.is_file():
            return b""
        with reading(self.path), suppress(PermissionError):
            return read_bytes(self.path, limits.TEXT_FILE_BYTES)
        raise FileInUseError(f"{self.path}: cannot be read; is it open in another program?")

    def write(self, points: list[Point]) -> None:
        found = self._found()
        with reading(self.path):
            is_ours = found == self._written or not found.strip()
            data = _contents(found, is_ours, points)
        if data != found:
            with replacing(self.path) as file:
                file.write(data)
        self._written = data if is_ours else b""
        self._overwrite = False


def _contents(found: bytes, is_ours: bool, points: list[Point]) -> bytes:
    """What a file that holds `found` should hold now."""
    encoding = wide_encoding(found) or "utf-8"
    try:
        if is_ours:
            return _fresh_table(points).encode()
        # Our cells are ASCII in every code page, so other bytes need only come back as they were.
        text = found.decode(encoding, "surrogateescape")
        return _updated_table(text, points).encode(encoding, "surrogateescape")
    except UnicodeError:
        raise InputError(f"it is not whole {encoding.upper()} text, {_REWRITING}") from None


# Our own cells


def cells(point: Point) -> list[str]:
    return list(_named_cells(point).values())


def delimited(rows: list[list[str]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _fresh_table(points: list[Point]) -> str:
    header = list(_named_cells(points[0]))
    body = [cells(point) for point in points if point.words]
    return delimited([header, *body])


def _named_cells(point: Point) -> dict[str, str]:
    """By column. A swept setting's column comes second."""
    named = {"decoder": point.decoder}
    if point.setting is not None:
        named[_level_column(point)] = _cell_text(point.value)
    for column in COLUMNS:
        named[column] = _cell_text(getattr(point, column))
    return named


def _level_column(point: Point) -> str:
    """The column that tells one decoder's rows apart."""
    if point.setting is None:
        return "snr_db"
    if point.setting.lower() in COLUMNS:
        return f"setting_{point.setting}"
    return point.setting


def _cell_text(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, float):
        return f"{value:.10g}"
    return str(value)


# A table that the user has edited


@dataclass(eq=False)
class _Line:
    """A row as it was saved: its cells keep their quotes and spaces."""

    cells: list[str]
    end: str

    def read(self, column: int) -> str:
        if column >= len(self.cells):
            return ""
        cell = self.cells[column].lstrip("\ufeff").strip()
        if cell.startswith('"') and cell.endswith('"'):
            return cell[1:-1].replace('""', '"').strip()
        return cell

    def write(self, column: int, text: str, delimiter: str) -> None:
        if self.read(column) == text:
            return
        while len(self.cells) <= column:
            self.cells.append("")
        if text:
            self.cells[column] = delimited([[text]], delimiter).removesuffix("\n")
        else:
            self.cells[column] = ""

    def names(self) -> list[str]:
        return [self.read(column).lower() for column in range(len(self.cells))]


@dataclass
class _EditedTable:
    preamble: list[_Line]
    header: _Line
    body: list[_Line]
    delimiter: str

    def lines(self) -> list[_Line]:
        return [*self.preamble, self.header, *self.body]

    def text(self) -> str:
        return "".join(self.delimiter.join(line.cells) + line.end for line in self.lines())

    def restore_column(self, name: str) -> None:
        """If the column is gone, name it again to the right of everything else."""
        if name.lower() not in self.header.names():
            width = max(len(line.cells) for line in [self.header, *self.body])
            self.header.write(width, name, self.delimiter)

    def decimal_mark(self, column: int) -> str:
        """The one that the numbers in this column have."""
        if self.delimiter != "," and any("," in line.read(column) for line in self.body):
            return ","
        return "."

    def add_line(self) -> _Line:
        newline = self.header.end or "\n"
        last = self.body[-1] if self.body else self.header
        if not last.end:
            last.end = newline
        line = _Line([""] * len(self.header.cells), newline)
        self.body.append(line)
        return line


def _updated_table(text: str, points: list[Point]) -> str:
    """The table with our cells brought up to date. Everything else stays as it is, where it is."""
    level_column = _level_column(points[0])
    table = _parsed_table(text, level_column)
    columns = _our_columns(table, points[0])
    decimal_mark = table.decimal_mark(columns["ber"])
    unclaimed: dict[str, list[_Line]] = defaultdict(list)  # by decoder
    for old_line in table.body:
        unclaimed[old_line.read(columns["decoder"])].append(old_line)
    for point in points:
        if not point.words:
            continue
        line = _claim_line(unclaimed[point.decoder], columns[level_column], point.level)
        if line is None:
            line = table.add_line()
        for name, cell in _named_cells(point).items():
            if name != "decoder":
                cell = cell.replace(".", decimal_mark)
            line.write(columns[name], cell, table.delimiter)
    return table.text()


def _our_columns(table: _EditedTable, point: Point) -> dict[str, int]:
    """Where each of a point's cells goes."""
    names = list(_named_cells(point))
    for name in names:
        table.restore_column(name)
    header = table.header.names()
    return {name: header.index(name.lower()) for name in names}


def _claim_line(candidates: list[_Line], column: int, level: float) -> _Line | None:
    """Take the line that is at this level out of the candidates, if there is one."""
    gaps = [_gap(line.read(column), level) for line in candidates]
    smallest = min(gaps, default=math.inf)
    if smallest < math.inf:
        return candidates.pop(gaps.index(smallest))
    return None


def _gap(cell: str, level: float) -> float:
    """How far a cell is from the level, or infinity unless it is what a spreadsheet rounds that level to."""
    number = as_number(cell)
    if number is None:
        return math.inf
    if number == level:
        return 0
    gap = abs(number - level)
    if gap <= _rounding_error(cell) + _LEVEL_TOLERANCE * abs(level):
        return gap
    return math.inf


def _rounding_error(cell: str) -> float:
    """Half a unit of the last decimal. A cell with fewer than two decimals is taken to be exact."""
    decimals = _DECIMALS.search(cell)
    if decimals is None:
        return 0
    exponent = int(decimals["exponent"] or 0)
    return 0.5 * 10.0 ** (exponent - len(decimals["digits"]))


def _parsed_table(text: str, level_column: str) -> _EditedTable:
    """A spreadsheet may have changed the delimiter, so each is tried until a header shows."""
    for delimiter in _DELIMITERS:
        lines = list(_split_lines(text, delimiter))
        for place, line in enumerate(lines):
            if {"decoder", level_column.lower()} <= set(line.names()):
                return _EditedTable(lines[:place], line, lines[place + 1 :], delimiter)
    raise InputError(f"it has no header with decoder and {level_column}, {_REWRITING}")


def _split_lines(text: str, delimiter: str) -> Iterator[_Line]:
    # Between its escapes, ISO 2022 spells Japanese with ASCII's commas and quotes.
    japanese = r"\x1b\$[^\x1b\r\n]*+"
    quoted = rf'\ufeff?"(?:{japanese}|[^"]|"")*+"'
    bare = rf"(?:{japanese}|[^{delimiter}\r\n])*+"
    cell_end = rf"[{delimiter}]|\r\n?|\n|\Z"
    row = []
    for cell, end in re.findall(rf"((?:{quoted})?{bare})({cell_end})", text):
        row.append(cell)
        if end == delimiter:
            continue
        is_past_the_text = not end and row == [""]
        if not is_past_the_text:
            yield _Line(row, end)
        row = []
