"""A header and rows of text, from the ways in which a table of error rates is laid out."""

import re
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from pdecode import limits
from pdecode.errors import InputError, shown
from pdecode.files.tables import find_block
from pdecode.files.text import Cells, Line, as_number, content_lines
from pdecode.montecarlo.comparison.columns import LEVELS, RATES, meaning_of

# Such as "SNR = 2 dB" or "BER: <1e-5". The groups are the name and the value.
_LABELLED_VALUE = re.compile(
    r"([^\W\d][\w/() ]{0,40}?) *[=:] *(<? *[-+]?[\d.]+(?:e[-+]?\d+)?%?)(?: *dB)?", re.IGNORECASE
)
_SEARCHED_CHARACTERS = 500  # of a line, for such values
_NUMBER_SIGN = re.compile(r"(?i)(?<=[,;|\t ])#(?= ?(of |frame|word|block|bit|err))")  # "# frames" is no comment
_CLOSING_WORDS = re.compile(r"[^\W\d][^\d,;|\t=]*([\d.]+[^\d,;|\t]*)?")  # such as "done in 3.2 s"
_RULE_CHARACTERS = "-=+|:_ "

ReadNumber = Callable[[str, int], complex]  # from a cell and its line's number


class TextTable(NamedTuple):
    header: Sequence[str]
    rows: Sequence[tuple[int, Sequence[str]]]  # each with its line's number
    number: ReadNumber


def from_columns(table: Any) -> TextTable:
    """From a dictionary or a data frame."""
    columns = {}
    try:
        for name in table.keys():  # noqa: SIM118
            columns[str(name)] = [str(value) for value in table[name]]
    except (AttributeError, TypeError):
        raise InputError(f"table is {shown(table)}; allowed: a file, or a dictionary of columns") from None
    lengths = {len(column) for column in columns.values()}
    if len(lengths) > 1:
        raise InputError("the table's columns differ in length")
    rows = list(enumerate(zip(*columns.values()), start=1))
    return TextTable(list(columns), rows, _number_reader())


def from_text(text: str) -> TextTable:
    """From lines that name each value, or else from columns under a header."""
    lines = _table_lines(text)
    labelled = _from_labelled_lines(lines)
    if labelled.rows:
        return labelled
    return _from_block(lines, text)


def _number_reader() -> ReadNumber:
    """For cells that no comma has split. It remembers the first decimal mark, so each table needs its own."""
    return Cells([(1, ";")]).number


def _table_lines(text: str) -> list[Line]:
    """Without the rules of a drawn table, or a script's closing words."""
    text = _NUMBER_SIGN.sub("", text)
    lines = [(number, line) for number, line in content_lines(text) if line.strip(_RULE_CHARACTERS)]
    while len(lines) > 1:
        _, last = lines[-1]
        if not _CLOSING_WORDS.fullmatch(last):
            break
        lines.pop()
    if not lines:
        raise InputError("it holds no data")
    return lines


def _from_labelled_lines(lines: list[Line]) -> TextTable:
    """Of the lines such as "SNR = 2 dB, BER = 1e-3". There may be none."""
    points = []
    for number, line in lines:
        values = _labelled_values(line)
        if _is_a_point(values):
            points.append((number, values))
    names: list[str] = []
    for _, values in points[: limits.COMPARED_POINTS + 1]:
        names.extend(values)
    header = list(dict.fromkeys(names))
    rows = []
    for number, values in points:
        rows.append((number, [values.get(name, "") for name in header]))
    return TextTable(header, rows, _number_reader())


def _labelled_values(line: str) -> dict[str, str]:
    return {name.strip(): cell for name, cell in _LABELLED_VALUE.findall(line[:_SEARCHED_CHARACTERS])}


def _is_a_point(values: dict[str, str]) -> bool:
    """Whether a line's values have a level and a rate among them."""
    if len(values) < 2:
        return False
    meanings = {meaning_of(name) for name in values}
    return not meanings.isdisjoint(LEVELS) and not meanings.isdisjoint(RATES)


def _from_block(lines: list[Line], text: str) -> TextTable:
    block = find_block(lines, text)
    first_line, _ = lines[0]
    if not block.header and first_line > 1:  # the header may be a comment, whose names may have spaces in them
        above = first_line - 1
        comment = text.split("\n")[above - 1]
        block = find_block([(above, comment.lstrip("#% ")), *lines])
    if block.header:
        width = len(block.header)
        for line, cells in block.rows:
            if any(as_number(cell) is not None for cell in cells[width:]):
                raise InputError(f"line {line} has {len(cells)} values, but the header has {width}")
    return TextTable(block.header, block.rows, block.number)
