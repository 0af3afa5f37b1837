"""Received waveforms from NPZ, NPY, MAT and CSV files."""

import re

import numpy as np

from pdecode import limits
from pdecode.errors import InputError, shown, unknown, whole
from pdecode.files.access import PathLike, check_bytes, doubting, reading
from pdecode.files.arrays import read_variables
from pdecode.files.literals import take_literals
from pdecode.files.printouts import read_printouts
from pdecode.files.readings import are_even, in_rows, paired, part_of
from pdecode.files.tables import Table, chosen_columns, read_table
from pdecode.files.text import content_lines
from pdecode.files.variables import Unreadable, Variables, announcement, is_numeric, pick
from pdecode.model.system import System, observation, state
from pdecode.numerics.precision import Argument, checked

_NAME_THE_PARTS = "name real and imaginary parts in a header, as in I1,Q1,I2,Q2"
_CHOOSE_A_PART = "--columns and --skip-lines choose a part of a table"
_NO_PART = re.compile(r"word|mag|abs|amp|phase|angle|arg|power", re.IGNORECASE)


def _numbers(argument: Argument) -> np.ndarray:
    """The array in double precision, with two axes. A vector is one word, unless words have one value each."""
    name, array, length, _ = argument
    if not (isinstance(array, np.ndarray) and array.dtype.kind in "iufc" and array.size and 0 < array.ndim < 3):
        raise InputError(f"{name} has shape {array.shape} and type {array.dtype}; allowed: (words, {length}) numbers")
    check_bytes(8 * array.size, limits.ARRAY_BYTES, name)
    array = array.astype(np.complex128 if array.dtype.kind == "c" else np.float64)
    return array if array.ndim == 2 else array.reshape(1, -1) if length > 1 else array.reshape(-1, 1)


def _as_words(argument: Argument, words_in: str | None) -> np.ndarray:
    """The array as words × length."""
    name, stored, length, complex_allowed = argument
    array = _numbers(argument)
    if stored.ndim == 2 and (words_in == "columns" or array.shape == (length, 1)):
        array = array.T
    if array.shape[1] != length:
        advice = ["if it is transposed, pass --words-in columns"] if len(array) == length and not words_in else []
        advice += [f"or {_NAME_THE_PARTS}"] if complex_allowed and array.dtype.kind != "c" else []
        advice += [_CHOOSE_A_PART] if name == "y" else []
        raise InputError("; ".join([f"{name} has shape {stored.shape}; allowed: (words, {length})", *advice]))
    return checked(argument._replace(value=array if complex_allowed or array.imag.any() else array.real))


def _table_of_y(variables: Variables, sensors: int, is_text: bool, doubts: list[str]) -> Table:
    others = {key: value for key, value in variables.items() if key.lower() != "s0"}
    arrays = {key: getattr(value, "values", value) for key, value in others.items() if is_numeric(value)}
    arrays = {key: array for key, array in arrays.items() if isinstance(array, np.ndarray) and sensors in array.shape}
    for key, array in list(arrays.items()):
        is_axis = array.size == sensors > 3 and array.dtype.kind in "iuf" and are_even(array.reshape(1, -1))[0]
        if is_axis and key.lower() != "y" and len(arrays) > 1:
            del others[key], arrays[key]
    if len(arrays) == 2 and "y" not in map(str.lower, others) and (pairs := paired(list(arrays))):
        real, imaginary = (list(arrays.values())[places[0]] for places in pairs)
        if real.shape == imaginary.shape and {real.dtype.kind, imaginary.dtype.kind} <= set("iuf"):
            return Table(real + 1j * imaginary)
    if isinstance(fault := others.get(""), Unreadable) and is_text:
        raise InputError(f"{fault.what}; {_CHOOSE_A_PART}")
    key = pick(others, "y", lambda shape: sensors in shape)
    doubts += announcement(variables, key, "y") if not is_text or len(others) > 1 else []
    return others[key] if is_text else Table(others[key])


@np.errstate(all="ignore")  # values that are not finite are refused at the end
def _words(
    table: Table, system: System, words_in: str | None, is_text: bool, is_chosen: bool, doubts: list[str]
) -> tuple[np.ndarray, bool]:
    """y, and whether the table itself shows which way its words run."""
    y = observation(system, table.values)
    values, positions = _numbers(y), system.layout.sensors.positions
    views = {"rows": Table(values, table.header, table.labels), "columns": Table(values.T, table.labels, table.header)}
    found = {way: in_rows(views[way], positions, is_text, is_chosen) for way in views if words_in in (None, way)}
    marked = [way for way, reading in found.items() if reading and reading[1]]
    if len(marked) == 2:
        raise InputError("a word may be a row or a column; pass --words-in rows or --words-in columns")
    way = marked[0] if marked else next((way for way in found if found[way]), "")
    words, is_marked, of_the_axes = found.get(way) or (values, False, [])
    doubts += of_the_axes
    names_a_part = any(map(part_of, [*table.header[-1:], *table.labels[-1:]]))
    if y.complex_allowed and words.dtype.kind != "c" and (len(words) % 2 == 0 or names_a_part):
        may_be_parts = way == "columns" and words_in is None and not _NO_PART.search(" ".join(table.header))
        if may_be_parts and len(words) == 2:
            doubts.append("its two columns are taken as one word's I and Q")
            return _as_words(y._replace(value=words[0] + 1j * words[1]), None), True
        if may_be_parts and len(words) > 2 and is_marked:
            raise InputError(f"it has {len(words)} real columns; {_NAME_THE_PARTS}, or pass --words-in columns")
        doubts.append(f"its words are all real, though this channel's are complex; {_NAME_THE_PARTS}")
    return _as_words(y._replace(value=words), "rows") if is_marked else _as_words(y, words_in), is_marked


def load_received(
    path: PathLike, system: System, words_in: str | None = None, *, columns: str | None = None, skip_lines: int = 0
) -> tuple[np.ndarray, np.ndarray | None]:
    """Received words from a file, without any axis of times or positions that stands beside them.

    Args:
        path: an NPZ, NPY or MAT file, or a table in text.
        system: the system whose sensors took the readings.
        words_in: "rows" or "columns". By default a word is a row, unless an axis or a header shows otherwise.
        columns: which of the file's columns to take, by number from 1 or by name: "2,3", "2-5", "2-" or "CH1,CH2".
        skip_lines: how many lines to pass over at the top of a text file.

    Returns:
        y (words × sensors), and the first states s0 (words × n), or None if the file has none.
    """
    if words_in not in (None, "rows", "columns"):
        raise unknown("words_in", words_in, ["rows", "columns"])
    if not isinstance(columns, str | None):
        raise InputError(f'columns is {shown(columns)}; allowed: text such as "2,3"')
    skip_lines = whole("skip_lines", skip_lines, 0, limits.TEXT_LINES)
    with reading(path) as file, doubting(path) as doubts:
        variables, to_choose = read_variables(file), columns
        is_text = isinstance(variables, str)
        if isinstance(variables, str):
            text = "\n" * skip_lines + "".join(variables.split("\n", skip_lines)[skip_lines:])
            if columns is None or take_literals(text)[1]:
                variables = read_printouts(text, file.suffix)
            else:  # the other columns need not hold numbers
                variables, to_choose = {"": read_table(content_lines(text), text, columns)}, None
        elif skip_lines:
            raise InputError("it is no table in text; leave out --skip-lines")
        table = _table_of_y(variables, len(system.layout.sensors.positions), is_text, doubts)
        if to_choose is not None:
            values = _numbers(observation(system, table.values))
            table = Table(values[:, chosen_columns(to_choose, table.header, values.shape[1])])
        y, is_marked = _words(table, system, words_in, is_text, columns is not None, doubts)
        if words_in is None and not is_marked and y.shape[0] == y.shape[1] > 1:
            doubt = f"y is {len(y)} × {len(y)}, so a word may be a row or a column"
            if file.suffix.lower() != ".npz":
                raise InputError(f"{doubt}; pass --words-in rows or --words-in columns")
            doubts.append(f"{doubt}; reading rows, as in any NPZ (see --words-in)")
        if not any(key.lower() == "s0" for key in variables):
            return y, None
        stored = variables[pick(variables, "s0", lambda _: False)]
        s0 = _as_words(state(system, "s0", stored.values if is_text else stored), words_in)
        if len(s0) != len(y):
            raise InputError(f"s0 has {len(s0)} words and y has {len(y)}; allowed: the same number")
        return y, s0
