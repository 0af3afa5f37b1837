"""`propagate` on any PDE: how many steps it takes, and whether many steps are one step repeated."""

import numpy as np

from pdecode.model.port_settings import ENDS
from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.questions import Answer, Finding, Questioner, beside, is_finite
from pdecode.parity.inputs.case import Case

STAGE = "propagate"
NOT_REPEATED = "many steps are not one step repeated; look at what the loop carries from step to step"
_EVERYWHERE = slice(None)


def _steps_taken(port: Questioner, case: Case) -> float:
    """The number of our steps that gives the port's result, or NaN if none does."""
    got, u, one = port.ask_or_nan(STAGE, case), case.u0, case.varied(steps=1)
    if port.same(got, case.expected(STAGE)):
        return case.p["steps"]
    for taken in range(2 * case.p["steps"] + 100):
        if port.same(got, u):
            return taken
        u = one.computed(STAGE, u)
    return np.nan


def wrong_count(port: Questioner, case: Case) -> Finding | None:
    """If its steps are ours, and only their number is wrong."""
    case = media.without_ends(case)
    asked, taken = case.p["steps"], _steps_taken(port, case)
    if np.isnan(taken) or taken == asked or (taken == 0 and asked > 1):  # an idle step is no matter of counting
        return None
    counts = [asked] if port.only_settings else sorted({1, 2, 3, 4, asked})
    lines = beside("Steps taken", "steps", counts, [_steps_taken(port, case.varied(steps=k)) for k in counts], counts)
    answer = Answer(case, STAGE, port.ask(STAGE, case))
    return Finding("steps", f"it takes {taken} steps when `steps` is {asked}", lines, answer)


def repeats(port: Questioner, case: Case, single: int, times: int, where: slice = _EVERYWHERE) -> bool:
    """Whether asking for more steps than `single` gives the port's own single step, repeated."""
    u = case.u0
    for k in range(times):
        ends = {end: np.roll(case.p[end], -k) for end in ENDS if end in case.p}
        if not is_finite(u := port.ask_or_nan(STAGE, case.varied(steps=single, u0=u, **ends))):
            return False
    return port.same(port.ask_or_nan(STAGE, case.varied(steps=single + times - 1))[where], u[where])


def single_step(port: Questioner, case: Case, where: slice = _EVERYWHERE) -> int | None:
    """The value of `steps` at which the port takes exactly one step. None if its steps do not repeat."""
    idle = [port.same(port.ask(STAGE, case.varied(steps=k))[where], case.u0[where]) for k in (1, 3)]
    if all(idle):
        return 1
    candidates = (2,) if idle[0] else (1, 0)
    return next((k for k in candidates if all(repeats(port, case, k, times, where) for times in (2, 3))), None)


def miscount(single: int | None) -> Finding:
    return Finding(
        "steps", {0: "it takes one step too many", 2: "it takes one step too few", None: NOT_REPEATED}[single]
    )


def is_wrong_after_the_loop(port: Questioner, case: Case, where: slice = _EVERYWHERE) -> bool:
    """Whether the port solves rightly and then does something to the result. No part of the solver is wrong then."""
    for short in (case.varied(steps=2), case.varied(steps=3)):
        want = short.expected(STAGE)
        changed = port.ask_or_nan(STAGE, media.idle(short).varied(u0=want))[where]
        if port.same(changed, want[where]) or not port.same(port.ask(STAGE, short)[where], changed):
            return False
    return True
