"""The variables of a version 7.3 MAT file, which is HDF5. MATLAB's `save -v7.3` and Julia's MAT.jl write it."""

import math
from collections import deque
from typing import IO, Any

import h5py
import numpy as np

from pdecode import limits
from pdecode.errors import InputError
from pdecode.files.access import check_bytes
from pdecode.files.sparse_arrays import compressed_sparse
from pdecode.files.variables import CELL, DEEPEST_FIELD, OBJECT, STRUCT, Unread, Variables

_INTEGER_CLASSES = ("int8", "int16", "int32", "int64", "uint8", "uint16", "uint32", "uint64")
_NUMERIC_CLASSES = ("double", "single", "logical", *_INTEGER_CLASSES)


def _member(group: h5py.Group, name: str) -> Any:
    """The group's member, or None if it is a link. A link or a dataset's storage could lead to any other file."""
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    member = group[name]
    if isinstance(member, h5py.Dataset) and (member.external or member.is_virtual):
        return None
    return member


def _matlab_class(node: Any, default: str) -> str:
    name = node.attrs.get("MATLAB_class", default)
    if isinstance(name, bytes):
        return name.decode("latin-1")
    return str(name)


class _Reader:
    """Reads one file's values, and keeps count of the memory that they take."""

    def __init__(self) -> None:
        self._unpacked = 0

    def value(self, node: Any) -> Any:
        if not isinstance(node, h5py.Dataset | h5py.Group):
            return Unread("a link")
        if "MATLAB_sparse" in node.attrs:
            return self._sparse(node)
        if isinstance(node, h5py.Dataset):
            return self._dense(node)
        if _matlab_class(node, default="struct") == "struct":
            return STRUCT
        return OBJECT

    def _dense(self, dataset: h5py.Dataset) -> Any:
        matlab_class = _matlab_class(dataset, default="double")
        if matlab_class == "cell" or dataset.dtype.hasobject:
            return CELL
        is_empty = "MATLAB_empty" in dataset.attrs
        if matlab_class == "char":
            if is_empty:
                return np.array("")
            code_units = self._numbers(dataset).astype("<u2")
            return np.array(code_units.tobytes().decode("utf-16-le", "replace"))
        if is_empty:
            return np.zeros((0, 0))
        if matlab_class in _NUMERIC_CLASSES:
            return self._numbers(dataset)
        return OBJECT

    def _sparse(self, group: h5py.Group) -> Any:
        values = self._sparse_part(group, "data")
        rows = self._sparse_part(group, "ir")
        bounds = self._sparse_part(group, "jc")
        height = int(np.asarray(group.attrs["MATLAB_sparse"]).item())
        return compressed_sparse("csc", values, rows, bounds, (height, len(bounds) - 1))

    def _sparse_part(self, group: h5py.Group, name: str) -> np.ndarray:
        if name not in group:  # a matrix of zeros has only `jc`
            return np.zeros(0)
        dataset = _member(group, name)
        if not dataset.size:
            return np.zeros(0)
        return self._numbers(dataset).ravel()

    def _numbers(self, dataset: h5py.Dataset) -> np.ndarray:
        item_size = dataset.dtype.itemsize
        items = math.prod(dataset.shape)
        if dataset.chunks:
            items += math.prod(dataset.chunks)
        self._unpacked += item_size * items
        check_bytes(self._unpacked, limits.ARRAY_BYTES, "once unpacked, it")
        if dataset.dtype.hasobject:
            raise ValueError("a numeric variable holds references")
        values = np.asarray(dataset[()]).T  # HDF5 lists the axes in the reverse of MATLAB's order
        if values.dtype.names:
            return values["real"] + 1j * values["imag"]
        return values


def _is_from_matlab(file: IO[bytes], root: h5py.File) -> bool:
    file.seek(0)
    if file.read(6) == b"MATLAB":
        return True
    members = (_member(root, name) for name in root)
    return any("MATLAB_class" in member.attrs for member in members if member)


def read_mat73(file: IO[bytes]) -> Variables:
    reader = _Reader()
    variables: Variables = {}
    with h5py.File(file, "r") as root:
        if not _is_from_matlab(file, root):
            raise InputError("it is HDF5 but no MAT file, so its rows and columns are in doubt; save -v7, or as NPZ")
        groups = deque([("", root)])
        while groups:
            prefix, group = groups.popleft()
            for name in group:
                if name.startswith("#"):
                    continue  # the contents of cells and objects
                if len(variables) >= limits.VARIABLES:
                    raise InputError(f"it has too many variables; allowed: up to {limits.VARIABLES:,}")
                node = _member(group, name)
                value = reader.value(node)
                variables[prefix + name] = value
                if value is STRUCT and prefix.count(".") < DEEPEST_FIELD:
                    groups.append((f"{prefix}{name}.", node))
    return variables
