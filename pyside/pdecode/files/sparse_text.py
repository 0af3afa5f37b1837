"""Sparse parity-check matrices in text: alist, spmat, Matrix Market and quasi-cyclic."""

import re
from collections import deque
from itertools import islice

import numpy as np
import scipy.sparse

from pdecode.codes.code import check_size
from pdecode.errors import InputError, shown
from pdecode.files.text import Line, as_number, words_of

_INTEGER = re.compile(r"[+-]?\d{1,12}", re.ASCII)
_BANNER = re.compile(r"matrix\s+(coordinate|array)\s+(pattern|(?:unsigned-)?integer|real|double)\s+(general|symmetric)")


def below_title(lines: list[Line]) -> list[Line]:
    """The lines from the first that starts with a number and has no word in it."""
    starts = (i for i, (_, line) in enumerate(lines) if re.match(r'(?!.*[^\W\d]{2})[\s",;]*[+-]?\d', line))
    return lines[next(starts, 0) :]


def _integers(line: Line, count: int | None = None, meaning: str = "") -> list[int]:
    number, tokens = line[0], words_of(line[1])
    for token in tokens:
        if not _INTEGER.fullmatch(token):
            raise InputError(f"line {number}: {shown(token)} is not a whole number of up to 12 digits")
    if count is not None and len(tokens) != count:
        raise InputError(f"line {number} has {len(tokens)} values; allowed: {count}, {meaning}")
    return [int(token) for token in tokens]


def _check_size(line: int, rows: int, n: int, ones: int = 0) -> None:
    try:
        check_size(rows, n, ones)
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None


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
        _check_size(line, count, bound, sum(weights))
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


def read_alist(lines: list[Line], is_named_spmat: bool) -> scipy.sparse.coo_array:
    """MacKay's format: sizes, largest weights, column and row weights, then each column's and each row's ones.

    The second lists may be missing, and with them their weights. Wadayama's spmat has the same sizes, and then the
    rows before the columns. The two lines of weights tell them apart, unless they are wrapped or H is square.
    """
    n, rows = _integers(lines[0], 2, "the numbers of columns and rows")
    _check_size(lines[0][0], rows, n)
    lists = _Lists(lines)
    lists.take(2, "the largest weights")
    lengths = [len(values) for _, values in islice(lists.left, 2)]
    rows_first = lengths[0] == rows if n != rows and lengths in ([n, rows], [rows, n]) else is_named_spmat
    first, second = [("column", n, rows), ("row", rows, n)][:: -1 if rows_first else 1]
    weights = lists.weights(*first)
    other_weights = None if lists.values_left() == sum(weights) else lists.weights(*second)
    ones = lists.ones(first[0], weights, first[2])
    if other_weights and lists.values_left():
        again = lists.ones(second[0], other_weights, second[2])
        for row, column in sorted(ones.keys() ^ again.keys())[:1]:
            line = (ones | again)[row, column]
            raise InputError(f"its two halves disagree: only line {line} puts a one in row {row}, column {column}")
    for line, extra in lists.left:
        if any(extra):
            raise InputError(f"line {line}: there is more data after the last list")
    H = scipy.sparse.coo_array((np.ones(len(ones)), np.array([*ones], int).reshape(-1, 2).T - 1), (rows, n))
    if other_weights and H.sum(0 if rows_first else 1).tolist() != other_weights:
        raise InputError(f"its {first[0]}s' lists do not give the {second[0]} weights that it states")
    return H


def read_matrix_market(banner: str, lines: list[Line]) -> scipy.sparse.coo_array:
    """The coordinate and array forms, general or symmetric."""
    if not (form := _BANNER.search(banner.lower())):
        allowed = "coordinate or array, pattern, integer, unsigned-integer or real, and general or symmetric"
        raise InputError(f"its banner is {shown(banner)}; allowed: %%MatrixMarket matrix, then {allowed}")
    listed, symmetric = form[1] == "coordinate", form[3] == "symmetric"
    rows, n, *count = _integers(lines[0], 2 + listed, "the sizes")
    _check_size(lines[0][0], rows, n, *count)
    expected = count[0] if listed else n * (n + 1) // 2 if symmetric else rows * n
    if len(lines) - 1 != expected or (symmetric and rows != n):
        raise InputError(f"line {lines[0][0]} promises {expected:,} entries of {rows} × {n}; {len(lines) - 1:,} follow")
    in_order = ([i, j] for j in range(1, n + 1) for i in range(j if symmetric else 1, rows + 1))
    ones: dict[tuple[int, int], None] = {}
    for number, text in lines[1:]:
        tokens = words_of(text)
        value = "1" if form[2] == "pattern" else tokens.pop() if tokens else ""
        indices = _integers((number, " ".join(tokens)), 2 * listed, "besides the entry's value")
        i, j = indices or next(in_order)
        if as_number(value) not in (0, 1):
            raise InputError(f"line {number}: H is not binary: it has {shown(value)}; allowed: 0 and 1")
        if not (1 <= i <= rows and 1 <= j <= n) or (i, j) in ones:
            raise InputError(f"line {number}: entry ({i}, {j}) is repeated, or outside {rows} × {n}")
        if as_number(value):
            ones.update(dict.fromkeys([(i, j), (j, i)] if symmetric else [(i, j)]))
    return scipy.sparse.coo_array((np.ones(len(ones)), np.array([*ones], int).reshape(-1, 2).T - 1), (rows, n))


def is_alist(lines: list[Line]) -> bool:
    """Whether the sizes and the largest weights come first. Under its size, a table has longer rows."""
    start = "\n".join(" ".join(re.findall(r'[^\s,;"]+', text)) for _, text in lines[:2])
    return bool(re.fullmatch(r"\+?0*(?!1 )[1-9]\d* \+?0*[1-9]\d*\n[+-]?\d+ [+-]?\d+", start))


def read_quasi_cyclic(lines: list[Line], is_named_so: bool) -> tuple[np.ndarray, int] | None:
    """The shifts and the block size, if a line of block columns, block rows and block size stands above the shifts."""
    if len(sizes := words_of(lines[0][1])) != 3:
        return None
    below = [words_of(text) for _, text in lines[1:]] or [[]]
    fits = sizes[:2] == [str(len(below[0])), str(len(below))] and len(below[0]) > 3
    if not is_named_so and not (fits and any("-1" in row for row in below)):
        return None
    columns, rows, size = _integers(lines[0])
    _check_size(lines[0][0], rows * max(size, 0), columns * size)
    if len(lines) - 1 not in (rows, rows + 1):
        raise InputError(f"line {lines[0][0]} promises {rows} rows of shifts, but {len(lines) - 1} follow")
    shifts = np.array([_integers(line, columns, "one a block column") for line in lines[1:]])
    if (shifts[rows:] != 1).any():
        raise InputError(f"line {lines[-1][0]}: puncturing is not supported; remove the line to send every bit")
    for i in np.flatnonzero((shifts < -1).any(1))[:1]:
        raise InputError(f"line {lines[1 + i][0]}: a shift is below -1; allowed: -1 and up")
    return shifts[:rows], size
