"""Sparse parity-check matrices in text: alist, spmat, Matrix Market and quasi-cyclic."""

import re
from collections import deque
from collections.abc import Collection, Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
import scipy.sparse

from pdecode.codes.code import check_size
from pdecode.errors import InputError, shown
from pdecode.files.text import Line, as_number, words_of

SPMAT_SUFFIXES = (".dec", ".spmat")
LIST_SUFFIXES = (".alist", *SPMAT_SUFFIXES)

_Place = tuple[int, int]  # a row and a column, counted from 1

_INTEGER = re.compile(r"[+-]?\d{1,12}", re.ASCII)
_NUMBER_AND_NO_WORD = re.compile(r'(?!.*[^\W\d]{2})[\s",;]*[+-]?\d')
_ALIST_START = re.compile(r"\+?0*(?!1 )[1-9]\d* \+?0*[1-9]\d*\n[+-]?\d+ [+-]?\d+")
_BANNER = re.compile(
    r"matrix\s+(?P<layout>coordinate|array)"
    r"\s+(?P<field>pattern|(?:unsigned-)?integer|real|double)"
    r"\s+(?P<symmetry>general|symmetric)"
)


def below_title(lines: list[Line]) -> list[Line]:
    """The lines from the first that starts with a number and has no word in it."""
    for i, (_, text) in enumerate(lines):
        if _NUMBER_AND_NO_WORD.match(text):
            return lines[i:]
    return lines


def _integers(line: Line, count: int | None = None, meaning: str = "") -> list[int]:
    """The line's whole numbers. If there must be `count` of them, `meaning` says what they are."""
    number, text = line
    words = words_of(text)
    for word in words:
        if not _INTEGER.fullmatch(word):
            raise InputError(f"line {number}: {shown(word)} is not a whole number of up to 12 digits")
    if count is not None and len(words) != count:
        raise InputError(f"line {number} has {len(words)} values; allowed: {count}, {meaning}")
    return [int(word) for word in words]


def _check_size(line: int, rows: int, n: int, ones: int = 0) -> None:
    try:
        check_size(rows, n, ones)
    except InputError as error:
        raise InputError(f"line {line}: {error}") from None


def _matrix_with(ones: Collection[_Place], rows: int, n: int) -> scipy.sparse.coo_array:
    places = np.array(list(ones), int).reshape(-1, 2) - 1
    return scipy.sparse.coo_array((np.ones(len(ones)), places.T), (rows, n))


class _Half(NamedTuple):
    """The lists of an alist's columns, or those of its rows."""

    name: str  # "column" or "row"
    lists: int
    largest_index: int


class _Lists:
    """Takes an alist's lists one by one. A long list may be wrapped, but a padded one has one line."""

    def __init__(self, lines: list[Line]) -> None:
        self._left = deque((number, _integers((number, text))) for number, text in lines[1:])
        self._last_line, _ = lines[-1]

    def next_two_lengths(self) -> list[int]:
        return [len(values) for _, values in islice(self._left, 2)]

    def values_left(self) -> int:
        """How many are left, apart from the zeros that pad lists."""
        return sum(len(values) - values.count(0) for _, values in self._left)

    def take(self, count: int, what: str, padded: bool = False) -> tuple[int, list[int]]:
        """`count` values from whole lines, after the number of their first line."""
        values: list[int] = []
        first_line = 0
        while len(values) < count:
            if not self._left:
                raise InputError(f"it ends at line {self._last_line}, before the end of {what}")
            line, more = self._left.popleft()
            if padded:
                more = [value for value in more if value != 0]
            if more and not values:
                first_line = line
            values += more
        if len(values) != count:
            raise InputError(f"line {first_line}: the entries of {what} do not come to {count}, as the lines above say")
        return first_line, values

    def take_weights(self, half: _Half) -> list[int]:
        line, weights = self.take(half.lists, f"the {half.name} weights")
        if min(weights) < 0 or max(weights) > half.largest_index:
            raise InputError(f"line {line}: a {half.name} weight is out of range; allowed: 0 to {half.largest_index}")
        _check_size(line, half.lists, half.largest_index, sum(weights))
        return weights

    def take_ones(self, half: _Half, weights: list[int]) -> dict[_Place, int]:
        """For each one in the lists of this half, its line."""
        name, _, largest = half
        ones = {}
        for i, weight in enumerate(weights, 1):
            line, indices = self.take(weight, f"{name} {i}", padded=True)
            are_in_range = all(1 <= index <= largest for index in indices)
            if len(set(indices)) != weight or not are_in_range:
                raise InputError(f"line {line}: {name} {i} repeats an index or has one outside 1 to {largest}")
            for index in indices:
                if name == "column":
                    ones[index, i] = line
                else:
                    ones[i, index] = line
        return ones

    def check_all_taken(self) -> None:
        for line, values in self._left:
            if any(values):
                raise InputError(f"line {line}: there is more data after the last list")


def _do_rows_come_first(weight_counts: list[int], rows: int, n: int, is_named_spmat: bool) -> bool:
    """The two lines of weights tell, unless they are wrapped or H is square. Then the file's name does."""
    if n != rows and weight_counts in ([n, rows], [rows, n]):
        return weight_counts[0] == rows
    return is_named_spmat


def _check_halves_agree(first: dict[_Place, int], second: dict[_Place, int]) -> None:
    in_only_one = first.keys() ^ second.keys()
    if in_only_one:
        row, column = min(in_only_one)
        line = (first | second)[row, column]
        raise InputError(f"its two halves disagree: only line {line} puts a one in row {row}, column {column}")


def is_alist(lines: list[Line]) -> bool:
    """Whether the sizes and the largest weights come first. Under its size, a table has longer rows."""
    first_two = [" ".join(re.findall(r'[^\s,;"]+', text)) for _, text in lines[:2]]
    return _ALIST_START.fullmatch("\n".join(first_two)) is not None


def read_alist(lines: list[Line], is_named_spmat: bool) -> scipy.sparse.coo_array:
    """MacKay's format: sizes, largest weights, column and row weights, then each column's and each row's ones.

    The second lists may be missing, and with them their weights. Wadayama's spmat has the same sizes, and then the
    rows before the columns.
    """
    size_line, _ = lines[0]
    n, rows = _integers(lines[0], 2, "the numbers of columns and rows")
    _check_size(size_line, rows, n)
    lists = _Lists(lines)
    lists.take(2, "the largest weights")

    first = _Half("column", lists=n, largest_index=rows)
    second = _Half("row", lists=rows, largest_index=n)
    if _do_rows_come_first(lists.next_two_lengths(), rows, n, is_named_spmat):
        first, second = second, first

    first_weights = lists.take_weights(first)
    second_weights = None
    if lists.values_left() != sum(first_weights):
        second_weights = lists.take_weights(second)

    ones = lists.take_ones(first, first_weights)
    if second_weights is not None and lists.values_left() > 0:
        _check_halves_agree(ones, lists.take_ones(second, second_weights))
    lists.check_all_taken()

    H = _matrix_with(ones, rows, n)
    summed_axis = 0 if second.name == "column" else 1
    if second_weights is not None and H.sum(summed_axis).tolist() != second_weights:
        raise InputError(f"its {first.name}s' lists do not give the {second.name} weights that it states")
    return H


class _MarketForm(NamedTuple):
    """What a Matrix Market banner says."""

    has_coordinates: bool  # if not, every entry is given, column by column
    has_values: bool  # if not, each entry is a one
    is_symmetric: bool  # if so, only the lower triangle is given


def _market_form(banner: str) -> _MarketForm:
    words = _BANNER.search(banner.lower())
    if words is None:
        allowed = "coordinate or array, pattern, integer, unsigned-integer or real, and general or symmetric"
        raise InputError(f"its banner is {shown(banner)}; allowed: %%MatrixMarket matrix, then {allowed}")
    return _MarketForm(
        has_coordinates=words["layout"] == "coordinate",
        has_values=words["field"] != "pattern",
        is_symmetric=words["symmetry"] == "symmetric",
    )


def _market_shape(form: _MarketForm, lines: list[Line]) -> tuple[int, int]:
    """The shape in the first line, which the number of the other lines must fit."""
    size_line, _ = lines[0]
    if form.has_coordinates:
        rows, n, promised = _integers(lines[0], 3, "the sizes")
        _check_size(size_line, rows, n, promised)
    else:
        rows, n = _integers(lines[0], 2, "the sizes")
        _check_size(size_line, rows, n)
        if form.is_symmetric:
            promised = n * (n + 1) // 2
        else:
            promised = rows * n
    entries = len(lines) - 1
    if entries != promised or (form.is_symmetric and rows != n):
        raise InputError(f"line {size_line} promises {promised:,} entries of {rows} × {n}; {entries:,} follow")
    return rows, n


def _places_by_column(rows: int, n: int, is_symmetric: bool) -> Iterator[_Place]:
    for j in range(1, n + 1):
        top = j if is_symmetric else 1
        for i in range(top, rows + 1):
            yield i, j


def _market_entry(form: _MarketForm, line: Line) -> tuple[list[int], bool]:
    """The line's coordinates, if the form has any, and whether its value is a one."""
    number, text = line
    words = words_of(text)
    if not form.has_values:
        spelling = "1"
    elif words:
        spelling = words.pop()
    else:
        spelling = ""
    count = 2 if form.has_coordinates else 0
    coordinates = _integers((number, " ".join(words)), count, "besides the entry's value")
    value = as_number(spelling)
    if value not in (0, 1):
        raise InputError(f"line {number}: H is not binary: it has {shown(spelling)}; allowed: 0 and 1")
    return coordinates, value == 1


def read_matrix_market(banner: str, lines: list[Line]) -> scipy.sparse.coo_array:
    """The coordinate and array forms, general or symmetric."""
    form = _market_form(banner)
    rows, n = _market_shape(form, lines)
    places = _places_by_column(rows, n, form.is_symmetric)
    ones: dict[_Place, None] = {}  # a set that keeps its order
    for number, text in lines[1:]:
        coordinates, is_one = _market_entry(form, (number, text))
        if form.has_coordinates:
            i, j = coordinates
        else:
            i, j = next(places)
        is_inside = 1 <= i <= rows and 1 <= j <= n
        if not is_inside or (i, j) in ones:
            raise InputError(f"line {number}: entry ({i}, {j}) is repeated, or outside {rows} × {n}")
        if is_one:
            ones[i, j] = None
            if form.is_symmetric:
                ones[j, i] = None
    return _matrix_with(ones, rows, n)


def is_quasi_cyclic(lines: list[Line], is_named_so: bool) -> bool:
    """Whether a line of block columns, block rows and block size stands above the shifts."""
    _, first_line = lines[0]
    sizes = words_of(first_line)
    if len(sizes) != 3:
        return False
    if is_named_so:
        return True
    rows = [words_of(text) for _, text in lines[1:]]
    if not rows or len(rows[0]) <= len(sizes):
        return False
    do_sizes_fit = sizes[:2] == [str(len(rows[0])), str(len(rows))]
    return do_sizes_fit and any("-1" in row for row in rows)


def read_quasi_cyclic(lines: list[Line]) -> tuple[np.ndarray, int]:
    """The shifts and the block size. One more line may say which block columns are sent, and all must be."""
    size_line, _ = lines[0]
    columns, rows, block_size = _integers(lines[0])
    _check_size(size_line, rows * max(block_size, 0), columns * block_size)
    body = lines[1:]
    if len(body) not in (rows, rows + 1):
        raise InputError(f"line {size_line} promises {rows} rows of shifts, but {len(body)} follow")
    values = np.array([_integers(line, columns, "one a block column") for line in body])
    shifts = values[:rows]
    are_sent = values[rows:] == 1
    if not are_sent.all():
        line, _ = body[-1]
        raise InputError(f"line {line}: puncturing is not supported; remove the line to send every bit")
    faulty_rows = np.flatnonzero((shifts < -1).any(1))
    if len(faulty_rows) > 0:
        line, _ = body[faulty_rows[0]]
        raise InputError(f"line {line}: a shift is below -1; allowed: -1 and up")
    return shifts, block_size
