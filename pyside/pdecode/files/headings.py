"""The rows above a table's numbers: where they end, and what names they give to the columns.

A row is judged by its pattern, which has a character for each cell, beside that of the table's last row. A row with a
slip in it is never taken for a heading.
"""

import re
from collections.abc import Sequence
from itertools import dropwhile, zip_longest

from pdecode.files.index_column import SHORTEST_TELLING_RUN, cells_count
from pdecode.files.text import Cells, Line, Row, as_number, words_of

# The characters of a pattern.
NUMBER = "0"
LABEL = "a"
OTHER_TEXT = "?"
EMPTY = " "

_DATE = r"\d{1,4}[:/-]\d+[:/-]\d"
_NUMBERS_IN_A_DATE = 3
_LABEL_TEXT = re.compile(rf"(?!(?i:n/?a|null|none|missing)$)[^\W\d][^,;]*|{_DATE}[^,;]*")
_WORD_OR_DATE = re.compile(rf"[^\W\d]{{2}}|=|{_DATE}")
_STARTS_AS_A_NUMBER = re.compile(r"[-+(]*\.?\d")
_ONLY_LABELS = re.compile(f"[{LABEL}{EMPTY}]{{2,}}")
_CORNER_AND_NUMBERS = re.compile(f"[{LABEL}{EMPTY}]{NUMBER}+")
# Where a header of names with spaces in them may be split: at wide gaps, or at any gap that is not before a unit.
_GAPS_BETWEEN_NAMES = (r"\s{2,}", r"\s+(?![(\[\s]|dB\b)")
_ROWS_LOOKED_AHEAD = 49  # to see whether the first column is an index
_MOST_HEADER_ROWS = 3
_MOST_COMMENT_LINES = 50  # that are searched for a header
_UNIT = re.compile(r"[(\[].*[)\]]|dB|%|-|")
RULE_CHARACTERS = "-=+|:_ "  # of a line that is drawn across a table


def _kind(cell: str) -> str:
    if not cell:
        return EMPTY
    if as_number(cell) is not None:
        return NUMBER
    if _LABEL_TEXT.fullmatch(cell):
        return LABEL
    return OTHER_TEXT


def pattern_of(cells: Sequence[str]) -> str:
    """A character for each cell, which tells its kind."""
    kinds = {cell: _kind(cell) for cell in set(cells)}  # a wide row of H has only two different cells
    return "".join(kinds[cell] for cell in cells)


def has_no_text(pattern: str) -> bool:
    return not pattern.strip(NUMBER + EMPTY)


def _are_whole(cells: list[str]) -> bool:
    return all(cell.lstrip("-+").isdecimal() for cell in cells)


def _are_in_order(numbers: list[str]) -> bool:
    """Whether they only rise or only fall."""
    values = [number.real for number in map(as_number, numbers) if number is not None]
    return sorted(values) in (values, values[::-1])


def _counts_the_columns(numbers: list[str], has_corner: bool, rows_below: int) -> bool:
    if not cells_count(numbers):
        return False
    if len(numbers) >= SHORTEST_TELLING_RUN:
        return True
    return has_corner and rows_below > 2 and numbers[0] == "0"


def _names_the_columns(numbers: list[str], last: list[str], first_column: list[str]) -> bool:
    """Whether the numbers to the right of a corner are channels or positions."""
    if _are_whole(numbers):  # such as an oscilloscope's channels
        return not _are_whole(last)
    if not cells_count(first_column):
        return False
    return first_column[0] == "0" or _are_in_order(numbers)  # otherwise the corner may be an index's missing 0


def _is_header_of_numbers(cells: list[str], last: list[str], first_column: list[str]) -> bool:
    """Whether the row counts the columns, or names channels or positions to the right of a corner."""
    filled = [cell for cell in cells if cell]
    numbers = list(dropwhile(lambda cell: _kind(cell) == LABEL, filled))
    has_corner = len(cells) == len(last) and len(numbers) < len(cells)
    if _counts_the_columns(numbers, has_corner, len(first_column)):
        return True
    if has_corner and _CORNER_AND_NUMBERS.fullmatch(pattern_of(cells)) and _kind(last[0]) == NUMBER:
        return _names_the_columns(numbers, last, first_column)
    return False


def _hides_a_row(words: list[str], width: int) -> bool:
    """Whether a line with text in it also has the numbers of a row, or nearly."""
    pattern = pattern_of(words)
    if pattern.endswith(NUMBER * width):
        if width > _NUMBERS_IN_A_DATE:
            return True
        if width == _NUMBERS_IN_A_DATE and all(as_number(word) in (0, 1) for word in words[-width:]):
            return True
    return pattern.count(NUMBER) > max(3, width - 3, len(words) / 2)


def _is_prose(cells: list[str], pattern: str, width: int) -> bool:
    """Whether a row that mixes text and numbers is a title, or a key with its value."""
    filled = [cell for cell in cells if cell]
    if _hides_a_row(words_of(" ".join(filled)), width):
        return False
    texts = [cell for cell, kind in zip(cells, pattern) if kind in (LABEL, OTHER_TEXT)]
    is_a_third_text = 3 * len(texts) >= len(filled)
    return is_a_third_text and any(_WORD_OR_DATE.search(text) for text in texts)


def _are_names(cells: list[str], pattern: str) -> bool:
    """Whether cells that are no numbers are more than numbers with slips in them."""
    if LABEL in pattern:
        return True
    return not all(_STARTS_AS_A_NUMBER.match(cell) for cell in cells if cell)


def _kinds_over_numbers(pattern: str, last_pattern: str) -> set[str]:
    return {kind for kind, below in zip(pattern, last_pattern) if below == NUMBER}


def _is_text(cells: list[str], last_pattern: str) -> bool:
    """Whether the row is a title, a header or a key with its value, rather than numbers with a slip or a name."""
    pattern = pattern_of(cells)
    width = len(last_pattern)
    over_numbers = _kinds_over_numbers(pattern, last_pattern)
    has_full_width = len(cells) == width
    if (has_full_width and NUMBER not in over_numbers) or _ONLY_LABELS.fullmatch(pattern):
        return _are_names(cells, pattern)
    has_every_number = over_numbers == {NUMBER} and len(cells) >= width > 1
    is_unlabelled_row = has_full_width and pattern[0] != LABEL
    if has_every_number or is_unlabelled_row:
        return False
    return _is_prose(cells, pattern, width)


def count_headings(rows: list[Row], last: list[str]) -> int:
    """How many rows there are down to the last heading, of those above the first row that is surely data."""
    last_pattern = pattern_of(last)
    count = 0
    for i, (_, cells) in enumerate(rows, 1):
        first_column = [below[0] for _, below in rows[i : i + _ROWS_LOOKED_AHEAD]]
        if _is_header_of_numbers(cells, last, first_column) or _is_text(cells, last_pattern):
            count = i
            continue
        pattern = pattern_of(cells)
        if pattern == last_pattern or has_no_text(pattern):
            break
    return count


def _spans_the_table(cells: list[str], width: int, is_delimited: bool) -> bool:
    """Whether the heading has a cell for each column. Columns at the right may be empty below their names."""
    if len(cells) > width:
        return is_delimited and all(cells[-3:])
    return len(cells) == width


def _names_with_spaces(line: str, width: int) -> list[str] | None:
    """A name for each column, where a name may have a space in it, or a unit after it."""
    for gap in _GAPS_BETWEEN_NAMES:
        names = re.split(gap, line.strip())
        if len(names) == width:
            return names
    return None


def _heads_a_data_frame(heading: Row, rows: list[Row], width: int, lines: dict[int, str]) -> bool:
    """Whether the heading is that of a printed data frame, which has no name above its index."""
    number, names = heading
    lacks_one_name = len(names) == width - 1 and len(names) > 1
    if not lacks_one_name or not cells_count([cells[0] for _, cells in rows]):
        return False
    first_number, _ = rows[0]
    is_indented = lines[number].startswith("  ")
    if is_indented and len(lines[number].rstrip()) == len(lines[first_number].rstrip()):
        return True
    are_letters = all(len(name) == 1 for name in names)
    return are_letters or cells_count([re.sub(r"\D", "", name) for name in names])


def _header_rows(headings: list[Row], rows: list[Row], width: int, split: Cells) -> list[list[str]]:
    """The headings that have a name for each column."""
    lines = dict(split.lines)
    last_number, last_cells = headings[-1]
    if _heads_a_data_frame(headings[-1], rows, width, lines):
        return [["", *last_cells]]
    is_delimited = split.delimiter is not None
    spanning = [cells for _, cells in headings if _spans_the_table(cells, width, is_delimited)]
    if spanning or is_delimited:
        return spanning
    names = _names_with_spaces(lines[last_number], width)
    if names is None:
        return []
    return [names]


def header_of(headings: list[Row], rows: list[Row], width: int, split: Cells) -> list[str]:
    """The last names above the columns, joined to any units."""
    if not headings:
        return []
    header_rows = _header_rows(headings, rows, width, split)
    if not header_rows:
        return []
    *upper_rows, lowest = header_rows[-_MOST_HEADER_ROWS:]
    upper_rows = [cells for cells in upper_rows if NUMBER not in pattern_of(cells)]
    has_only_units = all(_UNIT.fullmatch(cell) for cell in lowest)
    header = []
    for names in zip_longest(*upper_rows, lowest, fillvalue=""):
        if names[-1] or has_only_units:
            header.append(" ".join(names).strip())
        else:
            header.append("")
    return header


def header_in_comment(text: str, first_line: int, width: int) -> list[str]:
    """The names in a comment just above the first line, as numpy.savetxt writes them."""
    if not text or first_line <= 1:
        return []
    above = text.split("\n", first_line)[first_line - 2]
    if not above.startswith(("#", "%")):
        return []
    names = re.split(r"\s*[,;\t]\s*|\s+", above.lstrip("#% ").strip())
    if len(names) == width and width > 1:
        return names
    return []


def spaced_header(headings: list[Row], width: int, split: Cells) -> list[str] | None:
    """The last heading, if only its spaces part it into a name for each column. A title higher up is then no header."""
    if not headings or width == 1:
        return None
    number, cells = headings[-1]
    if split.delimiter is None:
        is_parted_otherwise = len(cells) == width
    else:
        just_above = dict(headings).get(number - 1, [])
        is_parted_otherwise = len(cells) > 1 or _spans_the_table(just_above, width, is_delimited=True)
    if is_parted_otherwise:
        return None
    return _names_with_spaces(dict(split.lines)[number], width)


def _comments_above(text: str, first_line: int) -> list[Line]:
    """Nearest first, without rules, and without rows that are commented out."""
    comments = []
    above = list(enumerate(text.split("\n", first_line)[: first_line - 1], 1))
    for number, line in reversed(above[-_MOST_COMMENT_LINES:]):
        line = line.strip()
        if line and not line.startswith(("#", "%")):
            break
        line = line.lstrip("#%")
        starts_as_a_row = pattern_of(words_of(line)[:1]) == NUMBER
        if line.strip(RULE_CHARACTERS) and not starts_as_a_row:
            comments.append((number, line))
    return comments


def header_in_comments(text: str, rows: list[Row], width: int, split: Cells) -> list[str]:
    """The nearest comment above the rows that has a name for each column, joined to any line of units below it."""
    first_line, _ = rows[0]
    if width == 1:
        return []
    units = [""] * width
    for comment in _comments_above(text, first_line):
        commented = split.of_other_lines([comment])
        headings = [(number, cells) for number, cells in commented if cells]
        names = spaced_header(headings, width, commented) or header_of(headings, rows, width, commented)
        if names and all(map(_UNIT.fullmatch, names)):
            units = names
        elif names:
            return [f"{name} {unit}".strip() for name, unit in zip_longest(names, units, fillvalue="")]
    return []
