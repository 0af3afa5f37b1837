"""Words in a table that also holds an axis, such as times or positions, or real and imaginary parts apart."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.index_column import SHORTEST_TELLING_RUN, FirstColumn, are_even, counts, judge_first_column
from pdecode.files.tables import Table
from pdecode.files.text import as_number

# The words that name a part. If a name has several, as `Re(y_i)` does, the earliest here decides.
_PART_WORDS = {
    "real": "real",
    "imag": "imaginary",
    "imaginary": "imaginary",
    "inphase": "real",
    "quadrature": "imaginary",
    "re": "real",
    "im": "imaginary",
    "i": "real",
    "q": "imaginary",
}
_WORD_IN_A_NAME = re.compile(r"[A-Z]?[a-z]+|[A-Z]+(?![a-z])|\d+")
_AXIS_NAME = re.compile(
    r"(|[xtznkξτ]|xi|tau|time|(sensor.?)?(pos|position|location)s?|sensors?|samples?|idx)"
    r"(_[a-zµ]+| ?[(\[].*)?",  # a unit
    re.IGNORECASE,
)
_CHOOSE = "to choose the words yourself, pass --columns"

# When a row is taken to hold the sensors' positions.
_LARGEST_POSITION = 1e100
_MOST_DECIMALS = 6  # to which they may have been rounded
_ROUNDING_ERROR = 0.501  # in units of the last decimal
_RELATIVE_TOLERANCE = 1e-4
_TOLERANCE_OF_SPAN = 1e-9

_MOST_STEADY_STEPS = 5  # that a word may take in one direction without a warning


class Part(NamedTuple):
    """What a name such as `I` or `im_2` says."""

    side: str  # "real" or "imaginary"
    rest: str  # the name's other words


class Pairs(NamedTuple):
    """The places of real parts, and of the imaginary part of each."""

    real: list[int]
    imaginary: list[int]


class Origin(NamedTuple):
    """How a table was come by."""

    is_text: bool
    is_chosen: bool  # the user has chosen its columns


class Reading(NamedTuple):
    """One way to read a table."""

    words: np.ndarray
    is_marked: bool  # an axis, an index or a header shows that the words run this way
    doubts: list[str]


def part_of(name: str) -> Part | None:
    name = re.sub(r"(?i)in.?phase", "inphase", name)
    words = [word.lower() for word in _WORD_IN_A_NAME.findall(name)]
    for word, side in _PART_WORDS.items():
        if word in words:
            words.remove(word)
            return Part(side, " ".join(words))
    return None


def _rests_by_place(parts: list[Part | None], side: str) -> dict[int, str]:
    return {i: part.rest for i, part in enumerate(parts) if part is not None and part.side == side}


def _matched(real: dict[int, str], imaginary: dict[int, str]) -> Pairs:
    """Pairs by the rest of their names if those match, and otherwise in order."""
    place_of = {rest: i for i, rest in imaginary.items()}
    do_names_match = len(place_of) == len(real) and place_of.keys() == set(real.values())
    if do_names_match:
        return Pairs(list(real), [place_of[rest] for rest in real.values()])
    return Pairs(list(real), list(imaginary))


def paired(names: Sequence[str]) -> Pairs | None:
    """The places of the real and of the imaginary parts, if the names have both."""
    parts = [part_of(name) for name in names]
    real = _rests_by_place(parts, "real")
    imaginary = _rests_by_place(parts, "imaginary")
    if not real or not imaginary:
        return None
    found = f"it has {len(real)} real and {len(imaginary)} imaginary parts"
    if None in parts:
        odd_name = names[parts.index(None)]
        raise InputError(f"{found}, and {shown(odd_name)} is neither; allowed: pairs alone")
    if len(real) != len(imaginary):
        raise InputError(f"{found}; allowed: pairs alone")
    return _matched(real, imaginary)


def _complex_rows(values: np.ndarray, names: Sequence[str]) -> np.ndarray:
    """The rows, joined in pairs if their names say that they are real and imaginary parts."""
    if values.dtype.kind == "c":
        return values
    pairs = paired(names)
    if pairs is None:
        return values
    return values[pairs.real] + 1j * values[pairs.imaginary]


def _last_decimal(row: np.ndarray) -> float:
    """The unit to which the values have been rounded, or 0 if they have many decimals."""
    for decimals in range(_MOST_DECIMALS + 1):
        if np.allclose(row, row.round(decimals), rtol=1e-12, atol=0):
            return 10.0**-decimals
    return 0


def _are_positions(row: np.ndarray, positions: np.ndarray) -> bool:
    """Whether the row holds the positions, in any order, to as many decimals as it has."""
    if len(row) != len(positions) or len(row) < 2:
        return False
    if row.imag.any() or not np.isfinite(row).all() or np.abs(row).max() > _LARGEST_POSITION:
        return False
    row = np.sort(row.real)
    positions = np.sort(positions)
    tolerance = _TOLERANCE_OF_SPAN * np.ptp(positions)
    unit = _last_decimal(row)
    if unit <= np.diff(positions).min():  # coarser rounding would not tell the sensors apart
        tolerance = max(_ROUNDING_ERROR * unit, tolerance)
    return np.allclose(row, positions, rtol=_RELATIVE_TOLERANCE, atol=tolerance)


def _steady_steps(row: np.ndarray) -> int:
    """How often the row moves, if it only rises or only falls."""
    steps = np.diff(row.real)
    is_monotonic = (steps >= 0).all() or (steps <= 0).all()
    if row.imag.any() or not is_monotonic:
        return 0
    return int(np.count_nonzero(steps))


def _evenly_stepped_axes(even: np.ndarray, length: int, origin: Origin) -> set[int]:
    """Even steps show an axis, unless all rows have them, or the rows are chosen."""
    if length < SHORTEST_TELLING_RUN or origin.is_chosen or even.all():
        return set()
    return set(np.flatnonzero(even).tolist())


def _numbers_the_sensors(row: np.ndarray, is_first_and_labelled: bool) -> bool:
    return counts(row) and (len(row) >= SHORTEST_TELLING_RUN or is_first_and_labelled)


def _is_named_axis(row: np.ndarray, labels: Sequence[str], i: int) -> bool:
    if not labels or not _AXIS_NAME.fullmatch(labels[i]):
        return False
    return _steady_steps(row) > 0


def _axes(table: Table, even: np.ndarray, positions: np.ndarray, origin: Origin, doubts: list[str]) -> list[int]:
    """The rows that place, number or time the readings, in a table of several rows."""
    count, length = table.shape
    evenly_stepped = _evenly_stepped_axes(even, length, origin)
    axes = []
    for i in sorted({0, 1, count - 1} | evenly_stepped):
        row = table.values[i]
        if np.array_equal(row.real, row.imag):  # an axis that stands over both the real and the imaginary parts
            row = row.real
        is_first_and_labelled = i == 0 and bool(table.labels)
        is_count = origin.is_text and _numbers_the_sensors(row, is_first_and_labelled)
        if is_count or _are_positions(row, positions):
            axes.append(i)
        elif i in evenly_stepped or _is_named_axis(row, table.labels, i):
            axes.append(i)
            span = f"from {row[0].real:g} to {row[-1].real:g}"
            doubts.append(f"the times or positions {span} are not those of the sensors, and are left out; {_CHOOSE}")
    return axes


def _refuse_lone_axis(labels: Sequence[str]) -> None:
    name, *_ = re.split("[,;]", "".join(labels))
    if name and _AXIS_NAME.fullmatch(name):
        raise InputError(f"it has the axis {shown(name)}, but no readings beside it")


def _rows_of_no_word(table: Table, positions: np.ndarray, origin: Origin, doubts: list[str]) -> list[int]:
    """The axes, but never all the rows. A first or last row that is kept, and looks like an axis, is doubted."""
    count, length = table.shape
    even = are_even(table.values)
    axes = []
    if count > 1:
        axes = _axes(table, even, positions, origin, doubts)
    elif even[0]:
        _refuse_lone_axis(table.labels)
    do_even_steps_tell = length >= SHORTEST_TELLING_RUN or not even.all()
    for i in sorted({0, count - 1} - set(axes)):
        if _steady_steps(table.values[i]) > _MOST_STEADY_STEPS or (even[i] and do_even_steps_tell):
            doubts.append(f"a word only rises or falls, as times and positions do, but is kept; {_CHOOSE}")
    if len(axes) == count:
        return axes[:1]
    return axes


def _without_index(table: Table, sensors: int, origin: Origin, doubts: list[str]) -> Table:
    """A column that numbers the words can be no reading if the table has just one column too many."""
    count, width = table.shape
    has_extra_column = width - 1 in (sensors, 2 * sensors)
    first_column = judge_first_column(
        table.values, table.header, could_be_data=not has_extra_column, by_counting=origin.is_text, by_even_steps=True
    )
    if not first_column.is_index:
        return table
    if first_column is FirstColumn.INDEX_WITHOUT_HEADER and count == 1:
        doubts.append("its first value is taken as an index, and left out")
    return Table(table.values[:, 1:], table.header[1:], table.labels)


def _header_as_numbers(header: Sequence[str]) -> np.ndarray:
    """With NaN for a name that is no number."""
    numbers = []
    for name in header:
        number = as_number(name)
        if number is None:
            number = np.nan
        numbers.append(number)
    return np.array(numbers)


def _order_of_sensors(table: Table, axes: list[int], positions: np.ndarray) -> np.ndarray | None:
    """The column of each sensor, if an axis or the header gives the positions. They may stand in any order."""
    candidates = list(table.values[axes])
    names = _header_as_numbers(table.header)
    if not counts(names):
        candidates.append(names)
    for row in candidates:
        if _are_positions(row, positions):
            ranks = np.argsort(np.argsort(positions, kind="stable"))
            return np.argsort(row.real, kind="stable")[ranks]
    return None


def in_rows(stored: Table, positions: np.ndarray, origin: Origin) -> Reading | None:
    """The table with a word in each row, or None if its columns cannot be the sensors."""
    sensors = len(positions)
    doubts: list[str] = []
    table = _without_index(stored, sensors, origin, doubts)
    if table.shape[1] == 2 * sensors:
        table = Table(_complex_rows(table.values.T, table.header).T, labels=table.labels)
    if table.shape[1] != sensors:
        return None

    axes = _rows_of_no_word(table, positions, origin, doubts)
    kept = [i for i in range(len(table.values)) if i not in axes]
    labels = []
    if table.labels:
        labels = [table.labels[i] for i in kept]
    words = _complex_rows(table.values[kept], labels)

    order = _order_of_sensors(table, axes, positions)
    if order is None:
        return Reading(words, is_marked=words.shape != stored.shape, doubts=doubts)
    return Reading(words[:, order], is_marked=True, doubts=doubts)
