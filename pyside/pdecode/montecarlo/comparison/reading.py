"""A table of error rates: its points, each with the words behind it as far as the table tells."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from decimal import Decimal
from os import PathLike
from typing import Any, NamedTuple

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.errors import InputError, shown
from pdecode.files.access import reading
from pdecode.files.text import read_text
from pdecode.montecarlo.comparison.columns import LEVELS, RATES, chosen_decoder, columns_of
from pdecode.montecarlo.comparison.layouts import ReadNumber, TextTable, from_columns, from_text

_COUNTS = "words", "bits", "word_length", "word_errors", "bit_errors", "errors"
_BLANK = re.compile(r"|-+|n/?a|nan|none|null", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")  # such as 10.000
_GROUPED_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,. _']\d{3})+")
_ZERO_WITH_DECIMALS = re.compile(r"0[.,]00+")
_FEWEST_DECIMALS = 2  # that a column of rates is taken to have
_RATE_TOLERANCE = 1e-6  # relative
_MOST_UNUSED_SHOWN = 20


class Rate(NamedTuple):
    """With the range of the rates that are printed alike."""

    value: float
    low: float
    high: float

    def holds(self, rate: float) -> bool:
        return self.low * (1 - _RATE_TOLERANCE) <= rate <= self.high * (1 + _RATE_TOLERANCE)


class Reported(NamedTuple):
    """One point of the table."""

    level: float  # dB, on the table's axis
    rates: dict[str, Rate]  # "ber", "wer" or both
    words: float | None = None
    word_errors: float | None = None
    word_length: float | None = None  # the bits counted in a word, if those are not all n

    @property
    def first_rate(self) -> str:
        """The name of the rate to go by, where one will do."""
        return next(iter(self.rates))


class RateTable(NamedTuple):
    axis: str  # "snr" or "ebn0"
    points: list[Reported]
    decoder: str | None = None  # as the table names it
    notes: Sequence[str] = ()


@dataclass
class _Row:
    """The numbers of one line. A count is None where the table has none."""

    line: int
    level: float
    rates: dict[str, Rate] = field(default_factory=dict)
    words: float | None = None
    bits: float | None = None
    word_length: float | None = None
    word_errors: float | None = None
    bit_errors: float | None = None
    errors: float | None = None  # of bits or of words: the header does not say


def load_rates(table: Any, code: Code, decoder: str | None, words: int | None) -> RateTable:
    """From a file or from columns. `words` stands in where the table has no count of its own."""
    if not isinstance(table, str | PathLike):
        return _rate_table(from_columns(table), code, decoder, words)
    with reading(table) as file:
        text = read_text(file, limits.COMPARED_FILE_BYTES)
        return _rate_table(from_text(text), code, decoder, words)


def _rate_table(table: TextTable, code: Code, decoder: str | None, words: int | None) -> RateTable:
    columns, named_decoder = columns_of(table.header, decoder)
    if "decoder" in columns:
        table, named_decoder = _one_decoders_rows(table, columns["decoder"], decoder)
    axis = next(level for level in LEVELS if level in columns)
    rows = _read_rows(table, columns, axis, words)
    notes = _notes_on_unused_columns(table.header, columns, axis)
    if axis == "esn0":
        for row in rows:
            row.level += 10 * math.log10(code.n / max(1, code.k))
        axis = "ebn0"
        notes.append("Es is taken to be the energy of one code bit, and Es/N0 is shown as Eb/N0.")
    points = _points([row for row in rows if row.words != 0], code, notes)
    return RateTable(axis, points, named_decoder, list(dict.fromkeys(notes)))


def _one_decoders_rows(table: TextTable, column: int, wanted: str | None) -> tuple[TextTable, str | None]:
    names = [_cell(cells, column).lower() for _, cells in table.rows]
    chosen = chosen_decoder(names, wanted)
    rows = [row for row, name in zip(table.rows, names) if name == chosen]
    return table._replace(rows=rows), chosen


def _notes_on_unused_columns(header: Sequence[str], columns: dict[str, int], axis: str) -> list[str]:
    used = [column for meaning, column in columns.items() if meaning == axis or meaning not in LEVELS]
    unused = [shown(name) for column, name in enumerate(header) if name and column not in used]
    if not unused:
        return []
    return [f"These columns are not used: {', '.join(unused[:_MOST_UNUSED_SHOWN])}."]


# From cells to numbers


def _read_rows(table: TextTable, columns: dict[str, int], axis: str, words: int | None) -> list[_Row]:
    levels = _levels(table, columns[axis])
    rows = {line: _Row(line, level, words=words) for line, level in levels.items()}
    for meaning in _COUNTS:
        if meaning in columns:
            for line, cell in _filled_cells(table, columns[meaning]).items():
                setattr(rows[line], meaning, _count(cell, line, table.number))
    for name in RATES:
        if name in columns:
            for line, rate in _rates(table, columns[name]).items():
                rows[line].rates[name] = rate
    return list(rows.values())


def _cell(cells: Sequence[str], column: int) -> str:
    if column < len(cells):
        return cells[column]
    return ""


def _filled_cells(table: TextTable, column: int) -> dict[int, str]:
    """By line."""
    filled = {}
    for line, cells in table.rows:
        cell = _cell(cells, column)
        if not _BLANK.fullmatch(cell):
            filled[line] = cell
    return filled


def _real(cell: str, line: int, number: ReadNumber, low: float, high: float, allowed: str) -> float:
    value = number(cell, line)
    if value.imag or not low <= value.real <= high:
        raise InputError(f"line {line}: {shown(cell)} is out of range; allowed: {allowed}")
    return value.real


def _levels(table: TextTable, column: int) -> dict[int, float]:
    """By line."""
    lines: dict[float, int] = {}
    for line, cells in table.rows:
        cell = re.sub(r"(?i) *dB$", "", _cell(cells, column))
        level = _real(cell, line, table.number, -200, 200, "-200 to 200 dB")
        if level in lines:
            raise InputError(f"lines {lines[level]} and {line} are both at {level:g} dB; allowed: one curve")
        lines[level] = line
    return {line: level for level, line in lines.items()}


def _count(cell: str, line: int, number: ReadNumber) -> float:
    if _THOUSANDS_OR_DECIMALS.fullmatch(cell):
        raise InputError(f"line {line}: the point in {shown(cell)} may group thousands; write the count without it")
    if _GROUPED_THOUSANDS.fullmatch(cell):
        cell = re.sub(r"\D", "", cell)
    count = _real(cell, line, number, 0, 1e18, "a count from 0 to 1e18")
    if count != round(count):
        raise InputError(f"line {line}: {shown(cell)} stands in a column of counts, but is no whole number")
    return count


def _rates(table: TextTable, column: int) -> dict[int, Rate]:
    """By line."""
    cells = _filled_cells(table, column)
    if not cells:
        return {}
    values = []
    for line, cell in cells.items():
        is_percentage = "%" in table.header[column] or cell.endswith("%")
        scale = 100 if is_percentage else 1
        value = _real(cell.strip("<% "), line, table.number, 0, scale, "a rate from 0 to 1, or 100%")
        values.append(value / scale)
    return dict(zip(cells, printed_rates(list(cells.values()), values)))


def printed_rates(cells: Sequence[str], values: Sequence[float]) -> list[Rate]:
    """Each value, with half a unit of its last digit to either side.

    A column has fixed decimals or fixed significant digits, but may have lost its trailing zeros. So a cell's last
    digit is found in both ways from the column's longest cells, and the coarser is taken.
    """
    numbers = [_decimal(cell) for cell in cells]
    last_decimal = min(-_FEWEST_DECIMALS, *(int(number.as_tuple().exponent) for number in numbers))
    significant_digits = max(len(number.as_tuple().digits) for number in numbers)
    rates = []
    for cell, number, value in zip(cells, numbers, values):
        if cell.startswith("<"):
            rates.append(Rate(0, 0, value))
            continue
        if number != 0:
            first_dropped_digit = max(last_decimal - 1, number.adjusted() - significant_digits)
            half_unit = Decimal(5).scaleb(first_dropped_digit)
            slack = value * float(half_unit / number)  # relative, since the cell may be a percentage
        elif _ZERO_WITH_DECIMALS.fullmatch(cell):
            slack = 5 * 10.0 ** (last_decimal - 1)
        else:
            slack = 0
        rates.append(Rate(value, max(0, value - slack), min(1, value + slack)))
    return rates


def _decimal(cell: str) -> Decimal:
    """The cell's number, with the digits that it was printed with."""
    text = cell.lower().replace(",", ".").replace("d", "e")
    return Decimal(re.sub(r"[^\de.+-]", "", text))


# From numbers to points


def _points(rows: list[_Row], code: Code, notes: list[str]) -> list[Reported]:
    """Those that have a rate, in order of level. What is assumed on the way is added to `notes`."""
    if _has_count(rows, "errors"):
        meaning = _likely_meaning_of_errors(rows)
        if meaning == "bit_errors" and _word_length(_with_errors_as(meaning, rows), code) is None:
            meaning = "word_errors"
        rows = _with_errors_as(meaning, rows)
        notes.append(f"The column of errors is taken to count {meaning.replace('_', ' ')}.")
    length = _word_length(rows, code)
    if not length:
        length = code.n
    reported = [_reported(row, length, code, notes) for row in rows]
    points = [point for point in reported if point.rates]
    if not 0 < len(points) <= limits.COMPARED_POINTS:
        raise InputError(f"it has {len(points)} points with an error rate; allowed: 1 to {limits.COMPARED_POINTS}")
    return sorted(points, key=lambda point: point.level)


def _has_count(rows: list[_Row], meaning: str) -> bool:
    return any(getattr(row, meaning) is not None for row in rows)


def _likely_meaning_of_errors(rows: list[_Row]) -> str:
    """A column named just "errors" belongs to the rate that it fits. Bit errors are the more cautious guess."""
    if _has_count(rows, "bit_errors"):
        return "word_errors"
    if _has_count(rows, "word_errors"):
        return "bit_errors"
    has_ber = any("ber" in row.rates for row in rows)
    if not has_ber or _errors_give_the_wer(rows):
        return "word_errors"
    return "bit_errors"


def _errors_give_the_wer(rows: list[_Row]) -> bool:
    """In every row that has errors and words, of which there must be one."""
    fits = []
    for row in rows:
        if row.errors and row.words:
            fits.append("wer" in row.rates and row.rates["wer"].holds(row.errors / row.words))
    return bool(fits) and all(fits)


def _with_errors_as(meaning: str, rows: list[_Row]) -> list[_Row]:
    """The rows, with their errors standing in for that count wherever they lack it."""
    copies = [replace(row) for row in rows]
    for row in copies:
        if getattr(row, meaning) is None:
            setattr(row, meaning, row.errors)
    return copies


def _word_length(rows: list[_Row], code: Code) -> float | None:
    """The bits counted in each word, or None if no one number fits the table's BER and its counts."""
    for row in rows:
        if row.word_length:
            return row.word_length
        if row.bits and row.words:
            return row.bits / row.words
    if _bit_errors_give_the_ber(rows, code.n):
        return code.n
    if code.k > 0 and _bit_errors_give_the_ber(rows, code.k):
        return code.k
    return None


def _bit_errors_give_the_ber(rows: list[_Row], length: int) -> bool:
    """With words of this length, in every row that can tell."""
    for row in rows:
        if "ber" not in row.rates or row.bit_errors is None or not row.words:
            continue
        if not row.rates["ber"].holds(row.bit_errors / length / row.words):
            return False
    return True


def _reported(row: _Row, length: float, code: Code, notes: list[str]) -> Reported:
    errors = _errors_in_words(row, length)
    words = _stated_words(row, length)
    if words is None:
        rates = row.rates
        words = _implied_words(errors, rates)
    else:
        rates = _counted_rates(row, errors, words, notes)
    word_length = None if length == code.n else length
    return Reported(row.level, rates, words, row.word_errors, word_length)


def _errors_in_words(row: _Row, length: float) -> dict[str, float]:
    """For each rate whose errors are counted, what gives it when divided by the words."""
    errors = {}
    if row.word_errors is not None:
        errors["wer"] = row.word_errors
    if row.bit_errors is not None:
        errors["ber"] = row.bit_errors / length
    return errors


def _stated_words(row: _Row, length: float) -> float | None:
    if row.words:
        return row.words
    if row.bits:
        return row.bits / length
    return None


def _implied_words(errors: dict[str, float], rates: dict[str, Rate]) -> float | None:
    for name, count in errors.items():
        if count and name in rates and rates[name].value:
            return count / rates[name].value
    return None


def _counted_rates(row: _Row, errors: dict[str, float], words: float, notes: list[str]) -> dict[str, Rate]:
    """Counts give a rate exactly, so they take the place of a printed one that they fit."""
    rates = dict(row.rates)
    for name, count in errors.items():
        if count > words:
            raise InputError(f"line {row.line} has more errors than its words can hold")
        exact = count / words
        if name not in rates or rates[name].holds(exact):
            rates[name] = Rate(exact, exact, exact)
        else:
            notes.append(f"The table's {name.upper()} is not what its counts give. The rate itself is judged.")
    return rates
