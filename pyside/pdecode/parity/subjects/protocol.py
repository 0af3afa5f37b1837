"""The text that the checker and a port send each other: version 1 of the pipe protocol. docs/ports.md defines it."""

import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from pdecode.errors import InputError, shown, unknown

VERSION = "1"
_MOST_VALUES = 10**6
_GREETING = re.compile(r"pdecode\s+\d")
_RESULT = re.compile(r"result\s+(real|complex|text)\b|result\s+[A-Za-z]\w*\s+\d+\s+\d+$")
_SIZE = re.compile(r"[0-9]{1,9}")
_NUMBER = re.compile(r"[+-]?((\d+(\.\d*)?|\.\d+)([ed][+-]?\d+)?|inf|infinity|nan(\(\w*\))?|na)", re.I | re.A)

Printing = Callable[[str], None]


class ProtocolError(InputError):
    """What the port wrote breaks the protocol."""


class RefusalError(InputError):
    """The port answered with a line `error MESSAGE`."""


def _variable(name: str, value: Any) -> str:
    if isinstance(value, str):
        return f"{name} text 1 1\n{value}\n"
    matrix = np.atleast_2d(value)
    kind, dtype = ("complex", np.complex128) if np.iscomplexobj(matrix) else ("real", np.float64)
    values = np.ascontiguousarray(matrix, dtype).view(np.float64).ravel().tolist()
    return f"{name} {kind} {matrix.shape[0]} {matrix.shape[1]}\n{' '.join(map('{:.17g}'.format, values))}\n"


def request(stage: str, variables: Mapping[str, Any]) -> bytes:
    return "".join([f"{stage} {len(variables)}\n", *map(_variable, variables, variables.values())]).encode()


def _next_words(lines: Iterator[str], what: str) -> list[str]:
    for line in lines:
        if words := line.split():
            return words
    raise ProtocolError(f"its output ends before {what}")


def _awaited(lines: Iterator[str], start: re.Pattern[str], printing: Printing, what: str) -> list[str]:
    """The words of the first line that begins as `start` does. The lines before it are the port's own."""
    for line in lines:
        words = line.split()
        if start.match(line.strip()):
            return words
        if words[:1] == ["error"]:
            raise RefusalError(" ".join(words[1:])[:400] or "it gave an error with no message")
        if words:
            printing(line)
    raise ProtocolError(f"its output ends before {what}")


def read_greeting(lines: Iterator[str], stages: Sequence[str], printing: Printing) -> list[str]:
    """Those of `stages` that the port says it has."""
    _, version, *names = _awaited(lines, _GREETING, printing, f"the line `pdecode {VERSION} STAGE …`")
    if version != VERSION:
        raise ProtocolError(f"it speaks version {shown(version)} of the protocol; allowed: {VERSION}")
    names = names or _next_words(lines, "it names any stage to check")
    for name in names:
        if name not in stages:
            raise unknown("stage", name, stages)
    return [stage for stage in stages if stage in names]


def _number(word: str) -> float:
    if not _NUMBER.fullmatch(word):
        raise ProtocolError(f"its result holds {shown(word)}, which is not a number")
    word = word.lower()
    return np.nan if "na" in word else float(word.replace("d", "e"))  # as C, Octave and Fortran print them


def read_answer(lines: Iterator[str], printing: Printing) -> np.ndarray:
    """The result, as rows × columns."""
    header = _awaited(lines, _RESULT, printing, "its answer")
    if len(header) != 4 or header[1] not in ("real", "complex") or not all(map(_SIZE.fullmatch, header[2:])):
        raise ProtocolError(f"it wrote {shown(' '.join(header))}; allowed: `result real|complex ROWS COLUMNS`")
    is_complex, rows, columns = header[1] == "complex", int(header[2]), int(header[3])
    if max(rows * columns, rows, columns) > _MOST_VALUES:
        raise ProtocolError(f"it announced {rows:,} × {columns:,} values; allowed: up to {_MOST_VALUES:,}")
    count = rows * columns * (1 + is_complex)
    words = _next_words(lines, "its result's values") if count else []
    if len(words) != count:
        raise ProtocolError(f"`{' '.join(header)}` needs {count} numbers on the next line, and that has {len(words)}")
    values = np.array([_number(word) for word in words], np.float64)
    return (values.view(np.complex128) if is_complex else values).reshape(rows, columns)
