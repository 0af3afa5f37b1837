"""Putting every case to a subject, at every stage that both have."""

import re
import time
from collections.abc import Iterable, Sequence

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.large import REHEARSALS
from pdecode.parity.judging.compare import Verdict, judge
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally

_SHORT_SECONDS = 0.5
_OUT_OF_MEMORY = re.compile(r"MemoryError|out of memory|memory ran out|bad_alloc|allocation failed|SIGKILL", re.I)


def _timed(subject: Subject, case: Case, stage: str, precision: str) -> tuple[Verdict, float]:
    began = time.monotonic()
    return judge(subject, case, stage, precision), time.monotonic() - began


def _is_within(most: float, subject: Subject, verdict: Verdict, seconds: float, precision: str) -> bool:
    """A short call that was only a little slow may have met a busy machine, so it is tried again."""
    for _ in range(3):
        if most < seconds < _SHORT_SECONDS:
            with subject.quietly():
                seconds = _timed(subject, verdict.case, verdict.stage, precision)[1]
    return seconds <= most


def _was_too_much(verdict: Verdict) -> bool:
    return verdict.fault == "timeout" or bool(_OUT_OF_MEMORY.search(verdict.detail))


def tallied(subject: Subject, cases: Iterable[Case], stages: Sequence[str], precision: str) -> dict[str, Tally]:
    """A stage that has failed gets no more large cases, which would only cloud its diagnosis."""
    tallies = {stage: Tally(stage) for stage in stages}
    last: dict[tuple[str, str], tuple[Verdict, float]] = {}
    for number, case in enumerate(cases, 1):
        for stage in filter(case.has, stages):
            tally, sort = tallies[stage], (stage, case.p["kind"])
            is_optional = case.name in REHEARSALS and sort in last
            if tally.is_given_up or tally.unavailable or (case.name and tally.failures):
                continue
            if is_optional and not _is_within(REHEARSALS[case.name], subject, *last[sort], precision):
                tally.left_out.append(case.name)
                continue
            verdict, _ = last[sort] = _timed(subject, case, stage, precision)
            if verdict.fault == "unavailable":
                tally.unavailable = verdict.detail
            elif is_optional and _was_too_much(verdict):
                tally.left_out.append(case.name)
            else:
                tally.add(verdict, number)
    return tallies
