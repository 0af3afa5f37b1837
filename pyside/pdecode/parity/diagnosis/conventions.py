"""Recognising a port that is right on its own terms: the names for `--assume` under which a stage would agree."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import product
from typing import NamedTuple

import numpy as np

from pdecode.errors import InputError
from pdecode.parity.diagnosis.questions import NUMERIC
from pdecode.parity.diagnosis.symptoms import has_zeros
from pdecode.parity.inputs.conventions import SPLITTINGS, assumed_settings, samples_allowed
from pdecode.parity.inputs.resizing import resized
from pdecode.parity.judging.compare import judge, judge_output
from pdecode.parity.judging.subject import DIFFERENCES, Subject
from pdecode.parity.judging.verdict import Verdict

POWER_OF_TWO = "power-of-two"
_MOST_CASES = 6
_SMALL_GRID = 24  # an index that overflows spares powers of two as well, but it also spares a grid like this


class _Choice(NamedTuple):
    """Conventions that change the numbers, of which a port has at most one."""

    names: tuple[str, ...]
    stages: tuple[str, ...]  # in which they show


_CHOICES = (
    _Choice(SPLITTINGS, ("propagate", "loss_gradient", "trajectory")),
    _Choice(("wirtinger",), ("loss_gradient", "trajectory")),
    _Choice(("nearest-sample",), ("trajectory",)),
)


def _next_power_of_two(failure: Verdict) -> int:
    return samples_allowed(failure.case.p["kind"], len(failure.case.u0), [POWER_OF_TWO])


def at_powers_of_two(subject: Subject, failures: Sequence[Verdict]) -> list[Verdict] | None:
    """If the port needs a power of two for these cases of one PDE, the failures that are left on such grids."""

    def judged(failure: Verdict, samples: int) -> Verdict:
        case = resized(failure.case.assuming(POWER_OF_TWO), "samples", samples)
        return judge(subject, case, failure.stage)

    first = failures[0]
    power = _next_power_of_two(first)
    if power == len(first.case.u0):
        return None
    fault = judged(first, power).fault
    now_gives_numbers = fault == "value" and first.fault != "value"
    if fault is not None and not now_gives_numbers:
        return None
    for samples in (power + 2, 3 * power // 2, _SMALL_GRID):
        if judged(first, samples).fault in (None, fault):
            return None
    verdicts = [judged(failure, _next_power_of_two(failure)) for failure in failures[:_MOST_CASES]]
    return [verdict for verdict in verdicts if verdict.fault]


def _agrees_under(names: Sequence[str], failure: Verdict) -> bool:
    """With these conventions in place of the case's own."""
    if failure.fault not in NUMERIC or failure.got is None:
        return False
    try:
        case = replace(failure.case, assume=()).assuming(*names)
        return judge_output(case, failure.stage, np.asarray(failure.got)).agrees
    except InputError:
        return False


def _without_zeros(subject: Subject | None, failure: Verdict) -> Verdict:
    """The same object, unless the port does otherwise once no state is zero."""
    if subject and failure.stage in ("potential_gradient", "trajectory") and has_zeros(failure):
        lifted = judge(subject, failure.case.assuming("no-zeros"), failure.stage)
        if lifted.fault != failure.fault:
            return lifted
    return failure


def _possible(choice: _Choice, subject: Subject | None, failure: Verdict, earlier: Collection[str]) -> list[str]:
    """A choice is settled at the first of the port's stages that shows it."""
    if failure.stage not in choice.stages:
        return []
    names = [name for name in choice.names if assumed_settings(failure.case, [name])]
    stages_before = choice.stages[: choice.stages.index(failure.stage)]
    if subject and any(stage in subject.stages and subject.source(stage) != DIFFERENCES for stage in stages_before):
        return [name for name in names if name in earlier]
    return names


def _combinations(subject: Subject | None, failure: Verdict, earlier: Collection[str]) -> list[list[str]]:
    """Of one or more conventions, the shortest first."""
    options = [[None, *_possible(choice, subject, failure, earlier)] for choice in _CHOICES]
    combinations = [list(filter(None, chosen)) for chosen in product(*options)]
    return sorted(filter(None, combinations), key=len)


def recognised(subject: Subject | None, failures: Sequence[Verdict], earlier: Collection[str]) -> list[str]:
    """The fewest conventions that do away with these failures of one PDE. `earlier` are those of earlier stages."""
    about_zeros, left = [], []
    for failure in failures[:_MOST_CASES]:
        verdict = _without_zeros(subject, failure)
        if verdict is not failure:
            about_zeros = ["no-zeros"]
        if verdict.fault:
            left.append(verdict)
    if not left:
        return about_zeros
    for names in _combinations(subject, failures[0], earlier):
        if all(_agrees_under(names, failure) for failure in left):
            return names + about_zeros
    return []
