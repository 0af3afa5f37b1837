"""Tables of circulant shifts, in which standards such as 5G and WiFi give their quasi-cyclic codes."""

from typing import Any

import numpy as np
import scipy.sparse

from pdecode.codes.code import check_size
from pdecode.errors import InputError, shown

_MANY_ZEROS = 0.05  # of the entries; the densest of WiFi's tables has 8% of empty blocks
_SHIFT_LIMIT = 2**31


def expanded(shifts: np.ndarray, size: int) -> scipy.sparse.coo_array:
    """H, with a zero block for each −1, and for any other shift the identity moved that far to the right.

    Row r of a block with the shift s has its one in column (r + s) mod size.
    """
    block_rows, block_columns = np.nonzero(shifts >= 0)
    shape = (shifts.shape[0] * size, shifts.shape[1] * size)
    ones = len(block_rows) * size
    check_size(*shape, ones)
    r = np.arange(size)[:, None]
    rows = block_rows * size + r
    columns = block_columns * size + (r + shifts[block_rows, block_columns]) % size
    return scipy.sparse.coo_array((np.ones(ones), (rows.ravel(), columns.ravel())), shape)


def are_whole(values: np.ndarray, lowest: int) -> np.ndarray:
    return (values >= lowest) & (values < _SHIFT_LIMIT) & (values == np.trunc(values))


def _may_count_from_one(shifts: np.ndarray, size: int) -> bool:
    """Whether the table looks as if its zeros were empty blocks."""
    if shifts.min() != 0:
        return False
    has_many_zeros = np.count_nonzero(shifts == 0) > max(1, _MANY_ZEROS * shifts.size)
    return bool(has_many_zeros or shifts.max() == size)


def from_shifts(table: Any, size: int, first: int | None, doubts: list[str]) -> scipy.sparse.coo_array:
    """H, from a user's table in which `first` is the identity, and one less is a zero block."""
    if not isinstance(table, np.ndarray) or table.ndim != 2 or table.dtype.kind not in "iuf":
        raise InputError("it holds no dense table of circulant shifts; leave out --block-size")
    identity = 0 if first is None else first
    empty = identity - 1
    faults = np.argwhere(~are_whole(table, empty))
    if len(faults) > 0:
        i, j = faults[0]
        raise InputError(f"row {i + 1}, column {j + 1} has the shift {shown(table[i, j])}; allowed: {empty} and up")
    shifts = table.astype(np.int64) - identity
    if first is None and _may_count_from_one(shifts, size):
        advice = f"if 0 is an empty block and shifts count from 1 to {size}, pass --shifts-from 1, or else 0"
        doubts.append(f"it has no -1, and each 0 is read as an identity block; {advice}")
    if shifts.max() >= size:
        doubts.append(f"shifts of up to {int(table.max())} are taken modulo the block size {size}, as 5G does")
    return expanded(shifts, size)
