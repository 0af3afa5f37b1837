"""The prose below a table, such as its credits or a program's closing word. A row with a slip in it is never prose."""

import re

from pdecode.files.headings import NUMBER, pattern_of
from pdecode.files.text import Cells, Line, as_number, words_of

_MOST_LINES = 200  # of prose
_JUDGED_CHARACTERS = 400  # of a line
_WORD = re.compile(r"[^\W\d]{2}")
_MISSING_VALUE = re.compile(r"n/?a|null|none|missing|#.*", re.IGNORECASE)
_PHRASE = re.compile(r"[^\W\d].*(?:\s\S|[:=,])")  # several words, or a key


def _cells(line: Line, like: Line) -> list[str]:
    """Split as the line `like` would be. Prose may leave a quotation mark open."""
    _, text = line
    delimiter = Cells([like]).delimiter
    return [cell.strip(' "') for cell in text[:_JUDGED_CHARACTERS].strip().split(delimiter)]


def is_a_row(line: Line, above: Line) -> bool:
    """Whether it is mostly numbers, or has several in the same places as the line above."""
    _, text = line
    pattern = pattern_of(words_of(text[:_JUDGED_CHARACTERS]))
    numbers = pattern.count(NUMBER)
    if 2 * numbers > len(pattern) or (2 * numbers == len(pattern) and pattern.startswith(NUMBER)):
        return True
    own = pattern_of(_cells(line, line))
    has_a_rows_start = own.startswith(NUMBER * 2)
    return has_a_rows_start or (NUMBER in own and "=" not in text and own == pattern_of(_cells(above, line)))


def _is_prose(line: Line, last_row: Line) -> bool:
    _, text = line
    cells = _cells(line, last_row)
    row = _cells(last_row, last_row)
    if not _WORD.search(text) or _MISSING_VALUE.fullmatch(cells[0]):
        return False
    if as_number(row[0]) is not None and _PHRASE.match(cells[0]):
        return True
    over_numbers = [cell for cell, above in zip(cells, row) if as_number(above) is not None]
    return 2 * pattern_of(over_numbers).count(NUMBER) < pattern_of(row).count(NUMBER)


def without_closing_prose(lines: list[Line]) -> tuple[list[Line], list[Line]]:
    """The lines down to the last that may be a row, and those of the others that have as many cells as a row."""
    for place in range(len(lines) - 1, max(-1, len(lines) - 2 - _MOST_LINES), -1):
        above = lines[place - 1] if place else (0, "")
        if is_a_row(lines[place], above):
            break
    else:
        return lines, []
    last_row = lines[place]
    end = place + 1
    while end < len(lines) and not _is_prose(lines[end], last_row):
        end += 1
    width = len(_cells(last_row, last_row))
    as_wide = [line for line in lines[end:] if len(_cells(line, last_row)) == width]
    return lines[:end], as_wide
