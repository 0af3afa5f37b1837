"""Telling an index, which only numbers a table's rows, from a column of data."""

import re
from collections.abc import Sequence
from enum import Enum, auto
from typing import Any

import numpy as np

# In three values or fewer, counting or even steps are not enough to show an index or an axis.
SHORTEST_TELLING_RUN = 4

_INDEX_NAME = re.compile(r"|unnamed: ?\d+|index|row", re.IGNORECASE)
_LONGEST_INDEX = 9  # digits
# How far a value may lie from an even step, as a share of the whole span: so much for each value, up to a limit.
_VALUES_PER_UNIT_BLUR = 2000
_LARGEST_BLUR = 0.01


def counts(values: Sequence[Any] | np.ndarray) -> bool:
    """Whether these are 0, 1, 2, … or 1, 2, 3, …, as a data frame numbers its rows and columns."""
    if len(values) == 0 or values[0] not in (0, 1):
        return False
    return all(value == values[0] + i for i, value in enumerate(values))


def cells_count(cells: list[str]) -> bool:
    """The same as `counts`, for cells that are still text."""
    if not all(cell.isdecimal() and len(cell) <= _LONGEST_INDEX for cell in cells):
        return False
    return counts([int(cell) for cell in cells])


def are_even(rows: np.ndarray) -> np.ndarray:
    """Which rows rise or fall in even steps. Rounding may blur those, and the longer a row, the less that matters."""
    length = rows.shape[1]
    first = rows[:, 0].real.astype(float)
    last = rows[:, -1].real.astype(float)
    departure = np.abs(rows - np.linspace(first, last, length, axis=1)).max(1)
    blur = min(_LARGEST_BLUR, length / _VALUES_PER_UNIT_BLUR)
    return (departure < blur * np.abs(last - first)) & (length > 2)


def is_index_name(name: str) -> bool:
    """Whether a header calls this column an index, or leaves it blank. Such a column is never read as numbers."""
    return _INDEX_NAME.fullmatch(name) is not None


def sets_first_column_apart(header: Sequence[str]) -> bool:
    """Whether a series of names starts only at the second column, as in `i, c0, c1` or `i, a, b`."""
    if len(header) < 2 or re.search(r"\d", header[0]):
        return False
    return re.search(r"\d|^[aA]$", header[1]) is not None


class FirstColumn(Enum):
    DATA = auto()  # it does not number the rows
    DATA_THAT_COUNTS = auto()  # it numbers the rows, but could be data all the same
    INDEX = auto()
    INDEX_WITHOUT_HEADER = auto()

    @property
    def is_index(self) -> bool:
        return self in (FirstColumn.INDEX, FirstColumn.INDEX_WITHOUT_HEADER)


def judge_first_column(
    values: np.ndarray,
    header: Sequence[str],
    *,
    could_be_data: bool,
    by_counting: bool = True,
    by_even_steps: bool = False,
) -> FirstColumn:
    """The one rule for an index: the first column is one if it numbers the rows, and could not be data.

    Args:
        values: the table's numbers.
        header: the names of its columns, if it has any.
        could_be_data: whether the column, if it numbers the rows, would also fit what the reader expects.
        by_counting: whether rows may be numbered 0, 1, 2, … or 1, 2, 3, …
        by_even_steps: whether they may be numbered in any even steps, as by a clock.
    """
    column = values[:, 0]
    numbers_the_rows = by_counting and counts(column)
    if by_even_steps and not numbers_the_rows and len(column) >= SHORTEST_TELLING_RUN:
        numbers_the_rows = are_even(column.reshape(1, -1))[0]
    if not numbers_the_rows:
        return FirstColumn.DATA
    if could_be_data:
        return FirstColumn.DATA_THAT_COUNTS
    if header:
        return FirstColumn.INDEX
    return FirstColumn.INDEX_WITHOUT_HEADER
