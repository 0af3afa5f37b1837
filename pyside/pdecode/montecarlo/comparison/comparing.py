"""`compare`: count our own curve beside a table, and judge the table."""

import math
from collections.abc import Iterable, Sequence
from contextlib import closing
from dataclasses import replace
from itertools import chain
from os import PathLike as OsPath
from typing import Any, NamedTuple

from pdecode.channels.link import Link
from pdecode.decoders.catalogue import DECODERS
from pdecode.decoders.decoding import check_decoder
from pdecode.decoders.function import DecoderFunction, name_of
from pdecode.errors import InputError, shown, whole
from pdecode.files.access import PathLike
from pdecode.files.figures import format_of
from pdecode.loading.systems import load_system
from pdecode.model.system import System, up_to_date
from pdecode.montecarlo.axis import Axis, snrs_at
from pdecode.montecarlo.comparison import sampling
from pdecode.montecarlo.comparison.columns import RATES
from pdecode.montecarlo.comparison.control import CONTROL_DB, Recount, could_see_a_decibel, weak_points
from pdecode.montecarlo.comparison.explaining import Trial, explanation
from pdecode.montecarlo.comparison.our_curve import FEW_ERRORS, OurCurve, Shift
from pdecode.montecarlo.comparison.points import Reported, listed
from pdecode.montecarlo.comparison.reading import Asked, RateTable, load_rates
from pdecode.montecarlo.comparison.sampling import FALSE_ALARMS, Pair, chance
from pdecode.montecarlo.comparison.verdict import Comparison, save_plot
from pdecode.montecarlo.counting import MOST_WORDS
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.executors import Executor, executor
from pdecode.montecarlo.gains import crossing
from pdecode.montecarlo.job import Job
from pdecode.montecarlo.source import block_length, checked_seed

_DEFAULT_BLOCKS = 500  # the most that we decode at one SNR
_SATURATED_WER = 0.5  # from here on, a point's own shift is read off its first rate


def compare(
    system: System | PathLike,
    table: Any,
    decoder: str | DecoderFunction | None = None,
    *,
    words: int | None = None,
    columns: str | Iterable[str] | None = None,
    max_words: int | None = None,
    strict: bool = False,
    seed: int = 0,
    plot: PathLike | None = None,
    progress: bool = False,
) -> Comparison:
    """Judge a table of error rates against our own sweep, allowing for the sampling error of both.

    Args:
        system: the one that the table is meant to be of: a System, a preset's name or a system file.
        table: a text, NPZ or MAT file, or a dictionary or data frame of columns. It has SNR or Eb/N0 in dB, or a swept
            setting; BER or WER; and the words or errors behind each point if they are known. Headers such as
            "SNR (dB)" and "frames" are understood.
        decoder: a name or a function, as in `ber`. The default is the one that the table names, or else "gf".
        words: the words behind each of the table's points, where it does not say.
        columns: what the table's columns are, in order, as in "ebn0,ber". A "-" skips one. It overrides any header.
        strict: the result is true only if it is complete as well.
        max_words: the most words that we decode at one SNR. By default that is 512,000 on `heat` and 16,000 on `nlse`.
        seed: fixes our words and noise.
        plot: a .png, .pdf or .svg file, in which to draw both curves.
        progress: list our points on standard error as they are counted.

    Returns:
        A Comparison, with the verdict, the distance in dB, and the likely cause of a disagreement.

    Example:
        >>> table = {"SNR (dB)": [0, 2, 4], "frames": [1000] * 3, "BER": [0.0786, 0.0375, 0.0125]}
        >>> result = pdecode.compare("awgn", table, "peak")
        >>> result.agree, result.shift_explains, round(result.shift_db)
        (False, True, 3)
    """
    system = _given_system(system)
    wanted_name = None
    if decoder is not None:
        check_decoder(decoder)
        wanted_name = name_of(decoder)
    if plot is not None:
        format_of(plot)  # only to refuse a bad name before any counting
    if words is not None:
        words = whole("words", words, 1, MOST_WORDS)
    if max_words is not None:
        max_words = whole("max_words", max_words, 1, MOST_WORDS)
    seed = checked_seed(seed)

    system = up_to_date(system)
    first, *others = load_rates(table, system, Asked(wanted_name, words, _column_names(columns)))
    if decoder is None:
        decoder = first.decoder if first.decoder in DECODERS else "gf"
    comparison = compared(system, first, decoder, max_words, seed, progress)
    for other in others:
        if not comparison.agree:
            comparison = compared(system, other, decoder, max_words, seed, progress) or comparison
    comparison = replace(comparison, strict=bool(strict))
    if plot is not None:
        save_plot(comparison, plot)
    return comparison


def _given_system(system: Any) -> System:
    if isinstance(system, str | OsPath):
        system = load_system(system)
    if not isinstance(system, System):
        raise InputError(f"system is {shown(system)}; allowed: a System, a preset's name or a system file")
    return system


def _column_names(columns: Any) -> list[str] | None:
    if columns is None:
        return None
    names = columns.split(",") if isinstance(columns, str) else columns
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(f'columns is {shown(columns)}; allowed: names in order, as in "ebn0,ber"')
    return [name.strip() for name in names]


class _Counter(NamedTuple):
    """How our side is counted."""

    decoder: str | DecoderFunction
    max_words: int
    seed: int
    pool: Executor
    progress: bool

    def curve(self, system: System) -> OurCurve:
        job = Job(system, None, [self.decoder], self.seed, "float64")
        return OurCurve(job, self.pool, name_of(self.decoder), self.max_words, self.progress)


def compared(
    system: System, table: RateTable, decoder: str | DecoderFunction, max_words: int | None, seed: int, progress: bool
) -> Comparison:
    """`compare`, once the table is read."""
    with closing(executor(client=None, threads=None)) as pool:
        counter = _Counter(decoder, max_words or _DEFAULT_BLOCKS * block_length(system), seed, pool, progress)
        if table.setting is None:
            return _along_the_noise(system, table, counter)
        return _along_a_setting(system, table, table.setting, counter)


def _along_the_noise(system: System, table: RateTable, counter: _Counter) -> Comparison:
    snrs = [point.level for point in table.points]
    if table.axis == "ebn0":
        snrs = snrs_at(system, snrs)
    curve = counter.curve(system)
    ours = curve.beside(table.points, snrs)
    curve.cover(table.points)
    words = sampling.words_behind(table.points, curve.points)

    def recount(index: int, shift_db: float) -> Point:
        (point,) = curve.beside([table.points[index]], [snrs[index] + shift_db])
        return point

    comparison = _judged(table, words, ours, curve.points, recount, counter)
    trial = Trial(table.points, words, snrs, curve)
    if not comparison.agree:
        cause, is_shift = explanation(trial, system, table.axis)
        comparison = replace(comparison, cause=cause, shift_explains=is_shift)
    shift = trial.shift()
    if shift is not None and not (comparison.agree and _is_unsafe(shift, table.points)):
        comparison = replace(comparison, shift_db=shift.db, shift_margin_db=shift.margin_db)
    points = [
        point | {"shift_db": _own_shift(reported, snr_db, curve.points)}
        for point, reported, snr_db in zip(comparison.points, table.points, snrs)
    ]
    return replace(comparison, points=points, curve=curve.points)


def _is_unsafe(shift: Shift, table: Sequence[Reported]) -> bool:
    """For a table that agrees. A BER of only some bits differs from ours without any shift."""
    has_only_some_bits = all(reported.word_length and "wer" not in reported.rates for reported in table)
    return has_only_some_bits or abs(shift.db) - shift.margin_db > CONTROL_DB


def _along_a_setting(system: System, table: RateTable, setting: str, counter: _Counter) -> Comparison:
    axis = Axis(system, None, setting)
    systems = [axis.system_at(reported.level) for reported in table.points]

    def recount(index: int, shift_db: float) -> Point | None:
        reported, own = table.points[index], systems[index]
        assert reported.snr_db is not None
        if shift_db and reported.snr_db == math.inf:
            if not isinstance(own.channel, Link) or own.channel.noise_figure_db is None:
                return None
            own = own.replace(noise_figure_db=own.channel.noise_figure_db - shift_db)
        (point,) = counter.curve(own).beside([reported], [reported.snr_db + shift_db])
        return replace(point, setting=setting, value=reported.level)

    ours = [point for index in range(len(systems)) if (point := recount(index, 0))]
    return _judged(table, sampling.words_behind(table.points, ours), ours, ours, recount, counter)


def _judged(
    table: RateTable, words: list[float], ours: list[Point], curve: list[Point], recount: Recount, counter: _Counter
) -> Comparison:
    """The verdict and its gaps, as yet without any shift or cause."""
    pairs = [sampling.pairs(*point, curve) for point in zip(table.points, words, ours)]
    p_value = chance(list(chain.from_iterable(pairs)))
    agree = p_value >= FALSE_ALARMS
    unit = " dB" if table.setting is None else ""
    gaps = list(table.gaps)
    if agree:
        gaps += weak_points(table.points, ours, pairs, counter.max_words, unit)
        if not could_see_a_decibel(table.points, words, ours, recount):
            gaps.append(
                f"A table that is {CONTROL_DB} dB off might have agreed too; it needs more words, counts of its words, "
                "or levels at which the rate falls."
            )
    name = name_of(counter.decoder)
    return Comparison(
        agree=agree,
        decoder=name,
        axis=table.axis,
        p_value=p_value,
        shift_db=None,
        shift_margin_db=None,
        shift_explains=False,
        cause=None,
        notes=_notes(table, ours, name, unit),
        points=_judged_points(table.points, words, ours, pairs),
        curve=curve,
        gaps=gaps,
        setting=table.setting,
    )


# What the verdict lists


def _notes(table: RateTable, ours: Sequence[Point], decoder: str, unit: str) -> list[str]:
    notes = list(table.notes)
    if table.decoder not in (None, decoder):
        notes.append(f"The table calls its decoder {shown(table.decoder)}. It is judged against {decoder}.")
    if any(not point.words and not point.word_errors for point in table.points):
        notes.append(
            f"Counts are missing, so words marked ~ are assumed: enough for {sampling.ASSUMED_ERRORS} word errors, but "
            f"no more than one error at the table's lowest rate needs, and at least {sampling.ASSUMED_WORDS}. "
            "A column of words, or --words, makes the verdict sharper."
        )
    length = table.points[0].word_length
    if length:
        low, high = sampling.INFORMATION_BITS
        notes.append(
            f"The table counts {length:g} bits a word, and we count all {ours[0].n}. A code may protect those "
            f"differently, so our BER may be {low:g} to {high:g} times the table's."
        )
    levels = [reported.level for reported, point in zip(table.points, ours) if point.word_errors < FEW_ERRORS]
    if levels:
        notes.append(
            f"We saw fewer than five word errors at {listed(levels)}{unit}, so only a gross fault shows there."
        )
    return notes


def _judged_points(
    table: Sequence[Reported], all_words: Sequence[float], ours: Sequence[Point], pairs: Sequence[list[Pair]]
) -> list[dict[str, Any]]:
    """`Comparison.points`."""
    rate_count = sum(len(own_pairs) for own_pairs in pairs)
    judged = []
    for reported, words, point, own_pairs in zip(table, all_words, ours, pairs):
        their_rates: dict[str, float | None] = dict.fromkeys(RATES)
        for name, rate in reported.rates.items():
            their_rates[name] = rate.value
        judged.append(
            {
                "level_db": reported.level,
                "snr_db": point.snr_db,
                "words": round(words),
                "words_assumed": not reported.words,
                **their_rates,
                "our_words": point.words,
                "our_ber": point.ber,
                "our_wer": point.wer,
                "shift_db": None,
                "agrees": all(sampling.chance_alone(pair, rate_count) >= FALSE_ALARMS for pair in own_pairs),
            }
        )
    return judged


def _own_shift(reported: Reported, snr_db: float, curve: Sequence[Point]) -> float | None:
    """From one of the table's points to where our curve has the same rate."""
    if "wer" in reported.rates and reported.rates["wer"].value < _SATURATED_WER:
        name = "wer"
    else:
        name = reported.first_rate
    rate = reported.rates[name].value
    if rate >= 1:
        return None
    reached = crossing(curve, rate, name)
    if reached is None:
        return None
    return round(reached.value - snr_db, 2)
