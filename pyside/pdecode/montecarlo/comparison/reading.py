"""A table of error rates: its points, each with the words behind it as far as the table tells."""

import math
import re
from collections.abc import Callable, Mapping, Sequence
from decimal import Decimal
from os import PathLike
from typing import Any, NamedTuple

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.errors import InputError, shown
from pdecode.files.access import reading
from pdecode.files.tables import find_block
from pdecode.files.text import Cells, as_number, content_lines, read_text
from pdecode.montecarlo.comparison.columns import LEVELS, chosen_decoder, columns_of, meaning_of

_BLANK = re.compile(r"|-+|n/?a|nan|none|null", re.IGNORECASE)
_LABELLED = re.compile(r"([^\W\d][\w/() ]{0,40}?) *[=:] *(<? *[-+]?[\d.]+(?:e[-+]?\d+)?%?)(?: *dB)?", re.IGNORECASE)
_COUNTS = "words", "bits", "word_length", "word_errors", "bit_errors", "errors"

Rows = Sequence[tuple[int, Sequence[str]]]
ReadNumber = Callable[[str, int], complex]


class Rate(NamedTuple):
    """With the range of the rates that are printed alike."""

    value: float
    low: float
    high: float

    def holds(self, rate: float) -> bool:
        return self.low * (1 - 1e-6) <= rate <= self.high * (1 + 1e-6)


class Reported(NamedTuple):
    """One point of the table."""

    level: float  # dB, on the table's axis
    rates: dict[str, Rate]  # "ber", "wer" or both
    words: float | None = None
    word_errors: float | None = None
    word_length: float | None = None  # the bits counted in a word, if those are not all n


class RateTable(NamedTuple):
    axis: str  # "snr" or "ebn0"
    points: list[Reported]
    decoder: str | None = None  # as the table names it
    notes: Sequence[str] = ()


def printed_rates(cells: Sequence[str], values: Sequence[float]) -> list[Rate]:
    """A column has fixed decimals or fixed significant digits, but may have lost its trailing zeros."""
    numbers = [Decimal(re.sub(r"[^\de.+-]", "", cell.lower().replace(",", ".").replace("d", "e"))) for cell in cells]
    finest = min(-2, *(int(number.as_tuple().exponent) for number in numbers))
    digits = max(len(number.as_tuple().digits) for number in numbers)
    rates = []
    for cell, number, value in zip(cells, numbers, values):
        if cell.startswith("<"):
            rates.append(Rate(0, 0, value))
            continue
        if number:
            slack = value * float(Decimal(5).scaleb(max(finest - 1, number.adjusted() - digits)) / number)
        else:
            slack = 5 * 10.0 ** (finest - 1) if re.fullmatch(r"0[.,]00+", cell) else 0
        rates.append(Rate(value, max(0, value - slack), min(1, value + slack)))
    return rates


def _real(cell: str, line: int, number: ReadNumber, low: float, high: float, allowed: str) -> float:
    value = number(cell, line)
    if value.imag or not low <= value.real <= high:
        raise InputError(f"line {line}: {shown(cell)} is out of range; allowed: {allowed}")
    return value.real


def _count(cell: str, line: int, number: ReadNumber) -> float:
    if re.fullmatch(r"[1-9]\d{0,2}\.\d{3}", cell):
        raise InputError(f"line {line}: the point in {shown(cell)} may group thousands; write the count without it")
    if re.fullmatch(r"[1-9]\d{0,2}([,. _']\d{3})+", cell):
        cell = re.sub(r"\D", "", cell)
    count = _real(cell, line, number, 0, 1e18, "a count from 0 to 1e18")
    if count != round(count):
        raise InputError(f"line {line}: {shown(cell)} stands in a column of counts, but is no whole number")
    return count


def _rate_column(name: str, cells: Mapping[int, str], number: ReadNumber) -> dict[int, Rate]:
    values = []
    for line, cell in cells.items():
        whole = 100 if "%" in name or cell.endswith("%") else 1
        values.append(_real(cell.strip("<% "), line, number, 0, whole, "a rate from 0 to 1, or 100%") / whole)
    return dict(zip(cells, printed_rates(list(cells.values()), values))) if cells else {}


def _what_errors_are(rows: list[dict[str, Any]]) -> str:
    """A column named just "errors" belongs to the rate that it fits. Bit errors are the more cautious guess."""
    known = {name for row in rows for name in row}
    if {"bit_errors", "word_errors"} & known:
        return "word_errors" if "bit_errors" in known else "bit_errors"
    if "ber" not in known:
        return "word_errors"
    told = [row for row in rows if row.get("errors") and row.get("words")]
    if "wer" in known and told and all("wer" in r and r["wer"].holds(r["errors"] / r["words"]) for r in told):
        return "word_errors"
    return "bit_errors"


def _word_length(rows: list[dict[str, Any]], code: Code) -> float | None:
    """The bits counted in each word, or None if no one number fits the table's BER and its counts."""
    for row in rows:
        if row.get("word_length") or (row.get("bits") and row.get("words")):
            return row.get("word_length") or row["bits"] / row["words"]
    told = [row for row in rows if {"ber", "bit_errors"} <= row.keys() and row.get("words")]
    fitting = (
        b for b in (code.n, code.k or code.n) if all(r["ber"].holds(r["bit_errors"] / b / r["words"]) for r in told)
    )
    return next(fitting, None)


def _reported(row: dict[str, Any], length: float, code: Code, notes: list[str]) -> Reported:
    rates: dict[str, Rate] = {name: row[name] for name in ("ber", "wer") if name in row}
    errors = {"wer": row.get("word_errors"), "ber": row["bit_errors"] / length if "bit_errors" in row else None}
    words = row.get("words") or row.get("bits", 0) / length or None
    for name, count in errors.items():
        if words and count is not None:
            if count > words:
                raise InputError(f"line {row['line']} has more errors than its words can hold")
            if name not in rates or rates[name].holds(count / words):
                rates[name] = Rate(*[count / words] * 3)
            else:
                notes.append(f"The table's {name.upper()} is not what its counts give. The rate itself is judged.")
    for name, count in errors.items():
        if not words and count and name in rates and rates[name].value:
            words = count / rates[name].value
    return Reported(row["level"], rates, words, row.get("word_errors"), None if length == code.n else length)


def _points(rows: list[dict[str, Any]], code: Code, notes: list[str]) -> list[Reported]:
    if any("errors" in row for row in rows):
        meaning = _what_errors_are(rows)
        if meaning == "bit_errors" and _word_length([_renamed(row, meaning) for row in rows], code) is None:
            meaning = "word_errors"
        rows = [_renamed(row, meaning) for row in rows]
        notes.append(f"The column of errors is taken to count {meaning.replace('_', ' ')}.")
    length = _word_length(rows, code) or code.n
    points = [point for row in rows if (point := _reported(row, length, code, notes)).rates]
    if not 0 < len(points) <= limits.COMPARED_POINTS:
        raise InputError(f"it has {len(points)} points with an error rate; allowed: 1 to {limits.COMPARED_POINTS}")
    return sorted(points, key=lambda point: point.level)


def _renamed(row: dict[str, Any], meaning: str) -> dict[str, Any]:
    return {meaning: row["errors"]} | row if "errors" in row else row


def _rate_table(
    header: Sequence[str], rows: Rows, number: ReadNumber, code: Code, decoder: str | None, words: int | None
) -> RateTable:
    columns, named = columns_of(header, decoder)

    def cell_of(cells: Sequence[str], meaning: str) -> str:
        return cells[columns[meaning]] if columns.get(meaning, math.inf) < len(cells) else ""

    if "decoder" in columns:
        named = chosen_decoder([cell_of(cells, "decoder").lower() for _, cells in rows], decoder)
        rows = [(line, cells) for line, cells in rows if cell_of(cells, "decoder").lower() == named]

    def filled(meaning: str) -> dict[int, str]:
        return {line: cell for line, cells in rows if not _BLANK.fullmatch(cell := cell_of(cells, meaning))}

    axis = next(level for level in LEVELS if level in columns)
    read: dict[int, dict[str, Any]] = {}
    seen: dict[float, int] = {}
    for line, cells in rows:
        cell = re.sub(r"(?i) *dB$", "", cell_of(cells, axis))
        level = _real(cell, line, number, -200, 200, "-200 to 200 dB")
        if seen.setdefault(level, line) != line:
            raise InputError(f"lines {seen[level]} and {line} are both at {level:g} dB; allowed: one curve")
        if axis == "esn0":
            level += 10 * math.log10(code.n / max(1, code.k))
        read[line] = {"line": line, "level": level} | ({} if words is None else {"words": words})
    for meaning in _COUNTS:
        for line, cell in filled(meaning).items():
            read[line][meaning] = _count(cell, line, number)
    for meaning in columns.keys() & {"ber", "wer"}:
        for line, rate in _rate_column(header[columns[meaning]], filled(meaning), number).items():
            read[line][meaning] = rate
    used = [column for meaning, column in columns.items() if meaning == axis or meaning not in LEVELS]
    unused = [shown(name) for column, name in enumerate(header) if name and column not in used]
    notes = [f"These columns are not used: {', '.join(unused[:20])}."] if unused else []
    if axis == "esn0":
        notes.append("Es is taken to be the energy of one code bit, and Es/N0 is shown as Eb/N0.")
    points = _points([row for row in read.values() if row.get("words") != 0], code, notes)
    return RateTable("snr" if axis == "snr" else "ebn0", points, named, list(dict.fromkeys(notes)))


def _labelled_lines(lines: list[tuple[int, str]]) -> tuple[list[str], Rows]:
    """Lines such as "SNR = 2 dB, BER = 1e-3", as a header and rows."""
    found = [(line, {name.strip(): cell for name, cell in _LABELLED.findall(text[:500])}) for line, text in lines]
    rows = [(line, row) for line, row in found if len(row) > 1 and set(map(meaning_of, row)) & set(LEVELS)]
    rows = [(line, row) for line, row in rows if set(map(meaning_of, row)) & {"ber", "wer"}]
    header = list(dict.fromkeys(name for _, row in rows[: limits.COMPARED_POINTS + 1] for name in row))
    return header, [(line, [row.get(name, "") for name in header]) for line, row in rows]


def _given_columns(table: Any) -> tuple[list[str], Rows]:
    try:
        columns = {str(name): [str(value) for value in table[name]] for name in table.keys()}  # noqa: SIM118
    except (AttributeError, TypeError):
        raise InputError(f"table is {shown(table)}; allowed: a file, or a dictionary of columns") from None
    if len(set(map(len, columns.values()))) > 1:
        raise InputError("the table's columns differ in length")
    return list(columns), list(enumerate(zip(*columns.values()), 1))


def _lines_of(text: str) -> list[tuple[int, str]]:
    """Without the rules of a drawn table, or a script's closing words."""
    text = re.sub(r"(?i)(?<=[,;|\t ])#(?= ?(of |frame|word|block|bit|err))", "", text)  # short for "number of"
    lines = [(number, line) for number, line in content_lines(text) if line.strip("-=+|:_ ")]
    while len(lines) > 1 and re.fullmatch(r"[^\W\d][^\d,;|\t=]*([\d.]+[^\d,;|\t]*)?", lines[-1][1]):
        lines.pop()
    if not lines:
        raise InputError("it holds no data")
    return lines


def load_rates(table: Any, code: Code, decoder: str | None, words: int | None) -> RateTable:
    """From a file or from columns. `words` stands in where the table has no count of its own."""
    plain_number = Cells([(1, ";")]).number
    if not isinstance(table, str | PathLike):
        return _rate_table(*_given_columns(table), plain_number, code, decoder, words)
    with reading(table) as file:
        text = read_text(file, limits.COMPARED_FILE_BYTES)
        lines = _lines_of(text)
        header, rows = _labelled_lines(lines)
        if rows:
            return _rate_table(header, rows, plain_number, code, decoder, words)
        block = find_block(lines, text)
        if not block.header and (above := lines[0][0] - 1):  # a comment, whose names may have spaces in them
            block = find_block([(above, text.split("\n")[above - 1].lstrip("#% ")), *lines])
        for line, cells in block.rows:
            if block.header and any(as_number(cell) is not None for cell in cells[len(block.header) :]):
                raise InputError(f"line {line} has {len(cells)} values, but the header has {len(block.header)}")
        return _rate_table(block.header, block.rows, block.number, code, decoder, words)
