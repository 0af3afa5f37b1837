"""Codes from names and from files of parity-check matrices."""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.codes.names import NAME, code_called, unknown_code
from pdecode.errors import InputError, shown, whole
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import read_variables
from pdecode.files.matrix_text import INDEX_LISTS, are_indices, read_matrix_text
from pdecode.files.shifts import from_shifts, looks_like_shifts
from pdecode.files.sparse_arrays import is_scipy_matrix, scipy_matrix
from pdecode.files.tables import Table
from pdecode.files.variables import announce, is_matrix, pick


def _stored(path: Path, block_size: int | None) -> Table:
    """The file's matrix, as it stands there."""
    variables = read_variables(path)
    if isinstance(variables, str):
        return read_matrix_text(path, variables, block_size)
    if is_scipy_matrix(variables):
        return Table(scipy_matrix(variables))
    key = pick(variables, "H", is_matrix)
    announce(path, variables, key, "H")
    return Table(variables[key])


def _check_binary(table: Table) -> None:
    """Name the layout that other numbers than 0 and 1 suggest, or else the line of the first."""
    values = table.values
    if not isinstance(values, np.ndarray) or values.ndim != 2 or values.dtype.kind not in "iufc":
        return
    if looks_like_shifts(values):
        raise InputError("it looks like a table of circulant shifts; give the block size with --block-size")
    for row, column in np.argwhere((values != 0) & (values != 1))[:1]:
        if are_indices(values):
            raise InputError(INDEX_LISTS)
        if table.lines:
            raise InputError(
                f"line {table.lines[row]}: H is not binary: column {column + 1} has {shown(values[row, column])}; "
                "allowed: 0 and 1"
            )


def _check_orientation(path: Path, code: Code, transpose: bool) -> None:
    if (rows := code.matrix.shape[0]) <= code.n:
        return
    advice = "leave out --transpose" if transpose else "if the file has it transposed, pass --transpose"
    try:
        fault = None if code.k else "allows only the zero word"
    except InputError:
        fault = "is too dense to encode"
    if fault:
        raise InputError(f"H is {rows} × {code.n} and {fault}; {advice}")
    warnings.warn(f"{path}: H has more rows ({rows}) than columns ({code.n}); {advice}", stacklevel=3)


def load_code(source: PathLike, *, transpose: bool = False, block_size: int | None = None) -> Code:
    """A code by name, such as `bch-31-16`, `hamming-7-4` or `ldpc-1008-504`, or from a file that holds its H.

    The file may be alist, a table, a matrix pasted from a script, Matrix Market, quasi-cyclic (.qc), NPY, NPZ or MAT.
    `transpose` is for a file whose rows are the code's symbols, such as an alist that lists the checks first.
    With `block_size`, the file is a table of circulant shifts, in which −1 is a zero block.
    """
    if not isinstance(transpose, bool | np.bool_):
        raise InputError(f"transpose is {shown(transpose)}; allowed: true or false")
    if block_size is not None:
        block_size = whole("block_size", block_size, 1, limits.CODE_LENGTH)
    if isinstance(source, str) and NAME.fullmatch(source):
        if transpose or block_size:
            raise InputError(f"--transpose and --block-size say how to read a file, but {source} is a code's name")
        return code_called(source)
    if not isinstance(source, str | os.PathLike) or not os.path.exists(source):
        raise unknown_code(str(source))
    with reading(source) as path:
        table = _stored(path, block_size)
        H: Any = table.values.T if transpose else table.values
        if block_size:
            H = from_shifts(path, H, block_size)
        else:
            _check_binary(table)
        code = Code(H, path.name)
        _check_orientation(path, code, transpose)
    return code
