"""Reading a list of numbers and ranges, such as -2,0,2 or 0:8:0.5.

A range is START:STOP or START:STOP:STEP, and includes its ends. MATLAB and Julia put the step in the middle, so a
range that looks meant in their order gets a hint.
"""

import math
import warnings
from decimal import Decimal
from typing import NamedTuple

import click

from pdecode.limits import SNR_POINTS

_ROUNDING = 1e-9  # of a count of steps: 0.3 / 0.1 is a little below 3


class _Range(NamedTuple):
    start: float
    stop: float
    step: float = 1.0

    @property
    def steps(self) -> float:
        """How many fit between the start and the stop."""
        if self.step == 0:
            return 0
        return (self.stop - self.start) / self.step

    @property
    def is_allowed(self) -> bool:
        return 1 - _ROUNDING <= self.steps < SNR_POINTS

    @property
    def hits_its_stop(self) -> bool:
        return self.is_allowed and abs(self.steps - round(self.steps)) < _ROUNDING

    def values(self) -> list[float]:
        """They are summed in decimal, so that three steps of 0.1 give 0.3."""
        start = Decimal(repr(self.start))
        step = Decimal(repr(self.step))
        count = int(self.steps + _ROUNDING) + 1
        return [float(start + i * step) for i in range(count)]


def number_list(text: str) -> list[float]:
    values = []
    for part in text.replace("\N{MINUS SIGN}", "-").split(","):
        values += _number_or_range(part)
    return values


def _number_or_range(text: str) -> list[float]:
    words = [word.strip() for word in text.split(":")]
    if len(words) > 3 or not all(map(_is_finite_number, words)):
        raise click.BadParameter(f"{text!r} is no number and no range; allowed: as in -2,0,2 or -2:8:0.5")
    numbers = [float(word) for word in words]
    is_one_point = len(numbers) < 3 and numbers[0] == numbers[-1]
    if is_one_point:
        return [numbers[0]]
    return _range_values(text, words, _Range(*numbers))


def _is_finite_number(word: str) -> bool:
    try:
        return math.isfinite(float(word))
    except ValueError:
        return False


def _range_values(text: str, words: list[str], given: _Range) -> list[float]:
    as_in_matlab = _Range(given.start, stop=given.step, step=given.stop)
    may_be_matlabs = len(words) == 3 and as_in_matlab.is_allowed
    if may_be_matlabs:
        start, step, stop = words
        hint = f"; for steps of {step} to {stop}, write {start}:{stop}:{step}"
    else:
        hint = ", as in 0:8:2"
    if not given.is_allowed:
        raise click.BadParameter(f"{text!r} is not START:STOP:STEP with 2 to {SNR_POINTS} points{hint}")

    values = given.values()
    if may_be_matlabs and as_in_matlab.hits_its_stop and not given.hits_its_stop:
        warnings.warn(
            f"{text} is START:STOP:STEP, which gives {len(values)} points and ends at {values[-1]:g}{hint}",
            stacklevel=1,
        )
    return values
