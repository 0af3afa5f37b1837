"""Codes from names and from files of parity-check matrices."""

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.codes.names import NAME, code_called, unknown_code
from pdecode.errors import InputError, shown, whole
from pdecode.files.access import PathLike, doubting, reading
from pdecode.files.formats import FORMATS, InputFile
from pdecode.files.index_column import (
    SHORTEST_TELLING_RUN,
    FirstColumn,
    counts,
    judge_first_column,
    sets_first_column_apart,
)
from pdecode.files.matrix_text import OTHER_LAYOUTS
from pdecode.files.shifts import are_whole, from_shifts
from pdecode.files.sparse_arrays import is_scipy_matrix, scipy_matrix
from pdecode.files.tables import Table
from pdecode.files.variables import announcement, is_matrix, pick

_SAY_IF_INDEX = "pass --index-column or --no-index-column"


def _stored_table(file: InputFile) -> Table:
    """The file's matrix, or with a block size the table of its shifts, as it stands there."""
    file_format = next(candidate for candidate in FORMATS if candidate.recognises(file))
    variables = file_format.read(file)
    if is_scipy_matrix(variables):
        return Table(scipy_matrix(variables))
    name = pick(variables, "H", is_matrix)
    file.doubts.extend(announcement(variables, name, "H"))
    value = variables[name]
    if isinstance(value, Table):
        return value
    return Table(value)


def _is_dense_matrix(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype.kind in "iufc"


def _is_header_a_row_of_shifts(table: Table) -> bool:
    """Tables with no empty block often start with a row that counts, which has been taken for a header."""
    if not table.header or table.labels:
        return False
    return all(name.isdecimal() for name in table.header) and -1 not in table.values


def _rows_of_data(table: Table, are_shifts: bool, doubts: list[str]) -> np.ndarray:
    """The values, without a first row that counts the columns. That can be no part of H, but it could be shifts."""
    values = table.values
    if are_shifts and _is_header_a_row_of_shifts(table):
        values = np.vstack([np.array(table.header, float), values])
    rows, columns = values.shape
    # The reader of text has judged each row that it gives a line for.
    is_first_row_open = rows > max(1, len(table.lines))
    if not (is_first_row_open and columns >= SHORTEST_TELLING_RUN and counts(values[0])):
        return values
    if are_shifts:
        doubts.append("its first row counts the columns, and is read as shifts; remove any header")
        return values
    return values[1:]


def _doubt_last_column(shifts: np.ndarray, header: Sequence[str], doubts: list[str]) -> None:
    if header and header[-1].isalpha():
        fewest_rows = 2
    else:
        fewest_rows = 3
    if len(shifts) >= fewest_rows and counts(shifts[:, -1]):
        doubts.append("its last column counts the rows, and is read as shifts; remove any index there")


def _has_index(values: np.ndarray, header: Sequence[str], are_shifts: bool, doubts: list[str]) -> bool:
    """A column that counts past 1 can be no part of H. It could be shifts, unless the header sets it apart."""
    rows, columns = values.shape
    is_set_apart = sets_first_column_apart(header)
    is_large_enough = columns > 2 and (rows > 1 or is_set_apart)
    if not is_large_enough:
        return False
    if are_shifts:
        could_be_data = not is_set_apart
    else:
        could_be_data = values[-1, 0].real <= 1
    first_column = judge_first_column(values, header, could_be_data=could_be_data)
    if first_column is FirstColumn.INDEX_WITHOUT_HEADER:
        doubts.append("its first column counts the rows, and is left out")
    elif first_column is FirstColumn.DATA_THAT_COUNTS:
        if are_shifts:
            doubts.append(f"its first column counts the rows, and is read as shifts; {_SAY_IF_INDEX}")
        elif is_set_apart:
            doubts.append(f"its first column counts the rows, and is read as a symbol; {_SAY_IF_INDEX}")
    return first_column.is_index


def _without_numbering(table: Table, are_shifts: bool, index_column: bool | None, doubts: list[str]) -> Table:
    """The table without a row that numbers its columns, or a column that numbers its rows."""
    values = _rows_of_data(table, are_shifts, doubts)
    if are_shifts:
        _doubt_last_column(values, table.header, doubts)
    if index_column is None:
        has_index = _has_index(values, table.header, are_shifts, doubts)
    elif table.labels:
        has_index = False  # the index has been left out already
    else:
        has_index = index_column
    if has_index:
        values = values[:, 1:]
    return replace(table, values=values)


def _look_like_shifts(values: np.ndarray) -> bool:
    if values.dtype.kind == "c" or -1 not in values:
        return False
    return bool(are_whole(values, -1).all() and (np.abs(values) != 1).any())


def _check_binary(table: Table) -> None:
    """Name the layout that other numbers than 0 and 1 suggest, or else the line of the first."""
    values = table.values
    if _look_like_shifts(values):
        raise InputError("it looks like a table of circulant shifts; give the block size with --block-size")
    faults = np.argwhere((values != 0) & (values != 1))
    if len(faults) == 0:
        return
    row, column = faults[0]
    if table.lines:
        place = f"line {table.lines[row]}"
    else:
        place = f"row {row + 1}"
    entry = shown(values[row, column])
    raise InputError(f"{place}: H is not binary: column {column + 1} has {entry}, not 0 or 1; {OTHER_LAYOUTS}")


def _read_matrix(file: InputFile, transpose: bool, shifts_from: int | None, index_column: bool | None) -> Any:
    """H, dense or sparse."""
    table = _stored_table(file)
    are_shifts = file.block_size is not None
    if _is_dense_matrix(table.values):
        if are_shifts and table.values.size == 0:
            raise InputError("its table of shifts is empty")
        table = _without_numbering(table, are_shifts, index_column, file.doubts)
        if not are_shifts:
            _check_binary(table)
    elif index_column:
        raise InputError("it holds no table with an index; leave out --index-column")
    values = table.values
    if transpose:
        values = values.T
    if file.block_size is None:
        return values
    return from_shifts(values, file.block_size, shifts_from, file.doubts)


def _check_orientation(code: Code, transpose: bool, doubts: list[str]) -> None:
    """Doubt an H with more rows than columns, and refuse it if it is of no use as it stands."""
    rows = code.matrix.shape[0]
    if rows <= code.n:
        return
    if transpose:
        advice = "leave out --transpose"
    else:
        advice = "if the file has it transposed, pass --transpose"
    try:
        dimension = code.k
    except InputError:
        raise InputError(f"H is {rows} × {code.n} and is too dense to encode; {advice}") from None
    if dimension == 0:
        raise InputError(f"H is {rows} × {code.n} and allows only the zero word; {advice}")
    doubts.append(f"H has more rows ({rows}) than columns ({code.n}); {advice}")


def _check_flag(name: str, flag: object) -> None:
    if not isinstance(flag, bool | np.bool_):
        raise InputError(f"{name} is {shown(flag)}; allowed: true or false")


def _checked_shift_options(block_size: int | None, shifts_from: int | None) -> tuple[int | None, int | None]:
    if block_size is not None:
        block_size = whole("block_size", block_size, 1, limits.CODE_LENGTH)
    if shifts_from is not None:
        shifts_from = whole("shifts_from", shifts_from, 0, 1)
    if shifts_from == 1 and block_size is None:
        raise InputError("--shifts-from is for a table of circulant shifts; give its --block-size too")
    return block_size, shifts_from


def load_code(
    source: PathLike,
    *,
    transpose: bool = False,
    block_size: int | None = None,
    shifts_from: int | None = None,
    index_column: bool | None = None,
) -> Code:
    """A code by its name, or from a file that holds its parity-check matrix H.

    Args:
        source: a name such as `bch-31-16`, `hamming-7-4` or `ldpc-1008-504`, or the path of a table, a script, or an
            alist, spmat, Matrix Market, .qc, NPY, NPZ or MAT file.
        transpose: whether the file's rows are the code's symbols, as in an alist that lists the checks first.
        block_size: the size of the blocks, if the file is a table of circulant shifts.
        shifts_from: 0, the default, if −1 is an empty block; 1 if the shifts count from 1, and 0 is an empty block.
        index_column: whether the table's first column only numbers its rows. By default its header decides.

    Returns:
        The code.

    Example:
        >>> pdecode.load_code("bch-31-16").k
        16
    """
    _check_flag("transpose", transpose)
    if index_column is not None:
        _check_flag("index_column", index_column)
    block_size, shifts_from = _checked_shift_options(block_size, shifts_from)

    if isinstance(source, str) and NAME.fullmatch(source):
        if transpose or block_size or index_column:
            raise InputError(f"--transpose, --block-size and --index-column are for files; {source} is a code's name")
        return code_called(source)
    if not isinstance(source, str | os.PathLike) or not os.path.exists(source):
        raise unknown_code(str(source))

    with reading(source) as path, doubting(source) as doubts:
        H = _read_matrix(InputFile(path, block_size, doubts), transpose, shifts_from, index_column)
        code = Code(H, path.name)
        _check_orientation(code, transpose, doubts)
    return code
