"""Making a failing case small enough to work through by hand."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pdecode.parity.inputs.case import INPUTS, Case
from pdecode.parity.judging.compare import Verdict

_ATTEMPTS = 16


def _with_steps(case: Case, steps: int) -> Case:
    ends = {key: case.p[key][:steps] for key in ("left_end", "right_end") if key in case.p}
    return case.changed(steps=steps, **ends)


def _first_pulses(case: Case, n: int) -> Case:
    """The first n pulses, on a grid that ends soon after them."""
    p = case.p
    samples = min(len(p["grid"]), int(np.searchsorted(p["grid"], p["positions"][n - 1])) + 2)
    cut = {"H": p["H"][:, :n], "positions": p["positions"][:n], "grid": p["grid"][:samples]}
    seen = p.get("sensors", p["grid"]) <= p["grid"][samples - 1]
    if "sensors" in p:
        cut["sensors"] = p["sensors"][seen]
    return replace(case, p=p | cut, s=case.s[:n], u0=case.u0[:samples], y=case.y[seen], s0=case.s0[:n])


def _smaller(verdict: Verdict) -> Iterator[tuple[str, Case]]:
    """Candidates, boldest first, each with a name under which it is tried only once."""
    case, p, n = verdict.case, verdict.case.p, len(verdict.case.s)
    if (enough := max(1, verdict.iteration or 1)) < p["iterations"]:
        yield f"iterations {enough}", case.changed(iterations=enough)
    for steps in (1, 2):
        if steps < p["steps"]:
            yield f"steps {steps}", _with_steps(case, steps)
    for pulses in (2, 3, n // 2, n - 1):
        if 1 < pulses < n and len((cut := _first_pulses(case, pulses)).y):
            yield f"pulses {pulses}", cut
    if len(p["H"]) > 1:
        for i in np.argsort(-p["H"].sum(1), kind="stable")[:3]:
            yield f"row {i}", case.changed(H=p["H"][i : i + 1])
    yield "round", replace(case, **{name: getattr(case, name).round(2) for name in INPUTS})


def shrink(verdict: Verdict, rejudge: Callable[[Case], Verdict]) -> Verdict:
    """A verdict with the same fault, still plain to see, on a case that is no larger."""
    tried: set[str] = set()
    visible = min(verdict.error / 30, 1e-3)
    while len(tried) < _ATTEMPTS:
        name, candidate = next(((name, case) for name, case in _smaller(verdict) if name not in tried), ("", None))
        if candidate is None:
            break
        tried.add(name)
        attempt = rejudge(candidate)
        if attempt.fault == "timeout":
            break
        if attempt.fault == verdict.fault and attempt.error >= visible:
            verdict = attempt
    return verdict
