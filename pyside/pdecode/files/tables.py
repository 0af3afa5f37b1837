"""The block of numbers in a CSV file or one of its relatives.

The last row shows which columns hold numbers, and the block reaches up to the titles and headers. A row with a slip
in it is never taken for one of those, and a number is never passed over unless a label explains it.
"""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import dropwhile, takewhile, zip_longest
from typing import Any, NamedTuple

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.text import Cells, Line, as_number, words_of

_Row = tuple[int, list[str]]
_INDEX_NAME = re.compile(r"|unnamed: ?\d+|index|row", re.IGNORECASE)
_DATE = r"\d{1,4}[:/-]\d+[:/-]\d"
_LABEL = re.compile(rf"(?!(?i:n/?a|null|none|missing)$)[^\W\d][^,;]*|{_DATE}[^,;]*")


@dataclass(frozen=True)
class Table:
    """Numbers, with whatever names the file gave to their columns and rows."""

    values: Any
    header: Sequence[str] = ()
    labels: Sequence[str] = ()
    lines: Sequence[int] = ()  # where each row stands
    doubts: Sequence[str] = ()  # about what was left out
    shape = property(lambda self: self.values.shape)
    dtype = property(lambda self: self.values.dtype)


class Block(NamedTuple):
    """The rows below the headings, still as text."""

    header: list[str]  # a name for each column of the file, or none at all
    rows: list[_Row]  # without any empty cells at their ends
    columns: list[int]  # those that should hold numbers
    number: Callable[[str, int], complex]  # reads a cell of a line


def counts(values: Sequence[Any] | np.ndarray) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as a data frame numbers its rows and columns."""
    return len(values) > 0 and values[0] in (0, 1) and all(value == values[0] + i for i, value in enumerate(values))


def _are_numbered(cells: list[str]) -> bool:
    return all(cell.isdecimal() and len(cell) < 10 for cell in cells) and counts([int(cell) for cell in cells])


def _are_whole(cells: list[str]) -> bool:
    return all(cell.lstrip("-+").isdecimal() for cell in cells)


def _kinds(cells: Sequence[str]) -> str:
    """A character for each cell: 0 for a number, a for a label, ? for other text, and a space if it is empty."""
    kinds = {cell: "0" if as_number(cell) is not None else "a" if _LABEL.fullmatch(cell) else "?" for cell in {*cells}}
    return "".join(kinds[cell] if cell else " " for cell in cells)


def _is_header_of_numbers(cells: list[str], last: list[str], first_column: list[str]) -> bool:
    """Whether the row counts the columns, or names channels or positions to the right of a corner."""
    numbers = list(dropwhile(lambda cell: _kinds([cell]) == "a", filter(None, cells)))
    has_corner = len(cells) == len(last) > len(numbers)
    if _are_numbered(numbers) and (len(numbers) > 3 or (has_corner and len(first_column) > 2 and numbers[0] == "0")):
        return True
    if not (has_corner and re.fullmatch("[a ]0+", _kinds(cells)) and _kinds(last[:1]) == "0"):
        return False
    if _are_whole(numbers):  # such as an oscilloscope's channels
        return not _are_whole(last)
    values = [complex(as_number(cell) or 0).real for cell in numbers]  # positions, unless an index lacks its first 0
    return _are_numbered(first_column) and (first_column[0] == "0" or sorted(values) in (values, values[::-1]))


def _is_text(cells: list[str], last_kinds: str) -> bool:
    """Whether the row is a title, a header or a key with its value, rather than numbers with a slip or a name."""
    kinds, width, filled = _kinds(cells), len(last_kinds), [cell for cell in cells if cell]
    over_numbers = {kind for kind, below in zip(kinds, last_kinds) if below == "0"}
    if (len(cells) == width and "0" not in over_numbers) or re.fullmatch("[a ]{2,}", kinds):
        return "a" in kinds or not all(re.match(r"[-+(]*\.?\d", cell) for cell in filled)
    if (over_numbers == {"0"} and len(cells) >= width > 1) or (len(cells) == width and kinds[0] != "a"):
        return False
    words = words_of(" ".join(filled))
    ends_in_a_row = _kinds(words[-width:]) == "0" * width  # a date has three numbers too
    is_whole_row = ends_in_a_row and (width > 3 or (width == 3 and {*map(as_number, words[-3:])} <= {0, 1}))
    if is_whole_row or _kinds(words).count("0") > max(3, width - 3, len(words) / 2):
        return False
    texts = [cell for cell, kind in zip(cells, kinds) if kind in "a?"]
    return 3 * len(texts) >= len(filled) and any(re.search(rf"[^\W\d]{{2}}|=|{_DATE}", text) for text in texts)


def _start(rows: list[_Row], last: list[str]) -> int:
    """The row below the last heading, of those above the first row that is surely data."""
    start, last_kinds = 0, _kinds(last)
    for i, (_, cells) in enumerate(rows):
        first_column = [below[0] for _, below in rows[i + 1 : i + 50]]
        if _is_header_of_numbers(cells, last, first_column) or _is_text(cells, last_kinds):
            start = i + 1
        elif (kinds := _kinds(cells)) == last_kinds or not kinds.strip("0 "):
            break
    return start


def _header(headings: list[_Row], rows: list[_Row], width: int, split: Cells) -> list[str]:
    """The last names above the columns, joined to any units. Columns at the right may be empty below their names."""
    full = [row for _, row in headings if len(row) == width or (row[width:] and split.delimiter and all(row[-3:]))]
    for above, cells in headings[-1:]:
        text = dict(split.lines)
        if not full and not split.delimiter:  # a name may have a space in it, or a unit after it
            splits = (re.split(gap, text[above].strip()) for gap in (r"\s{2,}", r"\s+(?![(\[\s]|dB\b)"))
            full = [names for names in splits if len(names) == width][:1]
        if len(cells) == width - 1 > 1 and _are_numbered([row[0] for _, row in rows]):  # a printed data frame
            is_aligned = text[above].startswith("  ") and len(text[above].rstrip()) == len(text[rows[0][0]].rstrip())
            are_letters = all(len(cell) == 1 for cell in cells)
            if is_aligned or are_letters or _are_numbered([re.sub(r"\D", "", cell) for cell in cells]):
                full = [["", *cells]]
    full = [cells for cells in full[-3:-1] if "0" not in _kinds(cells)] + full[-1:]
    return [" ".join(names).strip() if names[-1] else "" for names in zip_longest(*full, fillvalue="")]


def _number_columns(rows: list[_Row], last: list[str], header: list[str]) -> list[int]:
    """Those that the last row fills after its labels, and any other with a number that is not in a note."""
    index = len(list(takewhile(_INDEX_NAME.fullmatch, header[: len(last) - 1])))
    margin = index or len(last) - 1 - len(_kinds(last[:-1]).lstrip("a "))
    columns = {j for j in range(margin, len(last)) if last[j] or (header and header[j] and last[j + 1])}
    for _, cells in rows:
        beside = [j for j in range(index, len(cells)) if j not in columns and cells[j]]
        in_a_note = {*[j for j in beside if not any(last[j : j + 1])][1:]}
        columns.update(j for j in beside if j not in in_a_note and as_number(cells[j]) is not None)
    return sorted(columns)


def find_block(lines: list[Line], text: str = "") -> Block:
    """The block in these lines. A comment above them in their `text` may be the header, as numpy.savetxt writes it."""
    split = Cells(lines)
    rows = [(line, cells) for line, cells in split if cells] or [(lines[-1][0], ["?"])]
    # A preamble at the left may run on below the numbers, so their last row is the last with that margin empty.
    ending = takewhile(lambda cells: as_number(cells[0]) is None, (cells for _, cells in reversed(rows)))
    indented = (cells for cells in ending if not any(cells[:2]) and not _kinds(cells).strip("0 "))
    last = next(indented, rows[-1][1])
    margin = len(list(takewhile(lambda cell: not cell, last)))
    rows = [(line, cells) for line, cells in rows if len(cells) > margin or _kinds(cells[:1]) != "a"]
    if (start := _start(rows, last)) == len(rows):
        raise InputError(f"it holds no rows of numbers, up to its end at line {lines[-1][0]}")
    header = _header(rows[:start], rows[start:], len(last), split)
    columns = _number_columns(rows[start:], last, header)
    above = text.split("\n", lines[0][0])[lines[0][0] - 2] if text and lines[0][0] > 1 else ""
    names = re.split(r"\s*[,;\t]\s*|\s+", above.lstrip("#% ").strip())
    is_header = not header and above.startswith(("#", "%")) and len(names) == len(last) > 1
    return Block(names if is_header else header, rows[start:], columns, split.number)


def chosen_columns(choice: str, header: Sequence[str], width: int) -> list[int]:
    """The places of the columns that a choice such as `2,3`, `2-5`, `2-` or `CH1,CH2` lists."""
    columns: list[int] = []
    for item in map(str.strip, choice.lower().split(",")):
        span = re.fullmatch(r"([1-9]\d{0,8})(?:(-)(\d{0,9}))?", item)
        named = [j for j, name in enumerate(header) if f" {item} " in f" {name.lower()} "]
        found = range(int(span[1]) - 1, int(span[3] or (width if span[2] else span[1]))) if span else named
        if not found or found[-1] >= width or (not span and len(found) > 1) or len(columns) + len(found) > width:
            raise InputError(f"--columns has {shown(item)}; allowed: 1 to {width}, a range, or one column's name")
        columns += found
    return columns


def read_table(lines: list[Line], text: str = "", choice: str | None = None) -> Table:
    """The block's numbers, real if they can be, or those in a `choice` of the file's columns."""
    header, rows, columns, number = find_block(lines, text)
    widest_line, widest = max(rows, key=lambda row: len(row[1]))
    columns = columns if choice is None else chosen_columns(choice, header, len(widest))
    values, labels, inside, width = [], [], set(columns), max(columns) + 1
    for line, cells in rows:
        if len(cells) < width:
            raise InputError(f"line {line} has {len(cells)} values, but line {widest_line} has {len(widest)}")
        numbers = {cell: number(cell, line) for cell in dict.fromkeys(cells[j] for j in columns)}
        row = np.array([numbers[cells[j]] for j in columns])
        values.append(row if row.imag.any() else row.real.copy())
        labels.append(" ".join(cell for j, cell in enumerate(cells) if j not in inside).strip())
    names = [header[j] for j in columns] if len(header) >= width else []
    doubts = [f"its column {shown(name)} is empty, and is left out" for name in header[len(widest) :][:1]]
    return Table(np.array(values), names, labels if any(labels) and not choice else [], [*dict(rows)], doubts)
