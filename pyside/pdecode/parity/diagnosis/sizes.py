"""From which size on a fault shows. A large failing case is cut down one size at a time, for as long as it fails."""

import time
from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache
from typing import NamedTuple

from pdecode.parity.diagnosis.questions import LostError, lifted
from pdecode.parity.inputs.conventions import respects, samples_allowed
from pdecode.parity.inputs.resizing import LEAST_SIZES, resized
from pdecode.parity.judging.compare import judge
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.verdict import Verdict

_MOST_CASES, _SECONDS = 3, 60


class _Size(NamedTuple):
    usual: int  # the drawn cases go up to about this
    words: str


_SIZES = {  # in the order in which they are cut
    "iterations": _Size(8, "{:,} iterations"),
    "steps": _Size(12, "{:,} steps"),
    "weight": _Size(11, "a check weight of {:,}"),
    "rows": _Size(16, "{:,} rows of H"),
    "n": _Size(31, "n = {:,}"),
    "samples": _Size(160, "{:,} samples"),
}


def _cut(subject: Subject, failure: Verdict, name: str) -> tuple[Verdict, str | None]:
    """The failure at the least value of this size that shows it, and that value in words if it matters."""
    case, size = failure.case, _SIZES[name]
    least = max(LEAST_SIZES[name], case.sizes["weight"] if name == "n" else 0)
    if case.sizes[name] <= least:
        return failure, None

    @cache
    def at(value: int) -> Verdict:
        value = samples_allowed(case.p["kind"], value, case.assume) if name == "samples" else value
        smaller = replace(resized(case, name, value), name="")
        verdict = judge(subject, lifted(smaller) or smaller, failure.stage)  # a long grid is mostly 0
        if verdict.fault == "timeout" and failure.fault != "timeout":
            raise LostError
        return verdict

    low = high = least
    while not at(high).fault:  # upwards, since small cases are cheap
        if high == case.sizes[name]:
            return failure, None
        low, high = high, min(2 * high + 1, case.sizes[name])  # not powers of two, which an overflow may spare
    first = low + bisect_left(range(low, high), True, key=lambda value: bool(at(value).fault))
    if first == least or (case.is_large and first == case.sizes[name]):  # the second was chosen for its rounding
        return at(first), None
    words, goes_on = size.words.format(at(first).case.sizes[name]), name not in ("steps", "iterations")
    goes_on = goes_on or all(at(first + k).fault for k in (1, 2, 3, first))
    return at(first), f"from {words} on" if goes_on else f"at some numbers of {name}, such as {first:,}"


def are_large(failures: Sequence[Verdict]) -> bool:
    return all(v.case.is_large or any(n > _SIZES[name].usual for name, n in v.case.sizes.items()) for v in failures)


def _past_the_edge(subject: Subject, failure: Verdict) -> Verdict:
    """Just where a fault begins it touches one sample or one step, and may look like another. So go a little on."""
    case = failure.case
    for name in ("samples", "steps"):
        if (value := case.sizes[name]) > _SIZES[name].usual:
            case = resized(case, name, value + 8)
    further = judge(subject, case, failure.stage) if case is not failure.case and respects(case) else failure
    return further if further.fault == failure.fault else failure


def cut_down(subject: Subject, failures: Sequence[Verdict]) -> tuple[Verdict, list[Verdict], str | None]:
    """The least failure that these large ones can be cut to, a few to probe, and a sentence on the sizes needed."""
    deadline, results = time.monotonic() + _SECONDS, []
    with suppress(LostError):
        for failure in sorted(failures, key=lambda one: one.case.size)[:_MOST_CASES]:
            needs = []
            for name in _SIZES:
                failure, words = _cut(subject, failure, name)
                needs += [words] if words else []
            results.append((failure, needs))
            if time.monotonic() > deadline:
                break
    if not results:
        return failures[0], list(failures), None
    least, needs = min(results, key=lambda result: (len(result[1]), result[0].case.size))
    elsewhere = f"it passes the small cases, and fails on {name}" if (name := failures[0].case.name) else None
    sentence = f"it shows only {', and only '.join(needs)}" if needs else elsewhere
    return least, [_past_the_edge(subject, failure) for failure, _ in results], sentence
