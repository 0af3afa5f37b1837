"""Matrices in brackets, as scripts in MATLAB, Octave, Python and Julia write them. Nothing is ever evaluated."""

import cmath
import re
from collections import deque
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.sparse_arrays import sparse_matrix
from pdecode.files.tables import Table, read_table, real_if_possible
from pdecode.files.text import SPACED_SIGN, as_number, content_lines, shown_cell, words_of
from pdecode.files.variables import NAMELESS, Unreadable

MARK = "\0"  # stands for a literal that has been taken out; no text has one
PROMPT = r"(?:>>>?|julia>|octave:\d+>|(?:In |Out)\[\d+\]:)"
# What may stand before a value: `H =`, `const H::BitMatrix =`, `H: np.ndarray =` or `Parity-check matrix H (3 x 7):`.
NAMING = (
    r"(?:[^\W\d][\w-]{0,30} ){0,6}"  # words before the name
    r"(?P<name>[^\W\d][\w.]{0,80})"
    r"(?: \([^()\n]{0,40}\))?"  # a remark in parentheses
    r"(?:(?:::?[ \w.{},\[\]]{1,60})?[ \t]*(?::?=(?!=)|<-)|:)"  # any type and an assignment, or a colon
)

# Functions and types that leave a matrix's entries as they are.
_TYPE = r"(?i:u?int\d{0,3}|float\d{0,2}|bool_?|complex(?:f?\d{2,3})?|double|single|logical)"
_CONVERSION = (
    rf"\b(?:\w{{1,20}}\.){{0,2}}(?:{_TYPE}|(?:as)?array|Array|[mM]atrix|mat|tensor|BitMatrix|BitArray|DataFrame"
    r"|sparse|full|gf|GF2?|Any|(?:cs[rc]|coo|lil)_(?:matrix|array))(?:\{[\w, ]{1,40}\})?\.?"
)
_NO_EFFECT = re.compile(
    rf",\s*(?:(?:dtype|order)\s*=\s*['\"]?[\w.<]+['\"]?|(?:\w+\.)?{_TYPE}(?=,?\s*\)))"  # an argument that is a type
    r"|\.astype\([\w.'\"]+\)"
    rf"|{_CONVERSION}(?=[(\[])"
)

# Where a literal starts.
_NUMBERS_OPEN = (
    rf"(?:(?:{_CONVERSION})?\(\s{{0,200}}){{0,4}}"  # calls around it
    rf"(?:{_CONVERSION})?(?:[\[{{]|(?<=\()\s{{0,200}}\()"  # its bracket
    rf"(?=(?:[\s\[({{]|\.\.\.|{_CONVERSION}){{0,400}}[-+]?\.?\d)"  # a number must follow
)
# A formula that runs on over more lines is taken whole too, lest those lines pass for a table.
_FORMULA_OPENS = r"(?<==)(?=[^;\n]{0,200}\[[^]\n]{0,10000}\n)"
_OPENING = re.compile(
    r"(?:^|(?<=;)(?= *[^\W\d]))[ \t]{0,200}"  # the start of a statement
    rf"(?:{PROMPT} ?)?(?:{NAMING}\s{{0,200}})?"
    rf"(?P<value>{_NUMBERS_OPEN}|{_FORMULA_OPENS})",  # which is empty for a formula
    re.MULTILINE,
)
_ANY_OPENING_BRACKET = re.compile(r"[\[{]|\(\s?\(")
_BRACKET_OR_END = re.compile(r"[][(){};\n]")
_ASSIGNED_NAME = re.compile(r"\b([^\W\d]\w{0,80}) ?=")
_NOT_CODE = re.compile(r"(?:#|%|//).*|^ {0,20}\.\.\.:? (?= *[\[\]\d])", re.MULTILINE)  # comments and later prompts

# The parts of a literal.
_CONTINUED_LINE = re.compile(r"(?<=\S) {0,20}(?:\.\.\.|\\)[ \t]*\n")
_NUMBER_IN_PARENTHESES = re.compile(r"\((?P<number>[-+]?[\d.][\w.+-]*)\)")
_TRANSPOSE = re.compile(r"(?:\.?'|\.T)(?=\)*$)")
_INNERMOST_BRACKETS = re.compile(r"\[([^][]*)\]")
_SQUARE_BRACKETS = str.maketrans("({})", "[[]]")
_GAP_BETWEEN_ROWS = re.compile(r"[,;\s]*|\],\s*\[")  # each row may be inside a call
_GAP_BETWEEN_CELLS = re.compile(r" ?[,|] ?| ")
_GAP_BEFORE_IMAGINARY_PART = re.compile(r"(?<=[\d.]) +(?=[-+][\d.]+(?:e[-+]\d+)?j)")  # NumPy pads the real part
_SPARSE_CALL = re.compile(
    r"sparse\(\[(?P<rows>[^]]*)\], *\[(?P<columns>[^]]*)\], *\w*\[(?P<values>[^]]*)\],"
    r" *(?P<height>\d{1,9}), *(?P<width>\d{1,9})\)"
)

# Brackets around what is really a table, or a part of one.
_IN_ONE_PAIR_OF_BRACKETS = re.compile(r"\s*\[(?P<body>[^][]*)\]\s*")
_CALL = re.compile(r"\w{2}\(")
_ROWS_WITH_SEMICOLONS = re.compile(r"(?:\s*\d+(?:;\d+)+;?(?=\n|$)){2,}\s*")
_NUMBERED_HEADER = re.compile(r"\n?\t(?:0\t)?1\t2\t3.*\n\w")
_PLAIN_TABLE = re.compile(r"\[[^][;%/\\(]*\]\s*")
_WITHOUT_SPACES_OR_COMMAS = re.compile(r"\[[^][ \t,]*\]\s*")
_ONE_ROW = re.compile(r"[\[{][^][{;\n]*[\]}][^][\n]*")
_TUPLE = re.compile(r"\([\w. ]+,")
_ANOTHER_ROW = re.compile(r";?\s*[-\[\d]")
_WORD_AFTER_BRACKET = re.compile(r"\] +\w")


class MatrixLiteral(NamedTuple):
    name: str
    value: Table | Unreadable
    line: int


def without_conversions(expression: str) -> str:
    """`H`, for an expression such as `sparse(H)` that only changes a type."""
    code = _NOT_CODE.sub("", expression)
    return _NO_EFFECT.sub("", code).strip("(); \t")


def _numbers(row: str) -> list[complex]:
    row = row.strip().removesuffix(",").strip()
    row = SPACED_SIGN.sub(r"\1", row)
    row = _GAP_BEFORE_IMAGINARY_PART.sub("", row)
    cells = _GAP_BETWEEN_CELLS.split(" ".join(row.split()))
    values = {}
    for cell in dict.fromkeys(cells):  # each different cell is read once
        value = as_number(cell.strip("'\""))
        if value is None or not cmath.isfinite(value):
            raise InputError(f"{shown_cell(cell)} is not a finite number")
        values[cell] = value
    return [values[cell] for cell in cells]


def _check_are_rows(inner: list[str], gaps: list[str]) -> None:
    """Refuse inner brackets that are blocks or columns. `gaps` has what follows each of them."""
    are_side_by_side = "," in inner[0] and not gaps[0].strip(" ")  # in Julia, these are columns
    are_blocks = any(";" in part for part in inner)
    are_only_listed = all(_GAP_BETWEEN_ROWS.fullmatch(gap) for gap in gaps[:-1])
    if are_side_by_side or are_blocks or not are_only_listed:
        raise InputError("it is joined from parts; write out its rows")


def _is_only_brackets(before: str, after: str) -> bool:
    return not before.strip("[ \t\n") and not after.strip("], ;\t\n")


def _rows(body: str) -> list[str]:
    """Inner brackets make the rows if there are any. Otherwise semicolons and line ends do."""
    if "..." in body or "…" in body:
        raise InputError("entries are left out at '...'; save the whole matrix")
    before, *pieces = _INNERMOST_BRACKETS.split(body.translate(_SQUARE_BRACKETS))
    inner = pieces[::2]
    gaps = pieces[1::2]
    if not inner or not _is_only_brackets(before, gaps[-1]):
        raise InputError("it is a formula; write out its entries")
    is_nested = body.count("[") > 1 and ";" not in body
    if len(inner) == 1 and not is_nested:
        return [row for row in re.split(r"[;\n]", inner[0]) if row.strip()]
    _check_are_rows(inner, gaps)
    return inner


def _dense(statement: str) -> np.ndarray:
    body = _CONTINUED_LINE.sub(" ", statement)
    body = _NO_EFFECT.sub("", body)
    body = _NUMBER_IN_PARENTHESES.sub(r"\g<number>", body).strip()
    body, transposes = _TRANSPOSE.subn("", body)
    rows = [_numbers(row) for row in _rows(body)]
    for i, row in enumerate(rows, 1):
        if len(row) != len(rows[0]):
            raise InputError(f"its row {i} has {len(row)} values, but its first has {len(rows[0])}")
    values = np.array(rows)
    if transposes > 0:
        values = values.T
    return real_if_possible(values)


def _vector(entries: str) -> np.ndarray:
    return np.real(_numbers(entries.replace(";", " ")))


def _sparse(call: re.Match[str]) -> Any:
    """From `sparse(rows, columns, values, height, width)`, which counts from 1."""
    rows = _vector(call["rows"])
    columns = _vector(call["columns"])
    values = _vector(call["values"])
    try:
        return sparse_matrix(values, rows - 1, columns - 1, (int(call["height"]), int(call["width"])))
    except ValueError:
        raise InputError("its rows, columns and values do not fit its size") from None


def _under_its_heading(table: Table, heading: str, assigned_names: set[str]) -> Table | None:
    """The table, unless what stands above it could be more of the matrix."""
    names = set(words_of(heading))
    fewest_names = table.shape[1]
    if fewest_names > 3:
        fewest_names -= 1  # about one for each column will do
    if len(names) >= max(2, fewest_names):
        return table
    may_be_rows = not names or ";" in heading or not names.isdisjoint(assigned_names)
    if may_be_rows:
        return None
    return replace(table, doubts=[f"{shown(heading.strip())} is taken for a title, not a row"])


def _pasted_table(statement: str, line: int, starts_with_a_number: bool, assigned_names: set[str]) -> Table | None:
    """A spreadsheet's rows between brackets: under a heading, or with only semicolons between their cells."""
    brackets = _IN_ONE_PAIR_OF_BRACKETS.fullmatch(statement)
    if brackets is None or _CALL.search(statement):
        return None
    body = brackets["body"]
    is_bare_table = _ROWS_WITH_SEMICOLONS.fullmatch(body) is not None
    may_have_heading = not starts_with_a_number or _NUMBERED_HEADER.match(body) is not None
    if not is_bare_table and not may_have_heading:
        return None
    lines = [(number + line - 1, row) for number, row in content_lines(body)]
    table = read_table(lines)
    if is_bare_table:
        return table
    heading = " ".join(row for number, row in lines if number < table.lines[0])
    return _under_its_heading(table, heading, assigned_names)


def _value(statement: str, line: int, starts_with_a_number: bool, assigned_names: set[str]) -> Table | Unreadable:
    try:
        table = _pasted_table(statement, line, starts_with_a_number, assigned_names)
        if table is not None:
            return table
        if call := _SPARSE_CALL.fullmatch(statement.strip()):
            return Table(_sparse(call))
        return Table(_dense(statement))
    except InputError as error:
        return Unreadable(f"the matrix at line {line}: {error}")


def _end_of_statement(code: str, start: int) -> int | None:
    """The place of the first semicolon or line end outside all brackets."""
    depth = 0
    for mark in _BRACKET_OR_END.finditer(code, start):
        if mark[0] in "[({":
            depth += 1
        elif mark[0] in "])}":
            depth -= 1
        elif depth <= 0:
            return mark.start()
    return None


def _is_plain_table(as_typed: str) -> bool:
    return _PLAIN_TABLE.fullmatch(as_typed) is not None and "..." not in as_typed


def _is_part_of_a_table(text: str, code: str, opening: re.Match[str], end: int) -> bool:
    """Whether the brackets hold a plain table, which may be under a header, or one row or the title of one."""
    start = opening.start("value")
    statement = code[start:end]
    if not opening["name"] and _is_plain_table(text[start:end]):
        return True
    is_one_row = _ONE_ROW.fullmatch(statement) is not None and not _TUPLE.search(statement)
    is_named_on_its_line = opening["name"] is not None and "\n" not in opening[0]
    if not is_named_on_its_line:
        has_only_semicolons = _WITHOUT_SPACES_OR_COMMAS.fullmatch(statement) is not None
        return is_one_row or has_only_semicolons
    if not is_one_row:
        return False
    return bool(_ANOTHER_ROW.match(code, end) or _WORD_AFTER_BRACKET.search(statement))


def _blanked(comment: re.Match[str]) -> str:
    return " " * len(comment[0])


def take_literals(text: str) -> tuple[str, deque[MatrixLiteral]]:
    """The text, its lines in place, with a mark for each matrix in brackets; and those matrices."""
    literals: deque[MatrixLiteral] = deque()
    if not _ANY_OPENING_BRACKET.search(text):
        return text, literals
    code = _NOT_CODE.sub(_blanked, text) + "\n"  # each character keeps its place
    assigned_names = set(_ASSIGNED_NAME.findall(code))

    pieces = []
    copied_to = 0
    searched_to = 0
    counted_to = 0
    line = 1
    while opening := _OPENING.search(code, searched_to):
        start = opening.start("value")
        line += code.count("\n", counted_to, start)
        counted_to = start
        starts_with_a_number = bool(opening["value"])
        end = _end_of_statement(code, start)
        if end is None:
            if starts_with_a_number:
                raise InputError(f"line {line}: the bracket that opens here is not closed")
            break  # this may be a title
        searched_to = end
        if _is_part_of_a_table(text, code, opening, end):
            continue
        name = opening.groupdict(NAMELESS)["name"]
        value = _value(code[start:end], line, starts_with_a_number, assigned_names)
        literals.append(MatrixLiteral(name, value, line))
        line_ends = "\n" * text.count("\n", opening.start(), end)
        pieces += [text[copied_to : opening.start()], MARK, line_ends]
        copied_to = end
    pieces.append(text[copied_to:])
    return "".join(pieces), literals
