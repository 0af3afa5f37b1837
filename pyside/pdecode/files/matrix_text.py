"""Which layout a parity-check matrix in text has."""

import re
import warnings
from dataclasses import replace
from pathlib import Path

import numpy as np

from pdecode.errors import InputError
from pdecode.files import sparse_text
from pdecode.files.printouts import read_printouts
from pdecode.files.shifts import expanded
from pdecode.files.tables import Table, counts
from pdecode.files.text import Line, content_lines, holds_data, words_of
from pdecode.files.variables import announce, is_generator, is_matrix, pick

INDEX_LISTS = (
    "it looks like lists of each row's indices, a layout that is not read; save H as an alist or in Matrix Market "
    "form, or if these are circulant shifts, give the block size with --block-size"
)
# Other spellings of entries: truth values, Julia's bytes and its dot for a zero that is not stored.
_SPELLINGS = {"1": r"\b(?:true|True|TRUE|0x0*1)\b|np\.True_", "0": r"\b(?:false|False|FALSE|0x0{2,})\b|np\.False_|⋅"}
_DASH = re.compile(r'(?<![^\s,;|"\[])[-–—](?![^\s,;|"\]])')
_DASHED = re.compile(r'^(?=.*\d)[-–—\d \t,;|"\[\]]+$', re.MULTILINE)
_PACKED = re.compile(r"^[ \t]*[01][01 \t]*(?=#|$)", re.MULTILINE)
_QUOTED = re.compile(r"""(?<=matrix\()(["'])([-\d\s,;]+)\1""")


def are_indices(values: np.ndarray) -> bool:
    """Whether the numbers are whole and not negative, and too many are above 1 for that to be a slip."""
    if values.dtype.kind == "c" or not ((values >= 0) & (values == np.trunc(values))).all():
        return False
    return (values > 1).sum() >= max(2, values.size / 4)


def _are_index_lists(lines: list[Line]) -> bool:
    """No row repeats an index, though a list may start with its length or its number, and be padded with zeros."""
    pieces = (piece for _, line in lines for piece in re.split(r"\] *,? *\[", line.rpartition("=")[2]))
    rows = [words_of(piece.replace(":", " ")) for piece in pieces if holds_data(piece.replace(":", " "))]
    if not rows or not all(word.isdecimal() and len(word) < 10 for row in rows for word in row):
        return False
    indices = [[int(word) for word in row[1:] if int(word)] for row in rows]
    return all(len(set(row)) == len(row) for row in indices) and are_indices(np.concatenate(indices))


def _respelled(text: str, last: str) -> str:
    """The text with every entry as a plain number."""
    for digit, spellings in _SPELLINGS.items():
        text = re.sub(spellings, digit, text)
    text = _QUOTED.sub(r"[\2]", text)
    if re.fullmatch(r"\s*[01]{2,}\s*", last):  # rows such as 1011100
        return _PACKED.sub(lambda row: " ".join("".join(row[0].split())) + " ", text)
    return _DASHED.sub(lambda row: _DASH.sub("-1", row[0]), text)  # the WiFi standard's zero block


def _without_index(path: Path, table: Table) -> Table:
    """Past its second row, a first column that counts the rows can be no part of H."""
    values = table.values
    if not table.lines or values.shape[1] < 3 or not counts(values[:, 0]) or values[-1, 0] == 1 or len(values) < 2:
        return table
    if not np.isin(values[:, 1:], (0, 1)).all():
        return table
    if not table.header:
        warnings.warn(f"{path}: its first column counts the rows, and is left out", stacklevel=2)
    return replace(table, values=values[:, 1:])


def _with_first_shifts(path: Path, table: Table) -> Table:
    """In a table with no zero block, a first row 0, 1, 2, … is likelier to be shifts than a header."""
    if table.labels or not table.header or not all(map(str.isdecimal, table.header)) or -1 in table.values:
        return table
    warnings.warn(f"{path}: its first row counts the columns, and is read as shifts; remove any header", stacklevel=2)
    return Table(np.vstack([np.array(table.header, float), table.values]))


def _dense(path: Path, text: str, lines: list[Line], block_size: int | None) -> Table:
    variables = read_printouts(_respelled(text, lines[-1][1]), sized=True)
    key = pick(variables, "H", is_matrix)
    if len(variables) > 1 or is_generator(key):
        announce(path, variables, key, "H")
    return (_with_first_shifts if block_size else _without_index)(path, variables[key])


def read_matrix_text(path: Path, text: str, block_size: int | None) -> Table:
    """H, or with a block size the table of its shifts."""
    lines, suffix = content_lines(text), path.suffix.lower()
    data = sparse_text.below_title(lines)
    banner = re.search(r"%MatrixMarket.*", text[:10_000], re.IGNORECASE)
    if banner or suffix == ".mtx":
        return Table(sparse_text.read_matrix_market(banner[0] if banner else "", data))
    if sparse_text.is_quasi_cyclic(data, suffix == ".qc"):
        shifts, size = sparse_text.read_quasi_cyclic(data)
        if block_size not in (None, size):
            raise InputError(f"line {data[0][0]} gives the block size {size}; leave out --block-size")
        return Table(shifts if block_size else expanded(shifts, size))
    try:
        if suffix == ".alist" or (sparse_text.is_alist(data) and not block_size):
            return Table(sparse_text.read_alist(data))
        return _dense(path, text, lines, block_size)
    except InputError as error:
        if block_size or not _are_index_lists(lines):
            raise
        raise InputError(f"{INDEX_LISTS} ({error})") from None
