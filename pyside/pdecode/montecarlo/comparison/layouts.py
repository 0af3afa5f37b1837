"""A header and rows of text, from the ways in which a table of error rates is laid out."""

import re
from collections.abc import Callable, Mapping, Sequence
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pdecode import limits
from pdecode.errors import InputError, shown
from pdecode.files.access import check_bytes
from pdecode.files.arrays import read_variables
from pdecode.files.closing import is_a_row
from pdecode.files.headings import RULE_CHARACTERS
from pdecode.files.tables import find_block
from pdecode.files.text import Cells, Line, as_number, content_lines
from pdecode.montecarlo.comparison.columns import LEVELS, RATES, meaning_of

# A value is taken with all that may belong to it, so that it is then read whole or refused.
_VALUE = (
    r"<? *[-+]?\.?\d(?:"
    r"(?!\+/?-)[^\s,;|:=()\[\]±]"  # any other character, as in 10_000, 1d-3 and 1/12400
    r"|(?<=\d)[, ](?=\d)"  # as in 10,000 and 0,026
    r"|(?<=\d)[,;\t] *(?=\d{3} *(?:[,;\t]|$))"  # three digits without a name, as in 10, 000
    r"| (?=[%‰/×*^·]|x ?10|e[-+]?\d|(?:dB|[kmg]|ppm|thousand|million|per ?cent)\b(?! *[=:]))"
    r"|(?<=[/×*^·x]) (?=\d)"
    r")*|nan\b|-?inf\b|n/?a\b|none\b"
)
_LABELLED_VALUE = re.compile(rf"([^\W\d][\w/() ]{{0,40}}?) *[=:] *({_VALUE})", re.IGNORECASE)  # as in "SNR = 2 dB"
_SEARCHED_CHARACTERS = 2000  # of a line, for such values
_NUMBER_SIGN = re.compile(r"(?i)(?<=\w[,;|\t ]|[ ,;|\t]{2})#(?= ?(of |frame|word|block|bit|err))")  # as in "# frames"
_SPACE_BEFORE_A_UNIT = re.compile(r"(?<=\d) (?=(?:%|dB)(?:[ \t]*$|[ \t]*[,;|]|[ \t]+[-+<.\d]))", re.MULTILINE)
_LONE_LEVEL = re.compile(r" *[-+]?[\d.]+[,;\t]+ *")  # as a data frame writes a row of NaN
_MOST_ROWS = 50 * limits.COMPARED_POINTS  # they may be those of many decoders

ReadNumber = Callable[[str, int], complex]  # from a cell and its line's number


class TextTable(NamedTuple):
    header: Sequence[str]  # it may be missing
    rows: Sequence[tuple[int, Sequence[str]]]  # each with its line's number
    number: ReadNumber
    notes: Sequence[str] = ()
    gaps: Sequence[str] = ()

    def cells(self, column: int) -> dict[int, str]:
        """By line."""
        return {line: cells[column] if column < len(cells) else "" for line, cells in self.rows}


def _number_reader() -> ReadNumber:
    """For cells that no comma has split. It remembers the first decimal mark, so each table needs its own."""
    return Cells([(1, ";")]).number


def from_columns(table: Any) -> TextTable:
    """From a dictionary or a data frame."""
    columns = {}
    try:
        for name in table.keys():  # noqa: SIM118
            _check_rows(len(table[name]))
            columns[str(name)] = [str(value) for value in table[name]]
    except (AttributeError, TypeError):
        raise InputError(f"table is {shown(table)}; allowed: a file, or a dictionary of columns") from None
    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1:
        raise InputError("the table's columns differ in length")
    rows = list(enumerate(zip(*columns.values()), start=1))
    return TextTable(list(columns), rows, _number_reader())


def _check_rows(count: int) -> None:
    if count > _MOST_ROWS:
        raise InputError(f"it has {count:,} rows; allowed: 1 to {limits.COMPARED_POINTS} points of one decoder")


def from_file(path: Path, named_columns: int | None) -> TextTable:
    """`named_columns` is how many the user has named, which shows the way in which a bare matrix runs."""
    stored = read_variables(path)
    if not isinstance(stored, str):
        return _from_variables(stored, named_columns)
    check_bytes(len(stored), limits.COMPARED_FILE_BYTES)
    return _from_text(stored)


# NPZ and MAT files


def _arrays_by_name(variables: Mapping[str, Any]) -> dict[str, np.ndarray]:
    """A struct's fields, and those of a NumPy record, stand under their own names."""
    arrays = {}
    for name, value in variables.items():
        if not isinstance(value, np.ndarray):
            continue
        for field in value.dtype.names or ():
            arrays[field] = value[field]
        if value.dtype.kind in "iuf" and value.size:
            _, _, own_name = name.rpartition(".")
            arrays[name if own_name in arrays else own_name] = value
    return {name: np.squeeze(array) for name, array in arrays.items()}


def _from_variables(variables: Mapping[str, Any], named_columns: int | None) -> TextTable:
    """Vectors are columns, and one number stands for a whole column. Without such vectors, one matrix is the table."""
    arrays = _arrays_by_name(variables)
    vectors = {name: array for name, array in arrays.items() if array.ndim <= 1}
    rates = [array for name, array in vectors.items() if meaning_of(name) in (*RATES, "bit_errors", "word_errors")]
    matrices = [array for array in arrays.values() if array.ndim == 2]
    if not rates and len(matrices) == 1:
        return _from_matrix(matrices[0], named_columns)
    if not vectors:
        raise InputError(f"it holds {shown(', '.join(variables))}; allowed: a vector for each column, or one matrix")

    length = max(array.size for array in rates or vectors.values())
    columns = {}
    for name, array in vectors.items():
        is_for_every_row = array.size == 1 and meaning_of(name) is not None and named_columns is None
        if array.size == length or is_for_every_row:
            columns[name] = np.resize(array, min(length, _MOST_ROWS + 1))
        elif meaning_of(name) is not None and array.size > 1:
            raise InputError(f"{shown(name)} has {array.size:,} values, but the rates have {length:,}")
    return from_columns(columns)


def _from_matrix(matrix: np.ndarray, named_columns: int | None) -> TextTable:
    if matrix.shape[1] != named_columns and matrix.shape[0] == named_columns:
        matrix = matrix.T
    _check_rows(max(matrix.shape))
    return from_columns(dict(enumerate(matrix.T)))._replace(header=())


# Text


def _from_text(text: str) -> TextTable:
    """From lines that name each value, or from a block of numbers, whichever has more rows."""
    text = _NUMBER_SIGN.sub("", text)
    lines = [(number, line) for number, line in content_lines(text) if line.strip(RULE_CHARACTERS)]
    if not lines:
        raise InputError("it holds no data")
    labelled = _from_labelled_lines(lines)
    taken = dict(labelled.rows)
    rows = [line for above, line in pairwise([(0, ""), *lines]) if line[0] not in taken and is_a_row(line, above)]
    if labelled.rows and len(labelled.rows) >= len(rows):
        return labelled
    return _from_block([(number, _with_whole_cells(line)) for number, line in lines], text)


def _with_whole_cells(line: str) -> str:
    """A unit is joined to its number, and a level without anything beside it gets its missing values."""
    if _LONE_LEVEL.fullmatch(line):
        return re.sub("[,;\t]", r"\g<0>nan", line)
    return _SPACE_BEFORE_A_UNIT.sub("", line)


def _from_labelled_lines(lines: list[Line]) -> TextTable:
    """Of the lines such as "SNR = 2 dB, BER = 1e-3". There may be none."""
    points = []
    without_level = []
    for number, line in lines:
        values = _labelled_values(line)
        meanings = {meaning_of(name) for name in values}
        if meanings.isdisjoint(RATES):
            continue
        if meanings.isdisjoint(LEVELS):
            without_level.append(number)
        else:
            points.append((number, values))
    gaps = []
    if without_level:
        gaps.append(f"Line {without_level[0]} has a rate but no level, and is left out; give it its SNR or Eb/N0.")
    names: list[str] = []
    for _, values in points[: limits.COMPARED_POINTS + 1]:
        names.extend(values)
    header = list(dict.fromkeys(names))
    rows = []
    for number, values in points:
        rows.append((number, [values.get(name, "") for name in header]))
    return TextTable(header, rows, _number_reader(), gaps=gaps)


def _labelled_values(line: str) -> dict[str, str]:
    """A value loses any full stop that ends its sentence."""
    if len(line) > _SEARCHED_CHARACTERS or not re.search("[=:]", line):
        return {}
    return {name.strip(): cell.removesuffix(".") for name, cell in _LABELLED_VALUE.findall(line)}


def _from_block(lines: list[Line], text: str) -> TextTable:
    block = find_block(lines, text, amid_text=True)
    _check_rows(len(block.rows))
    for line, cells in block.rows:
        if not re.search(r"(?<![\w/])\d", " ".join(cells)):
            raise InputError(f"line {line} has only text, between rows of numbers; allowed: one table")
    for name in block.header:
        value = as_number(name)
        if value is not None and 0 < abs(value) < 1:
            raise InputError(f"its header has the number {shown(name)}; if that line is a row, leave only its numbers")
    if block.header:
        width = len(block.header)
        for line, cells in block.rows:
            if any(as_number(cell) is not None for cell in cells[width:]):
                raise InputError(f"line {line} has {len(cells)} values, but the header has {width}")
    else:
        _check_are_as_wide(block.rows)
    notes = [f"{doubt.capitalize()}." for doubt in block.doubts]
    return TextTable(block.header, block.rows, block.number, notes)


def _check_are_as_wide(rows: Sequence[tuple[int, Sequence[str]]]) -> None:
    """A slip in the last row would otherwise be blamed on the header."""
    (first_line, first), (last_line, last) = rows[0], rows[-1]
    if len(first) != len(last):
        raise InputError(f"line {last_line} has {len(last)} values, but line {first_line} has {len(first)}")
