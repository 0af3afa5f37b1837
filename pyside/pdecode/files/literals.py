"""Matrices in brackets, as scripts in MATLAB, Octave, Python and Julia write them. Nothing is ever evaluated."""

import re
from collections import deque
from dataclasses import replace
from typing import Any

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.sparse_arrays import sparse_matrix
from pdecode.files.tables import Table, read_table
from pdecode.files.text import SPACED_SIGN, as_number, content_lines, words_of
from pdecode.files.variables import Unreadable

MARK = "\0"  # stands for a literal that has been taken out; no text has one
PROMPT = r"(?:>>>?|julia>|octave:\d+>|(?:In |Out)\[\d+\]:)"
# What may stand before a value: `H =`, `const H::BitMatrix =`, `H: np.ndarray =` or `Parity-check matrix H (3 x 7):`.
NAMING = (
    r"(?:[^\W\d][\w-]{0,30} ){0,6}(?P<name>[^\W\d][\w.]{0,80})(?: \([^()\n]{0,40}\))?"
    r"(?:(?:::?[ \w.{},\[\]]{1,60})?[ \t]*(?::?=(?!=)|<-)|:)"
)
# Functions and types that leave a matrix's entries as they are.
_TYPE = r"(?i:u?int\d{0,3}|float\d{0,2}|bool_?|complex(?:f?\d{2,3})?|double|single|logical)"
_KEEPS = (
    rf"\b(?:\w{{1,20}}\.){{0,2}}(?:{_TYPE}|(?:as)?array|Array|[mM]atrix|mat|tensor|BitMatrix|BitArray|DataFrame"
    r"|sparse|full|gf|GF2?|Any|(?:cs[rc]|coo|lil)_(?:matrix|array))(?:\{[\w, ]{1,40}\})?\.?"
)
_NUMBERS_OPEN = (
    rf"(?:(?:{_KEEPS})?\(\s{{0,200}}){{0,4}}(?:{_KEEPS})?(?:[\[{{]|(?<=\()\s{{0,200}}\()"
    rf"(?=(?:[\s\[({{]|\.\.\.|{_KEEPS}){{0,400}}[-+]?\.?\d)"
)
# A formula that runs on over more lines is taken whole too, lest those lines pass for a table.
_FORMULA_OPENS = r"(?<==)(?=[^;\n]{0,200}\[[^]\n]{0,10000}\n)"
_OPENING = re.compile(
    rf"(?:^|(?<=;)(?= *[^\W\d]))[ \t]{{0,200}}(?:{PROMPT} ?)?(?:{NAMING}\s{{0,200}})?"
    rf"(?P<value>{_NUMBERS_OPEN}|{_FORMULA_OPENS})",
    re.MULTILINE,
)
_NOT_CODE = re.compile(r"(?:#|%|//).*|^ {0,20}\.\.\.:? (?= *[\[\]\d])", re.MULTILINE)
_NO_EFFECT = re.compile(
    rf",\s*(?:(?:dtype|order)\s*=\s*['\"]?[\w.<]+['\"]?|(?:\w+\.)?{_TYPE}(?=,?\s*\)))|\.astype\([\w.'\"]+\)"
    rf"|{_KEEPS}(?=[(\[])"
)
_CONTINUED = re.compile(r"(?<=\S) {0,20}(?:\.\.\.|\\)[ \t]*\n")
_ONE_NUMBER = re.compile(r"\((?P<number>[-+]?[\d.][\w.+-]*)\)")
_IMAGINARY_PART = re.compile(r"(?<=[\d.]) +(?=[-+][\d.]+(?:e[-+]\d+)?j)")  # NumPy pads the real part
_GAP = re.compile(r"[,;\s]*|\],\s*\[")  # between two rows, each of which may be inside a call
_TRIPLES = re.compile(r"sparse\(\[([^]]*)\], *\[([^]]*)\], *\w*\[([^]]*)\], *(\d{1,9}), *(\d{1,9})\)")


def without_conversions(expression: str) -> str:
    """`H`, for an expression such as `sparse(H)` that only changes a type."""
    return _NO_EFFECT.sub("", _NOT_CODE.sub("", expression)).strip("(); \t")


def _end_of_statement(code: str, start: int) -> int | None:
    depth = 0
    for mark in re.compile(r"[][(){};\n]").finditer(code, start):
        depth += (mark[0] in "[({") - (mark[0] in "])}")
        if depth <= 0 and mark[0] in ";\n":
            return mark.start()
    return None


def _numbers(row: str) -> list[complex]:
    row = _IMAGINARY_PART.sub("", SPACED_SIGN.sub(r"\1", row.strip().removesuffix(",").strip()))
    cells = re.split(r" ?[,|] ?| ", " ".join(row.split()))
    values = {cell: as_number(cell.strip("'\"")) for cell in dict.fromkeys(cells)}
    for cell, value in values.items():
        if value is None or value - value != 0:
            raise InputError(f"{shown(cell) if cell else 'an empty cell'} is not a finite number")
    return [values[cell] for cell in cells]  # type: ignore[misc]


def _rows(body: str) -> list[str]:
    """Inner brackets make the rows if there are any. Otherwise semicolons and line ends do."""
    is_nested = body.count("[") > 1 and ";" not in body
    pieces = re.split(r"\[([^][]*)\]", body.translate(str.maketrans("({})", "[[]]")))
    between, inner = pieces[::2], pieces[1::2]
    if "..." in body or "…" in body:
        raise InputError("entries are left out at '...'; save the whole matrix")
    if not inner or between[0].strip("[ \t\n") or between[-1].strip("], ;\t\n"):
        raise InputError("it is a formula; write out its entries")
    if len(inner) == 1 and not is_nested:
        return [row for row in re.split(r"[;\n]", inner[0]) if row.strip()]
    side_by_side = "," in inner[0] and not between[1].strip(" ")  # in Julia, these are columns
    if side_by_side or ";" in "".join(inner) or not all(map(_GAP.fullmatch, between[1:-1])):
        raise InputError("it is joined from parts; write out its rows")
    return inner


def _dense(statement: str) -> np.ndarray:
    body = _ONE_NUMBER.sub(r"\g<number>", _NO_EFFECT.sub("", _CONTINUED.sub(" ", statement))).strip()
    body, transposes = re.subn(r"(?:\.?'|\.T)(?=\)*$)", "", body)
    rows = [_numbers(row) for row in _rows(body)]
    for i, row in enumerate(rows):
        if len(row) != len(rows[0]):
            raise InputError(f"its row {i + 1} has {len(row)} values, but its first has {len(rows[0])}")
    values = np.array(rows).T if transposes else np.array(rows)
    return values if values.imag.any() else values.real


def _pasted_table(statement: str, line: int, starts_with_a_number: bool, variables: set[str]) -> Table | None:
    """A spreadsheet's rows between brackets: under a heading, or with only semicolons between their cells."""
    if not (body := re.fullmatch(r"\s*\[([^][]*)\]\s*", statement)) or re.search(r"\w{2}\(", statement):
        return None
    has_no_header = re.fullmatch(r"(?:\s*\d+(?:;\d+)+;?(?=\n|$)){2,}\s*", body[1])
    if starts_with_a_number and not has_no_header and not re.match(r"\n?\t(?:0\t)?1\t2\t3.*\n\w", body[1]):
        return None
    lines = [(number + line - 1, row) for number, row in content_lines(body[1])]
    table = read_table(lines)
    names = {*words_of(heading := " ".join(row for number, row in lines if number < table.lines[0]))}
    if has_no_header or len(names) >= max(2, table.shape[1] - (table.shape[1] > 3)):  # about one for each column
        return table
    may_be_rows = not names or ";" in heading or names & variables
    return None if may_be_rows else replace(table, doubts=[f"{shown(heading.strip())} is taken for a title, not a row"])


def _matrix(statement: str) -> Any:
    if not (triples := _TRIPLES.fullmatch(statement.strip())):
        return _dense(statement)
    rows, columns, values = (np.real(_numbers(part.replace(";", " "))) for part in triples.groups()[:3])
    try:
        return sparse_matrix(values, rows - 1, columns - 1, (int(triples[4]), int(triples[5])))
    except ValueError:
        raise InputError("its rows, columns and values do not fit its size") from None


def _is_part_of_a_table(text: str, code: str, opening: re.Match[str], end: int) -> bool:
    """Whether the brackets hold a plain table, which may be under a header, or one row or the title of one."""
    statement, as_typed = code[opening.start("value") : end], text[opening.start("value") : end]
    is_named = opening["name"] and "\n" not in opening[0]
    if not opening["name"] and re.fullmatch(r"\[[^][;%/\\(]*\]\s*", as_typed) and "..." not in as_typed:
        return True
    if not is_named and re.fullmatch(r"\[[^][ \t,]*\]\s*", statement):  # semicolons part its cells
        return True
    is_one_row = re.fullmatch(r"[\[{][^][{;\n]*[\]}][^][\n]*", statement) and not re.search(r"\([\w. ]+,", statement)
    has_sequel = re.compile(r";?\s*[-\[\d]").match(code, end) or re.search(r"\] +\w", statement)
    return bool(is_one_row and (has_sequel or not is_named))


def take_literals(text: str) -> tuple[str, deque[tuple[str, Table | Unreadable]]]:
    """The text, its lines in place, with a mark for each matrix in brackets; and those matrices' names and values."""
    has_brackets = re.search(r"[\[{]|\(\s?\(", text)
    code = _NOT_CODE.sub(lambda comment: " " * len(comment[0]), text) + "\n" if has_brackets else ""
    found, variables = deque[tuple[str, Table | Unreadable]](), {*re.findall(r"\b([^\W\d]\w{0,80}) ?=", code)}
    marked, taken, at, line, counted = "", 0, 0, 1, 0
    while opening := _OPENING.search(code, at):
        start = opening.start("value")
        line, counted = line + code.count("\n", counted, start), start
        if (end := _end_of_statement(code, start)) is None:
            if not opening["value"]:
                break  # no number follows the bracket, so this may be a title
            raise InputError(f"line {line}: the bracket that opens here is not closed")
        if not _is_part_of_a_table(text, code, opening, at := end):
            try:
                pasted = _pasted_table(code[start:end], line, bool(opening["value"]), variables)
                found.append((opening["name"] or "", pasted or Table(_matrix(code[start:end]))))
            except InputError as error:
                found.append((opening["name"] or "", Unreadable(f"the matrix at line {line}: {error}")))
            marked += text[taken : opening.start()] + MARK + "\n" * text.count("\n", opening.start(), taken := end)
    return marked + text[taken:], found
