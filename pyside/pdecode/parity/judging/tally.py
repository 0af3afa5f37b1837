"""One stage's verdicts, summed up in memory that does not grow with their number."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from pdecode.parity.judging.compare import Verdict

_KEPT = 4  # of each fault, on each PDE, on even and on odd grids
_MOST_LOSSES = 3
_OUTCOMES = {"timeout": "timeout", "crash": "crash"} | dict.fromkeys(
    ["garbled", "raised", "changed", "missing"], "error"
)


def outcome_of(verdict: Verdict) -> str:
    """Of a verdict that has a fault: disagrees, error, crash or timeout."""
    return _OUTCOMES.get(verdict.fault or "", "disagrees")


@dataclass
class Tally:
    stage: str
    counts: Counter[tuple[str, bool, str | None]] = field(default_factory=Counter)  # by kind, odd grid and fault
    stepwise: int = 0
    worst_error: float = 0.0
    failures: list[Verdict] = field(default_factory=list)  # the first few of each sort
    numbers: dict[int, int] = field(default_factory=dict)  # each kept failure's place among the cases, by its id
    example: Verdict | None = None  # the worst that agrees, on inputs of ordinary size

    def add(self, verdict: Verdict, number: int) -> None:
        sort = verdict.case.p["kind"], len(verdict.case.u0) % 2 == 1, verdict.fault
        self.counts[sort] += 1
        self.stepwise += verdict.stepwise
        self.worst_error = max(self.worst_error, verdict.error)
        if verdict.fault is None:
            self.example = max(self.example or verdict, verdict, key=_worth_showing)
        elif self.counts[sort] <= _KEPT:
            self.failures.append(verdict)
            self.numbers[id(verdict)] = number

    def count(self, kind: str | None = None, odd: bool | None = None, faults: tuple[str | None, ...] = ()) -> int:
        """How many verdicts are of this sort. What is not given may be anything."""
        return sum(
            count
            for (its_kind, is_odd, fault), count in self.counts.items()
            if kind in (None, its_kind) and odd in (None, is_odd) and (not faults or fault in faults)
        )

    def failed(self, kind: str | None = None, odd: bool | None = None) -> int:
        return self.count(kind, odd) - self.count(kind, odd, (None,))

    @property
    def is_given_up(self) -> bool:
        """Each time-out takes long, and each crash needs a new start."""
        return self.count(faults=("timeout",)) > 0 or self.count(faults=("crash", "garbled")) >= _MOST_LOSSES


def _worth_showing(verdict: Verdict) -> tuple[bool, float]:
    return bool(1e-8 < np.abs(verdict.case.s0).max() <= 1), verdict.error
