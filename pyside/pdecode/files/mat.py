"""The variables of a version 5 MAT file, which is what `save -v6` and `save -v7` write.

scipy.io.loadmat trusts a file's sizes and type codes, so a damaged file can exhaust memory or crash it.

After its header, such a file is a run of elements, each with a tag that gives its type and size. A variable is an
element that holds more of them: its flags, its shape, its name, and then its data.
"""

import math
import zlib
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from pdecode import limits
from pdecode.files.access import check_bytes
from pdecode.files.sparse_arrays import compressed_sparse
from pdecode.files.variables import CELL, DEEPEST_FIELD, NAMELESS, OBJECT, STRUCT, Unread, Variables

_HEADER_BYTES = 128
_BYTE_ORDERS = {b"IM": "<", b"MI": ">"}  # by the header's last two bytes
_TAG_BYTES = 8

# The types of elements.
_NUMBER_TYPES = {1: "i1", 2: "u1", 3: "i2", 4: "u2", 5: "i4", 6: "u4", 7: "f4", 9: "f8", 12: "i8", 13: "u8"}
_UINT8 = 2
_MATRIX = 14
_COMPRESSED = 15

# The classes of variables, which are the lowest byte of their flags.
_CLASS_MASK = 0xFF
_CELL_CLASS = 1
_STRUCT_CLASS = 2
_TEXT_CLASS = 4
_SPARSE_CLASS = 5
_LAST_NUMERIC_CLASS = 15
_OPAQUE_CLASS = 17
_LOGICAL_FLAG = 0x200
_COMPLEX_FLAG = 0x800

_MOST_DATA_ELEMENTS = 5  # that are read of one array
_UNREAD_STRUCT = Unread("a struct that cannot be read")


class _Element(NamedTuple):
    kind: int
    content: memoryview


def _elements(data: memoryview, order: str) -> Iterator[_Element]:
    while len(data) >= _TAG_BYTES:
        kind, size = np.frombuffer(data, order + "u4", 2).tolist()
        if kind >> 16:  # a short element: its size shares the type's word, and its content fills the tag
            size = kind >> 16
            kind &= 0xFFFF
            start = _TAG_BYTES // 2
            end = _TAG_BYTES
        else:
            start = _TAG_BYTES
            end = start + size
            if kind != _COMPRESSED:
                end += -size % 8  # padding
        if start + size > min(end, len(data)):
            raise ValueError("an element runs past the end")
        yield _Element(kind, data[start : start + size])
        data = data[end:]


def _numbers(elements: list[_Element], order: str) -> list[np.ndarray]:
    return [np.frombuffer(content, order + _NUMBER_TYPES[kind]) for kind, content in elements]


def _dense(data: list[_Element], flags: int, shape: tuple[int, ...], order: str) -> np.ndarray:
    """From the real parts, and any imaginary parts."""
    parts = _numbers(data, order)
    values = parts[0]
    if min(shape) < 0 or math.prod(shape) != len(values):
        raise ValueError("a variable does not fit its shape")
    if flags & _COMPLEX_FLAG:
        values = values + 1j * parts[1]
    return values.reshape(shape, order="F")


def _sparse(data: list[_Element], flags: int, shape: tuple[int, ...], order: str) -> Any:
    """From the row indices, the columns' bounds, the real parts, and any imaginary parts."""
    if flags & _LOGICAL_FLAG:
        has_a_byte_for_each_index = len(data[2].content) == len(data[0].content) // 4
        if has_a_byte_for_each_index:
            data[2] = _Element(_UINT8, data[2].content)  # MATLAB tags these bytes as doubles
    parts = _numbers(data, order)
    values = parts[2]
    if min(shape) < 0:
        raise ValueError("a variable does not fit its shape")
    if flags & _COMPLEX_FLAG:
        values = values + 1j * parts[3]
    return compressed_sparse("csc", values, parts[0], parts[1], shape)


def _array(data: list[_Element], flags: int, shape: tuple[int, ...], order: str) -> Any:
    array_class = flags & _CLASS_MASK
    if array_class == _TEXT_CLASS:  # only ASCII is needed, and that is the same in UTF-16 but for the zeros
        return np.array(bytes(data[0].content).replace(b"\0", b"").decode("latin-1"))
    if any(element.kind not in _NUMBER_TYPES for element in data):
        raise ValueError("an element has an unknown type")
    if array_class == _SPARSE_CLASS or len(data) == 3:  # Octave gives a sparse logical the class uint8
        return _sparse(data, flags, shape, order)
    return _dense(data, flags, shape, order)


def _fields(name: str, data: Iterator[_Element], order: str) -> Variables:
    """From the width of a field's name, all the names padded to that width, and then an element for each field."""
    width_element, names_element, *members = data
    width = int(np.frombuffer(width_element.content, order + "i4")[0])
    fields: Variables = {}
    for i, member in enumerate(members):
        if len(member.content) == 0:
            continue  # it was never set
        padded_name = bytes(names_element.content[i * width : (i + 1) * width])
        field_name = padded_name.partition(b"\0")[0].decode("latin-1")
        fields |= _variable(member.content, order, f"{name}.{field_name}")
    return fields


def _struct(name: str, data: Iterator[_Element], shape: tuple[int, ...], order: str) -> Variables:
    if math.prod(shape) != 1:
        return {name: Unread("a struct array")}
    if name.count(".") >= DEEPEST_FIELD:
        return {name: _UNREAD_STRUCT}
    try:
        return {name: STRUCT} | _fields(name, data, order)
    except (ValueError, IndexError):  # an odd field must not bar the way to the file's other variables
        return {name: _UNREAD_STRUCT}


def _variable(content: memoryview, order: str, name: str | None = None) -> Variables:
    """One variable, with the fields of a struct. A field does not hold its own name, and so is given one."""
    flags = int(np.frombuffer(content, order + "u4", 3)[2])  # the first word after their tag
    array_class = flags & _CLASS_MASK
    elements = _elements(content, order)
    heading = list(islice(elements, 3))
    if name is None:
        name_at = 1 if array_class == _OPAQUE_CLASS else 2  # an opaque object has no shape
        name = bytes(heading[name_at].content).decode("latin-1")
    if array_class == _CELL_CLASS:
        return {name: CELL}
    is_array = _TEXT_CLASS <= array_class <= _LAST_NUMERIC_CLASS
    if not is_array and array_class != _STRUCT_CLASS:
        return {name: OBJECT}
    shape = tuple(np.frombuffer(heading[1].content, order + "i4").tolist())
    if array_class == _STRUCT_CLASS:
        return _struct(name, elements, shape, order)
    data = list(islice(elements, _MOST_DATA_ELEMENTS))
    return {name: _array(data, flags, shape, order)}


def _decompressed(packed: memoryview, size: int) -> memoryview:
    """The content of the element that is packed here, whose tag gives this size."""
    stream = zlib.decompressobj()
    element = stream.decompress(packed, size + 2 * _TAG_BYTES)  # with room for its tag and padding
    if not stream.eof:
        raise ValueError("a compressed variable does not end")
    return memoryview(element)[_TAG_BYTES:]


def read_mat(data: bytes) -> Variables:
    order = _BYTE_ORDERS.get(data[_HEADER_BYTES - 2 : _HEADER_BYTES])
    if order is None:
        raise ValueError("its header is incomplete")
    variables: Variables = {}
    unpacked = 0
    for kind, content in _elements(memoryview(data)[_HEADER_BYTES:], order):
        if kind == _COMPRESSED:
            tag = zlib.decompressobj().decompress(content, _TAG_BYTES)
            kind, size = np.frombuffer(tag, order + "u4").tolist()
            unpacked += size
            check_bytes(unpacked, limits.ARRAY_BYTES, "once unpacked, it")
            content = _decompressed(content, size)
        if kind != _MATRIX:
            raise ValueError("an element is no variable")
        variables |= _variable(content, order)
    variables.pop(NAMELESS, None)  # MATLAB keeps the contents of objects there
    return variables
