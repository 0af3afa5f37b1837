"""Text as people, Windows and spreadsheets save it: the one place that decodes and splits it."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from pdecode import limits
from pdecode.errors import InputError, shown
from pdecode.files.access import read_bytes

Line = tuple[int, str]

_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_LOOKALIKES = {"\ufeff": "", "\u200b": "", "\x1a": "", "\xa0": " ", "\u202f": " ", "\u2212": "-"}
_REAL = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[+-]?{_REAL}(?:(?:[+-]{_REAL}?)?j)?", re.ASCII)
# A spreadsheet's error value, such as #N/A, #DIV/0! or ####, is a bad cell and not a comment.
_COMMENT = re.compile(r"(?<!#)#(?!N/A|NV\b|[A-Z/0¡¿]+[!?]|#+[,;\t]).*")
SPACED_SIGN = re.compile(r"(?<=[\d.]) ([+-]) (?=[\d.])")


def wide_encoding(data: bytes) -> str | None:
    """The UTF-32 or UTF-16 that the data's byte-order mark shows, or else a zero in its first two bytes."""
    marked = (name for name in _WIDE_ENCODINGS if data.startswith("\ufeff".encode(name)))
    return next(marked, None if b"\0" not in data[:2] else "utf-16-be" if data[0] == 0 else "utf-16-le")


def read_text(path: Path, limit: int = limits.TEXT_FILE_BYTES) -> str:
    """The file's text, with \\n line ends."""
    encoding = wide_encoding(data := read_bytes(path, limit))
    try:
        text = data.decode(encoding or "utf-8")
    except UnicodeDecodeError:
        if encoding:
            raise InputError(f"it is neither whole {encoding.upper()} text nor a known binary format") from None
        text = data.decode("cp1252", "replace")  # numbers are ASCII in every code page
    for old, new in {**_LOOKALIKES, "\r\n": "\n", "\r": "\n"}.items():
        text = text.replace(old, new)
    if "\0" in text:
        raise InputError("it is neither text nor a known binary format")
    if text.count("\n") > limits.TEXT_LINES:
        raise InputError(f"it has too many lines; allowed: up to {limits.TEXT_LINES:,}")
    return text


def content_lines(text: str) -> list[Line]:
    """Numbered lines, without comments (# or %) and without blank rows. There is at least one."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        line = _COMMENT.sub("", line, count=1) if "#" in line else line
        if line.strip(' \t\f,;|"[]') and not line.lstrip(' \t"').startswith(("%", "//", "sep=", "```")):
            if len(line) > limits.LINE_CELLS and max(map(line.count, " \t,;|")) > 2 * limits.LINE_CELLS:
                raise InputError(f"line {number} is too long; allowed: up to {limits.LINE_CELLS:,} values")
            lines.append((number, line))
    if not lines:
        raise InputError("it holds no data")
    return lines


def words_of(line: str) -> list[str]:
    """What stands between any separators and brackets."""
    return re.findall(r'[^\s,;|"()\[\]]+', line)


def holds_data(line: str) -> bool:
    """Whether the line is a row of numbers, perhaps with a label or a slip, rather than a title or code."""
    words = [word for word in words_of(SPACED_SIGN.sub(r"\1", line[:400])) if word != "->"]
    numbers = sum(as_number(word) is not None for word in words)
    return numbers == len(words) > 0 or (numbers >= 4 and 3 * numbers >= 2 * len(words) and "=" not in line)


class Cells:
    """Splits lines into cells, and reads numbers with the one decimal mark that the file uses."""

    def __init__(self, lines: list[Line]) -> None:
        last = next((line for _, line in reversed(lines) if re.search(r"\d", line)), lines[-1][1]).strip().rstrip(";,")
        marks = ";|,\t" if re.search(r",\t|\t,", last) else ";|\t,"
        if last.count(",") == 1 and any(re.fullmatch(r"-?\d+,0\d+", line) for _, line in lines):
            marks = ";|\t"  # one column with decimal commas, since no whole number starts with 0
        self.lines, self.delimiter = lines, next((mark for mark in marks if mark in last), None)
        self.decimal: tuple[str, int] | None = None

    def __iter__(self) -> Iterator[tuple[int, list[str]]]:
        for number, line in self.lines:
            line = SPACED_SIGN.sub(r"\1", line.strip(" ").lstrip("[").rstrip(" \t;,]"))
            if self.delimiter is None:
                cells = [cell.strip('"') for cell in line.split()]
            elif '"' in line:
                try:
                    cells = next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
                except csv.Error:
                    raise InputError(f"line {number} has a quotation mark that is not closed") from None
            else:
                cells = line.split(self.delimiter)
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            yield number, cells

    def number(self, cell: str, line: int) -> complex:
        """A finite number, spelled as Python, MATLAB or Julia does."""
        if (value := as_number(cell)) is None:
            raise InputError(f"line {line}: {shown(cell) if cell else 'an empty cell'} is not a number")
        if value - value != 0:
            raise InputError(f"line {line}: {shown(cell)} is NaN or infinite; allowed: finite numbers")
        if mark := "," if "," in cell else "." if "." in cell else "":
            if mark == self.delimiter and not self.decimal and re.fullmatch(r"-?[1-9]\d?\d?,\d{3}", cell):
                raise InputError(f"line {line}: the comma in {shown(cell)} may group thousands; write a point")
            self.decimal = self.decimal or (mark, line)
            if (first := self.decimal)[0] != mark:
                marks = f"{mark!r} as its decimal mark, but line {first[1]} has {first[0]!r}"
                raise InputError(f"line {line}: {shown(cell)} has {marks}; use one of them")
        return value


def as_number(cell: str) -> complex | None:
    """The cell's value, or None if it is no number."""
    if cell.startswith("(") and cell.endswith(")"):
        cell = cell[1:-1]
        if not cell.lower().endswith(("i", "j", "im")):  # (re,im), or an accountant's negative number
            return None
    text = re.sub(r"\*?(im|i)$", "j", cell.lower().replace(",", ".")).replace("+-", "-")
    text = re.sub(r"(?<=[\d.])[df](?=[+-]?\d)", "e", re.sub(r" ?([+-]) ?", r"\1", text))
    return complex(text) if _NUMBER.fullmatch(text) else None
