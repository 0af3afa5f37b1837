"""The variables in Octave's own text format, which is what a plain `save` writes."""

import math
import re
from collections import deque
from typing import Any, NamedTuple

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.sparse_arrays import sparse_matrix
from pdecode.files.variables import CELL, DEEPEST_FIELD, STRUCT, Unread, Variables

_START = re.compile(r"^[ \t]*[#%] name: *(\S+)\s*\n[ \t]*[#%] type: *(?:global )?(.*)", re.MULTILINE)
_KEY = re.compile(r"^[ \t]*[#%](?: (\w+): *(\d{1,12})\b)?.*", re.MULTILINE)
_NUMERIC = re.compile(r"(sparse )?(float )?(complex |bool |u?int\d+ )?(matrix|scalar)|bool")
_SIZED = re.compile(r"^[ \t]*[#%] (rows|ndims|elements): *\d", re.MULTILINE)


class _Entry(NamedTuple):
    name: str
    kind: str
    keys: dict[str, int]  # such as rows and columns
    body: str


def _array(entry: _Entry) -> Any:
    words = entry.body.replace("NA", "NaN").split()
    if "complex" in entry.kind:
        values = np.array([complex(*map(float, word.strip("()").split(",", 1))) for word in words])
    else:
        values = np.array([float(word) for word in words])
    if "ndims" in entry.keys:  # the sizes, and then the values column by column
        shape = [int(word) for word in words[: entry.keys["ndims"]]]
        if math.prod(shape) != len(values) - len(shape):
            raise ValueError
        return values[len(shape) :].reshape(shape, order="F")
    if not entry.kind.endswith("matrix"):
        return values.reshape(1, 1)
    size = entry.keys["rows"], entry.keys["columns"]
    if entry.kind.startswith("sparse"):
        rows, columns, stored = values.reshape(entry.keys["nnz"], 3).T
        return sparse_matrix(stored, rows.real - 1, columns.real - 1, size)
    if {len(line.split()) for line in entry.body.split("\n")} - {0, size[1]}:
        raise ValueError
    return values.reshape(size)


def _value(entry: _Entry) -> Any:
    if "string" in entry.kind:
        return np.array(entry.body.strip("\n"))
    if not _NUMERIC.fullmatch(entry.kind):
        return {"scalar struct": STRUCT, "cell": CELL}.get(entry.kind, Unread(f"of type {shown(entry.kind)}"))
    try:
        return _array(entry)
    except (ValueError, KeyError, OverflowError):
        raise InputError(f"it is damaged or cut short: {shown(entry.name)} does not fit its type and size") from None


def _members(entry: _Entry) -> int:
    """How many of the entries that follow are inside this one."""
    if entry.kind == "cell" and "ndims" in entry.keys:
        return math.prod(map(int, re.findall(r"\d{1,9}", entry.body)[:32]))
    keys = ["rows", "columns"] if entry.kind == "cell" else ["length"]
    return 0 if "string" in entry.kind else math.prod(entry.keys.get(key, 0) for key in keys)


def _take(entries: deque[_Entry], depth: int = 0) -> Variables:
    """The next variable, with the fields of a struct."""
    if not entries or depth > 8 * DEEPEST_FIELD:
        raise InputError("it is damaged or cut short: a struct or a cell array does not end")
    entry = entries.popleft()
    variables = {entry.name: _value(entry)}
    for _ in range(_members(entry)):
        members = _take(entries, depth + 1)
        if variables[entry.name] is STRUCT:
            variables |= {f"{entry.name}.{name}": value for name, value in members.items()}
    return variables


def read_octave_text(text: str) -> Variables | None:
    """None for any other text."""
    if not (_SIZED.search(text) and (parts := _START.split(text)[1:])):
        return None
    entries = deque(
        _Entry(name, kind.strip(), {key: int(value) for key, value in _KEY.findall(body) if key}, _KEY.sub("", body))
        for name, kind, body in zip(parts[::3], parts[1::3], parts[2::3])
    )
    variables: Variables = {}
    while entries:
        variables |= _take(entries)
    return variables
