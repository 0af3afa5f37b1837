"""What every probe uses: asking the port, comparing within a tolerance, and stating a finding."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis.formulas import Probe
from pdecode.parity.judging.subject import Subject, SubjectError

_MOST_LOSSES = 3


class UnansweredError(Exception):
    """The port gave no array of the right shape, so this experiment shows nothing."""


class LostError(Exception):
    """The port hangs or keeps crashing, so the experiments stop."""


class Answer(NamedTuple):
    """What the port returned for a case."""

    case: Probe
    stage: str
    got: np.ndarray


class ReadBack(NamedTuple):
    """What the port seems to do, beside what we do."""

    lines: Sequence[str] = ()
    sentence: str | None = None  # in place of the finding's own


class Finding(NamedTuple):
    part: str
    sentence: str
    answer: Answer | None = None  # in which only this part acts
    read_back: Callable[[], ReadBack] = ReadBack  # called for one finding a part, as it may take many questions


class Inherited(NamedTuple):
    """The case fails only because these earlier stages are wrong."""

    stages: frozenset[str]


Findings = Iterator[Finding | Inherited]


@dataclass
class Bench:
    subject: Subject
    is_coarse: bool  # whether the port has only about seven digits
    wrong: Mapping[str, Sequence[str]]  # the earlier stages that fail, with their wrong parts
    tolerance: float = field(default=1e-6, init=False)  # set for each case
    losses: int = field(default=0, init=False)

    def ask(self, stage: str, case: Probe) -> np.ndarray:
        try:
            got = self.subject.run(stage, case)
        except SubjectError as failure:
            self.losses += failure.fault in ("crash", "garbled")
            if failure.fault == "timeout" or self.losses >= _MOST_LOSSES:
                raise LostError from None
            raise UnansweredError from None
        if got.shape != _shape(stage, case):
            raise UnansweredError
        return got

    def ask_or_nan(self, stage: str, case: Probe) -> np.ndarray:
        try:
            return self.ask(stage, case)
        except UnansweredError:
            return np.full(_shape(stage, case), np.nan)

    def same(self, got: np.ndarray, want: np.ndarray, size: float = 0, slack: float = 1) -> bool:
        """Equal within the tolerance, relative to `want` or to `size` if that is larger. NaN equals nothing."""
        allowed = slack * self.tolerance * max(largest(want), size)
        return bool(np.isfinite(allowed) and largest(got - want) <= allowed)

    def is_right(self, stage: str, case: Probe) -> bool:
        return self.same(self.ask_or_nan(stage, case), case.expected(stage))

    def refutes(self, readings: Sequence[np.ndarray], wanted: Sequence[np.ndarray], size: float = 0) -> bool:
        """Whether no way of measuring a part finds it right. Another part's fault can spoil some ways, not all."""
        measured = [got for got in readings if np.isfinite(got).all()]
        return bool(measured) and not any(self.same(got, want, size) for got in measured for want in wanted)


def _shape(stage: str, case: Probe) -> tuple[int, ...]:
    if stage == "trajectory":
        return case.p["iterations"] + 1, len(case.s0)
    return (len(case.s if stage == "potential_gradient" else case.p["grid"]),)


def largest(x: np.ndarray) -> float:
    return float(np.abs(x).max(initial=0))


def ratio(got: np.ndarray, want: np.ndarray) -> float:
    """The real factor that takes `want` nearest to `got`."""
    return float(np.vdot(want, got).real / np.vdot(want, want).real)


def ordinary(size: int, seed: int, is_complex: bool = False) -> np.ndarray:
    """Values with no pattern, and none near zero."""
    rng = np.random.default_rng([size, seed])
    turn = np.exp(2j * np.pi * rng.random(size)) if is_complex else rng.choice([-1, 1], size)
    return rng.uniform(0.3, 0.9, size) * turn


def impulse(size: int, place: int) -> np.ndarray:
    return (np.arange(size) == place).astype(float)


def beside(title: str, label: str, places: Iterable[object], theirs: Iterable, ours: Iterable) -> list[str]:
    """A small table: the port's numbers above ours."""
    rows = [[label, *map(str, places)], ["port", *map(_cell, theirs)], ["ours", *map(_cell, ours)]]
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [f"{title}:", *("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)]


def _cell(value: float | complex | str) -> str:
    if isinstance(value, str):
        return value
    if np.iscomplexobj(value):
        return f"{np.round(value, 9) + 0:.4g}".replace("j", "i")
    return f"{np.round(value, 12) + 0:.5g}"
