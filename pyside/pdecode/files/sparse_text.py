"""Sparse parity-check matrices in text: alist, Matrix Market and quasi-cyclic."""

import re
from collections import deque

import numpy as np
import scipy.sparse

from pdecode.codes.code import check_size
from pdecode.errors import InputError, shown
from pdecode.files.text import Line, as_number

_INTEGER = re.compile(r"[+-]?\d{1,12}", re.ASCII)


def _tokens(line: str) -> list[str]:
    return re.findall(r'[^\s,;"]+', line)


def below_title(lines: list[Line]) -> list[Line]:
    """The lines from the first that starts with a number and has no word in it."""
    for i, (_, line) in enumerate(lines):
        if re.match(r'[\s",;]*[+-]?\d', line) and not re.search(r"[^\W\d]{2}", line):
            return lines[i:]
    return lines


def _integers(line: Line, count: int | None = None, meaning: str = "") -> list[int]:
    number, text = line
    tokens = _tokens(text)
    for token in tokens:
        if not _INTEGER.fullmatch(token):
            raise InputError(f"line {number}: {shown(token)} is not a whole number of up to 12 digits")
    if count is not None and len(tokens) != count:
        raise InputError(f"line {number} has {len(tokens)} values; allowed: {count}, {meaning}")
    return [int(token) for token in tokens]


def _check_size(line: Line, rows: int, n: int, ones: int = 0) -> None:
    try:
        check_size(rows, n, ones)
    except InputError as error:
        raise InputError(f"line {line[0]}: {error}") from None


def _matrix(places: list[tuple[int, int]], rows: int, n: int) -> scipy.sparse.coo_array:
    return scipy.sparse.coo_array((np.ones(len(places)), np.array(places, int).reshape(-1, 2).T - 1), (rows, n))


class _Lists:
    """Takes an alist's lists one by one. A long list may be wrapped, but a padded one has one line."""

    def __init__(self, lines: list[Line]) -> None:
        self.left = deque((line[0], _integers(line)) for line in lines[1:])
        self.last = lines[-1][0]

    def values_left(self) -> int:
        return sum(len(values) - values.count(0) for _, values in self.left)

    def take(self, count: int, what: str, padded: bool = False) -> tuple[int, list[int]]:
        """`count` values from whole lines, after the number of their first line."""
        values: list[int] = []
        first = 0
        while len(values) < count:
            if not self.left:
                raise InputError(f"it ends at line {self.last}, before the end of {what}")
            line, more = self.left.popleft()
            values += [value for value in more if value or not padded]
            first = first or (line if values else 0)
        if len(values) != count:
            raise InputError(f"line {first}: the entries of {what} do not come to {count}, as the lines above say")
        return first, values

    def weights(self, name: str, count: int, bound: int) -> list[int]:
        line, weights = self.take(count, f"the {name} weights")
        if not 0 <= min(weights) <= max(weights) <= bound:
            raise InputError(f"line {line}: a {name} weight is out of range; allowed: 0 to {bound}")
        _check_size((line, ""), count, bound, sum(weights))
        return weights

    def ones(self, name: str, weights: list[int], bound: int) -> dict[tuple[int, int], int]:
        """For each (row, column) in the lists of one half, its line."""
        ones = {}
        for i, count in enumerate(weights, 1):
            line, indices = self.take(count, f"{name} {i}", padded=True)
            if len(set(indices)) != count or not all(1 <= index <= bound for index in indices):
                raise InputError(f"line {line}: {name} {i} repeats an index or has one outside 1 to {bound}")
            ones.update({((index, i) if name == "column" else (i, index)): line for index in indices})
        return ones


def read_alist(lines: list[Line]) -> scipy.sparse.coo_array:
    """MacKay's format: sizes, largest weights, column and row weights, then each column's and each row's ones.

    The rows' lists may be missing, and with them the rows' weights.
    """
    n, rows = _integers(lines[0], 2, "the numbers of columns and rows")
    _check_size(lines[0], rows, n)
    lists = _Lists(lines)
    lists.take(2, "the largest weights")
    column_weights = lists.weights("column", n, rows)
    row_weights = None if lists.values_left() == sum(column_weights) else lists.weights("row", rows, n)
    ones = lists.ones("column", column_weights, rows)
    if row_weights and lists.values_left():
        by_rows = lists.ones("row", row_weights, n)
        for row, column in sorted(ones.keys() ^ by_rows.keys())[:1]:
            line = (ones | by_rows)[row, column]
            raise InputError(f"its two halves disagree: only line {line} puts a one in row {row}, column {column}")
    for line, extra in lists.left:
        if any(extra):
            raise InputError(f"line {line}: there is more data after the last row's list")
    H = _matrix(list(ones), rows, n)
    if row_weights and H.sum(1).tolist() != row_weights:
        raise InputError("its columns' lists do not give the row weights that it states")
    return H


def read_matrix_market(banner: str, lines: list[Line]) -> scipy.sparse.coo_array:
    """The coordinate and array forms, general or symmetric."""
    form = re.search(
        r"matrix\s+(coordinate|array)\s+(pattern|(?:unsigned-)?integer|real|double)\s+(general|symmetric)",
        banner.lower(),
    )
    if not form:
        raise InputError(
            f"its banner is {shown(banner)}; allowed: %%MatrixMarket matrix, then coordinate or array, "
            "pattern, integer, unsigned-integer or real, and general or symmetric"
        )
    listed, symmetric = form[1] == "coordinate", form[3] == "symmetric"
    rows, n, *count = _integers(lines[0], 2 + listed, "the sizes")
    _check_size(lines[0], rows, n, *count)
    expected = count[0] if listed else n * (n + 1) // 2 if symmetric else rows * n
    if len(lines) - 1 != expected or (symmetric and rows != n):
        raise InputError(
            f"line {lines[0][0]} promises {expected:,} entries of {rows} × {n}, but {len(lines) - 1:,} follow"
        )
    in_order = ([i, j] for j in range(1, n + 1) for i in range(j if symmetric else 1, rows + 1))
    ones: dict[tuple[int, int], None] = {}
    for number, text in lines[1:]:
        tokens = _tokens(text)
        value = "1" if form[2] == "pattern" else tokens.pop() if tokens else ""
        indices = _integers((number, " ".join(tokens)), 2 * listed, "besides the entry's value")
        i, j = indices or next(in_order)
        if as_number(value) not in (0, 1):
            raise InputError(f"line {number}: H is not binary: it has {shown(value)}; allowed: 0 and 1")
        if not (1 <= i <= rows and 1 <= j <= n) or (i, j) in ones:
            raise InputError(f"line {number}: entry ({i}, {j}) is repeated, or outside {rows} × {n}")
        if as_number(value):
            ones.update(dict.fromkeys([(i, j), (j, i)] if symmetric else [(i, j)]))
    return _matrix(list(ones), rows, n)


def is_alist(lines: list[Line]) -> bool:
    """Whether the sizes and the largest weights come first. Under its size, a table has longer rows."""
    start = [_tokens(text) for _, text in lines[:2]]
    is_pairs = [len(tokens) for tokens in start] == [2, 2] and all(map(_INTEGER.fullmatch, start[0] + start[1]))
    return is_pairs and int(start[0][0]) > 1 and int(start[0][1]) > 0


def is_quasi_cyclic(lines: list[Line], is_named_so: bool) -> bool:
    """Whether three sizes stand above the shifts. Unless the file's name says so, the shifts must fit them."""
    sizes = _tokens(lines[0][1])
    if len(sizes) != 3 or is_named_so:
        return len(sizes) == 3
    shifts = [_tokens(text) for _, text in lines[1:]]
    fits = bool(shifts) and sizes[:2] == [str(len(shifts[0])), str(len(shifts))]
    return fits and len(shifts[0]) > 3 and any("-1" in row for row in shifts)


def read_quasi_cyclic(lines: list[Line]) -> tuple[np.ndarray, int]:
    """The shifts and the block size, from a line of block columns, block rows and block size above the shifts."""
    columns, rows, size = _integers(lines[0], 3, "block columns, block rows and block size")
    _check_size(lines[0], rows * max(size, 0), columns * size)
    if len(lines) - 1 not in (rows, rows + 1):
        raise InputError(f"line {lines[0][0]} promises {rows} rows of shifts, but {len(lines) - 1} follow")
    shifts = np.array([_integers(line, columns, "one a block column") for line in lines[1:]])
    if (shifts[rows:] != 1).any():
        raise InputError(f"line {lines[-1][0]}: puncturing is not supported; remove the line to send every bit")
    for i in np.flatnonzero((shifts < -1).any(1))[:1]:
        raise InputError(f"line {lines[1 + i][0]}: a shift is below -1; allowed: -1 and up")
    _check_size(lines[0], rows * size, columns * size, int((shifts[:rows] >= 0).sum()) * size)
    return shifts[:rows], size
