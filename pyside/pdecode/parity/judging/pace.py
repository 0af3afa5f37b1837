"""How long a subject takes at one stage: which cases it cannot afford, and whether a time-out is a hang.

Only the *work* of a call counts, which is its time less that of the quickest call. So a fixed delay changes nothing.
"""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.large import FORERUNNERS
from pdecode.parity.inputs.options import TIMEOUT
from pdecode.parity.inputs.resizing import free_sizes, scaled
from pdecode.parity.judging.subject import Subject, SubjectError, timed_answer
from pdecode.parity.judging.verdict import Verdict

_BIG = 250  # a case is big if one of its sizes is past this, as none of a drawn case is
_STEEPEST_GROWTH = 5  # a power of the sizes: a dense matrix's cube, times the steps and the iterations
_SHORTEST_STRIDE = 1.15  # over which the steepest growth doubles the work
_LONGEST_STRIDE = 4
_LEAST_WORK = 1e-6  # seconds, so that any work can be divided by
_BUSY_MACHINE = 4  # by how much other work may slow a call
_SLOW_SHARE = 1 / 8  # of the time allowed; less work than this says little of a larger case
_LEAST_PATIENCE = 1.0  # seconds
_OUT_OF_MEMORY = re.compile(
    r"MemoryError|out of memory|not enough memory|memory ran out|bad_alloc|allocation (of \d+ bytes )?failed"
    r"|(cannot|can't|unable to) allocate|killed by signal 9\b|exited with status 137\b",
    re.IGNORECASE,
)


def ran_out_of_memory(verdict: Verdict) -> bool:
    """The kernel kills such a process with signal 9, and says no more."""
    has_no_answer = verdict.fault in ("raised", "crash")
    is_big = max(verdict.case.sizes.values()) > _BIG
    return has_no_answer and is_big and bool(_OUT_OF_MEMORY.search(verdict.detail))


class _Rung(NamedTuple):
    share: float  # of the sizes of the case that timed out
    work: float

    def next_share(self, allowed: float) -> float:
        room = allowed / (_BUSY_MACHINE * self.work)
        stride = np.clip(room ** (1 / _STEEPEST_GROWTH), _SHORTEST_STRIDE, _LONGEST_STRIDE)
        return self.share * float(stride)


def _foreseen_work(rungs: list[_Rung]) -> float:
    """On the whole case, if the work goes on growing by the same power of the sizes."""
    last = rungs[-1]
    far_below = [rung for rung in rungs if rung.work <= last.work / 4]  # so that noise moves the power little
    earlier = far_below[-1] if far_below else rungs[0]
    power = np.log(last.work / earlier.work) / np.log(last.share / earlier.share)
    return last.work / last.share ** float(np.clip(power, 1, _STEEPEST_GROWTH))


@dataclass
class Pace:
    subject: Subject
    stage: str
    quickest: float = np.inf
    longest: float = 0.0
    smallest_slow: float = np.inf  # the size of the smallest case that took a large share of the time allowed
    _large: dict[tuple[str, str], Verdict] = field(default_factory=dict)  # by kind and name

    def note(self, verdict: Verdict) -> None:
        """For a call that was answered."""
        self.quickest = min(self.quickest, verdict.seconds)  # so the first call, which may compile, counts as no work
        self.longest = max(self.longest, verdict.seconds)
        work = verdict.seconds - self.quickest
        allowed = self.subject.timeout - self.quickest
        if work > _SLOW_SHARE * allowed:
            self.smallest_slow = min(self.smallest_slow, verdict.case.size)
        if verdict.case.is_large:
            self._large[verdict.case.p["kind"], verdict.case.name] = verdict

    @property
    def patience(self) -> float:
        """The seconds after which a call that is no larger than those so far is taken to hang."""
        return min(self.subject.timeout, max(_LEAST_PATIENCE, self.longest / _SLOW_SHARE))

    def _seconds(self, case: Case) -> float:
        with self.subject.quietly():
            return timed_answer(self.subject, self.stage, case).seconds

    def _stays_slow(self, case: Case, most_work: float) -> bool:
        """A slow call may have met a busy machine or compiled something, so it is tried twice more."""
        return all(self._seconds(case) - self.quickest > most_work for _ in range(2))

    def cannot_afford(self, case: Case) -> bool:
        """Whether its work on a smaller case, grown to this one, would pass the time allowed."""
        if case.name not in FORERUNNERS:
            return False
        name, growth = FORERUNNERS[case.name]
        smaller = self._large.get((case.p["kind"], name))
        if smaller is None:
            return True  # it could not afford that one either
        most_work = max(self.subject.timeout, TIMEOUT) / growth  # a short time-out makes it cheap to try
        if smaller.seconds - self.quickest <= most_work:
            return False
        try:
            return self._stays_slow(smaller.case, most_work)
        except SubjectError:
            return False

    def _slows_down_before(self, case: Case) -> bool:
        """Climbs towards the case in strides so short that ordinary growth cannot jump from quick to timed out."""
        share = 1 / max(free_sizes(case).values())
        smallest = scaled(case, share)
        with_start_up = self._seconds(smallest)
        once_started = self._seconds(smallest)
        self.longest = max(self.longest, with_start_up)
        self.quickest = min(self.quickest, once_started)
        allowed = self.subject.timeout - self.quickest
        rungs = [_Rung(share, _LEAST_WORK)]
        share = rungs[-1].next_share(allowed)
        while share < 1:
            smaller = scaled(case, share)
            seconds = self._seconds(smaller)
            if seconds - self.quickest > _SLOW_SHARE * allowed:
                seconds = min(seconds, self._seconds(smaller))
            self.longest = max(self.longest, seconds)
            rung = _Rung(share, work=max(seconds - self.quickest, _LEAST_WORK))
            rungs.append(rung)
            is_slow = rung.work > _SLOW_SHARE * allowed
            if is_slow and _foreseen_work(rungs) > allowed / 2:
                return True
            share = rung.next_share(allowed)
        return False

    def explains_time_out(self, case: Case) -> bool:
        """Whether ordinary growth from smaller cases accounts for it. If not, the port hangs."""
        if max(free_sizes(case).values()) <= _BIG:
            return self.smallest_slow <= case.size
        try:
            return self._slows_down_before(case)
        except SubjectError:
            return False
