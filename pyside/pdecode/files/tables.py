"""The block of numbers in a CSV file or one of its relatives.

The last row shows which columns hold numbers, and the block reaches up to the titles and headers. A number is never
passed over unless a label explains it.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import takewhile
from typing import Any, NamedTuple

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.closing import without_closing_prose
from pdecode.files.headings import (
    EMPTY,
    LABEL,
    count_headings,
    has_no_text,
    header_in_comment,
    header_in_comments,
    header_of,
    pattern_of,
    spaced_header,
)
from pdecode.files.index_column import is_index_name
from pdecode.files.text import Cells, Line, Row, as_number

_COLUMN_RANGE = re.compile(r"(?P<first>[1-9]\d{0,8})(?:(?P<dash>-)(?P<last>\d{0,9}))?")


@dataclass(frozen=True)
class Table:
    """Numbers, with whatever names the file gave to their columns and rows."""

    values: Any
    header: Sequence[str] = ()
    labels: Sequence[str] = ()
    lines: Sequence[int] = ()  # where each row stands
    doubts: Sequence[str] = ()  # about what was left out

    @property
    def shape(self) -> tuple[int, ...]:
        return self.values.shape

    @property
    def dtype(self) -> np.dtype:
        return self.values.dtype


class Block(NamedTuple):
    """The rows below the headings, still as text."""

    header: list[str]  # a name for each column of the file, or none at all
    rows: list[Row]  # without any empty cells at their ends
    columns: list[int]  # those that should hold numbers
    number: Callable[[str, int], complex]  # reads a cell of a line
    doubts: list[str]


def _last_row_of_numbers(rows: list[Row]) -> list[str]:
    """A preamble at the left may run on below the numbers, so their last row is the last with that margin empty."""
    for _, cells in reversed(rows):
        if as_number(cells[0]) is not None:
            break
        has_empty_margin = not any(cells[:2])
        if has_empty_margin and has_no_text(pattern_of(cells)):
            return cells
    _, last = rows[-1]
    return last


def _without_preamble(rows: list[Row], last: list[str]) -> list[Row]:
    """Without the rows that start with a label and lie wholly in the margin that the last row leaves empty."""
    margin = len(list(takewhile(lambda cell: not cell, last)))
    return [(line, cells) for line, cells in rows if len(cells) > margin or pattern_of(cells[:1]) != LABEL]


def _columns_of_last_row(last: list[str], header: list[str], index_columns: int) -> set[int]:
    """Those that the last row fills after its index or labels, and any gap in it that has a name."""
    first = index_columns
    if index_columns == 0:
        pattern = pattern_of(last[:-1])
        first = len(pattern) - len(pattern.lstrip(LABEL + EMPTY))
    columns = set()
    for j in range(first, len(last)):
        if last[j] or (header and header[j] and last[j + 1]):
            columns.add(j)
    return columns


def _numbers_outside_notes(cells: list[str], places: list[int], last: list[str]) -> list[int]:
    """Which of these cells are numbers. Where the last row is empty, the cells after the first are a note's values."""
    over_nothing = [j for j in places if j >= len(last) or not last[j]]
    in_a_note = set(over_nothing[1:])
    return [j for j in places if j not in in_a_note and as_number(cells[j]) is not None]


def _number_columns(rows: list[Row], last: list[str], header: list[str]) -> list[int]:
    """Those that the last row fills after its labels, and any other with a number that is not in a note."""
    index_columns = len(list(takewhile(is_index_name, header[: len(last) - 1])))
    columns = _columns_of_last_row(last, header, index_columns)
    for _, cells in rows:
        others = [j for j in range(index_columns, len(cells)) if j not in columns and cells[j]]
        if others:
            columns.update(_numbers_outside_notes(cells, others, last))
    return sorted(columns)


def find_block(lines: list[Line], text: str = "", amid_text: bool = False) -> Block:
    """The block in these lines. A comment above them in their `text` may be the header.

    If it may stand `amid_text`, prose below it is left out, and its header may be laid out otherwise than its rows.
    That is not so for a code's matrix, where a line below may well change it.
    """
    doubts = []
    if amid_text:
        lines, as_wide_as_rows = without_closing_prose(lines)
        doubts = [f"line {line} is taken for closing words, and is left out" for line, _ in as_wide_as_rows]
    first_line, _ = lines[0]
    last_line, _ = lines[-1]
    split = Cells(lines)
    rows = [(line, cells) for line, cells in split if cells]
    if not rows:
        rows = [(last_line, ["?"])]  # stands for lines with no cell, which are then refused as any other text is
    last = _last_row_of_numbers(rows)
    rows = _without_preamble(rows, last)
    start = count_headings(rows, last)
    headings = rows[:start]
    body = rows[start:]
    if not body:
        raise InputError(f"it holds no rows of numbers, up to its end at line {last_line}")
    header = header_of(headings, body, len(last), split)
    if amid_text:
        header = spaced_header(headings, len(last), split) or header
    columns = _number_columns(body, last, header)
    if not header:
        header = header_in_comment(text, first_line, len(last))
    if not header and amid_text:
        header = header_in_comments(text, body, len(last), split)
    return Block(header, body, columns, split.number, doubts)


def _columns_meant(item: str, header: Sequence[str], width: int) -> Sequence[int]:
    """The places that one number, range or name stands for. There are none if a name fits several columns."""
    span = _COLUMN_RANGE.fullmatch(item)
    if span is None:
        named = [j for j, name in enumerate(header) if f" {item} " in f" {name.lower()} "]
        if len(named) > 1:
            return []
        return named
    first = int(span["first"])
    if span["last"]:
        last = int(span["last"])
    elif span["dash"]:
        last = width
    else:
        last = first
    return range(first - 1, last)


def chosen_columns(choice: str, header: Sequence[str], width: int) -> list[int]:
    """The places of the columns that a choice such as `2,3`, `2-5`, `2-` or `CH1,CH2` lists."""
    columns: list[int] = []
    for item in choice.lower().split(","):
        item = item.strip()
        found = _columns_meant(item, header, width)
        if not found or found[-1] >= width or len(columns) + len(found) > width:
            raise InputError(f"--columns has {shown(item)}; allowed: 1 to {width}, a range, or one column's name")
        columns.extend(found)
    return columns


def real_if_possible(values: np.ndarray) -> np.ndarray:
    if values.imag.any():
        return values
    return values.real


def _row_values(cells: list[str], line: int, number: Callable[[str, int], complex]) -> np.ndarray:
    numbers = {cell: number(cell, line) for cell in dict.fromkeys(cells)}  # each different cell is read once
    values = np.array([numbers[cell] for cell in cells])
    return np.ascontiguousarray(real_if_possible(values))  # a view of the real parts would keep twice the memory


def _labels(rows: list[Row], columns: list[int]) -> list[str]:
    """Each row's text outside these columns, or none at all if no row has any."""
    inside = set(columns)
    labels = []
    for _, cells in rows:
        outside = [cell for j, cell in enumerate(cells) if j not in inside]
        labels.append(" ".join(outside).strip())
    if not any(labels):
        return []
    return labels


def read_table(lines: list[Line], text: str = "", choice: str | None = None, amid_text: bool = False) -> Table:
    """The block's numbers, real if they can be, or those in a `choice` of the file's columns."""
    header, rows, columns, number, doubts = find_block(lines, text, amid_text)
    widest_line, widest = max(rows, key=lambda row: len(row[1]))
    if choice is not None:
        columns = chosen_columns(choice, header, len(widest))
    width = max(columns) + 1

    values = []
    for line, cells in rows:
        if len(cells) < width:
            raise InputError(f"line {line} has {len(cells)} values, but line {widest_line} has {len(widest)}")
        values.append(_row_values([cells[j] for j in columns], line, number))

    names = []
    if len(header) >= width:
        names = [header[j] for j in columns]
    labels = []
    if not choice:
        labels = _labels(rows, columns)
    if len(header) > len(widest):
        doubts.append(f"its column {shown(header[len(widest)])} is empty, and is left out")
    line_numbers = list(dict(rows))
    return Table(np.array(values), names, labels, line_numbers, doubts)
