"""`compare`: count our own curve beside a table, judge the table, and look for the one slip that explains it."""

from collections.abc import Sequence
from contextlib import closing
from itertools import chain
from os import PathLike as OsPath
from typing import Any, NamedTuple

import numpy as np

from pdecode.decoders.catalogue import DECODERS
from pdecode.decoders.decoding import check_decoder
from pdecode.decoders.function import DecoderFunction, name_of
from pdecode.errors import InputError, shown, whole
from pdecode.files.access import PathLike
from pdecode.files.figures import format_of
from pdecode.loading.systems import load_system
from pdecode.model.system import System, up_to_date
from pdecode.montecarlo.axis import snrs_at
from pdecode.montecarlo.comparison import causes, sampling
from pdecode.montecarlo.comparison.columns import RATES
from pdecode.montecarlo.comparison.our_curve import FEW_ERRORS, OurCurve, Shift, best_shift, misfit
from pdecode.montecarlo.comparison.reading import Rate, RateTable, Reported, load_rates
from pdecode.montecarlo.comparison.sampling import FALSE_ALARMS, Pair, chance
from pdecode.montecarlo.comparison.verdict import Comparison, save_plot
from pdecode.montecarlo.counting import MOST_WORDS
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.executors import executor
from pdecode.montecarlo.gains import crossing
from pdecode.montecarlo.job import Job
from pdecode.montecarlo.source import block_length, checked_seed

_DEFAULT_BLOCKS = 500  # the most that we decode at one SNR
_SHIFTS_TRIED = 3
_HOPELESS_MISFIT = 25  # for each rate: five standard deviations, squared
_SATURATED_WER = 0.5  # from here on, a point's own shift is read off its first rate


def compare(
    system: System | PathLike,
    table: Any,
    decoder: str | DecoderFunction | None = None,
    *,
    words: int | None = None,
    max_words: int | None = None,
    seed: int = 0,
    plot: PathLike | None = None,
    progress: bool = False,
) -> Comparison:
    """Judge a table of error rates against our own sweep, allowing for the sampling error of both.

    Args:
        system: the one that the table is meant to be of: a System, a preset's name or a system file.
        table: a text file, or a dictionary or data frame of columns. It has SNR or Eb/N0 in dB, BER or WER, and the
            words or errors behind each point if they are known. Headers such as "SNR (dB)" and "frames" are understood.
        decoder: a name or a function, as in `ber`. The default is the one that the table names, or else "gf".
        words: the words behind each of the table's points, where it does not say.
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

    rates = load_rates(table, system.code, wanted_name, words)
    if decoder is None:
        decoder = rates.decoder if rates.decoder in DECODERS else "gf"
    comparison = compared(up_to_date(system), rates, decoder, max_words, seed, progress)
    if plot is not None:
        save_plot(comparison, plot)
    return comparison


def _given_system(system: Any) -> System:
    if isinstance(system, str | OsPath):
        system = load_system(system)
    if not isinstance(system, System):
        raise InputError(f"system is {shown(system)}; allowed: a System, a preset's name or a system file")
    return system


class _Trial(NamedTuple):
    """A table beside our curve."""

    table: list[Reported]
    words: list[float]  # behind each of its points
    snrs: list[float]  # at which it says that they are
    curve: OurCurve

    def our_points(self, snrs: Sequence[float]) -> list[Point]:
        return self.curve.beside(self.table, snrs)

    def pairs(self, ours: Sequence[Point]) -> list[list[Pair]]:
        """For each of the table's points, beside one of ours."""
        curve = self.curve.points
        pairs = []
        for reported, words, point in zip(self.table, self.words, ours):
            pairs.append(sampling.pairs(reported, words, point, curve))
        return pairs

    def all_pairs(self, ours: Sequence[Point]) -> list[Pair]:
        return list(chain.from_iterable(self.pairs(ours)))

    def agrees_with(self, ours: Sequence[Point]) -> bool:
        return chance(self.all_pairs(ours)) >= FALSE_ALARMS

    def agrees_at(self, snrs: Sequence[float]) -> bool:
        """Whether the table would agree if its points were at these SNRs."""
        return self.agrees_with(self.our_points(snrs))

    def is_plausible_at(self, snrs: Sequence[float]) -> bool:
        """By interpolation alone, which spares the counting for a hopeless guess."""
        (total,), terms = misfit(self.curve.points, self.table, self.words, np.array([snrs]))
        return terms > 0 and total < _HOPELESS_MISFIT * terms

    def shift(self) -> Shift | None:
        return best_shift(self.curve.points, self.table, self.words, self.snrs)


class _Explanation(NamedTuple):
    """Of a disagreement."""

    cause: str | None
    is_shift: bool = False


def compared(
    system: System, table: RateTable, decoder: str | DecoderFunction, max_words: int | None, seed: int, progress: bool
) -> Comparison:
    """`compare`, once the table is read."""
    job = Job(system, None, [decoder], seed, "float64")
    name = name_of(decoder)
    snrs = _snrs_of(table, system)
    if not max_words:
        max_words = _DEFAULT_BLOCKS * block_length(system)

    with closing(executor(client=None, threads=None)) as pool:
        curve = OurCurve(job, pool, name, max_words, progress)
        curve.beside(table.points, snrs)
        curve.cover(table.points)
        trial = _Trial(table.points, sampling.words_behind(table.points, curve.points), snrs, curve)
        ours = trial.our_points(snrs)
        pairs = trial.pairs(ours)
        p_value = chance(list(chain.from_iterable(pairs)))
        agree = p_value >= FALSE_ALARMS
        if agree:
            explanation = _Explanation(cause=None)
        else:
            explanation = _explanation(trial, system, table.axis)

    shift_db = None
    shift_margin_db = None
    shift = trial.shift()
    if shift is not None:
        shift_db, shift_margin_db = shift
    return Comparison(
        agree=agree,
        decoder=name,
        axis=table.axis,
        p_value=p_value,
        shift_db=shift_db,
        shift_margin_db=shift_margin_db,
        shift_explains=explanation.is_shift,
        cause=explanation.cause,
        notes=_notes(table, ours, name),
        points=_judged_points(trial, ours, pairs),
        curve=curve.points,
    )


def _snrs_of(table: RateTable, system: System) -> list[float]:
    levels = [point.level for point in table.points]
    if table.axis == "snr":
        return levels
    return snrs_at(system, levels)


# Explaining a disagreement


def _explanation(trial: _Trial, system: System, axis: str) -> _Explanation:
    """The first that fits of a shift, a factor in the BER and a stretch of the SNR; or else what the shape shows."""
    factor = _explaining_factor(trial)
    shift = _explaining_shift(trial)
    if shift is not None:
        cause = causes.of_a_shift(shift, system, axis)
        if factor is not None:
            cause += f" A slip in counting would fit too. {causes.of_a_factor(factor, system.code)}"
        return _Explanation(cause, is_shift=True)
    if factor is not None:
        return _Explanation(causes.of_a_factor(factor, system.code))
    for stretch, cause in causes.STRETCHES.items():
        snrs = [stretch * snr for snr in trial.snrs]
        if trial.is_plausible_at(snrs) and trial.agrees_at(snrs):
            return _Explanation(cause)
    return _Explanation(causes.of_the_shape(trial.table, trial.our_points(trial.snrs)))


def _explaining_shift(trial: _Trial) -> Shift | None:
    """Each try counts our curve where the shifted table lies, which makes the next fit finer."""
    tried = [0.0]
    for _ in range(_SHIFTS_TRIED):
        shift = trial.shift()
        if shift is None:
            return None
        has_been_tried = any(abs(shift.db - other) < shift.margin_db / 2 for other in tried)
        if has_been_tried:
            return None
        if trial.agrees_at([snr + shift.db for snr in trial.snrs]):
            return trial.shift()  # fitted again, to the points that were just counted
        tried.append(shift.db)
    return None


def _explaining_factor(trial: _Trial) -> float | None:
    """The one by which every BER is off, if nothing else is."""
    ours = trial.our_points(trial.snrs)
    bers = [pair for pair in trial.all_pairs(ours) if pair.name == "ber"]
    with_errors = [pair for pair in bers if pair.theirs.rate and pair.ours.rate]
    if len(with_errors) < 2:  # some factor fits any one point
        return None
    factor = _mean_ratio(with_errors)
    corrected = trial._replace(table=[_with_ber_divided(point, factor) for point in trial.table])
    # The table's counts stay as they are, so our points need no more words.
    if corrected.agrees_with(ours):
        return factor
    return None


def _mean_ratio(pairs: Sequence[Pair]) -> float:
    """The geometric mean of their rates over ours, with each weighted by the inverse of its variance."""
    logarithms = [np.log(pair.theirs.rate / pair.ours.rate) for pair in pairs]
    weights = [1 / (pair.theirs.log_odds_variance + pair.ours.log_odds_variance) for pair in pairs]
    return float(np.exp(np.average(logarithms, weights=weights)))


def _with_ber_divided(point: Reported, factor: float) -> Reported:
    if "ber" not in point.rates:
        return point
    ber = point.rates["ber"]
    divided = Rate(min(1, ber.value / factor), min(1, ber.low / factor), min(1, ber.high / factor))
    return point._replace(rates=point.rates | {"ber": divided})


# What the verdict lists


def _notes(table: RateTable, ours: Sequence[Point], decoder: str) -> list[str]:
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
    levels = [f"{reported.level:g}" for reported, point in zip(table.points, ours) if point.word_errors < FEW_ERRORS]
    if levels:
        notes.append(
            f"We saw fewer than five word errors at {', '.join(levels)} dB, so only a gross fault shows there."
        )
    return notes


def _judged_points(trial: _Trial, ours: Sequence[Point], pairs: Sequence[list[Pair]]) -> list[dict[str, Any]]:
    """`Comparison.points`."""
    curve = trial.curve.points
    rate_count = sum(len(own_pairs) for own_pairs in pairs)
    judged = []
    for reported, words, point, own_pairs in zip(trial.table, trial.words, ours, pairs):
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
                "shift_db": _own_shift(reported, point.snr_db, curve),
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
