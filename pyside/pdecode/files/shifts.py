"""Tables of circulant shifts, in which standards such as 5G and WiFi give their quasi-cyclic codes."""

import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from pdecode.codes.code import check_size
from pdecode.errors import InputError, shown


def expanded(shifts: np.ndarray, size: int) -> scipy.sparse.coo_array:
    """H, with a zero block for each −1, and for any other shift the identity moved that far to the right."""
    i, j = np.nonzero(shifts >= 0)
    shape = shifts.shape[0] * size, shifts.shape[1] * size
    check_size(*shape, len(i) * size)
    within = np.arange(size)[:, None]
    places = (i * size + within).ravel(), (j * size + (within + shifts[i, j]) % size).ravel()
    return scipy.sparse.coo_array((np.ones(len(i) * size), places), shape)


def _are_shifts(values: np.ndarray) -> np.ndarray:
    return (values >= -1) & (values < 2**31) & (values == np.trunc(values))


def _is_table(values: Any) -> bool:
    return isinstance(values, np.ndarray) and values.ndim == 2 and values.dtype.kind in "iuf"


def looks_like_shifts(values: Any) -> bool:
    """Whether some blocks are zero, as in every standard's table. A matrix of ±1 is no such table."""
    return bool(_is_table(values) and -1 in values and _are_shifts(values).all() and (np.abs(values) != 1).any())


def from_shifts(path: Path, shifts: Any, size: int) -> scipy.sparse.coo_array:
    """H, from a user's table."""
    if not _is_table(shifts):
        raise InputError("it holds no dense table of circulant shifts; leave out --block-size")
    for i, j in np.argwhere(~_are_shifts(shifts))[:1]:
        raise InputError(
            f"row {i + 1}, column {j + 1} has the shift {shown(shifts[i, j])}; allowed: whole numbers from -1 up"
        )
    if (shifts >= size).any():
        warnings.warn(
            f"{path}: shifts of up to {int(shifts.max())} are taken modulo the block size {size}, as 5G does",
            stacklevel=3,
        )
    return expanded(shifts.astype(np.int64), size)
