"""Words in a table that also holds an axis, such as times or positions, or real and imaginary parts apart."""

import re
from collections.abc import Sequence

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.tables import Table, counts
from pdecode.files.text import as_number

_Reading = tuple[np.ndarray, bool, list[str]]
_PARTS = {"real": 0, "imag": 1, "imaginary": 1, "inphase": 0, "quadrature": 1, "re": 0, "im": 1, "i": 0, "q": 1}
_AXIS = r"(?i)(|[xtznkξτ]|xi|tau|time|(sensor.?)?(pos|position|location)s?|sensors?|samples?|idx)(_[a-zµ]+| ?[(\[].*)?"
_CHOOSE = "to choose the words yourself, pass --columns"


def part_of(name: str) -> tuple[int, str] | None:
    """0 for a name such as `I` or `re_2`, 1 for an imaginary part, and what else the name says."""
    words = re.findall(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+", re.sub(r"(?i)in.?phase", "inphase", name))
    words = [word.lower() for word in words]
    if (word := next((word for word in _PARTS if word in words), None)) is None:
        return None
    words.remove(word)
    return _PARTS[word], " ".join(words)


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
    do_names_match = len(by_name) == len(real) and by_name.keys() == set(real.values())
    return list(real), [by_name[name] for name in real.values()] if do_names_match else list(imaginary)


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


def are_even(rows: np.ndarray) -> np.ndarray:
    """Which rows rise or fall in even steps. Rounding may blur those, and the longer a row, the less that matters."""
    first, last, length = rows[:, 0].real.astype(float), rows[:, -1].real.astype(float), rows.shape[1]
    departure = np.abs(rows - np.linspace(first, last, length, axis=1)).max(1)
    return (departure < min(0.01, length / 2000) * np.abs(last - first)) & (length > 2)


def _steady_steps(row: np.ndarray) -> int:
    """How often the row moves, if it only rises or only falls."""
    steps = np.diff(row.real)
    return int(np.count_nonzero(steps)) if not row.imag.any() and ((steps >= 0).all() or (steps <= 0).all()) else 0


def _axes(table: Table, positions: np.ndarray, is_text: bool, is_chosen: bool, doubts: list[str]) -> list[int]:
    """The rows that place, number or time the readings. Even steps show that, unless all have them or are chosen."""
    even, (count, length) = are_even(table.values), table.shape
    only_axes = set(np.flatnonzero(even).tolist() if length > 3 and not is_chosen and not even.all() else ())
    axes = []
    for i in sorted({0, 1, count - 1} | only_axes) if count > 1 else []:
        row = table.values[i]
        if np.array_equal(row.real, row.imag):  # an axis that stands over both the real and the imaginary parts
            row = row.real
        is_count = is_text and counts(row) and (length > 3 or (i == 0 and bool(table.labels)))
        if is_count or _are_positions(row, positions):
            axes.append(i)
        elif i in only_axes or (table.labels and re.fullmatch(_AXIS, table.labels[i]) and _steady_steps(row)):
            axes.append(i)
            span = f"from {row[0].real:g} to {row[-1].real:g}"
            doubts.append(f"the times or positions {span} are not those of the sensors, and are left out; {_CHOOSE}")
    if count == 1 and even[0] and (name := re.split("[,;]", "".join(table.labels))[0]) and re.fullmatch(_AXIS, name):
        raise InputError(f"it has the axis {shown(name)}, but no readings beside it")
    for i in sorted({0, count - 1} - {*axes}):
        if _steady_steps(table.values[i]) > 5 or (even[i] and (length > 3 or not even.all())):
            doubts.append(f"a word only rises or falls, as times and positions do, but is kept; {_CHOOSE}")
    return axes if len(axes) < count else axes[:1]


def in_rows(table: Table, positions: np.ndarray, is_text: bool, is_chosen: bool) -> _Reading | None:
    """If the columns can be the sensors: the words, whether the table shows that they are rows, and any doubts."""
    values, header, doubts = table.values, table.header, []
    has_extra_column = values.shape[1] - 1 in (len(positions), 2 * len(positions))
    if has_extra_column and ((is_text and counts(values[:, 0])) or (len(values) > 3 and are_even(values[:, :1].T)[0])):
        values, header = values[:, 1:], header[1:]
        if len(values) == 1 and not table.header:
            doubts.append("its first value is taken as an index, and left out")
    if values.shape[1] == 2 * len(positions):
        values, header = _complex_rows(values.T, header).T, ()
    if values.shape[1] != len(positions):
        return None
    axes = _axes(Table(values, header, table.labels), positions, is_text, is_chosen, doubts)
    kept = [i for i in range(len(values)) if i not in axes]
    words = _complex_rows(values[kept], [table.labels[i] for i in kept] if table.labels else ())
    names = np.array([np.nan if (number := as_number(name)) is None else number for name in header])
    for row in (*values[axes], *([] if counts(names) else [names])):
        if _are_positions(row, positions):  # they may stand in another order than the sensors
            order = np.argsort(row.real, kind="stable")[np.argsort(np.argsort(positions, kind="stable"))]
            return words[:, order], True, doubts
    return words, words.shape != table.shape, doubts
