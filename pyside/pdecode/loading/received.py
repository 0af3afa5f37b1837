"""Received waveforms from NPZ, NPY, MAT and CSV files."""

import re
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from pdecode import limits
from pdecode.errors import InputError, shown, unknown, whole
from pdecode.files.access import PathLike, check_bytes, doubting, reading
from pdecode.files.arrays import read_variables
from pdecode.files.index_column import SHORTEST_TELLING_RUN, are_even
from pdecode.files.literals import take_literals
from pdecode.files.printouts import read_printouts
from pdecode.files.readings import Origin, Reading, in_rows, paired, part_of
from pdecode.files.tables import Table, chosen_columns, read_table, real_if_possible
from pdecode.files.text import content_lines
from pdecode.files.variables import NAMELESS, Unreadable, Variables, announcement, is_numeric, pick
from pdecode.model.system import System, observation, state
from pdecode.numerics.precision import Argument, checked

_NAME_THE_PARTS = "name real and imaginary parts in a header, as in I1,Q1,I2,Q2"
_CHOOSE_A_PART = "--columns and --skip-lines choose a part of a table"
_SAY_WHICH_WAY = "pass --words-in rows or --words-in columns"
_NEITHER_I_NOR_Q = re.compile(r"word|mag|abs|amp|phase|angle|arg|power", re.IGNORECASE)


class _Contents(NamedTuple):
    variables: Variables
    is_text: bool
    columns_to_choose: str | None  # the user's choice, unless it was made while the file was read


def _read_contents(path: Path, columns: str | None, skip_lines: int) -> _Contents:
    stored = read_variables(path)
    if not isinstance(stored, str):
        if skip_lines:
            raise InputError("it is no table in text; leave out --skip-lines")
        return _Contents(stored, is_text=False, columns_to_choose=columns)
    rest = "".join(stored.split("\n", skip_lines)[skip_lines:])
    text = "\n" * skip_lines + rest  # the other lines keep their numbers
    if columns is not None:
        _, literals = take_literals(text)
        if not literals:  # the other columns of a plain table need not hold numbers
            table = read_table(content_lines(text), text, columns, amid_text=True)
            return _Contents({NAMELESS: table}, is_text=True, columns_to_choose=None)
    return _Contents(read_printouts(text, path.suffix), is_text=True, columns_to_choose=columns)


def _values_of(variable: Any) -> Any:
    if isinstance(variable, Table):
        return variable.values
    return variable


def _numbers(argument: Argument) -> np.ndarray:
    """The array in double precision, with two axes. A vector is one word, unless words have one value each."""
    name, array, length, _ = argument
    holds_numbers = isinstance(array, np.ndarray) and array.dtype.kind in "iufc" and array.size > 0
    if not holds_numbers or array.ndim not in (1, 2):
        raise InputError(f"{name} has shape {array.shape} and type {array.dtype}; allowed: (words, {length}) numbers")
    check_bytes(8 * array.size, limits.ARRAY_BYTES, name)
    if array.dtype.kind == "c":
        numbers = np.array(array, np.complex128)
    else:
        numbers = np.array(array, np.float64)
    if numbers.ndim == 2:
        return numbers
    if length > 1:
        return numbers.reshape(1, -1)
    return numbers.reshape(-1, 1)


def _wrong_shape(argument: Argument, array: np.ndarray, words_in: str | None) -> InputError:
    name, stored, length, complex_allowed = argument
    clauses = [f"{name} has shape {stored.shape}; allowed: (words, {length})"]
    if len(array) == length and words_in is None:
        clauses.append("if it is transposed, pass --words-in columns")
    if complex_allowed and array.dtype.kind != "c":
        clauses.append(f"or {_NAME_THE_PARTS}")
    if name == "y":
        clauses.append(_CHOOSE_A_PART)
    return InputError("; ".join(clauses))


def _as_words(argument: Argument, words_in: str | None) -> np.ndarray:
    """The array as words × length."""
    array = _numbers(argument)
    is_one_column = array.shape == (argument.length, 1)
    if argument.value.ndim == 2 and (words_in == "columns" or is_one_column):
        array = array.T
    if array.shape[1] != argument.length:
        raise _wrong_shape(argument, array, words_in)
    if not argument.complex_allowed:
        array = real_if_possible(array)
    return checked(argument._replace(value=array))


def _arrays_that_fit(variables: Variables, sensors: int) -> dict[str, np.ndarray]:
    """The dense arrays that have a value for each sensor."""
    arrays = {}
    for name, variable in variables.items():
        values = _values_of(variable)
        if is_numeric(variable) and isinstance(values, np.ndarray) and sensors in values.shape:
            arrays[name] = values
    return arrays


def _is_real(array: np.ndarray) -> bool:
    return array.dtype.kind in "iuf"


def _is_axis(array: np.ndarray, sensors: int) -> bool:
    if array.size != sensors or sensors < SHORTEST_TELLING_RUN or not _is_real(array):
        return False
    return are_even(array.reshape(1, -1))[0]


def _candidates_for_y(variables: Variables, sensors: int) -> Variables:
    """The variables without s0, and without axes of times or positions as long as another array fits."""
    candidates = {name: variable for name, variable in variables.items() if name.lower() != "s0"}
    arrays = _arrays_that_fit(candidates, sensors)
    arrays_left = len(arrays)
    for name, array in arrays.items():
        if _is_axis(array, sensors) and name.lower() != "y" and arrays_left > 1:
            del candidates[name]
            arrays_left -= 1
    return candidates


def _joined_parts(candidates: Variables, sensors: int) -> np.ndarray | None:
    """y, if the file has its real and imaginary parts as two variables."""
    arrays = _arrays_that_fit(candidates, sensors)
    if len(arrays) != 2 or any(name.lower() == "y" for name in candidates):
        return None
    names = list(arrays)
    pairs = paired(names)
    if pairs is None:
        return None
    real = arrays[names[pairs.real[0]]]
    imaginary = arrays[names[pairs.imaginary[0]]]
    if real.shape == imaginary.shape and _is_real(real) and _is_real(imaginary):
        return real + 1j * imaginary
    return None


def _table_of_y(contents: _Contents, sensors: int, doubts: list[str]) -> Table:
    candidates = _candidates_for_y(contents.variables, sensors)
    joined = _joined_parts(candidates, sensors)
    if joined is not None:
        return Table(joined)
    nameless = candidates.get(NAMELESS)
    if contents.is_text and isinstance(nameless, Unreadable):
        raise InputError(f"{nameless.what}; {_CHOOSE_A_PART}")
    name = pick(candidates, "y", lambda shape: sensors in shape)
    if not contents.is_text or len(candidates) > 1:
        doubts.extend(announcement(contents.variables, name, "y"))
    if contents.is_text:
        return candidates[name]
    return Table(candidates[name])


def _best_reading(
    table: Table, positions: np.ndarray, words_in: str | None, origin: Origin
) -> tuple[str | None, Reading]:
    """Which way the words run, and what that gives. A way that the table marks comes first, and then rows do."""
    views = {"rows": table, "columns": Table(table.values.T, header=table.labels, labels=table.header)}
    possible = {}
    for way, view in views.items():
        if words_in in (None, way):
            found = in_rows(view, positions, origin)
            if found is not None:
                possible[way] = found
    marked = [way for way, found in possible.items() if found.is_marked]
    if len(marked) == 2:
        raise InputError(f"a word may be a row or a column; {_SAY_WHICH_WAY}")
    if marked:
        return marked[0], possible[marked[0]]
    if possible:
        return next(iter(possible.items()))
    return None, Reading(table.values, is_marked=False, doubts=[])


def _may_be_parts(words: np.ndarray, table: Table) -> bool:
    """Whether real words could be the parts of complex ones."""
    if words.dtype.kind == "c":
        return False
    last_names = [*table.header[-1:], *table.labels[-1:]]
    return len(words) % 2 == 0 or any(part_of(name) is not None for name in last_names)


def _one_word_from_columns(found: Reading, table: Table) -> np.ndarray | None:
    """Two real columns as I and Q, unless their header says otherwise. More cannot be paired without names."""
    words = found.words
    if _NEITHER_I_NOR_Q.search(" ".join(table.header)):
        return None
    if len(words) == 2:
        return words[0] + 1j * words[1]
    if len(words) > 2 and found.is_marked:
        raise InputError(f"it has {len(words)} real columns; {_NAME_THE_PARTS}, or pass --words-in columns")
    return None


@np.errstate(all="ignore")  # values that are not finite are refused at the end
def _words(
    table: Table, system: System, words_in: str | None, origin: Origin, doubts: list[str]
) -> tuple[np.ndarray, bool]:
    """y, and whether the table itself shows which way its words run."""
    y = observation(system, table.values)
    numbers = Table(_numbers(y), table.header, table.labels)
    way, found = _best_reading(numbers, system.layout.sensors.positions, words_in, origin)
    doubts.extend(found.doubts)
    if y.complex_allowed and _may_be_parts(found.words, table):
        if way == "columns" and words_in is None:
            word = _one_word_from_columns(found, table)
            if word is not None:
                doubts.append("its two columns are taken as one word's I and Q")
                return _as_words(y._replace(value=word), None), True
        doubts.append(f"its words are all real, though this channel's are complex; {_NAME_THE_PARTS}")
    if found.is_marked:
        return _as_words(y._replace(value=found.words), "rows"), True
    return _as_words(y, words_in), False


def _doubt_square(y: np.ndarray, path: Path, doubts: list[str]) -> None:
    """For a y of which neither the user nor the table says which way its words run."""
    words, sensors = y.shape
    if words != sensors or words == 1:
        return
    doubt = f"y is {words} × {words}, so a word may be a row or a column"
    if path.suffix.lower() != ".npz":
        raise InputError(f"{doubt}; {_SAY_WHICH_WAY}")
    doubts.append(f"{doubt}; reading rows, as in any NPZ (see --words-in)")


def _first_states(variables: Variables, system: System, words_in: str | None, words: int) -> np.ndarray | None:
    if not any(name.lower() == "s0" for name in variables):
        return None
    name = pick(variables, "s0", fits=lambda _: False)
    s0 = _as_words(state(system, "s0", _values_of(variables[name])), words_in)
    if len(s0) != words:
        raise InputError(f"s0 has {len(s0)} words and y has {words}; allowed: the same number")
    return s0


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
        contents = _read_contents(file, columns, skip_lines)
        table = _table_of_y(contents, len(system.layout.sensors.positions), doubts)
        if contents.columns_to_choose is not None:
            values = _numbers(observation(system, table.values))
            chosen = chosen_columns(contents.columns_to_choose, table.header, values.shape[1])
            table = Table(values[:, chosen])
        origin = Origin(contents.is_text, is_chosen=columns is not None)
        y, is_marked = _words(table, system, words_in, origin, doubts)
        if words_in is None and not is_marked:
            _doubt_square(y, file, doubts)
        s0 = _first_states(contents.variables, system, words_in, len(y))
    return y, s0
