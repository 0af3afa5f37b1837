"""Text as people, Windows and spreadsheets save it: the one place that decodes and splits it."""

import cmath
import csv
import re
from collections.abc import Iterator
from pathlib import Path

from pdecode import limits
from pdecode.errors import InputError, shown
from pdecode.files.access import read_bytes

Line = tuple[int, str]  # its number, from 1, and its text
Row = tuple[int, list[str]]  # a line's number and its cells

SPACED_SIGN = re.compile(r"(?<=[\d.]) ([+-]) (?=[\d.])")  # as in Julia's 1.0 + 2.0im

_WIDE_ENCODINGS = ("utf-32-le", "utf-32-be", "utf-16-le", "utf-16-be")
_PLAIN_SPELLINGS = {
    "\ufeff": "",  # byte-order mark
    "\u200b": "",  # zero-width space
    "\x1a": "",  # DOS's end of file
    "\xa0": " ",  # no-break space
    "\u202f": " ",  # narrow no-break space
    "\u2212": "-",  # minus sign
    "\r\n": "\n",
    "\r": "\n",
}
_COLOUR_CODE = re.compile(r"\x1b\[[\d;]{0,40}m")  # which a terminal's log keeps
# A spreadsheet's error value, such as #N/A, #DIV/0! or ####, is a bad cell and not a comment.
_COMMENT = re.compile(r"(?<!#)#(?!N/A|NV\b|[A-Z/0¡¿]+[!?]|#+[,;\t]).*")
_SKIPPED_STARTS = ("%", "//", "sep=", "```")

_REAL = r"(?:(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?|nan|inf(?:inity)?)"
_NUMBER = re.compile(rf"[+-]?{_REAL}(?:(?:[+-]{_REAL}?)?j)?", re.ASCII)
_IMAGINARY_UNIT = re.compile(r"\*?(im|i)$")
_SIGN = re.compile(r" ?([+-]) ?")
_OTHER_EXPONENT = re.compile(r"(?<=[\d.])[df](?=[+-]?\d)")  # Fortran's 1d3 and Julia's 1f3
_GROUPED_THOUSANDS = re.compile(r"-?[1-9]\d?\d?,\d{3}")

_JUDGED_CHARACTERS = 400  # of a line, to tell whether it holds data
# A line with other words in it is still data if it has this many numbers, and they are two thirds of its words.
_FEWEST_NUMBERS_AMONG_WORDS = 4


def wide_encoding(data: bytes) -> str | None:
    """The UTF-32 or UTF-16 that the data's byte-order mark shows, or else a zero in its first two bytes."""
    for encoding in _WIDE_ENCODINGS:
        if data.startswith("\ufeff".encode(encoding)):
            return encoding
    if data[:1] == b"\0":
        return "utf-16-be"
    if data[1:2] == b"\0":
        return "utf-16-le"
    return None


def _decoded(data: bytes) -> str:
    encoding = wide_encoding(data)
    if encoding is not None:
        try:
            return data.decode(encoding)
        except UnicodeDecodeError:
            raise InputError(f"it is neither whole {encoding.upper()} text nor a known binary format") from None
    try:
        return data.decode("utf-8")
    except UnicodeDecodeError:
        return data.decode("cp1252", "replace")  # numbers are ASCII in every code page


def read_text(path: Path, limit: int = limits.TEXT_FILE_BYTES) -> str:
    """The file's text, with \\n line ends."""
    text = _decoded(read_bytes(path, limit))
    for old, new in _PLAIN_SPELLINGS.items():
        text = text.replace(old, new)
    text = _COLOUR_CODE.sub("", text)
    if "\0" in text:
        raise InputError("it is neither text nor a known binary format")
    if text.count("\n") > limits.TEXT_LINES:
        raise InputError(f"it has too many lines; allowed: up to {limits.TEXT_LINES:,}")
    return text


def _has_too_many_cells(line: str) -> bool:
    if len(line) <= limits.LINE_CELLS:
        return False
    return max(line.count(separator) for separator in " \t,;|") > 2 * limits.LINE_CELLS


def content_lines(text: str) -> list[Line]:
    """Numbered lines, without comments (# or %) and without blank rows. There is at least one."""
    lines = []
    for number, line in enumerate(text.split("\n"), 1):
        if "#" in line:
            line = _COMMENT.sub("", line, count=1)
        is_blank = not line.strip(' \t\f,;|"[]')
        if is_blank or line.lstrip(' \t"').startswith(_SKIPPED_STARTS):
            continue
        if _has_too_many_cells(line):
            raise InputError(f"line {number} is too long; allowed: up to {limits.LINE_CELLS:,} values")
        lines.append((number, line))
    if not lines:
        raise InputError("it holds no data")
    return lines


def words_of(line: str) -> list[str]:
    """What stands between any separators and brackets."""
    return re.findall(r'[^\s,;|"()\[\]]+', line)


def as_number(cell: str) -> complex | None:
    """The cell's value, or None if it is no number."""
    if cell.startswith("(") and cell.endswith(")"):
        cell = cell[1:-1]
        if not cell.lower().endswith(("i", "j", "im")):  # (re,im), or an accountant's negative number
            return None
    text = cell.lower().replace(",", ".")
    text = _IMAGINARY_UNIT.sub("j", text)
    text = text.replace("+-", "-")
    text = _SIGN.sub(r"\1", text)
    text = _OTHER_EXPONENT.sub("e", text)
    if not _NUMBER.fullmatch(text):
        return None
    return complex(text)


def holds_data(line: str) -> bool:
    """Whether the line is a row of numbers, perhaps with a label or a slip, rather than a title or code."""
    start = SPACED_SIGN.sub(r"\1", line[:_JUDGED_CHARACTERS])
    words = [word for word in words_of(start) if word != "->"]  # Octave's arrow in a sparse matrix
    numbers = sum(as_number(word) is not None for word in words)
    if numbers == len(words):
        return numbers > 0
    are_mostly_numbers = numbers >= _FEWEST_NUMBERS_AMONG_WORDS and 3 * numbers >= 2 * len(words)
    return are_mostly_numbers and "=" not in line


def _last_line_with_a_digit(lines: list[Line]) -> str:
    """Or the last line, if none has one."""
    for _, line in reversed(lines):
        if re.search(r"\d", line):
            return line
    _, last = lines[-1]
    return last


def _delimiter(lines: list[Line]) -> str | None:
    """What parts the cells of the last row, or None if only spaces do."""
    last = _last_line_with_a_digit(lines).strip().rstrip(";,")
    # No whole number starts with 0, so a line such as 1,05 shows one column with decimal commas.
    if last.count(",") == 1 and any(re.fullmatch(r"-?\d+,0\d+", line) for _, line in lines):
        candidates = ";|\t"
    elif re.search(r",\t|\t,", last):
        candidates = ";|,\t"
    else:
        candidates = ";|\t,"
    for candidate in candidates:
        if candidate in last:
            return candidate
    return None


class Cells:
    """Splits lines into cells, and reads numbers with the one decimal mark that the file uses."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines = lines
        self.delimiter = _delimiter(lines)
        self._first_decimal: tuple[str, int] | None = None  # the first decimal mark that was read, and its line

    def of_other_lines(self, lines: list[Line]) -> "Cells":
        """Which are split at this delimiter too."""
        other = Cells(lines)
        other.delimiter = self.delimiter
        return other

    def __iter__(self) -> Iterator[Row]:
        """Each line's cells, without any empty ones at its end."""
        for number, line in self.lines:
            line = line.strip(" ").lstrip("[").rstrip(" \t;,]")
            line = SPACED_SIGN.sub(r"\1", line)
            cells = [cell.strip() for cell in self._split(line, number)]
            while cells and not cells[-1]:
                cells.pop()
            yield number, cells

    def _split(self, line: str, number: int) -> list[str]:
        if self.delimiter is None:
            return [cell.strip('"') for cell in line.split()]
        if '"' not in line:
            return line.split(self.delimiter)
        try:
            return next(csv.reader([line], delimiter=self.delimiter, skipinitialspace=True))
        except csv.Error:
            raise InputError(f"line {number} has a quotation mark that is not closed") from None

    def number(self, cell: str, line: int) -> complex:
        """A finite number, spelled as Python, MATLAB or Julia does."""
        value = as_number(cell)
        if value is None:
            raise InputError(f"line {line}: {shown_cell(cell)} is not a number")
        if not cmath.isfinite(value):
            raise InputError(f"line {line}: {shown(cell)} is NaN or infinite; allowed: finite numbers")
        if "," in cell:
            self._check_decimal_mark(",", cell, line)
        elif "." in cell:
            self._check_decimal_mark(".", cell, line)
        return value

    def _check_decimal_mark(self, mark: str, cell: str, line: int) -> None:
        if self._first_decimal is None:
            if mark == self.delimiter and _GROUPED_THOUSANDS.fullmatch(cell):
                raise InputError(f"line {line}: the comma in {shown(cell)} may group thousands; write a point")
            self._first_decimal = (mark, line)
        first_mark, first_line = self._first_decimal
        if mark != first_mark:
            marks = f"{mark!r} as its decimal mark, but line {first_line} has {first_mark!r}"
            raise InputError(f"line {line}: {shown(cell)} has {marks}; use one of them")


def shown_cell(cell: str) -> str:
    if not cell:
        return "an empty cell"
    return shown(cell)
