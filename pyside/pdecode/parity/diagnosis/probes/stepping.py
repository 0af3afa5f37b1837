"""`propagate` on either PDE: how many steps it takes, and whether many steps are one step repeated."""

import numpy as np

from pdecode.parity.diagnosis import formulas
from pdecode.parity.diagnosis.formulas import ENDS, Probe
from pdecode.parity.diagnosis.probes.bench import Answer, Bench, Finding, ReadBack, beside

STAGE = "propagate"
NOT_REPEATED = "many steps are not one step repeated; look at what the loop carries from step to step"
_MOST_STEPS = 200
_EVERYWHERE = slice(None)


def without_ends(case: Probe) -> Probe:
    return case.varied(**dict.fromkeys(ENDS))


def still(case: Probe) -> Probe:
    """One step through a medium that does nothing, even for a port that ignores dt or a coefficient."""
    off = {key: 0.0 for key in ("diffusivity", "dispersion", "nonlinearity") if key in case.p}
    return without_ends(case).varied(**off, dt=case.p["dt"] * 1e-18, steps=1)


def _steps_taken(bench: Bench, case: Probe) -> int | None:
    """The number of our steps that gives the port's result, if any does."""
    got, u = bench.ask_or_nan(STAGE, case), case.u0
    if bench.same(got, case.expected(STAGE)):
        return case.p["steps"]
    for taken in range(_MOST_STEPS):
        if bench.same(got, u):
            return taken
        u = formulas.propagate(case.p | {"steps": 1}, u)
    return None


def wrong_count(bench: Bench, case: Probe) -> Finding | None:
    """If its steps are ours, and only their number is wrong."""
    case = without_ends(case)
    asked, taken = case.p["steps"], _steps_taken(bench, case)
    if taken in (None, asked) or (taken == 0 and asked > 1):  # a step that does nothing is no matter of counting
        return None

    def read_back() -> ReadBack:
        counts = sorted({1, 2, 3, 4, asked})
        found = [_steps_taken(bench, case.varied(steps=k)) for k in counts]
        return ReadBack(beside("Steps taken", "steps", counts, ["?" if k is None else k for k in found], counts))

    sentence = f"it takes {taken} steps when `steps` is {asked}"
    return Finding("steps", sentence, Answer(case, STAGE, bench.ask(STAGE, case)), read_back)


def repeats(bench: Bench, case: Probe, single: int, times: int, where: slice = _EVERYWHERE) -> bool:
    """Whether asking for more steps than `single` gives the port's own single step, repeated."""
    u = case.u0
    for k in range(times):
        ends = {end: np.roll(case.p[end], -k) for end in ENDS if end in case.p}
        u = bench.ask_or_nan(STAGE, case.varied(steps=single, u0=u, **ends))
        if not np.isfinite(u).all():
            return False
    return bench.same(bench.ask_or_nan(STAGE, case.varied(steps=single + times - 1))[where], u[where])


def single_step(bench: Bench, case: Probe, where: slice = _EVERYWHERE) -> int | None:
    """The value of `steps` at which the port takes exactly one step. None if its steps do not repeat."""
    idle = bench.same(bench.ask(STAGE, case.varied(steps=1))[where], case.u0[where])
    if idle and bench.same(bench.ask(STAGE, case.varied(steps=3))[where], case.u0[where]):
        return 1
    for single in (2,) if idle else (1, 0):
        if all(repeats(bench, case, single, times, where) for times in (2, 3)):
            return single
    return None


def miscount(single: int) -> Finding:
    return Finding("steps", f"it takes one step too {'few' if single == 2 else 'many'}")


def is_wrong_after_the_loop(bench: Bench, case: Probe, where: slice = _EVERYWHERE) -> bool:
    """Whether the port solves rightly and then does something to the result. No part of the solver is wrong then."""
    for probe in (case.varied(steps=2), case.varied(steps=3)):
        want = probe.expected(STAGE)
        changed = bench.ask_or_nan(STAGE, still(probe).varied(u0=want))[where]
        if bench.same(changed, want[where]) or not bench.same(bench.ask(STAGE, probe)[where], changed):
            return False
    return True
