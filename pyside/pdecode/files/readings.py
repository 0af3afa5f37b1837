"""Words in a table that also holds an index, the sensors' positions, or real and imaginary parts apart."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.tables import Table, counts
from pdecode.files.text import as_number

_PARTS = {"real": 0, "imag": 1, "imaginary": 1, "inphase": 0, "quadrature": 1, "re": 0, "im": 1, "i": 0, "q": 1}
_AXIS_NAME = re.compile(
    r"(|[xtznkξτ]|xi|tau|time|(sensor.?)?(pos|position|location)s?|sensors?|samples?|idx)(_[a-zµ]+| ?[(\[].*)?",
    re.IGNORECASE,
)


class Reading(NamedTuple):
    """A table's words, one in each row, and what the user should know of how they were found."""

    words: np.ndarray
    is_marked: bool  # whether the table shows which way its words run
    doubts: list[str]


def part_of(name: str) -> tuple[int, str] | None:
    """0 for a name such as `I` or `re_2`, 1 for an imaginary part, and what else the name says."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", re.sub(r"(?i)in.?phase", "inphase", name))
    words = [word.lower() for word in words]
    for word, part in _PARTS.items():
        if word in words:
            words.remove(word)
            return part, " ".join(words)
    return None


def paired(names: Sequence[str]) -> tuple[list[int], list[int]] | None:
    """The places of the real and of the imaginary parts, if the names have both."""
    parts = [part_of(name) for name in names]
    real, imaginary = ({i: part[1] for i, part in enumerate(parts) if part and part[0] == side} for side in (0, 1))
    if not real or not imaginary:
        return None
    if None in parts or len(real) != len(imaginary):
        odd = f", and {shown(names[parts.index(None)])} is neither" if None in parts else ""
        raise InputError(f"it has {len(real)} real and {len(imaginary)} imaginary parts{odd}; allowed: pairs alone")
    by_name = {name: i for i, name in imaginary.items()}
    if len(by_name) == len(real) and by_name.keys() == set(real.values()):
        return list(real), [by_name[name] for name in real.values()]
    return list(real), list(imaginary)


def _complex_rows(values: np.ndarray, names: Sequence[str]) -> np.ndarray:
    pairs = None if values.dtype.kind == "c" else paired(names)
    return values if pairs is None else values[pairs[0]] + 1j * values[pairs[1]]


def _are_positions(row: np.ndarray, positions: np.ndarray) -> bool:
    """Whether the row holds the positions, in any order, to as many decimals as it has."""
    if not len(row) == len(positions) > 1 or row.imag.any() or not np.isfinite(row).all() or np.abs(row).max() > 1e100:
        return False
    row, positions = np.sort(row.real), np.sort(positions)
    rounding = next((10.0**-d for d in range(7) if np.allclose(row, row.round(d), 1e-12, 0)), 0)
    slack = 0.501 * rounding if rounding <= np.diff(positions).min() else 0
    return np.allclose(row, positions, 1e-4, max(slack, 1e-9 * np.ptp(positions)))


def _is_monotonic(row: np.ndarray) -> bool:
    steps = np.diff(row.real)
    return len(steps) > 0 and not row.imag.any() and bool((steps > 0).all() or (steps < 0).all())


def _may_be_positions(row: np.ndarray) -> bool:
    """Whether the row rises or falls too steadily for that to be chance."""
    return _is_monotonic(row) and (len(row) > 6 or (len(row) > 3 and np.allclose(np.diff(row.real, 2), 0)))


def _axes(table: Table, positions: np.ndarray, is_text: bool, doubts: list[str]) -> list[int]:
    """The rows at the table's edges that place or number the sensors."""
    axes = []
    for i in sorted({0, 1, len(table.values) - 1}) if len(table.values) > 1 else []:
        row = table.values[i]
        if np.array_equal(row.real, row.imag):  # an axis that stands over both the real and the imaginary parts
            row = row.real
        is_count = is_text and counts(row) and (len(row) > 3 or (i == 0 and bool(table.labels)))
        if is_count or _are_positions(row, positions):
            axes.append(i)
        elif table.labels and _AXIS_NAME.fullmatch(table.labels[i]) and _is_monotonic(row):
            axes.append(i)
            doubts.append(f"the positions from {row[0].real:g} to {row[-1].real:g} are not those of the sensors")
        elif is_text and i == 0 and _may_be_positions(row):
            doubts.append("its first word only rises or falls; if it is positions, they are not those of the sensors")
    return axes if len(axes) < len(table.values) else axes[:1]


def in_rows(table: Table, positions: np.ndarray, is_text: bool) -> Reading | None:
    """The words, if the table's columns can be the sensors."""
    values, header, doubts = table.values, table.header, []
    if is_text and values.shape[1] - 1 in (len(positions), 2 * len(positions)) and counts(values[:, 0]):
        values, header = values[:, 1:], header[1:]
        if len(values) == 1 and not table.header:
            doubts.append("its first value is taken as an index, and left out")
    if values.shape[1] == 2 * len(positions):
        values, header = _complex_rows(values.T, header).T, ()
    if values.shape[1] != len(positions):
        return None
    axes = _axes(Table(values, header, table.labels), positions, is_text, doubts)
    kept = [i for i in range(len(values)) if i not in axes]
    words = _complex_rows(values[kept], [table.labels[i] for i in kept] if table.labels else ())
    names = np.array([np.nan if (number := as_number(name)) is None else number for name in header])
    for row in (*values[axes], *([] if counts(names) else [names])):
        if _are_positions(row, positions):  # they may stand in another order than the sensors
            order = np.argsort(row.real, kind="stable")[np.argsort(np.argsort(positions, kind="stable"))]
            return Reading(words[:, order], True, doubts)
    return Reading(words, words.shape != table.shape, doubts)
