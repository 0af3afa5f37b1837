"""The numbers in a table's cells. Each is read whole, or refused."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

from pdecode.errors import InputError, shown
from pdecode.montecarlo.comparison.layouts import ReadNumber, TextTable

_BLANK = re.compile(r"|-+|n/?a|#n/a|-?nan|none|null|missing", re.IGNORECASE)
_THOUSANDS_OR_DECIMALS = re.compile(r"[1-9]\d{0,2}\.\d{3}")  # such as 10.000
_GROUPED_THOUSANDS = re.compile(r"[1-9]\d{0,2}([,. _'’])\d{3}(?:\1\d{3})*")
_FRACTION = re.compile(r"([^/]+?) ?/ ?([^/]+)")
_ZERO_WITH_DECIMALS = re.compile(r"0[.,]00+")
_FEWEST_DECIMALS = 2  # that a column of rates is taken to have
_RATE_TOLERANCE = 1e-6  # relative
_LARGEST_LEVEL = 200  # dB
_LARGEST_SETTING = 1e100


class Rate(NamedTuple):
    """With the range of the rates that are printed alike."""

    value: float
    low: float
    high: float

    def holds(self, rate: float, tolerance: float = _RATE_TOLERANCE) -> bool:
        return self.low * (1 - tolerance) <= rate <= self.high * (1 + tolerance)


def filled_cells(table: TextTable, column: int) -> dict[int, str]:
    """By line."""
    return {line: cell for line, cell in table.cells(column).items() if not _BLANK.fullmatch(cell)}


def _real(cell: str, line: int, number: ReadNumber, low: float, high: float, allowed: str) -> float:
    value = number(cell, line)
    if value.imag or not low <= value.real <= high:
        raise InputError(f"line {line}: {shown(cell)} is out of range; allowed: {allowed}")
    return value.real


def levels_in(table: TextTable, column: int) -> dict[int, float]:
    """By line, in dB."""
    levels = {}
    allowed = f"-{_LARGEST_LEVEL} to {_LARGEST_LEVEL} dB"
    for line, cell in table.cells(column).items():
        cell = re.sub(r"(?i) *dB$", "", cell)
        levels[line] = _real(cell, line, table.number, -_LARGEST_LEVEL, _LARGEST_LEVEL, allowed)
    return levels


def values_in(table: TextTable, column: int) -> dict[int, float]:
    """By line, those of a setting."""
    cells = table.cells(column).items()
    return {
        line: _real(cell, line, table.number, -_LARGEST_SETTING, _LARGEST_SETTING, "a number") for line, cell in cells
    }


def counts_in(table: TextTable, column: int, are_errors: bool) -> dict[int, float]:
    """By line. Errors may be given as in 12/1000."""
    counts = {}
    for line, cell in filled_cells(table, column).items():
        if are_errors and (fraction := _FRACTION.fullmatch(cell)):
            cell = fraction[1]
        counts[line] = _count(cell, line, table.number)
    return counts


def _count(cell: str, line: int, number: ReadNumber) -> float:
    if _THOUSANDS_OR_DECIMALS.fullmatch(cell):
        raise InputError(f"line {line}: the point in {shown(cell)} may group thousands; write the count without it")
    if _GROUPED_THOUSANDS.fullmatch(cell):
        cell = re.sub(r"\D", "", cell)
    count = _real(cell, line, number, 0, 1e18, "a count from 0 to 1e18")
    if count != round(count):
        raise InputError(f"line {line}: {shown(cell)} stands in a column of counts, but is no whole number")
    return count


def rates_in(table: TextTable, column: int) -> dict[int, Rate]:
    """By line."""
    rates = {}
    printed = {}
    for line, cell in filled_cells(table, column).items():
        if fraction := _FRACTION.fullmatch(cell):
            rates[line] = _exact_rate(fraction, line, table.number)
        else:
            printed[line] = cell
    values = []
    for line, cell in printed.items():
        is_percentage = "%" in table.header[column] or cell.endswith("%")
        scale = 100 if is_percentage else 1
        number = cell.removeprefix("<").removesuffix("%").strip()
        values.append(_real(number, line, table.number, 0, scale, "a rate from 0 to 1, or 100%") / scale)
    if printed:
        rates |= dict(zip(printed, printed_rates(list(printed.values()), values)))
    return rates


def _exact_rate(fraction: re.Match[str], line: int, number: ReadNumber) -> Rate:
    errors, trials = (_count(part, line, number) for part in fraction.groups())
    if errors > trials or trials == 0:
        raise InputError(f"line {line}: {shown(fraction[0])} is out of range; allowed: a rate from 0 to 1")
    return Rate(errors / trials, errors / trials, errors / trials)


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
    text = cell.lower().replace(",", ".").replace("d", "e").replace("f", "e")
    return Decimal(re.sub(r"[^\de.+-]", "", text))
