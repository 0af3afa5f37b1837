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


def _lines(bounds: Any, count: int, stored: int) -> np.ndarray:
    """The row of each stored entry, or for CSC its column."""
    counts = np.diff(bounds.astype(np.int64))
    if len(counts) != count or bounds[0] != 0 or bounds[-1] > stored or not ((counts >= 0) & (counts <= stored)).all():
        raise ValueError("a sparse matrix's parts do not fit together")
    return np.repeat(np.arange(count), counts)


def compressed_sparse(form: str, values: Any, indices: Any, bounds: Any, shape: tuple[int, ...]) -> Any:
    """A sparse matrix from CSR or CSC parts."""
    rows, columns = shape
    lines = _lines(bounds, rows if form == "csr" else columns, len(indices))
    i, j = (lines, indices[: len(lines)]) if form == "csr" else (indices[: len(lines)], lines)
    return sparse_matrix(values[: len(lines)], i, j, shape)


def _from_blocks(blocks: Any, indices: Any, bounds: Any, shape: tuple[int, ...]) -> Any:
    _, height, width = blocks.shape
    lines = _lines(bounds, shape[0] // height, len(indices))
    block, i, j = np.nonzero(blocks[: len(lines)])
    return sparse_matrix(blocks[block, i, j], lines[block] * height + i, indices[block] * float(width) + j, shape)


def _from_diagonals(diagonals: Any, offsets: Any, shape: tuple[int, ...]) -> Any:
    diagonal, columns = np.nonzero(diagonals[:, : shape[1]])
    rows = columns - offsets[diagonal]
    inside = (rows >= 0) & (rows < shape[0])
    return sparse_matrix(diagonals[diagonal, columns][inside], rows[inside], columns[inside], shape)


def is_scipy_matrix(arrays: Mapping[str, Any]) -> bool:
    return {"format", "shape", "data"} <= arrays.keys()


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
            return _from_blocks(data, arrays["indices"], arrays["indptr"], shape)
        if form == "dia":
            return _from_diagonals(data, arrays["offsets"], shape)
    except InputError:
        raise
    except (LookupError, TypeError, ValueError, AttributeError, ArithmeticError):
        raise InputError("it is damaged: its sparse matrix's parts do not fit together") from None
    raise InputError(f"its sparse format is {shown(form)}; allowed: csr, csc, coo, bsr, dia")
