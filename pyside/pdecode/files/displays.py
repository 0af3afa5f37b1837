"""One matrix as MATLAB, Octave, Julia or SciPy displays it: whole, in pages of columns, or entry by entry."""

import re

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.sparse_arrays import sparse_matrix
from pdecode.files.tables import Table, read_table
from pdecode.files.text import Line, as_number

_PAGE = re.compile(r"\s*Columns? (\d{1,9})(?: (?:through|and) (\d{1,9}))?:?\s*")
_ENTRY = re.compile(r"\s*\((\d{1,9}), ?(\d{1,9})\)\s+(?:-> )?([^\s(]+)\s*")
_CAPTION = re.compile(
    r"^\s*(\d{1,9})[×x](\d{1,9})(?:$| (?:sparse \w+ matrix|logical array|u?int\d+ matrix|\w+[{(].*:|BitMatrix:))"
    r"|\(rows = (\d{1,9}), cols = (\d{1,9})|shape \((\d{1,9}), (\d{1,9})\)>"
)
_STORED = re.compile(r"nnz = (\d{1,9})|(\d{1,9}) (?:stored|nonzeros)")


def _paged(lines: list[Line]) -> Table:
    """A wide matrix, which is displayed under headings such as `Columns 1 through 13`."""
    starts = [(i, page) for i, (_, line) in enumerate(lines) if (page := _PAGE.fullmatch(line))]
    pages, columns = list[np.ndarray](), 0
    for (start, page), end in zip(starts, [*(i for i, _ in starts[1:]), len(lines)]):
        values = read_table(lines[start + 1 : end] or lines[start:end]).values
        expected = columns + 1, columns + values.shape[1], len(pages[0] if pages else values)
        if (int(page[1]), int(page[2] or page[1]), len(values)) != expected:
            raise InputError(f"line {lines[start][0]}: these columns do not fit their heading, or those before them")
        pages.append(values)
        columns += values.shape[1]
    for number, line in lines[: starts[0][0]]:
        if re.search(r"\d *\*|Scale Factor", line):
            raise InputError(f"line {number}: a common factor is not read; save the matrix")
    return Table(np.hstack(pages))


def _listed(lines: list[Line], shape: tuple[int, ...] | None) -> Table:
    """A sparse matrix, as lines such as `(2, 1) 1`. SciPy counts from 0, and the others from 1."""
    first = next(i for i, (_, line) in enumerate(lines) if _ENTRY.fullmatch(line))
    entries = []
    for number, line in lines[first:]:
        if not (entry := _ENTRY.fullmatch(line)) or (value := as_number(entry[3])) is None or value.imag:
            raise InputError(f"line {number}: {shown(line)} is no entry of a sparse matrix; save the whole matrix")
        entries.append((int(entry[1]), int(entry[2]), value.real))
    heading = " ".join(line for _, line in lines[:first])
    if (stored := _STORED.search(heading)) and int(stored[1] or stored[2]) != len(entries):
        raise InputError(f"its heading promises {stored[1] or stored[2]} entries, but {len(entries)} follow")
    rows, columns, values = np.array(entries).T
    base = 0 if "Coords" in heading or min(rows.min(), columns.min()) == 0 else 1
    reach = int(rows.max()) + 1 - base, int(columns.max()) + 1 - base
    if shape and (reach[0] > shape[0] or reach[1] > shape[1]):
        raise InputError(f"an entry lies outside {shape[0]} × {shape[1]}")
    return Table(sparse_matrix(values, rows - base, columns - base, shape or reach))


def read_display(lines: list[Line], text: str) -> Table:
    """The matrix in these lines. It must have the size that a caption, such as `3×7 Matrix{Int64}:`, gives."""
    shape = None
    for i, (_, line) in enumerate(lines[:5]):
        if caption := _CAPTION.search(line[:200]):
            shape, below = tuple(int(size) for size in caption.groups() if size), lines[i + 1 :]
    if _ENTRY.fullmatch(lines[-1][1]):
        return _listed(lines, shape)
    lines = below if shape and below else lines
    table = _paged(lines) if any(_PAGE.fullmatch(line) for _, line in lines[:5]) else read_table(lines, text)
    if shape and table.shape != shape:
        raise InputError(f"its caption says {shape[0]} × {shape[1]}, but it is {table.shape[0]} × {table.shape[1]}")
    return table
