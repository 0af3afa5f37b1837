"""The text that the checker and a port send each other: version 1 of the pipe protocol. docs/ports.md defines it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import lru_cache
from typing import Any

import numpy as np

from pdecode.errors import InputError, shown, unknown

VERSION = "1"
_MOST_VALUES = 10**6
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


def flattened(variables: Mapping[str, Any], prefix: str = "") -> dict[str, str | np.ndarray]:
    """Words and arrays alone. What a dictionary or a list holds gets a dotted name, and None is left out."""
    flat: dict[str, str | np.ndarray] = {}
    for key, value in variables.items():
        name = f"{prefix}{key}"
        if name.split() != [name]:
            raise InputError(f"the field {shown(name)} cannot be sent to a port, as its name is not one word")
        if isinstance(value, list | tuple):
            value = value if all(isinstance(one, int | float | complex) for one in value) else dict(enumerate(value))
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{name}.")
        elif isinstance(value, str) and value.split() == [value]:
            flat[name] = value
        elif (array := np.asarray(value)).dtype.kind in _ELEMENTS:
            flat[name] = array
        elif value is not None:
            allowed = "numbers, arrays, one word of text, and dictionaries or lists of these"
            raise InputError(f"the field {name} is {shown(value)}, which cannot be sent to a port; allowed: {allowed}")
    return flat


@lru_cache(32)  # H and the grid are sent again with every request
def _digits(float64s: bytes) -> str:
    return " ".join(map("{:.17g}".format, np.frombuffer(float64s).tolist()))


def _variable(name: str, value: str | np.ndarray, with_form: bool) -> str:
    if isinstance(value, str):
        return f"{name} text 1 1\n{value}\n"
    kind, dtype = ("complex", np.complex128) if np.iscomplexobj(value) else ("real", np.float64)
    rows, *rest = np.atleast_2d(value).shape
    form = [_ELEMENTS[value.dtype.kind], *value.shape] if with_form else []
    header = " ".join(map(str, [name, kind, rows, np.prod(rest), *form]))
    return f"{header}\n{_digits(value.astype(dtype).tobytes())}\n"


def request(stage: str, variables: Mapping[str, Any], with_forms: bool = False) -> bytes:
    """`with_forms` is for our own hosts. A header then goes on with the type of an element, and with the true shape."""
    flat = flattened(variables)
    return "".join([f"{stage} {len(flat)}\n", *(_variable(*pair, with_forms) for pair in flat.items())]).encode()


def error_message(line: str) -> str | None:
    """What follows the word `error` in a line. The line may yet be the port's own printing."""
    found = _ERROR.search(line)
    return found and (" ".join(line[found.end() :].split())[:800] or "it gave an error with no message")


def has_result(line: str) -> bool:
    return bool(_LATE_RESULT.search(line.strip()))


def _next_line(lines: Iterator[str], what: str) -> str:
    for line in lines:
        if line.strip():
            return line.strip()
    raise ProtocolError(f"its output ends before {what}")


def read_greeting(lines: Iterator[str], stages: Sequence[str], printing: Printing) -> list[str]:
    """Those of `stages` that the port says it has."""
    late = re.compile(rf"pdecode\s+{VERSION}(\s+({'|'.join(stages)}))+$")
    while True:
        line = _next_line(lines, f"the line `pdecode {VERSION} STAGE …`")
        if found := _GREETING.match(line) or late.search(line):
            break
        printing(line)
    _, version, *names = line[found.start() :].split()
    if version != VERSION:
        raise ProtocolError(f"it speaks version {shown(version)} of the protocol; allowed: {VERSION}")
    names = names or _next_line(lines, "it names any stage to check").split()
    for name in names:
        if name not in stages:
            raise unknown("stage", name, stages)
    return [stage for stage in stages if stage in names]


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        raise ProtocolError(f"its result holds {shown(word)}, which is not a number")
    word = word.lower()
    return np.nan if "na" in word else float(word.replace("d", "e"))  # as C, Octave and Fortran print them


def _numbers(words: list[str]) -> np.ndarray:
    with suppress(ValueError):
        if _PLAIN.fullmatch("".join(words)):  # ten times as fast
            return np.array(words, np.float64)
    return np.array([_number(word) for word in words], np.float64)


def _result(header: list[str], values: Callable[[], str]) -> np.ndarray:
    if len(header) != 4 or header[1] not in ("real", "complex") or not all(map(_SIZE.fullmatch, header[2:])):
        raise ProtocolError(f"it wrote {shown(' '.join(header))}; allowed: `result real|complex ROWS COLUMNS`")
    is_complex, rows, columns = header[1] == "complex", int(header[2]), int(header[3])
    if max(rows * columns, rows, columns) > _MOST_VALUES:
        raise ProtocolError(f"it announced {rows:,} × {columns:,} values; allowed: up to {_MOST_VALUES:,}")
    count = rows * columns * (1 + is_complex)
    words = values().split() if count else []
    if len(words) != count:
        raise ProtocolError(f"`{' '.join(header)}` needs {count} numbers on the next line, and that has {len(words)}")
    numbers = _numbers(words)
    return (numbers.view(np.complex128) if is_complex else numbers).reshape(rows, columns)


def read_result(lines: Iterator[str], printing: Printing) -> np.ndarray:
    """The next result, as rows × columns. Every line before it goes to `printing`, even one that says `error`."""
    line = _next_line(lines, "its answer")
    while not _RESULT.match(line):
        late = _LATE_RESULT.search(line)
        printing(line[: late.start()] if late else line)
        line = _next_line(lines, "its answer")
        if late and _NUMBER.fullmatch(line.split()[0]):  # with no numbers after it, that header was only quoted
            return _result(late[0].split(), line.strip)
    return _result(line.split(), lambda: _next_line(lines, "its result's values"))
