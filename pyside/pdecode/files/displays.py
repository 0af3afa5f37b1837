"""One matrix as MATLAB, Octave, Julia or SciPy displays it: whole, in pages of columns, or entry by entry."""

import re
from itertools import pairwise

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.sparse_arrays import sparse_matrix
from pdecode.files.tables import Table, read_table
from pdecode.files.text import Line, as_number

_Shape = tuple[int, ...]

_PAGE_HEADING = re.compile(r"\s*Columns? (?P<first>\d{1,9})(?: (?:through|and) (?P<last>\d{1,9}))?:?\s*")
_COMMON_FACTOR = re.compile(r"\d *\*|Scale Factor")
_ENTRY = re.compile(r"\s*\((?P<row>\d{1,9}), ?(?P<column>\d{1,9})\)\s+(?:-> )?(?P<value>[^\s(]+)\s*")
_CAPTION = re.compile(
    # MATLAB and Julia
    r"^\s*(\d{1,9})[×x](\d{1,9})(?:$| (?:sparse \w+ matrix|logical array|u?int\d+ matrix|\w+[{(].*:|BitMatrix:))"
    r"|\(rows = (\d{1,9}), cols = (\d{1,9})"  # Octave
    r"|shape \((\d{1,9}), (\d{1,9})\)>"  # SciPy
)
_ENTRY_COUNT = re.compile(r"nnz = (\d{1,9})|(\d{1,9}) (?:stored|nonzeros)")
_TOP_LINES = 5  # that are searched for a caption or a page's heading
_LONGEST_CAPTION = 200


def _columns_named(heading: re.Match[str]) -> tuple[int, int]:
    first = int(heading["first"])
    if heading["last"] is None:
        return first, first
    return first, int(heading["last"])


def _read_pages(lines: list[Line]) -> Table:
    """A wide matrix, which is displayed under headings such as `Columns 1 through 13`."""
    headings = {}
    for i, (_, line) in enumerate(lines):
        if heading := _PAGE_HEADING.fullmatch(line):
            headings[i] = heading
    starts = list(headings)

    pages: list[np.ndarray] = []
    columns = 0
    for start, end in pairwise([*starts, len(lines)]):
        body = lines[start + 1 : end]
        if not body:
            body = [lines[start]]  # which is refused, with its line
        page = read_table(body).values
        fits_its_heading = _columns_named(headings[start]) == (columns + 1, columns + page.shape[1])
        fits_the_others = not pages or len(page) == len(pages[0])
        if not (fits_its_heading and fits_the_others):
            number, _ = lines[start]
            raise InputError(f"line {number}: these columns do not fit their heading, or those before them")
        pages.append(page)
        columns += page.shape[1]

    for number, line in lines[: starts[0]]:
        if _COMMON_FACTOR.search(line):
            raise InputError(f"line {number}: a common factor is not read; save the matrix")
    return Table(np.hstack(pages))


def _entry(number: int, line: str) -> tuple[int, int, float]:
    """The row, the column and the value."""
    if entry := _ENTRY.fullmatch(line):
        value = as_number(entry["value"])
        if value is not None and value.imag == 0:
            return int(entry["row"]), int(entry["column"]), value.real
    raise InputError(f"line {number}: {shown(line)} is no entry of a sparse matrix; save the whole matrix")


def _check_entry_count(heading: str, count: int) -> None:
    match = _ENTRY_COUNT.search(heading)
    if match is None:
        return
    promised = "".join(match.groups(""))  # only one of the groups takes part
    if int(promised) != count:
        raise InputError(f"its heading promises {promised} entries, but {count} follow")


def _read_entries(lines: list[Line], shape: _Shape | None) -> Table:
    """A sparse matrix, as lines such as `(2, 1) 1`. SciPy counts from 0, and the others from 1."""
    first = next(i for i, (_, line) in enumerate(lines) if _ENTRY.fullmatch(line))
    entries = [_entry(number, line) for number, line in lines[first:]]
    heading = " ".join(line for _, line in lines[:first])
    _check_entry_count(heading, len(entries))

    rows, columns, values = np.array(entries).T
    counts_from_zero = "Coords" in heading or min(rows.min(), columns.min()) == 0
    if not counts_from_zero:
        rows = rows - 1
        columns = columns - 1
    if shape is None:
        shape = (int(rows.max()) + 1, int(columns.max()) + 1)
    elif rows.max() >= shape[0] or columns.max() >= shape[1]:
        raise InputError(f"an entry lies outside {shape[0]} × {shape[1]}")
    return Table(sparse_matrix(values, rows, columns, shape))


def _split_caption(lines: list[Line]) -> tuple[_Shape | None, list[Line]]:
    """The shape that the last caption at the top gives, and the lines below it. If it has none, all the lines."""
    shape = None
    below = []
    for i, (_, line) in enumerate(lines[:_TOP_LINES]):
        if caption := _CAPTION.search(line[:_LONGEST_CAPTION]):
            shape = tuple(int(size) for size in caption.groups() if size)
            below = lines[i + 1 :]
    if not below:
        return shape, lines
    return shape, below


def read_display(lines: list[Line], text: str, amid_text: bool) -> Table:
    """The matrix in these lines. It must have the size that a caption, such as `3×7 Matrix{Int64}:`, gives."""
    shape, body = _split_caption(lines)
    _, last_line = lines[-1]
    if _ENTRY.fullmatch(last_line):
        return _read_entries(lines, shape)
    if any(_PAGE_HEADING.fullmatch(line) for _, line in body[:_TOP_LINES]):
        table = _read_pages(body)
    else:
        table = read_table(body, text, amid_text=amid_text)
    if shape is not None and table.shape != shape:
        raise InputError(f"its caption says {shape[0]} × {shape[1]}, but it is {table.shape[0]} × {table.shape[1]}")
    return table
