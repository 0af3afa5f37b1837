"""Received waveforms from NPZ, NPY, MAT and CSV files."""

import warnings
from typing import Any

import numpy as np

from pdecode import limits
from pdecode.errors import InputError, unknown
from pdecode.files.access import PathLike, check_bytes, reading
from pdecode.files.arrays import is_binary, pick, read_arrays
from pdecode.files.tables import read_table
from pdecode.files.text import content_lines, read_text
from pdecode.model.system import System, observation, state
from pdecode.numerics.precision import Argument, checked


def _as_words(argument: Argument, words_in: str | None) -> np.ndarray:
    """The array as words × length, in double precision."""
    name, array, length, complex_allowed = argument
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iufc" or not array.size or array.ndim > 2:
        raise InputError(f"{name} has shape {array.shape} and type {array.dtype}; allowed: (words, {length}) numbers")
    check_bytes(8 * array.size, limits.ARRAY_BYTES, name)
    if array.ndim == 1 or array.shape == (length, 1) != (1, 1):
        array = array.reshape(1, -1) if length > 1 else array.reshape(-1, 1)
    elif words_in == "columns":
        array = array.T
    elif words_in is None and array.ndim == 2 and array.shape[0] == length != array.shape[1]:
        raise InputError(
            f"{name} has shape {array.shape}; allowed: (words, {length}). If it is transposed, pass --words-in columns"
        )
    if not complex_allowed and array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    return checked(argument._replace(value=array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)))


def load_received(path: PathLike, system: System, words_in: str | None = None) -> tuple[np.ndarray, np.ndarray | None]:
    """y (words × sensors) from a file, and s0 (words × n) if the file has one.

    A word is a row unless `words_in="columns"`. Nothing is ever transposed on a guess.
    """
    if words_in not in (None, "rows", "columns"):
        raise unknown("words_in", words_in, ["rows", "columns"])
    with reading(path) as file:
        arrays: dict[str, Any] = (
            read_arrays(file) if is_binary(file) else {"y": read_table(content_lines(read_text(file)))[0]}
        )
        raw = pick(arrays, "y", besides="s0")
        y = _as_words(observation(system, raw), words_in)
        if words_in is None and y.shape[0] == y.shape[1] > 1:
            doubt = f"y is {len(y)} × {len(y)}, so a word may be a row or a column"
            if file.suffix.lower() != ".npz":
                raise InputError(f"{doubt}; pass --words-in rows or --words-in columns")
            warnings.warn(f"{path}: {doubt}; reading rows, as in any NPZ (see --words-in)", stacklevel=2)
        if not any(key.lower() == "s0" for key in arrays):
            return y, None
        s0 = _as_words(state(system, "s0", pick(arrays, "s0")), words_in)
        if len(s0) != len(y):
            raise InputError(f"s0 has {len(s0)} words and y has {len(y)}; allowed: the same number")
        return y, s0
