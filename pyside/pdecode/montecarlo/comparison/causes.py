"""What a shift or a factor between two curves usually means."""

import math
from collections.abc import Sequence
from typing import NamedTuple

from pdecode.codes.code import Code
from pdecode.model.system import System
from pdecode.montecarlo.comparison.our_curve import Shift
from pdecode.montecarlo.comparison.points import Reported
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.energy import n0_over_variance, snr_above_ebn0

STRETCHES = {
    2.0: "The table fits ours with its SNR doubled in dB: the noise is probably scaled by σ² where σ is meant.",
    0.5: "The table fits ours with its SNR halved in dB: the noise's variance is probably σ where σ² is meant.",
}

OF_THE_OTHER_RATE = "It would agree if its BER and its word error rate were exchanged. Check which of the two it is."
OF_THE_WER_ALONE = (
    "Its BER agrees, and only its word error rate does not. If a frame holds several codewords, add a column "
    "`bits per frame`."
)

# How near a usual cause must be to what is measured.
_SHIFT_TOLERANCE_DB = 0.1
_SHIFT_TOLERANCE_MARGINS = 1.5
_FACTOR_TOLERANCE = 0.15  # in its natural logarithm

_MOSTLY_WRONG_BER = 0.6
_CLEAR_RATIO = 3  # of two rates that are plainly not alike
_FLAT_RATIO = 2  # of a floor's last two rates
_FLOOR_RATIO = 5  # of its last rate to ours


class _UsualShift(NamedTuple):
    db: float  # positive where there is less noise than the table's level stands for
    cause: str


def of_a_shift(shift: Shift, system: System, axis: str) -> str:
    """Every usual cause of about this size is named, because several may coincide."""
    tolerance = max(_SHIFT_TOLERANCE_DB, _SHIFT_TOLERANCE_MARGINS * shift.margin_db)
    near = []
    for usual in _usual_shifts(system, axis):
        fits = abs(usual.db - shift.db) <= tolerance
        is_noticeable = abs(usual.db) > tolerance
        if fits and is_noticeable:
            near.append(f"{usual.cause} ({usual.db:+.2f} dB)")
    if not near:
        return "That is none of the usual sizes, such as 3.01 dB or the code's rate. Check the decoder's settings."
    return _usual_meanings(near)


def of_a_factor(factor: float, code: Code) -> str:
    k = max(1, code.k)
    usual = {
        "errors in all n bits are divided by the k information bits": code.n / k,
        "errors in the k information bits are divided by all n bits": k / code.n,
        "each wrong bit counts twice, as in a sum of |sent − decided|": 2,
    }
    near = [cause for cause, size in usual.items() if abs(math.log(factor / size)) < _FACTOR_TOLERANCE]
    finding = f"Every BER is about {factor:.2g} times ours."
    if not near:
        return f"{finding} Check how bits are counted."
    return f"{finding} {_usual_meanings(near)}"


def of_a_floor(table: Sequence[Reported], ours: Sequence[Point]) -> str | None:
    """If the table starts like our curve, and then stops falling while ours goes on."""
    name = table[-1].first_rate
    rates = [(one.rates[name].value, getattr(point, name)) for one, point in zip(table, ours) if name in one.rates]
    if len(rates) < 3:
        return None
    (their_first, our_first), *_, (their_before, _), (their_last, our_last) = rates
    starts_alike = our_first / _CLEAR_RATIO < their_first < _CLEAR_RATIO * our_first
    has_fallen = their_first > _CLEAR_RATIO * their_last
    has_stopped = their_before < _FLAT_RATIO * their_last
    if not (starts_alike and has_fallen and has_stopped and their_last > _FLOOR_RATIO * our_last):
        return None
    return (
        f"The table has an error floor near {their_last:.0e}, where our curve goes on falling. Look for words that "
        "fail without any noise, as when they diverge or when one bit is always read wrongly."
    )


def of_the_shape(table: Sequence[Reported], ours: Sequence[Point]) -> str:
    """For a table that no one number explains."""
    name = table[-1].first_rate
    theirs = [reported.rates[name].value for reported in table if name in reported.rates]
    if not any(theirs):
        return "The table has no error at all. Check that noise is added, and that errors are counted."
    their_last = theirs[-1]
    our_last = getattr(ours[-1], name)
    if name == "ber" and their_last > max(_MOSTLY_WRONG_BER, 2 * our_last):
        return "Most of its bits are wrong, as when 0 and 1 stand for the opposite signs in sending and in deciding."
    hardly_falls = len(theirs) > 1 and their_last > theirs[0] / _CLEAR_RATIO
    if hardly_falls and their_last > _CLEAR_RATIO * our_last:
        return "Its errors hardly fall as the SNR rises. Check that the encoder's words satisfy the decoder's H."
    return "The curve has another shape. Check the encoder, the decoder's settings, and the stages with pdecode parity."


def _usual_meanings(causes: list[str]) -> str:
    return f"That usually means that {'; or that '.join(causes)}."


def _decibels(ratio: float) -> float:
    return 10 * math.log10(ratio)


def _usual_shifts(system: System, axis: str) -> list[_UsualShift]:
    return [
        *_slips_in_the_variance(system),
        *_slips_in_the_code_rate(system.code),
        *_slips_in_the_axis(system, axis),
        _UsualShift(_decibels(system.channel.dx), "the noise's variance is divided by the grid step dx"),
    ]


def _slips_in_the_variance(system: System) -> list[_UsualShift]:
    if system.channel.complex_output:
        doubling = "each of its two parts gets all of σ²"
        halving = "only one of its two parts is drawn"
    else:
        doubling = "N0 is used where N0/2 is meant"
        halving = "σ² is halved, as if the noise were complex"
    return [
        _UsualShift(-_decibels(2), f"the noise has twice the variance, as when {doubling}"),
        _UsualShift(_decibels(2), f"the noise has half the variance, as when {halving}"),
        _UsualShift(-_decibels(4), "the noise's σ is twice ours, or the symbols are 0 and 1 in place of ±1"),
        _UsualShift(_decibels(4), "the noise's σ is half ours"),
    ]


def _slips_in_the_code_rate(code: Code) -> list[_UsualShift]:
    if not 0 < code.k < code.n:
        return []
    rate = f"the code's rate, {code.k}/{code.n}"
    return [
        _UsualShift(_decibels(code.n / code.k), f"{rate}, is left out of the noise, as when Es/N0 is called Eb/N0"),
        _UsualShift(_decibels(code.k / code.n), f"{rate}, is put into the noise once too often"),
    ]


def _slips_in_the_axis(system: System, axis: str) -> list[_UsualShift]:
    gap = snr_above_ebn0(system)
    if gap is None:
        return []
    if axis != "snr":
        return [_UsualShift(-gap, "the table's Eb/N0 is really the SNR, 1/σ²")]
    code = system.code
    sensors = len(system.layout.sensors.positions)
    power_db = _decibels(n0_over_variance(system) * code.k / sensors) - gap  # the mean of |reading|²
    return [
        _UsualShift(gap, "the table's SNR is really Eb/N0"),
        _UsualShift(gap + _decibels(len(system.layout.positions) / code.k), "the table's SNR is really Es/N0"),
        _UsualShift(-power_db, "the table's SNR is relative to the signal's measured power, where ours is 1/σ²"),
    ]
