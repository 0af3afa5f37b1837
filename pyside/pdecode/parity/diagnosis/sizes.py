"""From which size on a fault shows. A large failing case is cut down one size at a time, for as long as it fails."""

import time
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis.formulas import cells
from pdecode.parity.diagnosis.questions import LostError, lifted
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.conventions import respects, samples_allowed
from pdecode.parity.judging.compare import Verdict, judge
from pdecode.parity.judging.subject import Subject

_MOST_CASES, _SECONDS = 3, 60


class _Size(NamedTuple):
    least: int  # a fault that shows at this size is no matter of size
    usual: int  # the drawn cases go up to about this
    words: str


_SIZES = {  # in the order in which they are cut
    "iterations": _Size(4, 8, "{:,} iterations"),
    "steps": _Size(4, 12, "{:,} steps"),
    "weight": _Size(4, 11, "a check weight of {:,}"),
    "rows": _Size(4, 16, "{:,} rows of H"),
    "n": _Size(8, 31, "n = {:,}"),
    "samples": _Size(16, 160, "{:,} samples"),
}


def _with_samples(case: Case, samples: int) -> Case:
    """On a grid that is no longer, the pulses close up so that the last one is on the last sample."""
    p, grid = case.p, case.p["grid"][0] + case.p["dx"] * np.arange(samples)
    changes = {"grid": grid, "u0": np.resize(case.u0, samples)}
    changes |= {"sensors": np.minimum(p["sensors"], grid[-1])} if "sensors" in p else {"y": np.resize(case.y, samples)}
    if samples <= len(case.u0):
        whole = np.floor(cells(p) + 1e-9)
        moved = whole * (samples - 1) // max(whole.max(), 1)
        changes["positions"] = np.minimum(p["positions"] + p["dx"] * (moved - whole), grid[-1])
    return case.varied(**changes)


def _with_code(case: Case, n: int, rows: int, weight: int) -> Case:
    """The last symbol is kept, and is in the first check, as its index is the first to overflow."""
    kept, weight = [*range(n - 1), -1], min(weight, n)
    H = np.zeros((rows, n), np.int64)
    for i, row in enumerate(H):
        row[(-1 - 3 * i - np.arange(weight)) % n] = 1
    return case.varied(H=H, positions=case.p["positions"][kept], s=case.s[kept], s0=case.s0[kept])


def resized(case: Case, name: str, value: int) -> Case:
    """With one of its sizes changed."""
    if name in ("steps", "iterations"):
        return case.varied(**{name: value})
    code = {key: case.sizes[key] for key in ("n", "rows", "weight")}
    return _with_samples(case, value) if name == "samples" else _with_code(case, **code | {name: value})


def _cut(subject: Subject, failure: Verdict, name: str, precision: str) -> tuple[Verdict, str | None]:
    """The failure at the least value of this size that shows it, and that value in words if it matters."""
    case, size = failure.case, _SIZES[name]
    least = max(size.least, case.sizes["weight"] if name == "n" else 0)
    if case.sizes[name] <= least:
        return failure, None

    @cache
    def at(value: int) -> Verdict:
        value = samples_allowed(case.p["kind"], value, case.assume) if name == "samples" else value
        smaller = replace(resized(case, name, value), name="")
        verdict = judge(subject, lifted(smaller) or smaller, failure.stage, precision)  # a long grid is mostly 0
        if verdict.fault == "timeout":
            raise LostError
        return verdict

    low = high = least
    while not at(high).fault:  # upwards, since small cases are cheap
        if high == case.sizes[name]:
            return failure, None
        low, high = high, min(2 * high + 1, case.sizes[name])  # not powers of two, which an overflow may spare
    first = low + bisect_left(range(low, high), True, key=lambda value: bool(at(value).fault))
    if first == least or (case.name and first == case.sizes[name]):  # the second was chosen for its rounding
        return at(first), None
    words, goes_on = size.words.format(at(first).case.sizes[name]), name not in ("steps", "iterations")
    goes_on = goes_on or all(at(first + k).fault for k in (1, 2, 3, first))
    return at(first), f"from {words} on" if goes_on else f"at some numbers of {name}, such as {first:,}"


def are_large(failures: Sequence[Verdict]) -> bool:
    return all(v.case.name or any(n > _SIZES[name].usual for name, n in v.case.sizes.items()) for v in failures)


def _past_the_edge(subject: Subject, failure: Verdict, precision: str) -> Verdict:
    """Just where a fault begins it touches one sample or one step, and may look like another. So go a little on."""
    case = failure.case
    for name in ("samples", "steps"):
        if (value := case.sizes[name]) > _SIZES[name].usual:
            case = resized(case, name, value + 8)
    further = judge(subject, case, failure.stage, precision) if case is not failure.case and respects(case) else failure
    return further if further.fault == failure.fault else failure


def cut_down(
    subject: Subject, failures: Sequence[Verdict], precision: str
) -> tuple[Verdict, list[Verdict], str | None]:
    """The least failure that these large ones can be cut to, a few to probe, and a sentence on the sizes needed."""
    deadline, results = time.monotonic() + _SECONDS, []
    with suppress(LostError):
        for failure in sorted(failures, key=lambda one: one.case.size)[:_MOST_CASES]:
            needs = []
            for name in _SIZES:
                failure, words = _cut(subject, failure, name, precision)
                needs += [words] if words else []
            results.append((failure, needs))
            if time.monotonic() > deadline:
                break
    if not results:
        return failures[0], list(failures), None
    least, needs = min(results, key=lambda result: (len(result[1]), result[0].case.size))
    elsewhere = f"it passes the small cases, and fails on {name}" if (name := failures[0].case.name) else None
    sentence = f"it shows only {', and only '.join(needs)}" if needs else elsewhere
    return least, [_past_the_edge(subject, failure, precision) for failure, _ in results], sentence
