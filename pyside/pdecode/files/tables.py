"""A rectangle of numbers in text: CSV and its relatives."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile
from typing import Any

import numpy as np

from pdecode.errors import InputError
from pdecode.files.text import Cells, Line, as_number, words_of

_Row = tuple[int, list[str]]
_INDEX_NAME = re.compile(r"|unnamed: ?\d+|index|row", re.IGNORECASE)
_LABEL = re.compile(r"[^\W\d][^,;]*")


@dataclass(frozen=True)
class Table:
    """Numbers, with whatever names the file gave to their columns and rows."""

    values: Any
    header: Sequence[str] = ()
    labels: Sequence[str] = ()
    lines: Sequence[int] = ()  # where each row stands

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype


def counts(values: Sequence[Any] | np.ndarray) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as a data frame numbers its rows and columns."""
    return len(values) > 0 and values[0] in (0, 1) and all(value == values[0] + i for i, value in enumerate(values))


def _are_numbered(cells: list[str]) -> bool:
    return all(cell.isdecimal() and len(cell) < 10 for cell in cells) and counts([int(cell) for cell in cells])


def _is_label(cell: str) -> bool:
    return bool(_LABEL.fullmatch(cell)) and as_number(cell) is None


def _ends_in_a_row(words: list[str], width: int) -> bool:
    """Whether the words end in a whole row's numbers, or in most of them. A date has three numbers too."""
    ending = words[-width:]
    if len(ending) == width and None not in map(as_number, ending):
        return width > 3 or (width == 3 and _is_binary(ending))
    return sum(as_number(word) is not None for word in words) > max(3, width - 3, len(words) / 2)


def _is_heading(cells: list[str], width: int, is_long: bool) -> bool:
    """Whether a row above the data is a title or a header. A data row with a slip or a name in it is not."""
    filled = [cell for cell in cells if cell]
    numbered = list(dropwhile(_is_label, filled))
    has_corner = len(cells) == width > len(numbered)
    if _are_numbered(numbered) and (len(numbered) > 3 or (has_corner and is_long and numbered[0] == "0")):
        return True
    words = [cell for cell in filled if as_number(cell) is None]
    if len(cells) == width:
        return len(words) == len(filled) and not all(re.match(r"[-+(]*\.?\d", cell) for cell in filled)
    if _ends_in_a_row(words_of(" ".join(filled)), width):
        return False
    if len(cells) == width - 1 > 1 and all(map(_is_label, cells)):
        return True
    return 3 * len(words) >= len(filled) and any(re.search(r"[^\W\d]{2}|=", word) for word in words)


def _header(headings: list[_Row], rows: list[_Row], text: dict[int, str]) -> list[str]:
    """One name a column, or none at all."""
    line, first = rows[0]
    full = [cells for _, cells in headings if len(cells) == len(first)]
    for above, cells in headings[-1:]:  # a printed data frame has nothing over its index
        if len(cells) == len(first) - 1 > 1 and _are_numbered([row[0] for _, row in rows]):
            is_aligned = text[above].startswith("  ") and len(text[above].rstrip()) == len(text[line].rstrip())
            are_letters = all(len(cell) == 1 for cell in cells)
            if is_aligned or are_letters or _are_numbered([re.sub(r"\D", "", cell) for cell in cells]):
                full = [["", *cells]]
    return [" ".join(names).strip() if names[-1] else "" for names in zip(*full)]


def _is_binary(cells: list[str]) -> bool:
    return all(as_number(cell) in (0, 1) for cell in set(cells))


def _starts_with_labels(rows: list[list[str]]) -> bool:
    """Whether the first column names the rows. A row of H with a slip in its first cell must not pass for that."""
    if min(map(len, rows)) < 2:
        return False
    corner, *below = (cells[0] for cells in rows)
    if corner and not _is_label(corner):
        return False
    are_named = all(map(_is_label, below))
    if corner and below and are_named:
        return len({corner, *below}) > 1
    return (are_named or _are_numbered(below)) and not _is_binary(rows[0][1:])


def _margin(rows: list[_Row], header: list[str]) -> int:
    """How many columns at the left are empty, or hold the rows' labels."""
    if named := len(list(takewhile(_INDEX_NAME.fullmatch, header[:-1]))):
        return named
    empty = min(len(list(takewhile(lambda cell: not cell, cells))) for _, cells in rows)
    first, *others = (cells for _, cells in rows)
    return empty + _starts_with_labels([first[empty:], *(cells[empty : empty + 2] for cells in others)])


def read_table(lines: list[Line], comment: str = "") -> Table:
    """The table, real if it can be. Titles above it are passed over.

    If it has no header, the `comment` above it may be one, as numpy.savetxt writes it.
    """
    split = Cells(lines)
    rows = [(line, cells) for line, cells in split if cells]
    width = len(rows[-1][1]) if rows else 0
    headings = list(takewhile(lambda row: _is_heading(row[1], width, len(rows) > 3), rows))
    if not (rows := rows[len(headings) :]):
        raise InputError(f"it holds no rows of numbers, up to its end at line {lines[-1][0]}")
    header = _header(headings, rows, dict(lines))
    margin = _margin(rows, header)
    values: list[np.ndarray] = []
    for line, cells in rows:
        numbers = {cell: split.number(cell, line) for cell in dict.fromkeys(cells[margin:])}
        row = np.array([numbers[cell] for cell in cells[margin:]])
        if values and len(row) != len(values[0]):
            raise InputError(f"line {line} has {len(row)} values, but line {rows[0][0]} has {len(values[0])}")
        values.append(row if row.imag.any() else row.real.copy())
    if not header and len(names := re.split(r"\s*[,;\t]\s*|\s+", comment.strip())) == len(rows[0][1]) > 1:
        header = names
    labels = [" ".join(cells[:margin]).strip() for _, cells in rows]
    return Table(np.array(values), header[margin:], labels if any(labels) else (), [line for line, _ in rows])
