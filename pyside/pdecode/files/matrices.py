"""Codes from names and from files of parity-check matrices."""

import os
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from pdecode.codes.code import Code, check_size
from pdecode.codes.names import NAME, code_called, unknown_code
from pdecode.errors import InputError, shown
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import is_binary, pick, read_arrays
from pdecode.files.mat import compressed_sparse
from pdecode.files.sparse_text import below_title, read_alist, read_matrix_market, read_quasi_cyclic
from pdecode.files.tables import read_table
from pdecode.files.text import Line, content_lines, read_text


def _from_arrays(arrays: dict[str, Any]) -> Any:
    if not {"format", "shape", "data"} <= arrays.keys():
        return pick(arrays, "H")
    try:  # as scipy.sparse.save_npz writes it
        form, shape = str(arrays["format"].astype(str)), tuple(arrays["shape"].tolist())
        check_size(shape[0], shape[1], arrays["data"].size)
        if form == "coo":
            places = arrays["coords"] if "coords" in arrays else (arrays["row"], arrays["col"])
            return scipy.sparse.coo_array((arrays["data"], tuple(places)), shape=shape)
        if form in ("csr", "csc"):
            return compressed_sparse(form, arrays["data"], arrays["indices"], arrays["indptr"], shape)
    except InputError:
        raise
    except (KeyError, IndexError, TypeError, ValueError):
        raise InputError("it is damaged: its sparse matrix's parts do not fit together") from None
    raise InputError(f"its sparse format is {shown(form)}; allowed: csr, csc, coo")


def _dense(lines: list[Line]) -> np.ndarray:
    if re.fullmatch(r"\s*[01]{2,}\s*", lines[-1][1]):  # rows such as 1011100
        lines = [(at, " ".join(line) if re.fullmatch(r"[01\s]+", line) else line) for at, line in lines]
        lines = [(at, " ".join(line.split())) for at, line in lines]
    H, numbers = read_table(lines)
    for row, column in np.argwhere((H != 0) & (H != 1))[:1]:
        raise InputError(
            f"line {numbers[row]}: H is not binary: column {column + 1} has {shown(H[row, column])}; allowed: 0 and 1"
        )
    return H


def _from_text(path: Path) -> Any:
    text, suffix = read_text(path), path.suffix.lower()
    lines = content_lines(text)
    data = below_title(lines)
    banner = re.search(r"%MatrixMarket.*", text[:10_000], re.IGNORECASE)
    if banner or suffix == ".mtx":
        return read_matrix_market(banner[0] if banner else "", data)
    if suffix == ".qc":
        return read_quasi_cyclic(data)
    sizes = re.fullmatch(r"\s*([1-9]\d*)\s+([1-9]\d*)\s*", data[0][1])
    if suffix == ".alist" or (sizes and sizes[1] != "1"):
        return read_alist(data)
    return _dense(lines)


def load_code(source: PathLike) -> Code:
    """A code by name, such as `bch-31-16` or `hamming-7-4`, or from a file that holds its H.

    The file may be alist, dense text or CSV, Matrix Market, quasi-cyclic (.qc), NPY, NPZ or MAT.
    """
    if isinstance(source, str) and NAME.fullmatch(source):
        return code_called(source)
    if not isinstance(source, str | os.PathLike) or not os.path.exists(source):
        raise unknown_code(str(source))
    with reading(source) as path:
        code = Code(_from_arrays(read_arrays(path)) if is_binary(path) else _from_text(path), path.name)
        if (rows := code.H.shape[0]) > code.n:
            if code.k == 0:
                raise InputError(f"H is {rows} × {code.n} and allows only the zero word; it may be transposed")
            warnings.warn(f"{path}: H has more rows ({rows}) than columns ({code.n}); is it transposed?", stacklevel=2)
    return code
