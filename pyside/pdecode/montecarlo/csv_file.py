"""The CSV file of a sweep. It is rewritten as the counts grow, and keeps every byte that a user has added to it."""

import csv
import io
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from pdecode import limits
from pdecode.errors import InputError
from pdecode.files.access import PathLike, read_bytes, reading, replacing
from pdecode.files.text import as_number, wide_encoding
from pdecode.montecarlo.counts import Point

COLUMNS = (
    *("decoder", "snr_db", "words", "bit_errors", "word_errors", "diverged"),
    *("ber", "ber_low", "ber_high", "wer", "ebn0_db"),
)
_REWRITING = "so its rows cannot be updated; move it away, and the same command writes it again from the saved counts"


def _text(value: object) -> str:
    return "" if value is None else f"{value:.10g}" if isinstance(value, float) else str(value)


def _level_column(point: Point) -> str:
    """The column that tells one decoder's rows apart."""
    if point.setting is None:
        return "snr_db"
    return f"setting_{point.setting}" if point.setting.lower() in COLUMNS else point.setting


def named_cells(point: Point) -> dict[str, str]:
    swept = {} if point.setting is None else {_level_column(point): _text(point.value)}
    return {"decoder": point.decoder} | swept | {column: _text(getattr(point, column)) for column in COLUMNS}


def cells(point: Point) -> list[str]:
    return list(named_cells(point).values())


def delimited(rows: list[list[str]], delimiter: str = ",") -> str:
    text = io.StringIO()
    csv.writer(text, delimiter=delimiter, lineterminator="\n").writerows(rows)
    return text.getvalue()


def _fresh(points: list[Point]) -> str:
    return delimited([list(named_cells(points[0])), *(cells(point) for point in points if point.words)])


@dataclass(eq=False)
class _Line:
    """A row as it was saved: its cells keep their quotes and spaces."""

    cells: list[str]
    end: str

    def read(self, column: int) -> str:
        cell = self.cells[column].lstrip("\ufeff").strip() if column < len(self.cells) else ""
        return cell[1:-1].replace('""', '"').strip() if cell.startswith('"') and cell.endswith('"') else cell

    def write(self, column: int, text: str, delimiter: str) -> None:
        if self.read(column) != text:
            self.cells += [""] * (column + 1 - len(self.cells))
            self.cells[column] = delimited([[text]], delimiter)[:-1] if text else ""

    def names(self) -> list[str]:
        return [self.read(column).lower() for column in range(len(self.cells))]


def _lines(text: str, delimiter: str) -> Iterator[_Line]:
    # Between its escapes, ISO 2022 spells Japanese with ASCII's commas and quotes.
    japanese = r"\x1b\$[^\x1b\r\n]*+"
    quoted, bare = rf'\ufeff?"(?:{japanese}|[^"]|"")*+"', rf"(?:{japanese}|[^{delimiter}\r\n])*+"
    row = []
    for cell, end in re.findall(rf"((?:{quoted})?{bare})([{delimiter}]|\r\n?|\n|\Z)", text):
        row.append(cell)
        if end != delimiter:
            if end or row != [""]:
                yield _Line(row, end)
            row = []


def _parsed(text: str, level_column: str) -> tuple[list[_Line], int, str]:
    """The rows, the header's place among them, and the delimiter, which a spreadsheet may have changed."""
    for delimiter in ",;\t|":
        lines = list(_lines(text, delimiter))
        for place, line in enumerate(lines):
            if {"decoder", level_column.lower()} <= set(line.names()):
                return lines, place, delimiter
    raise InputError(f"it has no header with decoder and {level_column}, {_REWRITING}")


def _gap(cell: str, level: float) -> float:
    """How far a cell is from the level, or infinity unless it is what a spreadsheet rounds that level to."""
    if (number := as_number(cell)) is None:
        return math.inf
    if number == level:
        return 0
    decimals = re.search(r"[.,](\d{2,})(?:[eE]([+-]?\d{1,2}))?$", cell)
    slack = 0.5 * 10.0 ** (int(decimals[2] or 0) - len(decimals[1])) if decimals else 0
    return abs(number - level) if abs(number - level) <= slack + 1e-8 * abs(level) else math.inf


def _updated(text: str, points: list[Point]) -> str:
    """The table with our cells brought up to date. Everything else stays as it is, where it is."""
    level_column = _level_column(points[0])
    lines, place, delimiter = _parsed(text, level_column)
    header, body = lines[place], lines[place + 1 :]
    for name in named_cells(points[0]):
        if name.lower() not in header.names():
            header.write(max(len(line.cells) for line in lines[place:]), name, delimiter)
    columns = {name: header.names().index(name.lower()) for name in named_cells(points[0])}
    decimal = "," if delimiter != "," and any("," in line.read(columns["ber"]) for line in body) else "."
    newline = header.end or "\n"
    unclaimed: dict[str, list[_Line]] = {}
    for line in body:
        unclaimed.setdefault(line.read(columns["decoder"]), []).append(line)
    for point in (point for point in points if point.words):
        candidates = unclaimed.get(point.decoder, [])
        gaps = [_gap(line.read(columns[level_column]), point.level) for line in candidates]
        if min(gaps, default=math.inf) < math.inf:
            line = candidates.pop(gaps.index(min(gaps)))
        else:
            lines[-1].end = lines[-1].end or newline
            lines.append(line := _Line([""] * len(header.cells), newline))
        for name, cell in named_cells(point).items():
            line.write(columns[name], cell if name == "decoder" else cell.replace(".", decimal), delimiter)
    return "".join(delimiter.join(line.cells) + line.end for line in lines)


class CsvFile:
    """One sweep's CSV file. It is read again before each write, since it may be edited during a long run."""

    def __init__(self, path: PathLike, overwrite: bool) -> None:
        self.path = Path(path)
        self._overwrite = overwrite
        self._written = b""  # the last contents that were ours alone

    def write(self, points: list[Point]) -> None:
        with reading(self.path):
            is_kept = self.path.is_file() and not self._overwrite
            found = read_bytes(self.path, limits.TEXT_FILE_BYTES) if is_kept else b""
            is_ours = found == self._written or not found.strip()
            # Our cells are ASCII in every code page, so other bytes need only come back as they were.
            codec = wide_encoding(found) or "utf-8", "surrogateescape"
            try:
                data = _fresh(points).encode() if is_ours else _updated(found.decode(*codec), points).encode(*codec)
            except UnicodeError:
                raise InputError(f"it is not whole {codec[0].upper()} text, {_REWRITING}") from None
        if data != found:
            with replacing(self.path) as file:
                file.write(data)
        self._written, self._overwrite = data if is_ours else b"", False
