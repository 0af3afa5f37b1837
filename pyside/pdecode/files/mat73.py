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


def _class_of(node: Any) -> str:
    stored = node.attrs.get("MATLAB_class", "double" if isinstance(node, h5py.Dataset) else "struct")
    return stored.decode("latin-1") if isinstance(stored, bytes) else str(stored)


class _Reader:
    def __init__(self) -> None:
        self.variables: Variables = {}
        self.unpacked = 0

    def numbers(self, dataset: Any) -> np.ndarray:
        """HDF5 lists the axes in the reverse of MATLAB's order."""
        self.unpacked += dataset.dtype.itemsize * (math.prod(dataset.shape) + math.prod(dataset.chunks or [0]))
        check_bytes(self.unpacked, limits.ARRAY_BYTES, "once unpacked, it")
        if dataset.dtype.hasobject:
            raise ValueError("a numeric variable holds references")
        values = np.asarray(dataset[()]).T
        return values["real"] + 1j * values["imag"] if values.dtype.names else values

    def sparse(self, group: h5py.Group) -> Any:
        """A matrix of zeros has only `jc`."""
        values, rows, bounds = (
            self.numbers(_member(group, part)).ravel() if part in group else np.zeros(0)
            for part in ("data", "ir", "jc")
        )
        shape = int(np.asarray(group.attrs["MATLAB_sparse"]).item()), len(bounds) - 1
        return compressed_sparse("csc", values, rows, bounds, shape)

    def value(self, node: Any) -> Any:
        if not isinstance(node, h5py.Dataset | h5py.Group):
            return Unread("a link")
        if "MATLAB_sparse" in node.attrs:
            return self.sparse(node)
        kind = _class_of(node)
        if isinstance(node, h5py.Group):
            return STRUCT if kind == "struct" else OBJECT
        if kind == "cell" or node.dtype.hasobject:
            return CELL
        if "MATLAB_empty" in node.attrs:
            return np.array("") if kind == "char" else np.zeros((0, 0))
        if kind == "char":
            return np.array(self.numbers(node).astype("<u2").tobytes().decode("utf-16-le", "replace"))
        return self.numbers(node) if kind in _NUMERIC else OBJECT

    def read(self, group: h5py.Group, prefix: str = "") -> None:
        for name in group:
            if len(self.variables) >= limits.VARIABLES:
                raise InputError(f"it has too many variables; allowed: up to {limits.VARIABLES:,}")
            if not name.startswith("#"):  # MATLAB keeps the contents of cells and objects there
                node = _member(group, name)
                value = self.variables[prefix + name] = self.value(node)
                if value is STRUCT and prefix.count(".") < DEEPEST_FIELD:
                    self.read(node, f"{prefix}{name}.")


def read_mat73(file: IO[bytes]) -> Variables:
    reader = _Reader()
    with h5py.File(file, "r") as root:
        members = filter(None, (_member(root, name) for name in root))
        file.seek(0)
        if file.read(6) != b"MATLAB" and not any("MATLAB_class" in member.attrs for member in members):
            raise InputError("it is HDF5 but no MAT file, so its rows and columns are in doubt; save -v7, or as NPZ")
        reader.read(root)
    return reader.variables
