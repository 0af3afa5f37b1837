"""`compare`: count our own curve beside a table, judge the table, and look for the one slip that explains it."""

from collections.abc import Sequence
from contextlib import closing
from functools import partial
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
from pdecode.montecarlo.comparison.our_curve import OurCurve, Shift
from pdecode.montecarlo.comparison.reading import Rate, RateTable, Reported, load_rates
from pdecode.montecarlo.comparison.sampling import FALSE_ALARMS, Pair, chance
from pdecode.montecarlo.comparison.verdict import RATES, Comparison, save_plot
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.executors import executor
from pdecode.montecarlo.gains import snr_at
from pdecode.montecarlo.job import Job
from pdecode.montecarlo.source import block_length

_MOST_BLOCKS = 500
_SHIFTS_TRIED = 3


class _Trial(NamedTuple):
    """A table beside our curve."""

    table: list[Reported]
    words: list[float]
    snrs: list[float]
    curve: OurCurve

    def pairs(self, snrs: Sequence[float]) -> list[list[Pair]]:
        """For each of the table's points, if they were at these SNRs."""
        ours = self.curve.beside(self.table, snrs)
        return [sampling.pairs(*point, self.curve.points) for point in zip(self.table, self.words, ours)]

    def agrees_at(self, snrs: Sequence[float]) -> bool:
        return chance([pair for point in self.pairs(snrs) for pair in point]) >= FALSE_ALARMS

    def shift(self) -> Shift | None:
        return self.curve.shift(self.table, self.words, self.snrs)

    def is_plausible_at(self, snrs: Sequence[float]) -> bool:
        """By interpolation alone, which spares the counting for a hopeless guess."""
        misfit, terms = self.curve.misfit(self.table, self.words, np.array([snrs]))
        return terms > 0 and misfit[0] < 25 * terms


def _one_shift_explains(trial: _Trial) -> bool:
    """Each try counts our curve where the shifted table lies, which makes the next fit finer."""
    tried = [0.0]
    for _ in range(_SHIFTS_TRIED):
        shift = trial.shift()
        if shift is None or any(abs(shift.db - other) < shift.margin_db / 2 for other in tried):
            return False
        if trial.agrees_at([snr + shift.db for snr in trial.snrs]):
            return True
        tried.append(shift.db)
    return False


def _factor(trial: _Trial) -> float | None:
    """The one by which every BER is off, if nothing else is."""
    pairs = [pair for point in trial.pairs(trial.snrs) for pair in point if pair.name == "ber"]
    pairs = [pair for pair in pairs if pair.theirs.rate and pair.ours.rate]
    if len(pairs) < 2:  # some factor fits any one point
        return None
    weights = [1 / (pair.theirs.logit[1] + pair.ours.logit[1]) for pair in pairs]
    factor = float(np.exp(np.average([np.log(pair.theirs.rate / pair.ours.rate) for pair in pairs], weights=weights)))

    def corrected(point: Reported) -> Reported:
        ber = {"ber": Rate(*(min(1, x / factor) for x in point.rates["ber"]))} if "ber" in point.rates else {}
        return point._replace(rates=point.rates | ber)

    # The table's counts stay as they are, so our points need no more words.
    table, ours = map(corrected, trial.table), trial.curve.beside(trial.table, trial.snrs)
    again = map(partial(sampling.pairs, curve=trial.curve.points), table, trial.words, ours)
    return factor if chance([pair for point in again for pair in point]) >= FALSE_ALARMS else None


def _explanation(trial: _Trial, system: System, axis: str) -> tuple[bool, str]:
    """Whether one shift explains a disagreement, and its likely cause."""
    factor = _factor(trial)
    counting = "" if factor is None else causes.of_a_factor(factor, system.code)
    if _one_shift_explains(trial) and (shift := trial.shift()):
        also = " A slip in counting would fit too. " + counting if counting else ""
        return True, causes.of_a_shift(shift, system, axis) + also
    if counting:
        return False, counting
    for stretch, cause in causes.STRETCHES.items():
        snrs = [stretch * snr for snr in trial.snrs]
        if trial.is_plausible_at(snrs) and trial.agrees_at(snrs):
            return False, cause
    return False, causes.of_the_shape(trial.table, trial.curve.beside(trial.table, trial.snrs))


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
    if length := table.points[0].word_length:
        low, high = sampling.INFORMATION_BITS
        notes.append(
            f"The table counts {length:g} bits a word, and we count all {ours[0].n}. A code may protect those "
            f"differently, so our BER may be {low:g} to {high:g} times the table's."
        )
    if few := [f"{reported.level:g}" for reported, point in zip(table.points, ours) if point.word_errors < 5]:
        notes.append(f"We saw fewer than five word errors at {', '.join(few)} dB, so only a gross fault shows there.")
    return notes


def _point(reported: Reported, words: float, ours: Point, agrees: bool, curve: Sequence[Point]) -> dict[str, Any]:
    name = "wer" if "wer" in reported.rates and reported.rates["wer"].value < 0.5 else next(iter(reported.rates))
    crossing = snr_at(curve, reported.rates[name].value, name) if reported.rates[name].value < 1 else None
    return {
        "level_db": reported.level,
        "snr_db": ours.snr_db,
        "words": round(words),
        "words_assumed": not reported.words,
        **{name: reported.rates[name].value if name in reported.rates else None for name in RATES},
        **{f"our_{name}": getattr(ours, name) for name in ("words", *RATES)},
        "shift_db": None if crossing is None else round(crossing - ours.snr_db, 2),
        "agrees": agrees,
    }


def compared(
    system: System, table: RateTable, decoder: str | DecoderFunction, max_words: int | None, seed: int, progress: bool
) -> Comparison:
    """`compare`, once the table is read."""
    job = Job(system, None, [decoder], seed, "float64")
    snrs = [point.level for point in table.points]
    snrs = snrs if table.axis == "snr" else snrs_at(system, snrs)
    with closing(executor(None, None)) as pool:
        curve = OurCurve(job, pool, name_of(decoder), max_words or _MOST_BLOCKS * block_length(system), progress)
        curve.beside(table.points, snrs)
        curve.cover(table.points)
        trial = _Trial(table.points, sampling.words_behind(table.points, curve.points), snrs, curve)
        ours, pairs = curve.beside(table.points, snrs), trial.pairs(snrs)
        every = [pair for point in pairs for pair in point]
        p_value = chance(every)
        shift_explains, cause = (False, None) if p_value >= FALSE_ALARMS else _explanation(trial, system, table.axis)
    shift = trial.shift()
    alone = [all(sampling.chance_alone(pair, len(every)) >= FALSE_ALARMS for pair in point) for point in pairs]
    return Comparison(
        agree=p_value >= FALSE_ALARMS,
        decoder=name_of(decoder),
        axis=table.axis,
        p_value=p_value,
        shift_db=shift.db if shift else None,
        shift_margin_db=shift.margin_db if shift else None,
        shift_explains=shift_explains,
        cause=cause,
        notes=_notes(table, ours, name_of(decoder)),
        points=list(map(partial(_point, curve=curve.points), table.points, trial.words, ours, alone)),
        curve=curve.points,
    )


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
    system = load_system(system) if isinstance(system, str | OsPath) else system
    if not isinstance(system, System):
        raise InputError(f"system is {shown(system)}; allowed: a System, a preset's name or a system file")
    if decoder is not None:
        check_decoder(decoder)
    if plot is not None:
        format_of(plot)
    words = None if words is None else whole("words", words, 1, 10**15)
    max_words = None if max_words is None else whole("max_words", max_words, 1, 10**15)
    seed = whole("seed", seed, 0, 2**63 - 1)
    rates = load_rates(table, system.code, None if decoder is None else name_of(decoder), words)
    if decoder is None:
        decoder = rates.decoder if rates.decoder in DECODERS else "gf"
    comparison = compared(up_to_date(system), rates, decoder, max_words, seed, progress)
    if plot is not None:
        save_plot(comparison, plot)
    return comparison
