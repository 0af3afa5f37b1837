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


def largest(*sizes: dict[str, int]) -> dict[str, int]:
    return {name: max(own.get(name, 0) for own in sizes) for one in sizes for name in one}


@dataclass
class Tally:
    stage: str
    counts: Counter[tuple[str, bool, str | None]] = field(default_factory=Counter)  # by kind, odd grid and fault
    remarks: Counter[str] = field(default_factory=Counter)
    sizes: dict[str, dict[str, int]] = field(default_factory=dict)  # for each kind, the largest that agreed
    left_out: list[str] = field(default_factory=list)  # the names of cases that the subject could not afford
    unavailable: str | None = None  # why the subject cannot supply this stage after all
    worst_error: float = 0.0
    failures: list[Verdict] = field(default_factory=list)  # the first few of each sort, or else the one on a large case
    numbers: dict[int, int] = field(default_factory=dict)  # each kept failure's place among the cases, by its id
    example: Verdict | None = None  # the worst that agrees, on a drawn case with inputs of ordinary size

    def add(self, verdict: Verdict, number: int) -> None:
        sort = verdict.case.p["kind"], len(verdict.case.u0) % 2 == 1, verdict.fault
        self.counts[sort] += 1
        self.remarks.update([verdict.remark] if verdict.remark else [])
        self.worst_error = max(self.worst_error, verdict.error)
        if verdict.fault is None:
            self.sizes[sort[0]] = largest(self.sizes.get(sort[0], {}), verdict.case.sizes)
            self.example = max(self.example or verdict, verdict, key=_worth_showing)
        elif self.counts[sort] <= _KEPT:
            self.failures = [*(kept for kept in self.failures if not kept.case.name), verdict]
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
    def is_checked(self) -> bool:
        return bool(self.failures) or (self.count() > 0 and not self.unavailable)

    @property
    def is_given_up(self) -> bool:
        """Each time-out takes long, and each crash needs a new start."""
        return self.count(faults=("timeout",)) > 0 or self.count(faults=("crash", "garbled")) >= _MOST_LOSSES


def _worth_showing(verdict: Verdict) -> tuple[bool, float]:
    return not verdict.case.name and bool(1e-8 < np.abs(verdict.case.s0).max() <= 1), verdict.error
