"""Codes from names and from files of parity-check matrices."""

import os
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.codes.names import NAME, code_called, unknown_code
from pdecode.errors import InputError, shown, whole
from pdecode.files import sparse_text
from pdecode.files.access import PathLike, doubting, reading
from pdecode.files.arrays import read_variables
from pdecode.files.printouts import read_printouts
from pdecode.files.shifts import are_whole, expanded, from_shifts
from pdecode.files.sparse_arrays import scipy_matrix
from pdecode.files.tables import Table, counts
from pdecode.files.text import content_lines
from pdecode.files.variables import GENERATOR, announcement, is_matrix, pick

_SPMAT = ".dec", ".spmat"
_OTHER_LAYOUTS = "for circulant shifts, pass --block-size; save lists of each row's indices as an alist"
# Other spellings of entries: truth values, Julia's bytes and its dot for a zero that is not stored.
_SPELLINGS = {"1": r"\b(?:true|True|TRUE|0x0*1)\b|np\.True_", "0": r"\b(?:false|False|FALSE|0x0{2,})\b|np\.False_|⋅"}
_DASH = re.compile(r'(?<![^\s,;|"\[])[-–—](?![^\s,;|"\]])')
_DASHED = re.compile(r'^(?=.*\d)[-–—\d \t,;|"\[\]]+$', re.MULTILINE)
_PACKED = re.compile(r"^[ \t]*[01][01 \t]*(?=#|$)", re.MULTILINE)
_QUOTED = re.compile(r"""(?<=matrix\()(["'])([-\d\s,;]+)\1""")


def _respelled(text: str, last: str) -> str:
    """The text with every entry as a plain number."""
    for digit, spellings in _SPELLINGS.items():
        text = re.sub(spellings, digit, text)
    text = _QUOTED.sub(r"[\2]", text)
    if re.fullmatch(r"\s*[01]{2,}\s*", last):  # rows such as 1011100
        return _PACKED.sub(lambda row: " ".join("".join(row[0].split())) + " ", text)
    return _DASHED.sub(lambda row: _DASH.sub("-1", row[0]), text)  # the WiFi standard's zero block


def _from_text(text: str, suffix: str, block_size: int | None, doubts: list[str]) -> Table:
    lines = content_lines(text)
    data, banner = sparse_text.below_title(lines), re.search(r"%MatrixMarket.*", text[:10_000], re.IGNORECASE)
    if banner or suffix == ".mtx":
        return Table(sparse_text.read_matrix_market(banner[0] if banner else "", data))
    if quasi_cyclic := sparse_text.read_quasi_cyclic(data, suffix == ".qc"):
        shifts, size = quasi_cyclic
        if block_size not in (None, size):
            raise InputError(f"line {data[0][0]} gives the block size {size}; leave out --block-size")
        return Table(shifts if block_size else expanded(shifts, size))
    try:
        if suffix == ".alist" or (sparse_text.is_alist(data) and not block_size):
            H = sparse_text.read_alist(data, suffix in _SPMAT)
            if H.shape[0] == H.shape[1] and suffix not in (".alist", *_SPMAT):
                doubts.append("H is square, and is read as an alist; if the file is a spmat, pass --transpose")
            return Table(H)
        variables = read_printouts(_respelled(text, lines[-1][1]), suffix, sized=True)
        table = variables[key := pick(variables, "H", is_matrix)]
    except InputError as error:
        may_be_indices = suffix not in (".alist", *_SPMAT) and re.search(r"(?<![\w.-])[2-9][ ,\t]+\d", text)
        raise InputError(f"{error}; {_OTHER_LAYOUTS}" if may_be_indices and not block_size else str(error)) from None
    doubts += announcement(variables, key, "H") if len(variables) > 1 or GENERATOR.fullmatch(key) else []
    doubts += table.doubts
    if "" in table.labels[1:] or (len({*table.labels}) == 1 and not table.header and not block_size):  # slips, perhaps
        raise InputError(f"line {table.lines[table.labels.index(label := max(table.labels))]}: {label!r} is no number")
    return table


def _stored(path: Path, block_size: int | None, doubts: list[str]) -> Table:
    """The file's matrix, or with a block size the table of its shifts, as it stands there."""
    if isinstance(variables := read_variables(path), str):
        return _from_text(variables, path.suffix.lower(), block_size, doubts)
    if variables.keys() >= {"format", "shape", "data"}:
        return Table(scipy_matrix(variables))
    doubts += announcement(variables, key := pick(variables, "H", is_matrix), "H")
    return Table(variables[key])


def _without_numbering(table: Table, are_shifts: bool, has_index: bool | None, doubts: list[str]) -> Table:
    """A first row or column that counts past 1 can be no part of H. It could be shifts, unless a header says not."""
    values, header = table.values, table.header
    if are_shifts and header and not table.labels and all(map(str.isdecimal, header)) and -1 not in values:
        values = np.vstack([np.array(header, float), values])  # tables with no empty block often start so
    if len(values) > max(1, len(table.lines)) and values.shape[1] > 3 and counts(values[0]):
        doubts += ["its first row counts the columns, and is read as shifts; remove any header"] * are_shifts
        values = values if are_shifts else values[1:]
    is_set_apart = header[1:] and not re.search(r"\d", header[0]) and re.search(r"\d|^[aA]$", header[1])  # i, c0, c1
    if are_shifts and len(values) > (1 if header and header[-1].isalpha() else 2) and counts(values[:, -1]):
        doubts.append("its last column counts the rows, and is read as shifts; remove any index there")
    if has_index is None and (len(values) > 1 or is_set_apart) and values.shape[1] > 2 and counts(values[:, 0]):
        has_index = bool(is_set_apart if are_shifts else values[-1, 0] > 1)
        if (not header) if has_index else (are_shifts or is_set_apart):
            kept = f"read as {'shifts' if are_shifts else 'a symbol'}; pass --index-column or --no-index-column"
            doubts.append(f"its first column counts the rows, and is {'left out' if has_index else kept}")
    elif table.labels:  # the index has been left out already
        has_index = False
    return replace(table, values=values[:, 1:] if has_index else values)


def _check_binary(table: Table) -> None:
    """Name the layout that other numbers than 0 and 1 suggest, or else the line of the first."""
    values = table.values
    if values.dtype.kind != "c" and -1 in values and are_whole(values, -1).all() and (np.abs(values) != 1).any():
        raise InputError("it looks like a table of circulant shifts; give the block size with --block-size")
    for row, column in np.argwhere((values != 0) & (values != 1))[:1]:
        line, entry = f"line {table.lines[row]}" if table.lines else f"row {row + 1}", shown(values[row, column])
        raise InputError(f"{line}: H is not binary: column {column + 1} has {entry}, not 0 or 1; {_OTHER_LAYOUTS}")


def _check_orientation(code: Code, transpose: bool, doubts: list[str]) -> None:
    if (rows := code.matrix.shape[0]) <= code.n:
        return
    advice = "leave out --transpose" if transpose else "if the file has it transposed, pass --transpose"
    try:
        fault = None if code.k else "allows only the zero word"
    except InputError:
        fault = "is too dense to encode"
    if fault:
        raise InputError(f"H is {rows} × {code.n} and {fault}; {advice}")
    doubts.append(f"H has more rows ({rows}) than columns ({code.n}); {advice}")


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
    for name, flag in {"transpose": transpose, "index_column": False if index_column is None else index_column}.items():
        if not isinstance(flag, bool | np.bool_):
            raise InputError(f"{name} is {shown(flag)}; allowed: true or false")
    block_size = None if block_size is None else whole("block_size", block_size, 1, limits.CODE_LENGTH)
    shifts_from = None if shifts_from is None else whole("shifts_from", shifts_from, 0, 1)
    if shifts_from and not block_size:
        raise InputError("--shifts-from is for a table of circulant shifts; give its --block-size too")
    if isinstance(source, str) and NAME.fullmatch(source):
        if transpose or block_size or index_column:
            raise InputError(f"--transpose, --block-size and --index-column are for files; {source} is a code's name")
        return code_called(source)
    if not isinstance(source, str | os.PathLike) or not os.path.exists(source):
        raise unknown_code(str(source))
    with reading(source) as path, doubting(source) as doubts:
        table = _stored(path, block_size, doubts)
        if isinstance(table.values, np.ndarray) and table.values.ndim == 2 and table.dtype.kind in "iufc":
            table = _without_numbering(table, bool(block_size), index_column, doubts)
            if not block_size:
                _check_binary(table)
        elif index_column:
            raise InputError("it holds no table with an index; leave out --index-column")
        H = table.values.T if transpose else table.values
        code = Code(from_shifts(H, block_size, shifts_from, doubts) if block_size else H, path.name)
        _check_orientation(code, transpose, doubts)
    return code
