"""Sparse matrices from parts that may be damaged. SciPy's own constructors trust their indices."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import scipy.sparse

from pdecode.codes.code import check_size
from pdecode.errors import InputError, shown


@np.errstate(invalid="ignore")
def sparse_matrix(values: Any, rows: Any, columns: Any, shape: tuple[int, ...]) -> scipy.sparse.coo_array:
    """Raises ValueError for a place outside the shape."""
    places = [np.asarray(indices).astype(np.int64) for indices in (rows, columns)]
    if not (np.array_equal(places[0], rows) and np.array_equal(places[1], columns)):
        raise ValueError("an index is no whole number")
    return scipy.sparse.coo_array((values.astype(np.result_type(values, float)), tuple(places)), shape=shape)


def compressed_sparse(form: str, values: Any, indices: Any, bounds: Any, shape: tuple[int, ...]) -> Any:
    """A sparse matrix from CSR or CSC parts."""
    (rows, columns), counts, stored = shape, np.diff(bounds.astype(np.int64)), len(indices)
    is_in_order = bounds[0] == 0 and bounds[-1] <= stored and ((counts >= 0) & (counts <= stored)).all()
    if not is_in_order or len(counts) != (rows if form == "csr" else columns):
        raise ValueError("a sparse matrix's parts do not fit together")
    lines = np.repeat(np.arange(len(counts)), counts)
    i, j = (lines, indices[: len(lines)]) if form == "csr" else (indices[: len(lines)], lines)
    return sparse_matrix(values[: len(lines)], i, j, shape)


def scipy_matrix(arrays: Mapping[str, Any]) -> Any:
    """The matrix that scipy.sparse.save_npz wrote."""
    try:
        form, shape, data = str(arrays["format"].astype(str)), tuple(arrays["shape"].tolist()), arrays["data"]
        check_size(shape[0], shape[1], 0 if form == "dia" else int(np.count_nonzero(data)))
        if form == "coo":
            rows, columns = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
            return sparse_matrix(data, rows, columns, shape)
        if form in ("csr", "csc"):
            return compressed_sparse(form, data, arrays["indices"], arrays["indptr"], shape)
        if form == "bsr":
            block, i, j = np.nonzero(data)
            grid = shape[0] // data.shape[1], shape[1] // data.shape[2]
            at = compressed_sparse("csr", np.ones(len(data)), arrays["indices"], arrays["indptr"], grid)
            rows, columns = at.row[block] * data.shape[1] + i, at.col[block] * data.shape[2] + j
            return sparse_matrix(data[block, i, j], rows, columns, shape)
        if form == "dia":
            diagonal, columns = np.nonzero(data[:, : shape[1]])
            rows = columns - arrays["offsets"][diagonal]
            inside = (rows >= 0) & (rows < shape[0])
            return sparse_matrix(data[diagonal, columns][inside], rows[inside], columns[inside], shape)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise InputError("it is damaged: its sparse matrix's parts do not fit together") from None
    raise InputError(f"its sparse format is {shown(form)}; allowed: csr, csc, coo, bsr, dia")
