"""A table beside our curve, and the one slip that explains a disagreement between them."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from pdecode.model.system import System
from pdecode.montecarlo.comparison import causes, sampling
from pdecode.montecarlo.comparison.cells import Rate
from pdecode.montecarlo.comparison.our_curve import OurCurve, Shift, best_shift, misfit
from pdecode.montecarlo.comparison.points import Reported
from pdecode.montecarlo.comparison.sampling import FALSE_ALARMS, Pair, chance
from pdecode.montecarlo.counts import Point

_SHIFTS_TRIED = 3
_HOPELESS_MISFIT = 25  # for each rate: five standard deviations, squared


class Trial(NamedTuple):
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


class Explanation(NamedTuple):
    """Of a disagreement."""

    cause: str | None
    is_shift: bool = False


def explanation(trial: Trial, system: System, axis: str) -> Explanation:
    """The first of the usual slips that fits, or else what the curve's shape shows."""
    ours = trial.our_points(trial.snrs)
    if floor := causes.of_a_floor(trial.table, ours):
        return Explanation(floor)
    if _is_the_other_rate(trial, ours):
        return Explanation(causes.OF_THE_OTHER_RATE)
    factor = _explaining_factor(trial)
    shift = _explaining_shift(trial)
    if shift is not None:
        cause = causes.of_a_shift(shift, system, axis)
        if factor is not None:
            cause += f" A slip in counting would fit too. {causes.of_a_factor(factor, system.code)}"
        return Explanation(cause, is_shift=True)
    if factor is not None:
        return Explanation(causes.of_a_factor(factor, system.code))
    for stretch, cause in causes.STRETCHES.items():
        snrs = [stretch * snr for snr in trial.snrs]
        if trial.is_plausible_at(snrs) and trial.agrees_at(snrs):
            return Explanation(cause)
    bers = [pair for pair in trial.all_pairs(ours) if pair.name == "ber"]
    if bers and chance(bers) >= FALSE_ALARMS:
        return Explanation(causes.OF_THE_WER_ALONE)
    return Explanation(causes.of_the_shape(trial.table, ours))


def _is_the_other_rate(trial: Trial, ours: Sequence[Point]) -> bool:
    """Whether a table of one rate fits our other one. With fewer than three points, a shift would fit as well."""
    if len(trial.table) < 3 or any(len(point.rates) > 1 for point in trial.table):
        return False
    other = {"ber": "wer", "wer": "ber"}
    renamed = [point._replace(rates={other[name]: rate for name, rate in point.rates.items()}) for point in trial.table]
    return trial._replace(table=renamed).agrees_with(ours)


def _explaining_shift(trial: Trial) -> Shift | None:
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


def _explaining_factor(trial: Trial) -> float | None:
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
