"""`propagate` on any PDE: how many steps it takes, and whether many steps are one step repeated."""

import numpy as np

from pdecode.model.port_settings import ENDS
from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.findings import Finding, wrong
from pdecode.parity.diagnosis.questions import Questioner, beside, is_finite
from pdecode.parity.inputs.case import Case

STAGE = "propagate"
_EVERYWHERE = slice(None)
_SPARE_STEPS = 100  # that are tried beyond twice the number that was asked for


def _steps_taken(port: Questioner, case: Case) -> float:
    """The number of our steps that gives the port's result, or NaN if none does."""
    got = port.ask_or_nan(STAGE, case)
    if port.same(got, case.expected(STAGE)):
        return case.p["steps"]
    one_step = case.varied(steps=1)
    u = case.u0
    for taken in range(2 * case.p["steps"] + _SPARE_STEPS):
        if port.same(got, u):
            return taken
        u = one_step.computed(STAGE, u)
    return np.nan


def wrong_count(port: Questioner, case: Case) -> Finding | None:
    """If its steps are ours, and only their number is wrong."""
    case = media.without_ends(case)
    asked = case.p["steps"]
    taken = _steps_taken(port, case)
    steps_do_nothing = taken == 0 and asked > 1
    if np.isnan(taken) or taken == asked or steps_do_nothing:
        return None
    counts = [asked]
    if not port.only_settings:
        counts = sorted({1, 2, 3, 4, asked})
    theirs = [_steps_taken(port, case.varied(steps=count)) for count in counts]
    lines = beside("Steps taken", "steps", counts, theirs, counts)
    answer = port.answer(STAGE, case)
    return wrong("steps", "steps-miscounted", taken=taken, asked=asked, read_back=lines, answer=answer)


def repeats(port: Questioner, case: Case, single: int, times: int, where: slice = _EVERYWHERE) -> bool:
    """Whether asking for more steps than `single` gives the port's own single step, repeated."""
    u = case.u0
    for k in range(times):
        ends = {end: np.roll(case.p[end], -k) for end in ENDS if end in case.p}
        u = port.ask_or_nan(STAGE, case.varied(steps=single, u0=u, **ends))
        if not is_finite(u):
            return False
    at_once = port.ask_or_nan(STAGE, case.varied(steps=single + times - 1))
    return port.same(at_once[where], u[where])


def single_step(port: Questioner, case: Case, where: slice = _EVERYWHERE) -> int | None:
    """The value of `steps` at which the port takes exactly one step. None if its steps do not repeat."""

    def is_idle(steps: int) -> bool:
        return port.same(port.ask(STAGE, case.varied(steps=steps))[where], case.u0[where])

    one_is_idle, three_are_idle = is_idle(1), is_idle(3)
    if one_is_idle and three_are_idle:
        return 1
    candidates = [2] if one_is_idle else [1, 0]
    for single in candidates:
        if all(repeats(port, case, single, times, where) for times in (2, 3)):
            return single
    return None


def miscount(single: int | None) -> Finding:
    """For what `single_step` gives, if that is not 1."""
    if single == 0:
        return wrong("steps", "step-too-many")
    if single == 2:
        return wrong("steps", "step-too-few")
    return wrong("steps", "steps-not-repeated")


def is_wrong_after_the_loop(port: Questioner, case: Case, where: slice = _EVERYWHERE) -> bool:
    """Whether the port solves rightly and then does something to the result. No part of the solver is wrong then."""
    for steps in (2, 3):
        short = case.varied(steps=steps)
        want = short.expected(STAGE)
        distorted = port.ask_or_nan(STAGE, media.idle(short).varied(u0=want))[where]
        if port.same(distorted, want[where]):
            return False
        if not port.same(port.ask(STAGE, short)[where], distorted):
            return False
    return True
