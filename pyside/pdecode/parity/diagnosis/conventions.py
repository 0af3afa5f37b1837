"""Recognising a port that is right on its own terms: the names for `--assume` under which a stage would agree."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from dataclasses import replace
from itertools import product

import numpy as np

from pdecode.errors import InputError
from pdecode.parity.diagnosis.questions import NUMERIC
from pdecode.parity.diagnosis.symptoms import has_zeros
from pdecode.parity.inputs.conventions import SPLITTINGS, assumed_settings, samples_allowed
from pdecode.parity.inputs.resizing import resized
from pdecode.parity.judging.compare import judge, judge_output
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.verdict import Verdict

POWER_OF_TWO = "power-of-two"
_MOST_CASES = 6
# The conventions that change the numbers, of which a port has at most one a line, and the stages in which they show.
_CHOICES = (
    (SPLITTINGS, ("propagate", "loss_gradient", "trajectory")),
    (("wirtinger",), ("loss_gradient", "trajectory")),
    (("nearest-sample",), ("trajectory",)),
)


def at_powers_of_two(subject: Subject, failures: Sequence[Verdict]) -> list[Verdict] | None:
    """If the port needs a power of two for these cases of one PDE, the failures that are left on such grids."""

    def rounded_up(failure: Verdict) -> int:
        return samples_allowed(failure.case.p["kind"], len(failure.case.u0), [POWER_OF_TWO])

    def judged(failure: Verdict, samples: int | None = None) -> Verdict:
        case = resized(failure.case.assuming(POWER_OF_TWO), "samples", samples or rounded_up(failure))
        return judge(subject, case, failure.stage)

    first, power = failures[0], rounded_up(failures[0])
    if power == len(first.case.u0):
        return None
    fault = judged(first).fault
    is_better = fault is None or (fault == "value" and first.fault != "value")
    others = power + 2, 3 * power // 2, 24  # an index that overflows spares powers of two as well, but also small grids
    if not is_better or any(judged(first, samples).fault in (None, fault) for samples in others):
        return None
    return [verdict for verdict in map(judged, failures[:_MOST_CASES]) if verdict.fault]


def _agrees(verdict: Verdict, names: Sequence[str]) -> bool:
    with suppress(InputError):
        if verdict.fault in NUMERIC:
            case, got = (
                replace(verdict.case, assume=()).assuming(*names),
                np.asarray(verdict.got),
            )  # in place of its own
            return judge_output(case, verdict.stage, got).agrees
    return False


def recognised(subject: Subject | None, failures: Sequence[Verdict], earlier: Collection[str]) -> list[str]:
    """The fewest conventions that do away with these failures of one PDE. `earlier` are those of earlier stages."""
    stage, case, without_zeros, left = failures[0].stage, failures[0].case, [], []
    for failure in failures[:_MOST_CASES]:
        if subject and stage in ("potential_gradient", "trajectory") and has_zeros(failure):
            lifted = judge(subject, failure.case.assuming("no-zeros"), stage)
            if lifted.fault != failure.fault:
                failure, without_zeros = lifted, ["no-zeros"]
        left += [failure] if failure.fault else []

    options = []
    for names, stages in _CHOICES:
        is_open = not subject or next((one for one in stages if one in subject.stages), stage) == stage  # or is settled
        apply = [name for name in names if assumed_settings(case, [name]) and (is_open or name in earlier)]
        options.append([None, *apply] if stage in stages else [None])
    for tried in sorted(([name for name in chosen if name] for chosen in product(*options)), key=len):
        if not left or (tried and all(_agrees(verdict, tried) for verdict in left)):
            return tried + without_zeros
    return []
