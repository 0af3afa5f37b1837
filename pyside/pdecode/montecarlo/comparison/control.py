"""What a comparison could have caught. An agreement counts only if a table that is 1 dB off would have failed."""

import math
from collections.abc import Callable, Sequence

from pdecode.montecarlo.comparison import sampling
from pdecode.montecarlo.comparison.cells import Rate
from pdecode.montecarlo.comparison.our_curve import FEW_ERRORS
from pdecode.montecarlo.comparison.points import Reported, listed
from pdecode.montecarlo.comparison.sampling import FALSE_ALARMS, Pair, chance
from pdecode.montecarlo.counts import Point

CONTROL_DB = 1
_MOST_POINTS = 3  # that are counted again, on each side
_SUSPECT_EXCESS = 10  # times our rate

Recount = Callable[[int, float], Point | None]
"""Our point beside the table's point of this index, with so many dB less noise; or None if that has no meaning."""


def _spoilt(reported: Reported, other: Point) -> Reported:
    """The point with another's rates, printed as coarsely as its own. A mere upper bound stays, if it still holds."""
    rates = {}
    for name, (value, low, high) in reported.rates.items():
        new = getattr(other, name)
        if value == 0 and new <= high:
            rates[name] = Rate(value, low, high)
        elif value == 0:
            rates[name] = Rate(new, new, new)
        else:
            rates[name] = Rate(new, new * low / value, min(1, new * high / value))
    return reported._replace(rates=rates)


def _sensitivity(words: float, point: Point) -> float:
    """About the square of how many standard deviations a dB moves this point."""
    if not 0 < point.ber < 0.5:
        return 0
    return min(words, point.words) * point.wer * math.log(2 * point.ber) ** 2


def could_see_a_decibel(
    table: Sequence[Reported], words: Sequence[float], ours: Sequence[Point], recount: Recount
) -> bool:
    """The table's most telling points are given the rates that we count 1 dB away, each way in turn."""
    order = sorted(range(len(table)), key=lambda index: -_sensitivity(words[index], ours[index]))
    for shift_db in (-CONTROL_DB, CONTROL_DB):
        pairs: list[Pair] = []
        for index in order[:_MOST_POINTS]:
            other = recount(index, shift_db)
            if other is None:
                return False
            pairs += sampling.pairs(_spoilt(table[index], other), words[index], ours[index], ours)
            if chance(pairs) * _rates_in(table) / len(pairs) < FALSE_ALARMS:  # as if among all of the table's
                break
        else:
            return False
    return True


def _rates_in(table: Sequence[Reported]) -> int:
    return sum(len(reported.rates) for reported in table)


def weak_points(
    table: Sequence[Reported], ours: Sequence[Point], pairs: Sequence[list[Pair]], max_words: int, unit: str
) -> list[str]:
    """A gap for the points that lie beyond our reach, and one for those that look wrong but have no counts."""
    out_of_reach, suspect = [], []
    for reported, point, own_pairs in zip(table, ours, pairs):
        has_errors = any(rate.value for rate in reported.rates.values())
        is_ours_shorter = point.words < (reported.words or math.inf)
        if any(pair.excess > _SUSPECT_EXCESS for pair in own_pairs):
            suspect.append(reported.level)
        elif has_errors and is_ours_shorter and point.word_errors < FEW_ERRORS:
            out_of_reach.append(reported.level)
    gaps = []
    if suspect:
        gaps.append(
            f"At {listed(suspect)}{unit} the table's rate is over ten times ours, as with an error floor, but without "
            "counts that may be chance; give its words."
        )
    if out_of_reach:
        gaps.append(
            f"At {listed(out_of_reach)}{unit} the table's rate is too low for our {max_words:,} words to check; "
            "raise --max-words."
        )
    return gaps
