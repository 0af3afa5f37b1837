"""The variables of a version 5 MAT file, which is what `save -v6` and `save -v7` write.

scipy.io.loadmat trusts a file's sizes and type codes, so a damaged file can exhaust memory or crash it.
"""

import math
import zlib
from collections.abc import Iterator
from contextlib import suppress
from itertools import islice
from typing import Any

import numpy as np

from pdecode import limits
from pdecode.files.access import check_bytes
from pdecode.files.sparse_arrays import compressed_sparse
from pdecode.files.variables import CELL, DEEPEST_FIELD, OBJECT, STRUCT, Unread, Variables

_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_CELL_CLASS, _STRUCT_CLASS, _TEXT_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS, _OPAQUE_CLASS = 1, 2, 4, 5, 15, 17
_COMPLEX_FLAG, _LOGICAL_FLAG = 0x800, 0x200


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    """Each (type, content) in a run of tagged elements."""
    while len(data) >= 8:
        kind, size = np.frombuffer(data, order + "u4", 2).tolist()
        if kind >> 16:  # a short element: its size shares the type's word
            kind, size, start, end = kind & 0xFFFF, kind >> 16, 4, 8
        else:
            start, end = 8, 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        if start + size > min(end, len(data)):
            raise ValueError("an element runs past the end")
        yield kind, data[start : start + size]
        data = data[end:]


def _array(raw: list[tuple[int, memoryview]], flags: int, shape: tuple[int, ...], order: str) -> Any:
    if flags & 0xFF == _TEXT_CLASS:  # only ASCII is needed, and that is the same in UTF-16 but for the zeros
        return np.array(bytes(raw[3][1]).replace(b"\0", b"").decode("latin-1"))
    if any(kind not in _STORED for kind, _ in raw[3:]):
        raise ValueError("an element has an unknown type")
    sparse = flags & 0xFF == _SPARSE_CLASS or len(raw) == 6  # Octave gives a sparse logical the class uint8
    if sparse and flags & _LOGICAL_FLAG and len(raw[5][1]) == len(raw[3][1]) // 4:
        raw[5] = 2, raw[5][1]  # MATLAB tags these bytes as doubles
    parts = [np.frombuffer(part, order + _STORED[kind]) for kind, part in raw[3:]]
    values = parts[2 if sparse else 0]
    if min(shape) < 0 or (not sparse and math.prod(shape) != len(values)):
        raise ValueError("a variable does not fit its shape")
    if flags & _COMPLEX_FLAG:
        values = values + 1j * parts[3 if sparse else 1]
    if not sparse:
        return values.reshape(shape, order="F")
    return compressed_sparse("csc", values, parts[0], parts[1], shape)


def _variable(content: memoryview, order: str, field: str = "") -> Variables:
    """One variable, with the fields of a struct. A field does not hold its own name."""
    flags = int(np.frombuffer(content, order + "u4", 3)[2])
    kind, elements = flags & 0xFF, _elements(content, order)
    raw = list(islice(elements, 3))
    name = field or bytes(raw[1 if kind == _OPAQUE_CLASS else 2][1]).decode("latin-1")
    if kind != _STRUCT_CLASS and not _TEXT_CLASS <= kind <= _LAST_NUMERIC_CLASS:
        return {name: CELL if kind == _CELL_CLASS else OBJECT}
    shape = tuple(np.frombuffer(raw[1][1], order + "i4").tolist())
    if kind != _STRUCT_CLASS:
        return {name: _array([*raw, *islice(elements, 5)], flags, shape, order)}
    if math.prod(shape) != 1:
        return {name: Unread("a struct array")}
    with suppress(ValueError, IndexError):  # an odd field must not bar the way to the file's other variables
        if name.count(".") < DEEPEST_FIELD:
            (_, width), (_, names), *members = elements
            fields, step = {name: STRUCT}, int(np.frombuffer(width, order + "i4")[0])
            for i, (_, member) in enumerate(members):
                key = bytes(names[i * step : (i + 1) * step]).partition(b"\0")[0].decode("latin-1")
                fields |= _variable(member, order, f"{name}.{key}") if len(member) else {}  # empty if it was never set
            return fields
    return {name: Unread("a struct that cannot be read")}


def read_mat(data: bytes) -> Variables:
    if data[126:128] not in (b"IM", b"MI"):
        raise ValueError("its header is incomplete")
    order = "<" if data[126:128] == b"IM" else ">"
    variables: Variables = {}
    unpacked = 0
    for kind, content in _elements(memoryview(data)[128:], order):
        if kind == _COMPRESSED:
            kind, size = np.frombuffer(zlib.decompressobj().decompress(content, 8), order + "u4").tolist()
            unpacked += size
            check_bytes(unpacked, limits.ARRAY_BYTES, "once unpacked, it")
            stream = zlib.decompressobj()
            content = memoryview(stream.decompress(content, size + 16))[8:]
            if not stream.eof:
                raise ValueError("a compressed variable does not end")
        if kind != _MATRIX:
            raise ValueError("an element is no variable")
        variables |= _variable(content, order)
    variables.pop("", None)  # MATLAB keeps the contents of objects there
    return variables
