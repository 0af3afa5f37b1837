"""One stage's verdicts, summed up in memory that does not grow with their number."""

from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from pdecode.parity.judging.subject import PORT
from pdecode.parity.judging.verdict import Verdict

_KEPT = 4  # of each fault, on each PDE, on even and on odd grids
_MOST_LOSSES = 3  # crashes and garbled answers, after which a stage is given up


def largest_sizes(*sizes: dict[str, int]) -> dict[str, int]:
    largest: dict[str, int] = {}
    for own in sizes:
        for name, size in own.items():
            largest[name] = max(largest.get(name, 0), size)
    return largest


@dataclass
class Tally:
    stage: str
    source: str = PORT
    counts: Counter[tuple[str, bool, str | None]] = field(default_factory=Counter)  # by kind, odd grid and fault
    remarks: Counter[str] = field(default_factory=Counter)
    sizes: dict[str, dict[str, int]] = field(default_factory=dict)  # for each kind, the largest that agreed
    controlled: set[str] = field(default_factory=set)  # the kinds on which an agreement could have failed
    gaps: list[str] = field(default_factory=list)  # as gaps.py words them
    worst: Verdict | None = None  # the failure with the largest error, or else the agreement with it
    failures: list[Verdict] = field(default_factory=list)  # the first few of each sort, or else the one on a large case
    numbers: dict[int, int] = field(default_factory=dict)  # each kept failure's place among the cases, by its id
    example: Verdict | None = None  # the worst that agrees, on a drawn case with inputs of ordinary size
    was_answered: bool = False  # whether the subject took on any case, even one that proved nothing
    patience: float = np.inf  # the seconds after which a call is known to hang

    def add(self, verdict: Verdict, number: int) -> None:
        """For a verdict that agrees or has a fault."""
        kind = verdict.case.p["kind"]
        is_odd = len(verdict.case.u0) % 2 == 1
        sort = (kind, is_odd, verdict.fault)
        self.counts[sort] += 1
        if verdict.remark:
            self.remarks[verdict.remark] += 1
        if self.worst is None or _gravity(verdict) > _gravity(self.worst):
            self.worst = verdict
        if verdict.agrees:
            self.sizes[kind] = largest_sizes(self.sizes.get(kind, {}), _sizes_compared(verdict))
            if self.example is None or _worth_showing(verdict) > _worth_showing(self.example):
                self.example = verdict
        elif self.counts[sort] <= _KEPT:
            self.failures = [kept for kept in self.failures if not kept.case.is_large]
            self.failures.append(verdict)
            self.numbers[id(verdict)] = number

    def add_gap(self, gap: str) -> None:
        if gap not in self.gaps:
            self.gaps.append(gap)

    def count(self, kind: str | None = None, odd: bool | None = None, faults: tuple[str | None, ...] = ()) -> int:
        """How many verdicts are of this sort. What is not given may be anything."""
        total = 0
        for (its_kind, is_odd, fault), count in self.counts.items():
            case_fits = kind in (None, its_kind) and odd in (None, is_odd)
            fault_fits = not faults or fault in faults
            if case_fits and fault_fits:
                total += count
        return total

    def failed(self, kind: str | None = None, odd: bool | None = None) -> int:
        agreed = self.count(kind, odd, faults=(None,))
        return self.count(kind, odd) - agreed

    @property
    def is_checked(self) -> bool:
        return bool(self.failures or self.controlled)

    @property
    def is_given_up(self) -> bool:
        """Each time-out takes long, and each crash needs a new start."""
        return self.count(faults=("timeout",)) > 0 or self.count(faults=("crash", "garbled")) >= _MOST_LOSSES


def _sizes_compared(agreement: Verdict) -> dict[str, int]:
    """Only a trajectory has iterations, and none past its divergence."""
    iterations = 0
    if agreement.got is not None:
        iterations = int(np.isfinite(np.atleast_2d(agreement.got)[1:]).all(1).sum())
    return agreement.case.sizes | {"iterations": iterations}


def _gravity(verdict: Verdict) -> tuple[bool, float]:
    return not verdict.agrees, verdict.error


def _worth_showing(verdict: Verdict) -> tuple[bool, float]:
    has_ordinary_start = bool(1e-8 < np.abs(verdict.case.s0).max() <= 1)
    return has_ordinary_start and not verdict.case.is_large, verdict.error
