"""The variables in Octave's own text format, which is what a plain `save` writes.

Each variable is an entry: comments give its name, its type and its sizes, and its values follow. The members of a
struct or a cell array are further entries.
"""

import math
import re
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.sparse_arrays import sparse_matrix
from pdecode.files.variables import CELL, DEEPEST_FIELD, STRUCT, Unread, Variables

_NAME_AND_TYPE = re.compile(r"^[ \t]*[#%] name: *(\S+)\s*\n[ \t]*[#%] type: *(?:global )?(.*)", re.MULTILINE)
_COMMENT = re.compile(r"^[ \t]*[#%](?: (\w+): *(\d{1,12})\b)?.*", re.MULTILINE)  # with any size that it gives
_SIZE = re.compile(r"^[ \t]*[#%] (rows|ndims|elements): *\d", re.MULTILINE)
_NUMERIC_TYPE = re.compile(r"(sparse )?(float )?(complex |bool |u?int\d+ )?(matrix|scalar)|bool")
_DEEPEST_ENTRY = 8 * DEEPEST_FIELD
_MOST_AXES = 32


class _Entry(NamedTuple):
    name: str
    kind: str
    sizes: dict[str, int]  # such as rows and columns
    body: str


def _complex(word: str) -> complex:
    """From `(1,2)`, or from a real number."""
    parts = word.strip("()").split(",", 1)
    return complex(*map(float, parts))


def _matrix(entry: _Entry, values: np.ndarray) -> Any:
    """From a line for each row, or if it is sparse, a line of row, column and value for each entry."""
    shape = (entry.sizes["rows"], entry.sizes["columns"])
    if entry.kind.startswith("sparse"):
        rows, columns, stored = values.reshape(entry.sizes["nnz"], 3).T
        return sparse_matrix(stored, rows.real - 1, columns.real - 1, shape)
    line_lengths = {len(line.split()) for line in entry.body.split("\n")}
    if not line_lengths <= {0, shape[1]}:
        raise ValueError("a row has another length")
    return values.reshape(shape)


def _array(entry: _Entry) -> Any:
    words = entry.body.replace("NA", "NaN").split()
    if "complex" in entry.kind:
        values = np.array([_complex(word) for word in words])
    else:
        values = np.array([float(word) for word in words])
    if "ndims" in entry.sizes:  # the sizes, and then the values column by column
        shape = [int(word) for word in words[: entry.sizes["ndims"]]]
        values = values[len(shape) :]
        if math.prod(shape) != len(values):
            raise ValueError("the values do not fit the shape")
        return values.reshape(shape, order="F")
    if entry.kind.endswith("matrix"):
        return _matrix(entry, values)
    return values.reshape(1, 1)


def _value(entry: _Entry) -> Any:
    if "string" in entry.kind:
        return np.array(entry.body.strip("\n"))
    if entry.kind == "scalar struct":
        return STRUCT
    if entry.kind == "cell":
        return CELL
    if not _NUMERIC_TYPE.fullmatch(entry.kind):
        return Unread(f"of type {shown(entry.kind)}")
    try:
        return _array(entry)
    except (ValueError, KeyError, OverflowError):
        raise InputError(f"it is damaged or cut short: {shown(entry.name)} does not fit its type and size") from None


def _member_count(entry: _Entry) -> int:
    """How many of the entries that follow are inside this one."""
    if "string" in entry.kind:
        return 0
    if entry.kind != "cell":
        return entry.sizes.get("length", 0)
    if "ndims" in entry.sizes:
        shape = re.findall(r"\d{1,9}", entry.body)[:_MOST_AXES]
        return math.prod(map(int, shape))
    return entry.sizes.get("rows", 0) * entry.sizes.get("columns", 0)


def _take_variable(entries: deque[_Entry], depth: int = 0) -> Variables:
    """The next variable, with the fields of a struct."""
    if not entries or depth > _DEEPEST_ENTRY:
        raise InputError("it is damaged or cut short: a struct or a cell array does not end")
    entry = entries.popleft()
    value = _value(entry)
    variables = {entry.name: value}
    for _ in range(_member_count(entry)):
        members = _take_variable(entries, depth + 1)
        if value is STRUCT:
            for name, member in members.items():
                variables[f"{entry.name}.{name}"] = member
    return variables


def _entries(text: str) -> deque[_Entry]:
    _, *pieces = _NAME_AND_TYPE.split(text)
    entries: deque[_Entry] = deque()
    for name, kind, rest in zip(pieces[::3], pieces[1::3], pieces[2::3]):
        sizes = {key: int(size) for key, size in _COMMENT.findall(rest) if key}
        entries.append(_Entry(name, kind.strip(), sizes, body=_COMMENT.sub("", rest)))
    return entries


def is_octave_text(text: str) -> bool:
    return bool(_SIZE.search(text) and _NAME_AND_TYPE.search(text))


def read_octave_text(text: str) -> Variables:
    entries = _entries(text)
    variables: Variables = {}
    while entries:
        variables |= _take_variable(entries)
    return variables
