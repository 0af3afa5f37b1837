"""Sparse parity-check matrices in text: alist, Matrix Market and quasi-cyclic."""

import re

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


def read_alist(lines: list[Line]) -> scipy.sparse.coo_array:
    """MacKay's format: sizes, largest weights, column and row weights, then each column's and each row's ones."""
    n, rows = _integers(lines[0], 2, "the numbers of columns and rows")
    _check_size(lines[0], rows, n)
    rest, last = iter(lines[1:]), lines[-1][0]

    def take(count: int, what: str, padded: bool = False) -> tuple[int, list[int]]:
        """`count` values from whole lines. A long list may be wrapped, but a padded one has one line."""
        values: list[int] = []
        first = 0
        while len(values) < count:
            if (line := next(rest, None)) is None:
                raise InputError(f"it ends at line {last}, before the end of {what}")
            more = _integers(line)
            values += [value for value in more if value or not padded]
            first = first or (line[0] if values else 0)
        if len(values) != count:
            raise InputError(f"line {first}: the entries of {what} do not come to {count}, as the lines above say")
        return first, values

    take(2, "the largest weights")
    weights = take(n, "the column weights"), take(rows, "the row weights")
    halves: list[dict[tuple[int, int], int]] = []
    for (at, counts), name, bound in zip(weights, ("column", "row"), (rows, n)):
        if not 0 <= min(counts) <= max(counts) <= bound:
            raise InputError(f"line {at}: a {name} weight is out of range; allowed: 0 to {bound}")
        _check_size((at, ""), rows, n, sum(counts))
        half = {}
        for i, count in enumerate(counts, 1):
            line, indices = take(count, f"{name} {i}", padded=True)
            if len(set(indices)) != count or not all(1 <= index <= bound for index in indices):
                raise InputError(f"line {line}: {name} {i} repeats an index or has one outside 1 to {bound}")
            half.update({((index, i) if name == "column" else (i, index)): line for index in indices})
        halves.append(half)
    for extra in rest:
        if any(_integers(extra)):
            raise InputError(f"line {extra[0]}: there is more data after the last row's list")
    for row, column in sorted(halves[0].keys() ^ halves[1].keys())[:1]:
        line = (halves[0] | halves[1])[row, column]
        raise InputError(f"its two halves disagree: only line {line} puts a one in row {row}, column {column}")
    return _matrix(list(halves[0]), rows, n)


def read_matrix_market(banner: str, lines: list[Line]) -> scipy.sparse.coo_array:
    """The coordinate and array forms, general or symmetric."""
    form = re.search(r"matrix\s+(coordinate|array)\s+(pattern|integer|real)\s+(general|symmetric)", banner.lower())
    if not form:
        raise InputError(
            f"its banner is {shown(banner)}; allowed: %%MatrixMarket matrix, then coordinate or array, "
            "pattern, integer or real, and general or symmetric"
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


def read_quasi_cyclic(lines: list[Line]) -> scipy.sparse.coo_array:
    """Block columns, block rows and block size; then each block's shift to the right, or −1 for a zero block."""
    columns, rows, size = _integers(lines[0], 3, "block columns, block rows and block size")
    _check_size(lines[0], rows * max(size, 0), columns * size)
    if len(lines) - 1 not in (rows, rows + 1):
        raise InputError(f"line {lines[0][0]} promises {rows} rows of shifts, but {len(lines) - 1} follow")
    shifts = np.array([_integers(line, columns, "one a block column") for line in lines[1:]])
    if (shifts[rows:] != 1).any():
        raise InputError(f"line {lines[-1][0]}: puncturing is not supported; remove the line to send every bit")
    for i in np.flatnonzero((shifts < -1).any(1))[:1]:
        raise InputError(f"line {lines[1 + i][0]}: a shift is below -1; allowed: -1 and up")
    i, j = np.nonzero(shifts[:rows] >= 0)
    _check_size(lines[0], rows * size, columns * size, len(i) * size)
    within = np.arange(size)[:, None]
    places = (i * size + within).ravel(), (j * size + (within + shifts[i, j]) % size).ravel()
    return scipy.sparse.coo_array((np.ones(len(i) * size), places), (rows * size, columns * size))
