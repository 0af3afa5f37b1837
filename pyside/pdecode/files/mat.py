"""Numeric and text variables of a version 5 MAT file, which is what `save -v6` and `save -v7` write.

scipy.io.loadmat trusts a file's sizes and type codes, so a damaged file can exhaust memory or crash it.
"""

import math
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.errors import InputError
from pdecode.files.access import check_bytes

_STORED = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_MATRIX, _COMPRESSED = 14, 15
_TEXT_CLASS, _SPARSE_CLASS, _LAST_NUMERIC_CLASS = 4, 5, 15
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


def _variable(content: memoryview, order: str) -> tuple[str, Any]:
    """The variable's name and value. The value is None for cells and structures."""
    flags = int(np.frombuffer(content, order + "u4", 3)[2])
    if not _TEXT_CLASS <= flags & 0xFF <= _LAST_NUMERIC_CLASS:
        return "", None
    raw = list(_elements(content, order))
    shape, name = tuple(np.frombuffer(raw[1][1], order + "i4").tolist()), bytes(raw[2][1]).decode("latin-1")
    if flags & 0xFF == _TEXT_CLASS:  # only ASCII is needed, and that is the same in UTF-16 but for the zeros
        return name, np.array(bytes(raw[3][1]).replace(b"\0", b"").decode("latin-1"))
    if any(kind not in _STORED for kind, _ in raw[3:]):
        raise ValueError("an element has an unknown type")
    sparse = flags & 0xFF == _SPARSE_CLASS or len(raw) == 6  # Octave gives a sparse logical the class uint8
    if sparse and flags & _LOGICAL_FLAG and len(raw[5][1]) == len(raw[3][1]) // 4:
        raw[5] = 2, raw[5][1]  # MATLAB tags these bytes as doubles
    parts = [np.frombuffer(part, order + _STORED[kind]) for kind, part in raw[3:]]
    values = parts[2 if sparse else 0]
    if min(shape) < 0 or (not sparse and math.prod(shape) != len(values)):
        raise ValueError(f"variable {name!r} does not fit its shape")
    if flags & _COMPLEX_FLAG:
        values = values + 1j * parts[3 if sparse else 1]
    if not sparse:
        return name, values.reshape(shape, order="F")
    return name, compressed_sparse("csc", values, parts[0], parts[1], shape)


def compressed_sparse(form: str, values: Any, indices: Any, bounds: Any, shape: tuple[int, ...]) -> Any:
    """A sparse matrix from CSR or CSC parts that may be damaged."""
    counts = np.diff(bounds.astype(np.int64))
    if len(shape) != 2 or len(counts) != shape[form == "csc"] or counts.sum() > len(indices) or (counts < 0).any():
        raise ValueError("a sparse matrix's parts do not fit together")
    lines = np.repeat(np.arange(len(counts)), counts)
    places = (lines, indices[: len(lines)]) if form == "csr" else (indices[: len(lines)], lines)
    return scipy.sparse.coo_array((values[: len(lines)].astype(np.result_type(values, float)), places), shape=shape)


def read_mat(data: bytes) -> dict[str, Any]:
    if data.startswith(b"MATLAB 7.3"):
        raise InputError("it is a version 7.3 MAT file, which is HDF5; use save -v7")
    if data[126:128] not in (b"IM", b"MI"):
        raise ValueError("its header is incomplete")
    order = "<" if data[126:128] == b"IM" else ">"
    arrays, unpacked = {}, 0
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
        name, value = _variable(content, order)
        if value is not None and name:
            arrays[name] = value
    return arrays
