"""Taking things away from a failing case, to see what the failure needs, and to leave a case that is easy to follow."""

import time
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pdecode.model.port_settings import CUSTOM, key_of
from pdecode.parity.diagnosis.findings import Finding, Findings, found, remark
from pdecode.parity.diagnosis.questions import NUMERIC, LostError, lifted
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.conventions import respects, samples_allowed
from pdecode.parity.inputs.problem import INPUTS
from pdecode.parity.inputs.resizing import LEAST_SIZES, resized
from pdecode.parity.judging.compare import judge
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.verdict import Verdict

_USUAL_SIZES = {"iterations": 8, "steps": 12, "weight": 11, "rows": 16, "n": 31, "samples": 160}
"""The drawn cases go up to about these. They are cut in this order."""
_MOST_LARGE_CASES = 3
_SECONDS = 60  # after which no further large case is cut down
_PAST_THE_EDGE = 8  # samples, or steps

_MOST_SIMPLIFICATIONS = 16
_HEAVIEST_CHECKS = 3  # that are each tried alone
# A simpler case must keep this share of the error, or this much of it.
_VISIBLE_SHARE = 1 / 30
_VISIBLE_ERROR = 1e-3


class Reducer:
    """Puts changed cases to a subject. `failure` is the least one that has been found so far."""

    def __init__(self, subject: Subject, failure: Verdict) -> None:
        self.subject = subject
        self.failure = failure

    def _judged(self, case: Case) -> Verdict | None:
        """None if the port has not promised to take the case, or if the channel refuses it."""
        stage = self.failure.stage
        if not respects(case):
            return None
        try:
            case.expected(stage)
        except Exception:  # a user's channel may refuse a smaller size in any way
            return None
        verdict = judge(self.subject, case, stage)
        if verdict.fault == "timeout" and self.failure.fault != "timeout":
            raise LostError
        return verdict

    def passes(self, case: Case) -> bool:
        with suppress(LostError):
            verdict = self._judged(case)
            return verdict is not None and verdict.fault is None
        return False

    def cut(self, name: str) -> Finding | None:
        """Lower one size to the least value at which the stage fails. Returns that value, if it matters."""
        case = self.failure.case
        least, whole = _least_size(case, name), case.sizes[name]
        if whole <= least:
            return None

        @cache
        def verdict_at(value: int) -> Verdict | None:
            return self._judged(_with_size(case, name, value))

        def fails_at(value: int) -> bool:
            verdict = verdict_at(value)
            return verdict is not None and verdict.fault is not None

        low = high = least
        while not fails_at(high):  # upwards, since small cases are cheap
            if high == whole:
                return None
            low = high
            high = min(2 * high + 1, whole)  # not powers of two, which an overflow may spare
        first = low + bisect_left(range(low, high), True, key=fails_at)
        self.failure = verdict_at(first) or self.failure

        was_chosen_for_its_rounding = case.is_large and first == whole
        if first == least or was_chosen_for_its_rounding:
            return None
        beyond = first + 1, first + 2, first + 3, 2 * first
        if name in ("steps", "iterations") and not all(map(fails_at, beyond)):
            return found("at-some-counts", name=name, value=first)
        return found(f"from-{name}", value=self.failure.case.sizes[name])

    def past_the_edge(self) -> Verdict:
        """Just where a fault begins it touches one sample or one step, and may look like another. So go a little on."""
        case = self.failure.case
        for name in ("samples", "steps"):
            if case.sizes[name] > _USUAL_SIZES[name]:
                case = resized(case, name, case.sizes[name] + _PAST_THE_EDGE)
        if case is not self.failure.case:
            with suppress(LostError):
                further = self._judged(case)
                if further and further.fault == self.failure.fault:
                    return further
        return self.failure

    def simplify(self) -> Verdict:
        """The same fault, still plain to see, on a case that is small enough to work through by hand."""
        visible = min(_VISIBLE_SHARE * self.failure.error, _VISIBLE_ERROR)
        tried: set[str] = set()
        with suppress(LostError):
            for _ in range(_MOST_SIMPLIFICATIONS):
                untried = (one for one in _simplifications(self.failure) if one.name not in tried)
                simpler = next(untried, None)
                if simpler is None:
                    break
                tried.add(simpler.name)
                attempt = self._judged(simpler.case)
                if attempt and self._is_same_fault(attempt) and attempt.error >= visible:
                    self.failure = attempt
        return self.failure

    def _is_same_fault(self, attempt: Verdict) -> bool:
        return attempt.fault == self.failure.fault and not _is_hard_wired(self.failure, attempt)


def _least_size(case: Case, name: str) -> int:
    if name == "n":
        return max(LEAST_SIZES[name], case.sizes["weight"])
    return LEAST_SIZES[name]


def _with_size(case: Case, name: str, value: int) -> Case:
    if name == "samples":
        value = samples_allowed(case.p["kind"], value, case.assume)
    smaller = replace(resized(case, name, value), name="")
    return lifted(smaller) or smaller  # a long grid is mostly 0


def _is_hard_wired(before: Verdict, after: Verdict) -> bool:
    """Whether the subject's answer ignored a change that JAX's followed."""
    if not before.case.is_fixed or before.got is None or after.got is None:
        return False
    theirs_stayed = np.array_equal(before.got, after.got, equal_nan=True)
    ours_stayed = np.array_equal(before.case.expected(before.stage), after.case.expected(after.stage), equal_nan=True)
    return theirs_stayed and not ours_stayed


class _Simplification(NamedTuple):
    name: str  # under which it is tried only once
    case: Case


def _with_iterations(case: Case, iterations: int) -> Case:
    keys = (key_of(case.p, name) for name in ("step_size", "gamma"))
    schedules = {key: case.p[key][:iterations] for key in keys if np.ndim(case.p[key])}
    return case.changed(iterations=iterations, **schedules)


def _first_pulses(case: Case, n: int) -> Case:
    """The first n pulses, on a grid that ends soon after them."""
    p = case.p
    samples = min(len(p["grid"]), int(np.searchsorted(p["grid"], p["positions"][n - 1])) + 2)
    cut = {"H": p["H"][:, :n], "positions": p["positions"][:n], "grid": p["grid"][:samples]}
    is_seen = p.get("sensors", p["grid"]) <= p["grid"][samples - 1]
    if "sensors" in p:
        cut["sensors"] = p["sensors"][is_seen]
    return replace(case, p=p | cut, s=case.s[:n], u0=case.u0[:samples], y=case.y[is_seen], s0=case.s0[:n])


def _shorter_runs(failure: Verdict) -> Iterator[_Simplification]:
    case = failure.case
    enough = failure.iteration or 1
    if enough < case.p["iterations"]:
        yield _Simplification(f"iterations {enough}", _with_iterations(case, enough))
    for steps in (1, 2):
        if steps < case.sizes.get("steps", 0):
            yield _Simplification(f"steps {steps}", case.varied(steps=steps))


def _shorter_words(case: Case) -> Iterator[_Simplification]:
    n = len(case.s)
    for pulses in (2, 3, n // 2, n - 1):
        if 1 < pulses < n:
            shorter = _first_pulses(case, pulses)
            if len(shorter.y):
                yield _Simplification(f"pulses {pulses}", shorter)


def _single_checks(case: Case) -> Iterator[_Simplification]:
    H = case.p["H"]
    if len(H) > 1:
        for i in np.argsort(-H.sum(1), kind="stable")[:_HEAVIEST_CHECKS]:
            yield _Simplification(f"row {i}", case.changed(H=H[i : i + 1]))


def _simplifications(failure: Verdict) -> Iterator[_Simplification]:
    """The boldest first."""
    case = failure.case
    # A port of one of our systems may be hard-wired to it, and must pass the saved case once it is mended.
    reads_its_settings = case.p["kind"] == CUSTOM and failure.fault in NUMERIC
    if not case.is_fixed or reads_its_settings:
        yield from _shorter_runs(failure)
        if not case.is_fixed:  # a given system's arrays may be tied to its grid
            yield from _shorter_words(case)
        yield from _single_checks(case)
    rounded = {name: getattr(case, name).round(2) for name in INPUTS}
    yield _Simplification("round", replace(case, **rounded))


def are_large(failures: Sequence[Verdict]) -> bool:
    def is_large(case: Case) -> bool:
        return case.is_large or any(size > _USUAL_SIZES[name] for name, size in case.sizes.items())

    return all(is_large(failure.case) for failure in failures)


class CutDown(NamedTuple):
    least: Verdict
    to_probe: list[Verdict]
    findings: list[Finding]  # on the sizes that the fault needs


def cut_down(subject: Subject, failures: Sequence[Verdict]) -> CutDown:
    """Cut large failing cases down one size at a time, for as long as they fail."""
    deadline = time.monotonic() + _SECONDS
    needs: dict[Reducer, list[Finding]] = {}
    with suppress(LostError):
        for failure in sorted(failures, key=lambda one: one.case.size)[:_MOST_LARGE_CASES]:
            reducer = Reducer(subject, failure)
            needs[reducer] = list(filter(None, map(reducer.cut, _USUAL_SIZES)))
            if time.monotonic() > deadline:
                break
    if not needs:
        return CutDown(failures[0], list(failures), [])

    best = min(needs, key=lambda reducer: (len(needs[reducer]), reducer.failure.case.size))
    findings = []
    if needs[best]:
        findings.append(remark("needs-sizes", sizes=needs[best]))
    elif failures[0].case.is_large:
        findings.append(remark("only-on-a-large-case", name=failures[0].case.name))
    return CutDown(best.failure, [reducer.past_the_edge() for reducer in needs], findings)


def only_one_parity(subject: Subject, failures: Sequence[Verdict]) -> Findings:
    """If all failures are on odd grids, or all on even ones, and each passes with one more sample."""
    parities = {len(failure.case.u0) % 2 for failure in failures}
    if len(failures) < 2 or len(parities) > 1:
        return
    for failure in failures:
        one_longer = resized(failure.case, "samples", len(failure.case.u0) + 1)
        if not Reducer(subject, failure).passes(one_longer):
            return
    if parities == {1}:
        yield remark("only-odd-grids")
    else:
        yield remark("only-even-grids")


def only_with_sensors(subject: Subject, failures: Sequence[Verdict]) -> Findings:
    """For a port that gives no numbers at all when y is not on the grid."""
    if not failures or any(one.fault in NUMERIC or "sensors" not in one.case.p for one in failures):
        return
    first = failures[0]
    if Reducer(subject, first).passes(first.case.varied(sensors=None, noise=None, y=first.case.u0)):
        yield remark("only-with-sensors")
