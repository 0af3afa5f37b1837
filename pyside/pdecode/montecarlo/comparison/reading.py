"""Reading a table of error rates: which curve it holds, and along which axis."""

import math
from collections.abc import Sequence
from numbers import Real
from os import PathLike
from typing import Any, NamedTuple

from pdecode.channels.base import settings_of
from pdecode.errors import InputError, shown
from pdecode.files.access import reading
from pdecode.model.fields import SYSTEM_KEYS
from pdecode.model.system import System
from pdecode.montecarlo.axis import snrs_at
from pdecode.montecarlo.comparison.cells import counts_in, filled_cells, levels_in, rates_in, values_in
from pdecode.montecarlo.comparison.columns import LEVELS, RATES, check_columns, chosen_decoder, columns_of, meaning_of
from pdecode.montecarlo.comparison.layouts import TextTable, from_columns, from_file
from pdecode.montecarlo.comparison.points import Remarks, Reported, Row, points_of
from pdecode.montecarlo.csv_file import COLUMNS
from pdecode.montecarlo.energy import snr_above_ebn0

_COUNTS = "words", "bits", "word_length", "word_errors", "bit_errors", "errors"
_TITLES = {"snr": "SNR", "ebn0": "Eb/N0", "esn0": "Es/N0"}
_SAME_LEVEL_DB = 0.06  # two columns of levels may each be printed to one decimal
_MOST_UNUSED_SHOWN = 20
_SKIPPED = "-"


class RateTable(NamedTuple):
    axis: str  # "snr", "ebn0" or "setting"
    points: list[Reported]
    decoder: str | None = None  # as the table names it
    notes: Sequence[str] = ()
    gaps: Sequence[str] = ()
    setting: str | None = None


class Asked(NamedTuple):
    """What the user has said of a table."""

    decoder: str | None = None
    words: int | None = None  # where the table has no count of its own
    columns: Sequence[str] | None = None


def load_rates(table: Any, system: System, asked: Asked) -> list[RateTable]:
    """From a file or from columns. If its columns of levels contradict each other, there is a reading for each."""
    if not isinstance(table, str | PathLike):
        return _readings(from_columns(table), system, asked)
    named_columns = None if asked.columns is None else len(asked.columns)
    with reading(table) as file:
        return _readings(from_file(file, named_columns), system, asked)


def _readings(table: TextTable, system: System, asked: Asked) -> list[RateTable]:
    if asked.columns is not None:
        table = _renamed(table, asked.columns, system)
    settings = _setting_columns(table.header, system)
    swept = _sweep_by_layout(table.header, settings, is_named=asked.columns is not None)
    header = ["" if column == swept else name for column, name in enumerate(table.header)]
    columns, decoder = columns_of(header, asked.decoder)
    if "decoder" in columns:
        table, decoder = _one_decoders_rows(table, columns["decoder"], asked.decoder)
    levels = [level for level in LEVELS if level in columns and _has_levels(table, columns[level])]
    if swept is None:
        swept = _sweep_by_values(table, settings.keys() - columns.values(), [columns[level] for level in levels])
    check_columns(columns, table.header, table.rows, has_axis=bool(levels) or swept is not None)

    reader = _Reader(table, columns, system, asked, decoder)
    if swept is not None:
        return [reader.along_a_setting(swept, settings[swept], levels)]
    axes = _axes_to_try(table, columns, levels, system)
    return [reader.along_a_level(axis, others=[other for other in axes if other != axis]) for axis in axes]


def _renamed(table: TextTable, names: Sequence[str], system: System) -> TextTable:
    """Columns that are empty in every row do not count. Every other one must be named, lest a number be cut in two."""
    width = max((len(cells) for _, cells in table.rows), default=0)
    filled = [column for column in range(width) if any(table.cells(column).values())]
    if len(names) == width:
        filled = list(range(width))
    if len(names) != len(filled):
        raise InputError(f"--columns names {len(names)} columns, but it has {len(filled)}; write - for one to skip")
    header = [""] * width
    for column, name in zip(filled, names):
        if name == _SKIPPED:
            continue
        if meaning_of(name) is None and not _setting_columns([name], system):
            raise InputError(
                f"--columns has {shown(name)}; allowed: snr, ebn0, esn0, ber, wer, words, bits, word_errors, "
                "bit_errors, decoder, a setting of the system, or -"
            )
        is_percentage = column < len(table.header) and "%" in table.header[column]
        header[column] = f"{name} %" if is_percentage else name
    return table._replace(header=header)


def _one_decoders_rows(table: TextTable, column: int, wanted: str | None) -> tuple[TextTable, str | None]:
    names = [name.lower() for name in table.cells(column).values()]
    chosen = chosen_decoder(names, wanted)
    rows = [row for row, name in zip(table.rows, names) if name == chosen]
    return table._replace(rows=rows), chosen


# The axis


def _has_levels(table: TextTable, column: int) -> bool:
    """Our own results have an SNR of inf, and no Eb/N0, where the receiver adds no noise."""
    return any(cell.lower() != "inf" for cell in filled_cells(table, column).values()) or not table.rows


def _setting_columns(header: Sequence[str], system: System) -> dict[int, str]:
    """Those that are named after a numeric setting of the system."""
    values = {key: getattr(system, key) for key in SYSTEM_KEYS} | settings_of(system.channel)
    numeric = [key for key, value in values.items() if isinstance(value, Real | None) and key != "sensors"]
    spellings = {key.lower(): key for key in (*numeric, "spacing", "first_position")}
    names = [name.lower().removeprefix("setting_") for name in header]
    return {column: spellings[name] for column, name in enumerate(names) if name in spellings}


def _sweep_by_layout(header: Sequence[str], settings: dict[int, str], is_named: bool) -> int | None:
    """The swept setting's column, if the user has named one, or if the table is one of our own."""
    if is_named:
        return next((column for column in settings if meaning_of(header[column]) is None), None)
    is_ours = tuple(name.lower() for name in (*header[:1], *header[2:5])) == COLUMNS[:4]
    if is_ours and 1 in settings:
        return 1
    return None


def _varies(table: TextTable, column: int) -> bool:
    return len(set(table.cells(column).values())) > 1


def _sweep_by_values(table: TextTable, settings: set[int], levels: list[int]) -> int | None:
    """Beside a rising SNR, a column such as `iterations` is rather a result. So the noise must stand still."""
    varying = [column for column in settings if _varies(table, column)]
    if len(varying) == 1 and not (levels and all(_varies(table, column) for column in levels)):
        return varying[0]
    return None


def _symbol_above_bit_db(system: System) -> float:
    """Es/N0 − Eb/N0. A symbol is what one pulse carries."""
    return 10 * math.log10(max(1, system.code.k) / len(system.layout.positions))


def _axes_to_try(table: TextTable, columns: dict[str, int], levels: list[str], system: System) -> list[str]:
    """An SNR has many definitions, so beside an Eb/N0 that contradicts it, it comes second."""
    if "snr" not in levels or len(levels) == 1:
        return levels[:1]
    other = levels[1]
    gap = snr_above_ebn0(system)
    if gap is None:
        return ["snr"]
    if other == "esn0":
        gap -= _symbol_above_bit_db(system)
    snrs, others = levels_in(table, columns["snr"]), levels_in(table, columns[other])
    if all(abs(snrs[line] - others[line] - gap) <= _SAME_LEVEL_DB for line in snrs):
        return ["snr"]
    return [other, "snr"]


class _Reader(NamedTuple):
    table: TextTable
    columns: dict[str, int]
    system: System
    asked: Asked
    decoder: str | None

    def along_a_level(self, axis: str, others: list[str]) -> RateTable:
        remarks = self._first_remarks(self.columns[axis])
        levels = levels_in(self.table, self.columns[axis])
        _check_distinct(levels, " dB")
        for other in others:
            remarks.notes.append(
                f"By our definitions, the table's {_TITLES[other]} does not go with its {_TITLES[axis]}. "
                f"It is judged on the {_TITLES[axis]}."
            )
        if axis == "esn0":
            levels = {line: level - _symbol_above_bit_db(self.system) for line, level in levels.items()}
            axis = "ebn0"
            kind = self.system.modulation.upper()
            remarks.notes.append(f"Es is taken to be the energy of one {kind} symbol, and Es/N0 is shown as Eb/N0.")
        points = points_of(self._rows(levels), self.system.code, " dB", remarks)
        return RateTable(axis, points, self.decoder, list(dict.fromkeys(remarks.notes)), remarks.gaps)

    def along_a_setting(self, column: int, setting: str, levels: list[str]) -> RateTable:
        remarks = self._first_remarks(column, *(self.columns[level] for level in levels[:1]))
        values = values_in(self.table, column)
        _check_distinct(values, "")
        rows = self._rows(values)
        for row in rows:
            row.snr_db = self._snr_of(row, setting, levels)
        points = points_of(rows, self.system.code, "", remarks)
        return RateTable("setting", points, self.decoder, list(dict.fromkeys(remarks.notes)), remarks.gaps, setting)

    def _snr_of(self, row: Row, setting: str, levels: list[str]) -> float:
        if not levels:
            if self.system.channel.noise_shape is None:
                raise InputError(
                    f"it sweeps {setting}, but gives no noise; it needs a column named SNR or Eb/N0, in dB"
                )
            return math.inf
        level = levels_in(self.table, self.columns[levels[0]])[row.line]
        if levels[0] == "snr":
            return level
        if levels[0] == "esn0":
            level -= _symbol_above_bit_db(self.system)
        (snr_db,) = snrs_at(self.system.replace(**{setting: row.level}), [level])
        return snr_db

    def _first_remarks(self, *axis_columns: int) -> Remarks:
        used = [*axis_columns, *(column for meaning, column in self.columns.items() if meaning not in LEVELS)]
        unused = [shown(name) for column, name in enumerate(self.table.header) if name and column not in used]
        remarks = Remarks(list(self.table.notes), list(self.table.gaps))
        if unused:
            remarks.notes.append(f"These columns are not used: {', '.join(unused[:_MOST_UNUSED_SHOWN])}.")
        return remarks

    def _rows(self, levels: dict[int, float]) -> list[Row]:
        rows = {line: Row(line, level, words=self.asked.words) for line, level in levels.items()}
        for meaning in _COUNTS:
            if meaning in self.columns:
                for line, count in counts_in(self.table, self.columns[meaning], meaning.endswith("errors")).items():
                    setattr(rows[line], meaning, count)
        for name in RATES:
            if name in self.columns:
                for line, rate in rates_in(self.table, self.columns[name]).items():
                    rows[line].rates[name] = rate
        return list(rows.values())


def _check_distinct(levels: dict[int, float], unit: str) -> None:
    lines: dict[float, int] = {}
    for line, level in levels.items():
        if level in lines:
            raise InputError(f"lines {lines[level]} and {line} are both at {level:g}{unit}; allowed: one curve")
        lines[level] = line
