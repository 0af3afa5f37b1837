"""Making a failing case small enough to work through by hand."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pdecode.model.port_settings import CUSTOM, key_of
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.conventions import respects
from pdecode.parity.inputs.problem import INPUTS
from pdecode.parity.judging.verdict import Verdict

_ATTEMPTS = 16


def _with_iterations(case: Case, iterations: int) -> Case:
    keys = (key_of(case.p, name) for name in ("step_size", "gamma"))
    schedules = {key: case.p[key][:iterations] for key in keys if np.ndim(case.p[key])}
    return case.changed(iterations=iterations, **schedules)


def _first_pulses(case: Case, n: int) -> Case:
    """The first n pulses, on a grid that ends soon after them."""
    p = case.p
    samples = min(len(p["grid"]), int(np.searchsorted(p["grid"], p["positions"][n - 1])) + 2)
    cut = {"H": p["H"][:, :n], "positions": p["positions"][:n], "grid": p["grid"][:samples]}
    seen = p.get("sensors", p["grid"]) <= p["grid"][samples - 1]
    if "sensors" in p:
        cut["sensors"] = p["sensors"][seen]
    return replace(case, p=p | cut, s=case.s[:n], u0=case.u0[:samples], y=case.y[seen], s0=case.s0[:n])


def _resized(verdict: Verdict) -> Iterator[tuple[str, Case]]:
    case, p, n = verdict.case, verdict.case.p, len(verdict.case.s)
    if (enough := max(1, verdict.iteration or 1)) < p["iterations"]:
        yield f"iterations {enough}", _with_iterations(case, enough)
    for steps in (1, 2):
        if steps < case.sizes.get("steps", 0):
            yield f"steps {steps}", case.varied(steps=steps)
    for pulses in () if case.is_fixed else (2, 3, n // 2, n - 1):  # a given system's arrays may be tied to its grid
        if 1 < pulses < n and len((cut := _first_pulses(case, pulses)).y):
            yield f"pulses {pulses}", cut
    if len(p["H"]) > 1:
        for i in np.argsort(-p["H"].sum(1), kind="stable")[:3]:
            yield f"row {i}", case.changed(H=p["H"][i : i + 1])


def _smaller(verdict: Verdict) -> Iterator[tuple[str, Case]]:
    """Candidates, smallest first, each with a name under which it is tried only once."""
    case = verdict.case
    # A port of one of our systems may be hard-wired to it, and must pass the saved case once it is mended.
    if not case.is_fixed or (case.p["kind"] == CUSTOM and verdict.fault in ("value", "nan")):
        yield from _resized(verdict)
    yield "round", replace(case, **{name: getattr(case, name).round(2) for name in INPUTS})


def _is_hard_wired(before: Verdict, after: Verdict) -> bool:
    """Whether the subject's answer ignored a change that JAX's followed."""

    def is_same(a: np.ndarray | None, b: np.ndarray | None) -> bool:
        return a is not None and b is not None and np.array_equal(a, b, equal_nan=True)

    ours = (verdict.case.expected(verdict.stage) for verdict in (before, after))
    return before.case.is_fixed and is_same(before.got, after.got) and not is_same(*ours)


def shrink(verdict: Verdict, rejudge: Callable[[Case], Verdict]) -> Verdict:
    """A verdict with the same fault, still plain to see, on a case that is no larger."""
    tried: set[str] = set()
    visible = min(verdict.error / 30, 1e-3)
    while len(tried) < _ATTEMPTS:
        name, candidate = next(((name, case) for name, case in _smaller(verdict) if name not in tried), ("", None))
        if candidate is None:
            break
        tried.add(name)
        if not respects(candidate):
            continue
        try:
            candidate.expected(verdict.stage)
        except Exception:  # a user's channel may refuse a smaller size in any way
            continue
        attempt = rejudge(candidate)
        if attempt.fault == "timeout":
            break
        if attempt.fault == verdict.fault and attempt.error >= visible and not _is_hard_wired(verdict, attempt):
            verdict = attempt
    return verdict
