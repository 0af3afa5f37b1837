"""From a table's numbers to its points, each with the words behind it as far as the table tells."""

import math
import statistics
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.errors import InputError, in_a_row
from pdecode.montecarlo.comparison.cells import Rate

_COUNT_TOLERANCE = 0.01  # relative. Large counts are often printed to three digits.
_MOST_LISTED = 12


class Reported(NamedTuple):
    """One point of the table."""

    level: float  # on the table's axis
    rates: dict[str, Rate]  # "ber", "wer" or both
    words: float | None = None
    word_errors: float | None = None
    word_length: float | None = None  # the bits counted in a word, if those are not all n
    wer_weight: float = 1  # the trials that a word is worth in the WER, which is less if only packets were counted
    snr_db: float | None = None  # where the level is a setting's value

    def weight_of(self, name: str) -> float:
        return self.wer_weight if name == "wer" else 1

    @property
    def first_rate(self) -> str:
        """The name of the rate to go by, where one will do."""
        return next(iter(self.rates))


@dataclass
class Row:
    """The numbers of one line. A count is None where the table has none."""

    line: int
    level: float
    snr_db: float | None = None
    rates: dict[str, Rate] = field(default_factory=dict)
    words: float | None = None
    bits: float | None = None
    word_length: float | None = None
    word_errors: float | None = None
    bit_errors: float | None = None
    errors: float | None = None  # of bits or of words: the header does not say


@dataclass
class Remarks:
    notes: list[str] = field(default_factory=list)  # what was assumed
    gaps: list[str] = field(default_factory=list)  # what is not judged


def listed(levels: list[float]) -> str:
    words = [f"{level:g}" for level in levels[:_MOST_LISTED]]
    if len(levels) > _MOST_LISTED:
        words.append(f"{len(levels) - _MOST_LISTED} more")
    return in_a_row(words)


def points_of(rows: list[Row], code: Code, unit: str, remarks: Remarks) -> list[Reported]:
    """Those that have a rate, in order of level."""
    levels = [row.level for row in rows]
    rows = [row for row in rows if row.words != 0]
    if _has_count(rows, "errors"):
        meaning = _likely_meaning_of_errors(rows)
        if meaning == "bit_errors" and _word_length(_with_errors_as(meaning, rows), code) is None:
            meaning = "word_errors"
        rows = _with_errors_as(meaning, rows)
        remarks.notes.append(f"The column of errors is taken to count {meaning.replace('_', ' ')}.")
    length = _word_length(rows, code) or code.n
    points = [_reported(row, length, code, remarks.notes) for row in rows]
    if length > code.n:
        points = _as_codewords(points, length, code, remarks)
    elif any(_has_too_many_wrong_words(point, length) for point in points):
        points = _without_wer(points, "more frames are wrong than the wrong bits allow", remarks)

    points = sorted((point for point in points if point.rates), key=lambda point: point.level)
    if not 0 < len(points) <= limits.COMPARED_POINTS:
        raise InputError(f"it has {len(points)} points with an error rate; allowed: 1 to {limits.COMPARED_POINTS}")
    if left_out := sorted(set(levels) - {point.level for point in points}):
        remarks.gaps.append(f"The rows at {listed(left_out)}{unit} have no rate, and are left out; measure them again.")
    return points


# Packets of several codewords


def _has_too_many_wrong_words(point: Reported, length: float) -> bool:
    """Each wrong word has a wrong bit, so this shows that the table's frames are longer than a word."""
    if "ber" not in point.rates or "wer" not in point.rates:
        return False
    return point.rates["wer"].low > (1 + _COUNT_TOLERANCE) * length * point.rates["ber"].high > 0


def _without_wer(points: list[Reported], reason: str, remarks: Remarks) -> list[Reported]:
    remarks.gaps.append(
        f"The table's word error rate is not judged, since {reason}; if a frame holds several codewords, add a column "
        "`bits per frame`."
    )
    only_bers = [{name: rate for name, rate in point.rates.items() if name == "ber"} for point in points]
    return [point._replace(rates=rates, word_errors=None) for point, rates in zip(points, only_bers)]


def _whole_multiple(length: float, unit: int) -> int | None:
    if unit == 0:
        return None
    count = round(length / unit)
    if math.isclose(count * unit, length, rel_tol=1e-3, abs_tol=0):
        return count
    return None


def _as_codewords(points: list[Reported], length: float, code: Code, remarks: Remarks) -> list[Reported]:
    """The table may count all the bits of its codewords, or only their information bits. Both may fit."""
    with_all_bits, with_information = _whole_multiple(length, code.n), _whole_multiple(length, code.k)
    counts = sorted({count for count in (with_all_bits, with_information) if count})
    counted_bits = None
    if with_information or not with_all_bits:
        counted_bits = code.k or None
    if not counts:
        points = _without_wer(points, f"its frames of {length:g} bits are no whole number of codewords", remarks)
        fewest = most = length / code.n
    else:
        fewest, most = counts[0], counts[-1]
        either = " or ".join(map(str, counts))
        remarks.notes.append(f"A frame of the table is taken to hold {either} codewords, and is shown as those.")
    return [_unpacked(point, fewest, most)._replace(word_length=counted_bits) for point in points]


def _unpacked(point: Reported, fewest: float, most: float) -> Reported:
    """A packet of m codewords is right with the chance (1 − WER)^m."""
    words = point.words and point.words * fewest
    if "wer" not in point.rates:
        return point._replace(words=words, word_errors=None)
    value, low, high = point.rates["wer"]
    if point.words:
        value = min(value, 1 - 0.5 / point.words)
        low = min(low, value)
    wer = Rate(1 - (1 - value) ** (1 / fewest), 1 - (1 - low) ** (1 / most), 1 - (1 - high) ** (1 / fewest))
    weight = 1.0
    if 0 < value < 1:  # a packet that has failed does not show how many of its words have
        weight = -math.log1p(-value) * (1 - value) / value
    return point._replace(rates=point.rates | {"wer": wer}, words=words, word_errors=None, wer_weight=weight)


# Counts


def _has_count(rows: list[Row], meaning: str) -> bool:
    return any(getattr(row, meaning) is not None for row in rows)


def _likely_meaning_of_errors(rows: list[Row]) -> str:
    """A column named just "errors" belongs to the rate that it fits. Bit errors are the more cautious guess."""
    if _has_count(rows, "bit_errors"):
        return "word_errors"
    if _has_count(rows, "word_errors"):
        return "bit_errors"
    has_ber = any("ber" in row.rates for row in rows)
    if not has_ber or _errors_give_the_wer(rows):
        return "word_errors"
    return "bit_errors"


def _errors_give_the_wer(rows: list[Row]) -> bool:
    """In every row that has errors and words, of which there must be one."""
    fits = []
    for row in rows:
        if row.errors and row.words:
            fits.append("wer" in row.rates and row.rates["wer"].holds(row.errors / row.words))
    return bool(fits) and all(fits)


def _with_errors_as(meaning: str, rows: list[Row]) -> list[Row]:
    """The rows, with their errors standing in for that count wherever they lack it."""
    copies = [replace(row) for row in rows]
    for row in copies:
        if getattr(row, meaning) is None:
            setattr(row, meaning, row.errors)
    return copies


def _word_length(rows: list[Row], code: Code) -> float | None:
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
    return _packet_length(rows, code)


def _packet_length(rows: list[Row], code: Code) -> float | None:
    """The whole number of codewords' bits that turns every row's bit errors into its BER, if there is one."""
    lengths = []
    for row in rows:
        if row.bit_errors and row.words and "ber" in row.rates and row.rates["ber"].value:
            lengths.append(row.bit_errors / row.words / row.rates["ber"].value)
    for unit in filter(None, (code.n, code.k)):
        length = unit * round(statistics.median(lengths or [0]) / unit)
        if length > code.n and _bit_errors_give_the_ber(rows, length):
            return length
    return None


def _bit_errors_give_the_ber(rows: list[Row], length: int) -> bool:
    """With words of this length, in most rows that can tell. A table may have been printed while it still counted."""
    fits = []
    for row in rows:
        if "ber" in row.rates and row.bit_errors and row.words:
            fits.append(row.rates["ber"].holds(row.bit_errors / length / row.words, _COUNT_TOLERANCE))
    return not fits or 2 * sum(fits) > len(fits)


def _reported(row: Row, length: float, code: Code, notes: list[str]) -> Reported:
    errors = _errors_in_words(row, length)
    words = _stated_words(row, length)
    if words is None:
        rates = row.rates
        words = _implied_words(errors, rates)
    else:
        rates = _counted_rates(row, errors, words, notes)
    word_length = None if length == code.n else length
    return Reported(row.level, rates, words, row.word_errors, word_length, snr_db=row.snr_db)


def _errors_in_words(row: Row, length: float) -> dict[str, float]:
    """For each rate whose errors are counted, what gives it when divided by the words."""
    errors = {}
    if row.word_errors is not None:
        errors["wer"] = row.word_errors
    if row.bit_errors is not None:
        errors["ber"] = row.bit_errors / length
    return errors


def _stated_words(row: Row, length: float) -> float | None:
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


def _counted_rates(row: Row, errors: dict[str, float], words: float, notes: list[str]) -> dict[str, Rate]:
    """Counts give a rate exactly, so they take the place of a printed one that they fit."""
    rates = dict(row.rates)
    for name, count in errors.items():
        if count > words:
            raise InputError(f"line {row.line} has more errors than its words can hold")
        exact = count / words
        if name not in rates or rates[name].holds(exact):
            rates[name] = Rate(exact, exact, exact)
        elif not rates[name].holds(exact, _COUNT_TOLERANCE):
            notes.append(f"The table's {name.upper()} is not what its counts give. The rate itself is judged.")
    return rates
