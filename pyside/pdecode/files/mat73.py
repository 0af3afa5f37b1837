"""The variables of a version 7.3 MAT file, which is HDF5. MATLAB's `save -v7.3` and Julia's MAT.jl write it."""

import math
from typing import IO, Any

import h5py
import numpy as np

from pdecode import limits
from pdecode.errors import InputError
from pdecode.files.access import check_bytes
from pdecode.files.sparse_arrays import compressed_sparse
from pdecode.files.variables import CELL, DEEPEST_FIELD, OBJECT, STRUCT, Unread, Variables

_NUMERIC = ("double", "single", "logical", *(f"{sign}int{bits}" for sign in ("", "u") for bits in (8, 16, 32, 64)))


def _member(group: h5py.Group, name: str) -> Any:
    """The group's member, or None if it is a link. A link or a dataset's storage could lead to any other file."""
    if not isinstance(group.get(name, getlink=True), h5py.HardLink):
        return None
    member = group[name]
    return None if isinstance(member, h5py.Dataset) and (member.external or member.is_virtual) else member


class _Reader:
    unpacked = 0

    def numbers(self, dataset: Any) -> np.ndarray:
        """HDF5 lists the axes in the reverse of MATLAB's order."""
        self.unpacked += dataset.dtype.itemsize * (math.prod(dataset.shape) + math.prod(dataset.chunks or [0]))
        check_bytes(self.unpacked, limits.ARRAY_BYTES, "once unpacked, it")
        if dataset.dtype.hasobject:
            raise ValueError("a numeric variable holds references")
        values = np.asarray(dataset[()]).T
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def value(self, node: Any) -> Any:
        if not isinstance(node, h5py.Dataset | h5py.Group):
            return Unread("a link")
        if "MATLAB_sparse" in node.attrs:  # a matrix of zeros has only `jc`
            parts = (_member(node, part) if part in node else np.zeros(0) for part in ("data", "ir", "jc"))
            values, rows, bounds = (self.numbers(part).ravel() if part.size else np.zeros(0) for part in parts)
            shape = int(np.asarray(node.attrs["MATLAB_sparse"]).item()), len(bounds) - 1
            return compressed_sparse("csc", values, rows, bounds, shape)
        kind = node.attrs.get("MATLAB_class", "double" if isinstance(node, h5py.Dataset) else "struct")
        kind = kind.decode("latin-1") if isinstance(kind, bytes) else str(kind)
        if isinstance(node, h5py.Group):
            return STRUCT if kind == "struct" else OBJECT
        if kind == "cell" or node.dtype.hasobject:
            return CELL
        if "MATLAB_empty" in node.attrs:
            return np.array("") if kind == "char" else np.zeros((0, 0))
        if kind == "char":
            return np.array(self.numbers(node).astype("<u2").tobytes().decode("utf-16-le", "replace"))
        return self.numbers(node) if kind in _NUMERIC else OBJECT


def read_mat73(file: IO[bytes]) -> Variables:
    reader, variables = _Reader(), Variables()
    with h5py.File(file, "r") as root:
        members = filter(None, (_member(root, name) for name in root))
        file.seek(0)
        if file.read(6) != b"MATLAB" and not any("MATLAB_class" in member.attrs for member in members):
            raise InputError("it is HDF5 but no MAT file, so its rows and columns are in doubt; save -v7, or as NPZ")
        for prefix, group in (structs := [("", root)]):
            for name in (name for name in group if not name.startswith("#")):  # the contents of cells and objects
                if len(variables) >= limits.VARIABLES:
                    raise InputError(f"it has too many variables; allowed: up to {limits.VARIABLES:,}")
                value = variables[prefix + name] = reader.value(node := _member(group, name))
                if value is STRUCT and prefix.count(".") < DEEPEST_FIELD:
                    structs.append((f"{prefix}{name}.", node))
    return variables
