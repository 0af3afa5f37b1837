"""Received waveforms from NPZ, NPY, MAT and CSV files."""

import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np

from pdecode import limits
from pdecode.errors import InputError, unknown
from pdecode.files.access import PathLike, check_bytes, reading
from pdecode.files.arrays import read_variables
from pdecode.files.printouts import read_printouts
from pdecode.files.readings import in_rows, paired, part_of
from pdecode.files.tables import Table
from pdecode.files.variables import Variables, announce, is_numeric, pick
from pdecode.model.system import System, observation, state
from pdecode.numerics.precision import Argument, checked

_NAME_THE_PARTS = "name real and imaginary parts in a header, as in I1,Q1,I2,Q2"
_TAKEN_AS_PARTS = "its two columns are taken as one word's I and Q"
_NO_PART = re.compile(r"word|mag|abs|amp|phase|angle|arg|power", re.IGNORECASE)


def _numbers(argument: Argument) -> np.ndarray:
    """The array in double precision, with one axis or two."""
    name, array, length, _ = argument
    if not isinstance(array, np.ndarray) or array.dtype.kind not in "iufc" or not array.size or array.ndim > 2:
        raise InputError(f"{name} has shape {array.shape} and type {array.dtype}; allowed: (words, {length}) numbers")
    check_bytes(8 * array.size, limits.ARRAY_BYTES, name)
    return array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)


def _as_words(argument: Argument, words_in: str | None) -> np.ndarray:
    """The array as words × length."""
    name, _, length, complex_allowed = argument
    array = _numbers(argument)
    may_be_parts = complex_allowed and array.dtype.kind != "c"
    if array.ndim == 1 or array.shape == (length, 1) != (1, 1):
        array = array.reshape(1, -1) if length > 1 else array.reshape(-1, 1)
    elif words_in == "columns":
        array = array.T
    elif words_in is None and array.ndim == 2 and array.shape[0] == length != array.shape[1]:
        advice = f"Either {_NAME_THE_PARTS}, or if" if may_be_parts else "If"
        raise InputError(
            f"{name} has shape {array.shape}; allowed: (words, {length}). "
            f"{advice} it is transposed, pass --words-in columns"
        )
    if may_be_parts and array.shape[-1:] == (2 * length,):
        raise InputError(f"{name} has shape {array.shape}; allowed: (words, {length}), or {_NAME_THE_PARTS}")
    if not complex_allowed and array.dtype.kind == "c" and not array.imag.any():
        array = array.real
    return checked(argument._replace(value=array))


def _table_of_y(path: Path, variables: Variables, sensors: int, is_text: bool) -> Table:
    others = {key: value for key, value in variables.items() if key.lower() != "s0"}
    arrays = [key for key in others if is_numeric(others[key]) and sensors in others[key].shape]
    if not is_text and len(arrays) == 2 and "y" not in map(str.lower, others) and (pairs := paired(arrays)):
        real, imaginary = (others[arrays[places[0]]] for places in pairs)
        if real.shape == imaginary.shape and {real.dtype.kind, imaginary.dtype.kind} <= set("iuf"):
            return Table(real + 1j * imaginary)
    key = pick(others, "y", lambda shape: sensors in shape)
    if not is_text or len(others) > 1:
        announce(path, variables, key, "y")
    return others[key] if is_text else Table(others[key])


@np.errstate(all="ignore")  # values that are not finite are refused at the end
def _words(table: Table, system: System, words_in: str | None, is_text: bool) -> tuple[np.ndarray, bool, list[str]]:
    """y, whether the table itself shows which way its words run, and what is in doubt."""
    values, positions = _numbers(observation(system, table.values)), system.layout.sensors.positions
    if values.ndim < 2:
        return _as_words(observation(system, values), words_in), False, []
    views = {"rows": Table(values, table.header, table.labels), "columns": Table(values.T, table.labels, table.header)}
    found = {way: in_rows(view, positions, is_text) for way, view in views.items() if words_in in (None, way)}
    marked = [way for way, reading in found.items() if reading and reading.is_marked]
    if len(marked) == 2:
        raise InputError("a word may be a row or a column; pass --words-in rows or --words-in columns")
    way = marked[0] if marked else next((way for way in found if found[way]), "")
    words, _, doubts = found.get(way) or (values, False, [])
    names_a_part = any(map(part_of, [*table.header[-1:], *table.labels[-1:]]))
    may_be_parts = system.channel.complex_output and words.dtype.kind != "c" and (len(words) % 2 == 0 or names_a_part)
    if may_be_parts and way == "columns" and words_in is None and not _NO_PART.search(" ".join(table.header)):
        if len(words) == 2:
            return _as_words(observation(system, words[0] + 1j * words[1]), None), True, [*doubts, _TAKEN_AS_PARTS]
        if len(words) > 2 and marked:
            raise InputError(f"it has {len(words)} real columns; {_NAME_THE_PARTS}, or pass --words-in columns")
    if may_be_parts:
        doubts.append(f"its words are all real, though this channel's are complex; {_NAME_THE_PARTS}")
    if marked:
        return _as_words(observation(system, words), "rows"), True, doubts
    return _as_words(observation(system, values), words_in), False, doubts


def load_received(path: PathLike, system: System, words_in: str | None = None) -> tuple[np.ndarray, np.ndarray | None]:
    """y (words × sensors) from a file, and s0 (words × n) if the file has one.

    A word is a row, unless `words_in="columns"` or the file shows otherwise: by a column of the sensors'
    positions, or by columns of real and imaginary parts.
    """
    if words_in not in (None, "rows", "columns"):
        raise unknown("words_in", words_in, ["rows", "columns"])
    with reading(path) as file:
        content = read_variables(file)
        is_text = isinstance(content, str)
        variables = read_printouts(content) if isinstance(content, str) else content
        table = _table_of_y(file, variables, len(system.layout.sensors.positions), is_text)
        y, is_marked, doubts = _words(table, system, words_in, is_text)
        if words_in is None and not is_marked and y.shape[0] == y.shape[1] > 1:
            doubt = f"y is {len(y)} × {len(y)}, so a word may be a row or a column"
            if file.suffix.lower() != ".npz":
                raise InputError(f"{doubt}; pass --words-in rows or --words-in columns")
            doubts.append(f"{doubt}; reading rows, as in any NPZ (see --words-in)")
        for doubt in doubts:
            warnings.warn(f"{path}: {doubt}", stacklevel=2)
        if not any(key.lower() == "s0" for key in variables):
            return y, None
        stored: Any = variables[pick(variables, "s0", lambda _: False)]
        s0 = _as_words(state(system, "s0", stored.values if is_text else stored), words_in)
        if len(s0) != len(y):
            raise InputError(f"s0 has {len(s0)} words and y has {len(y)}; allowed: the same number")
        return y, s0
