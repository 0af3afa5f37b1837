"""The text that the checker and a port send each other: version 1 of the pipe protocol. docs/ports.md defines it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from pdecode.errors import InputError, shown, unknown

VERSION = "1"
_MOST_VALUES = 10**6  # in one result
_LONGEST_MESSAGE = 800  # characters
_ELEMENTS = {"b": "boolean", "i": "integer", "u": "integer", "f": "float", "c": "float"}
_GREETING = re.compile(r"pdecode\s+\d")
_RESULT = re.compile(r"result\s+(real|complex|text)\b|result\s+[A-Za-z]\w*\s+\d+\s+\d+$")
# Printing that lacks a newline, such as a row of dots, puts these in the middle of a line.
_LATE_RESULT = re.compile(r"result\s+(real|complex)\s+\d+\s+\d+$")
_ERROR = re.compile(r"error(\s|$)")
_PLAIN = re.compile(r"[0-9eE.+-]*")
_SIZE = re.compile(r"[0-9]{1,9}")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf|infinity|nan(\(\w*\))?|na)", re.I | re.A)

Printing = Callable[[str], None]


class ProtocolError(InputError):
    """What the port wrote breaks the protocol."""


def _is_one_word(text: str) -> bool:
    return text.split() == [text]


def _is_list_of_other_than_numbers(value: Any) -> bool:
    if not isinstance(value, list | tuple):
        return False
    return not all(isinstance(one, int | float | complex) for one in value)


def _word_or_array(name: str, value: Any) -> str | np.ndarray:
    if isinstance(value, str) and _is_one_word(value):
        return value
    array = np.asarray(value)
    if array.dtype.kind not in _ELEMENTS:
        allowed = "numbers, arrays, one word of text, and dictionaries or lists of these"
        raise InputError(f"the field {name} is {shown(value)}, which cannot be sent to a port; allowed: {allowed}")
    return array


def flattened(variables: Mapping[str, Any], prefix: str = "") -> dict[str, str | np.ndarray]:
    """Words and arrays alone. What a dictionary or a list holds gets a dotted name, and None is left out."""
    flat: dict[str, str | np.ndarray] = {}
    for key, value in variables.items():
        name = f"{prefix}{key}"
        if not _is_one_word(name):
            raise InputError(f"the field {shown(name)} cannot be sent to a port, as its name is not one word")
        if _is_list_of_other_than_numbers(value):
            value = dict(enumerate(value))
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{name}.")
        elif value is not None:
            flat[name] = _word_or_array(name, value)
    return flat


@lru_cache(32)  # H and the grid are sent again with every request
def _digits(float64s: bytes) -> str:
    return " ".join(map("{:.17g}".format, np.frombuffer(float64s).tolist()))


def _variable(name: str, value: str | np.ndarray, with_form: bool) -> str:
    if isinstance(value, str):
        return f"{name} text 1 1\n{value}\n"
    if np.iscomplexobj(value):
        kind = "complex"
        float64s = value.astype(np.complex128).tobytes()
    else:
        kind = "real"
        float64s = value.astype(np.float64).tobytes()
    rows, *other_axes = np.atleast_2d(value).shape
    words = [name, kind, rows, np.prod(other_axes)]
    if with_form:
        words += [_ELEMENTS[value.dtype.kind], *value.shape]
    header = " ".join(map(str, words))
    return f"{header}\n{_digits(float64s)}\n"


def request(stage: str, variables: Mapping[str, Any], with_forms: bool = False) -> bytes:
    """`with_forms` is for our own hosts. A header then goes on with the type of an element, and with the true shape."""
    flat = flattened(variables)
    parts = [f"{stage} {len(flat)}\n"]
    for name, value in flat.items():
        parts.append(_variable(name, value, with_forms))
    return "".join(parts).encode()


def error_message(line: str) -> str | None:
    """What follows the word `error` in a line. The line may yet be the port's own printing."""
    found = _ERROR.search(line)
    if found is None:
        return None
    words = line[found.end() :].split()
    if not words:
        return "it gave an error with no message"
    return " ".join(words)[:_LONGEST_MESSAGE]


def has_result(line: str) -> bool:
    return bool(_LATE_RESULT.search(line.strip()))


def _next_line(lines: Iterator[str], what: str) -> str:
    for line in lines:
        if line.strip():
            return line.strip()
    raise ProtocolError(f"its output ends before {what}")


def _greeting(lines: Iterator[str], stages: Sequence[str], printing: Printing) -> str:
    """It starts a line, or else it ends one and names only stages. Every line before it goes to `printing`."""
    late_greeting = re.compile(rf"pdecode\s+{VERSION}(\s+({'|'.join(stages)}))+$")
    while True:
        line = _next_line(lines, f"the line `pdecode {VERSION} STAGE …`")
        if _GREETING.match(line):
            return line
        late = late_greeting.search(line)
        if late:
            return line[late.start() :]
        printing(line)


def read_greeting(lines: Iterator[str], stages: Sequence[str], printing: Printing) -> list[str]:
    """Those of `stages` that the port says it has."""
    _, version, *names = _greeting(lines, stages, printing).split()
    if version != VERSION:
        raise ProtocolError(f"it speaks version {shown(version)} of the protocol; allowed: {VERSION}")
    if not names:
        names = _next_line(lines, "it names any stage to check").split()
    for name in names:
        if name not in stages:
            raise unknown("stage", name, stages)
    return [stage for stage in stages if stage in names]


def _number(word: str) -> float:
    """In any form that C, Octave or Fortran prints."""
    if not _NUMBER.fullmatch(word):
        raise ProtocolError(f"its result holds {shown(word)}, which is not a number")
    word = word.lower()
    if "na" in word:
        return np.nan
    return float(word.replace("d", "e"))


def _numbers(words: list[str]) -> np.ndarray:
    with suppress(ValueError):
        if _PLAIN.fullmatch("".join(words)):  # ten times as fast
            return np.array(words, np.float64)
    return np.array([_number(word) for word in words], np.float64)


def _is_result_header(words: list[str]) -> bool:
    if len(words) != 4:
        return False
    _, kind, *sizes = words
    return kind in ("real", "complex") and all(map(_SIZE.fullmatch, sizes))


def _result(header: list[str], read_values: Callable[[], str]) -> np.ndarray:
    """An empty result has no line of values, so that line is read only when it is needed."""
    if not _is_result_header(header):
        raise ProtocolError(f"it wrote {shown(' '.join(header))}; allowed: `result real|complex ROWS COLUMNS`")
    is_complex = header[1] == "complex"
    rows = int(header[2])
    columns = int(header[3])
    if max(rows * columns, rows, columns) > _MOST_VALUES:
        raise ProtocolError(f"it announced {rows:,} × {columns:,} values; allowed: up to {_MOST_VALUES:,}")

    count = rows * columns
    if is_complex:
        count *= 2
    words = []
    if count > 0:
        words = read_values().split()
    if len(words) != count:
        raise ProtocolError(f"`{' '.join(header)}` needs {count} numbers on the next line, and that has {len(words)}")
    numbers = _numbers(words)
    if is_complex:
        numbers = numbers.view(np.complex128)
    return numbers.reshape(rows, columns)


def read_result(lines: Iterator[str], printing: Printing) -> np.ndarray:
    """The next result, as rows × columns. Every line before it goes to `printing`, even one that says `error`."""
    line = _next_line(lines, "its answer")
    while not _RESULT.match(line):
        late_header = _LATE_RESULT.search(line)
        if late_header:
            printing(line[: late_header.start()])
        else:
            printing(line)
        line = _next_line(lines, "its answer")
        if late_header and _NUMBER.fullmatch(line.split()[0]):  # with no numbers after it, that header was only quoted
            return _result(late_header[0].split(), line.strip)
    return _result(line.split(), lambda: _next_line(lines, "its result's values"))
