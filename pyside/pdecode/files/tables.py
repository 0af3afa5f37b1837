"""A rectangle of numbers in text: CSV and its relatives."""

import re

import numpy as np

from pdecode.errors import InputError
from pdecode.files.text import Cells, Line, as_number


def _is_heading(cells: list[str], width: int) -> bool:
    """Whether a row above the data is a title or a header. A data row with a slip in it is not."""
    filled = [cell for cell in cells if cell]
    if len(filled) > 3 and any(filled == [str(i + first) for i in range(len(filled))] for first in (0, 1)):
        return True  # the column numbers that a data frame writes
    words = [cell for cell in filled if as_number(cell) is None]
    if len(cells) == width:
        return len(words) == len(filled) and not all(re.match(r"[-+(]*\.?\d", cell) for cell in filled)
    return 3 * len(words) >= len(filled) and any(re.search(r"[^\W\d]{2}", word) for word in words)


def read_table(lines: list[Line]) -> tuple[np.ndarray, list[int]]:
    """The table, real if it can be, and each row's line number. Titles and headers above it are passed over."""
    table = Cells(lines)
    width = len(next(iter(Cells(lines[-1:])))[1])
    rows: list[np.ndarray] = []
    numbers: list[int] = []
    skip = 0
    for line, cells in table:
        if not rows and _is_heading(cells, width):
            # A header that starts with an empty cell stands over a column of row labels.
            skip = next(i for i, cell in enumerate(cells) if cell) if len(cells) == width and any(cells) else 0
            continue
        if not rows and not skip:
            margin = next(i for i, cell in enumerate(cells) if cell)
            skip = -margin  # negative: these columns must stay empty
        if skip < 0 and any(cells[:-skip]):
            raise InputError(f"line {numbers[0]}: an empty cell is not a number")
        values = {cell: table.number(cell, line) for cell in dict.fromkeys(cells[abs(skip) :])}
        row = np.array([values[cell] for cell in cells[abs(skip) :]])
        if rows and len(row) != len(rows[0]):
            raise InputError(f"line {line} has {len(row)} values, but line {numbers[0]} has {len(rows[0])}")
        rows.append(row if row.imag.any() else row.real.copy())
        numbers.append(line)
    if not rows:
        raise InputError(f"it holds no rows of numbers, up to its end at line {lines[-1][0]}")
    return np.array(rows), numbers
