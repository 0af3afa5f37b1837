"""A parity-check matrix, or a table of its shifts, in text that follows no standard: a table, script or printout."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from pdecode.errors import InputError
from pdecode.files.printouts import read_printouts
from pdecode.files.sparse_text import LIST_SUFFIXES
from pdecode.files.tables import Table
from pdecode.files.text import Line
from pdecode.files.variables import GENERATOR, announcement, is_matrix, pick

OTHER_LAYOUTS = "for circulant shifts, pass --block-size; save lists of each row's indices as an alist"

# Other spellings of entries: truth values, Julia's bytes and its dot for a zero that is not stored.
_ONE = re.compile(r"\b(?:true|True|TRUE|0x0*1)\b|np\.True_")
_ZERO = re.compile(r"\b(?:false|False|FALSE|0x0{2,})\b|np\.False_|⋅")
# The WiFi standard writes a dash for a zero block.
_LONE_DASH = re.compile(r'(?<![^\s,;|"\[])[-–—](?![^\s,;|"\]])')
_ROW_OF_SHIFTS = re.compile(r'^(?=.*\d)[-–—\d \t,;|"\[\]]+$', re.MULTILINE)
_ROW_OF_BITS = re.compile(r"^[ \t]*[01][01 \t]*(?=#|$)", re.MULTILINE)
_PACKED_BITS = re.compile(r"\s*[01]{2,}\s*")  # 1011100
_QUOTED_MATRIX = re.compile(r"""(?<=matrix\()(["'])([-\d\s,;]+)\1""")  # np.matrix("1 0; 0 1")
_INDEX_OR_SHIFT = re.compile(r"(?<![\w.-])[2-9][ ,\t]+\d")


@contextmanager
def suggesting_other_layouts(text: str, suffix: str, are_shifts: bool) -> Iterator[None]:
    """Add advice to a refusal, if the text has numbers that could be shifts or indices."""
    try:
        yield
    except InputError as error:
        is_layout_stated = are_shifts or suffix in LIST_SUFFIXES
        if not is_layout_stated and _INDEX_OR_SHIFT.search(text):
            raise InputError(f"{error}; {OTHER_LAYOUTS}") from None
        raise


def _with_spaced_bits(row: re.Match[str]) -> str:
    bits = "".join(row[0].split())
    return " ".join(bits) + " "


def _with_dashes_as_shifts(row: re.Match[str]) -> str:
    return _LONE_DASH.sub("-1", row[0])


def _respelled(text: str, last_line: str) -> str:
    """The text with every entry as a plain number."""
    text = _ONE.sub("1", text)
    text = _ZERO.sub("0", text)
    text = _QUOTED_MATRIX.sub(r"[\2]", text)
    if _PACKED_BITS.fullmatch(last_line):
        return _ROW_OF_BITS.sub(_with_spaced_bits, text)
    return _ROW_OF_SHIFTS.sub(_with_dashes_as_shifts, text)


def _check_labels(table: Table, are_shifts: bool) -> None:
    """Refuse what looks like the rows' labels, but may be slips in their entries."""
    labels = table.labels
    is_one_missing = "" in labels[1:]
    are_all_alike = len(set(labels)) == 1
    if is_one_missing or (are_all_alike and not table.header and not are_shifts):
        label = max(labels)
        line = table.lines[labels.index(label)]
        raise InputError(f"line {line}: {label!r} is no number")


def read_printed_matrix(text: str, lines: list[Line], suffix: str, are_shifts: bool, doubts: list[str]) -> Table:
    """The matrix called H, or else the only one. `lines` are the text's lines of content."""
    _, last_line = lines[-1]
    with suggesting_other_layouts(text, suffix, are_shifts):
        variables = read_printouts(_respelled(text, last_line), suffix, is_a_code=True)
        name = pick(variables, "H", is_matrix)
    if len(variables) > 1 or GENERATOR.fullmatch(name):
        doubts.extend(announcement(variables, name, "H"))
    table = variables[name]
    doubts.extend(table.doubts)
    _check_labels(table, are_shifts)
    return table
