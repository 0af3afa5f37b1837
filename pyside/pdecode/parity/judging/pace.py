"""How long a subject takes at one stage: which cases it cannot afford, and whether a time-out is a hang.

Only the *work* of a call counts, which is its time less that of the quickest call. So a fixed delay changes nothing.
"""

import re
import time
from dataclasses import dataclass, field

import numpy as np

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import SOLVERS
from pdecode.parity.inputs.large import FORERUNNERS
from pdecode.parity.inputs.options import TIMEOUT
from pdecode.parity.inputs.resizing import scaled
from pdecode.parity.judging.subject import Subject, SubjectError
from pdecode.parity.judging.verdict import Verdict

_BIG = 250  # a case is big if one of its sizes is past this, as none of a drawn case is
_STEEPEST_GROWTH = 5  # a power of the sizes: a dense matrix's cube, times the steps and the iterations
_LONGEST_STRIDE = 4
_BUSY_MACHINE = 4  # by how much other work may slow a call
_SLOW_SHARE = 1 / 8  # of the time allowed. A port that needs this much may well need all of it on a larger case.
_LEAST_PATIENCE = 1.0
_OUT_OF_MEMORY = re.compile(
    r"MemoryError|out of memory|not enough memory|memory ran out|bad_alloc|allocation (of \d+ bytes )?failed"
    r"|(cannot|can't|unable to) allocate|killed by signal 9\b|exited with status 137\b",
    re.IGNORECASE,
)


def _is_big(case: Case) -> bool:
    return max(case.sizes.values()) > _BIG


def ran_out_of_memory(verdict: Verdict) -> bool:
    """The kernel kills such a process with signal 9, and says no more."""
    has_no_answer = verdict.fault in ("raised", "crash")
    return has_no_answer and _is_big(verdict.case) and bool(_OUT_OF_MEMORY.search(verdict.detail))


@dataclass
class Pace:
    subject: Subject
    stage: str
    quickest: float = np.inf
    first: float | None = None  # which may include compiling
    slowest: float = 0.0  # of the later calls
    _large: dict[tuple[str, str], Verdict] = field(default_factory=dict)  # by kind and name

    def note(self, verdict: Verdict) -> None:
        """For a call that was answered."""
        self.quickest = min(self.quickest, verdict.seconds)
        if self.first is None:
            self.first = verdict.seconds
        else:
            self.slowest = max(self.slowest, verdict.seconds)
        if verdict.case.is_large:
            self._large[verdict.case.p["kind"], verdict.case.name] = verdict

    @property
    def patience(self) -> float:
        """The seconds after which a call that is no larger than those so far is taken to hang."""
        longest = max(self.first or 0, self.slowest)
        return min(self.subject.timeout, max(_LEAST_PATIENCE, longest / _SLOW_SHARE))

    def _seconds(self, case: Case) -> float:
        began = time.monotonic()
        with self.subject.quietly():
            self.subject.run(self.stage, case)
        return time.monotonic() - began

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
        try:
            return smaller.seconds - self.quickest > most_work and self._stays_slow(smaller.case, most_work)
        except SubjectError:
            return False

    def _slows_down_before(self, case: Case) -> bool:
        """Climbs towards the case in strides so short that ordinary growth cannot jump from quick to timed out."""
        share = 1 / max(case.sizes.values())
        smallest = scaled(case, share)
        starting, fixed = self._seconds(smallest), self._seconds(smallest)
        self.first, self.quickest = max(self.first or 0, starting), min(self.quickest, fixed)
        allowed, work = self.subject.timeout - self.quickest, 0.0
        while True:
            room = allowed / (_BUSY_MACHINE * max(work, 1e-6))
            share *= min(_LONGEST_STRIDE, room ** (1 / _STEEPEST_GROWTH))
            if share >= 1:
                return False
            rung = scaled(case, share)
            seconds = self._seconds(rung)
            self.slowest = max(self.slowest, seconds)
            work = min(seconds - self.quickest, _SLOW_SHARE * allowed)
            if work == _SLOW_SHARE * allowed and self._stays_slow(rung, work):
                return True

    def explains_time_out(self, case: Case) -> bool:
        """Whether ordinary growth from smaller cases accounts for it. If not, the port hangs."""
        if not (_is_big(case) and case.p["kind"] in SOLVERS):
            allowed = self.subject.timeout - self.quickest
            return self.slowest > 0 and self.slowest - self.quickest > _SLOW_SHARE * allowed
        try:
            return self._slows_down_before(case)
        except SubjectError:
            return False
