"""Sparse matrices from parts that may be damaged. SciPy's own constructors trust their indices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from pdecode.codes.code import check_size
from pdecode.errors import InputError, shown

_Arrays = Mapping[str, Any]
_Shape = tuple[int, ...]


@np.errstate(invalid="ignore")
def sparse_matrix(values: Any, rows: Any, columns: Any, shape: _Shape) -> scipy.sparse.coo_array:
    """Raises ValueError for a place outside the shape."""
    whole_rows = np.asarray(rows).astype(np.int64)
    whole_columns = np.asarray(columns).astype(np.int64)
    if not (np.array_equal(whole_rows, rows) and np.array_equal(whole_columns, columns)):
        raise ValueError("an index is no whole number")
    values = values.astype(np.result_type(values, float))
    return scipy.sparse.coo_array((values, (whole_rows, whole_columns)), shape=shape)


def compressed_sparse(form: str, values: Any, indices: Any, bounds: Any, shape: _Shape) -> scipy.sparse.coo_array:
    """A sparse matrix from CSR or CSC parts. Row or column i has the entries from bounds[i] up to bounds[i + 1]."""
    rows, columns = shape
    lines = rows if form == "csr" else columns
    counts = np.diff(bounds.astype(np.int64))
    stored = len(indices)
    is_in_order = bounds[0] == 0 and bounds[-1] <= stored and ((counts >= 0) & (counts <= stored)).all()
    if not is_in_order or len(counts) != lines:
        raise ValueError("a sparse matrix's parts do not fit together")
    major = np.repeat(np.arange(len(counts)), counts)
    minor = indices[: len(major)]
    values = values[: len(major)]
    if form == "csr":
        return sparse_matrix(values, major, minor, shape)
    return sparse_matrix(values, minor, major, shape)


def _from_csr(arrays: _Arrays, shape: _Shape) -> scipy.sparse.coo_array:
    return compressed_sparse("csr", arrays["data"], arrays["indices"], arrays["indptr"], shape)


def _from_csc(arrays: _Arrays, shape: _Shape) -> scipy.sparse.coo_array:
    return compressed_sparse("csc", arrays["data"], arrays["indices"], arrays["indptr"], shape)


def _from_coo(arrays: _Arrays, shape: _Shape) -> scipy.sparse.coo_array:
    if "coords" in arrays:
        rows, columns = arrays["coords"]
    else:
        rows = arrays["row"]
        columns = arrays["col"]
    return sparse_matrix(arrays["data"], rows, columns, shape)


def _from_bsr(arrays: _Arrays, shape: _Shape) -> scipy.sparse.coo_array:
    """Dense blocks, which stand on a grid as the entries of a CSR matrix do."""
    blocks = arrays["data"]
    block, i, j = np.nonzero(blocks)
    _, height, width = blocks.shape
    grid_shape = (shape[0] // height, shape[1] // width)
    grid = compressed_sparse("csr", np.ones(len(blocks)), arrays["indices"], arrays["indptr"], grid_shape)
    rows = grid.row[block] * height + i
    columns = grid.col[block] * width + j
    return sparse_matrix(blocks[block, i, j], rows, columns, shape)


def _from_dia(arrays: _Arrays, shape: _Shape) -> scipy.sparse.coo_array:
    """Diagonals, whose ends may lie outside the matrix."""
    diagonals = arrays["data"]
    diagonal, columns = np.nonzero(diagonals[:, : shape[1]])
    rows = columns - arrays["offsets"][diagonal]
    inside = (rows >= 0) & (rows < shape[0])
    return sparse_matrix(diagonals[diagonal, columns][inside], rows[inside], columns[inside], shape)


_SCIPY_FORMS = {"csr": _from_csr, "csc": _from_csc, "coo": _from_coo, "bsr": _from_bsr, "dia": _from_dia}


def is_scipy_matrix(arrays: _Arrays) -> bool:
    return arrays.keys() >= {"format", "shape", "data"}


def scipy_matrix(arrays: _Arrays) -> scipy.sparse.coo_array:
    """The matrix that scipy.sparse.save_npz wrote."""
    try:
        form = str(arrays["format"].astype(str))
        shape = tuple(arrays["shape"].tolist())
        if form == "dia":
            ones = 0  # not yet known, as some may lie outside the matrix
        else:
            ones = int(np.count_nonzero(arrays["data"]))
        check_size(shape[0], shape[1], ones)
        if form not in _SCIPY_FORMS:
            raise InputError(f"its sparse format is {shown(form)}; allowed: {', '.join(_SCIPY_FORMS)}")
        return _SCIPY_FORMS[form](arrays, shape)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise InputError("it is damaged: its sparse matrix's parts do not fit together") from None
