"""What every probe uses: asking the port, comparing within a tolerance, and stating a finding."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.problem import INPUTS
from pdecode.parity.judging.subject import Subject, SubjectError

TINY = 1e-7
NUMERIC = ("value", "nan")  # the faults of an output that has the right shape
_MOST_CRASHES = 3


class UnansweredError(Exception):
    """The port gave no array of the right shape, so this experiment shows nothing."""


class LostError(Exception):
    """The port hangs or keeps crashing, so the experiments stop."""


class Answer(NamedTuple):
    """What the port returned for a case."""

    case: Any
    stage: str
    got: np.ndarray

    @property
    def want(self) -> np.ndarray:
        return self.case.expected(self.stage)


class Finding(NamedTuple):
    part: str | None
    sentence: str = ""
    read_back: Sequence[str] = ()  # what the port seems to do, beside what we do
    answer: Answer | None = None  # in which only this part acts
    follows: Sequence[str] = ()  # the earlier stages, if the case fails only because they are wrong
    is_final: bool = False  # whether the sentence says more than a suspect's would


Findings = Iterator[Finding]


@dataclass
class Questioner:
    subject: Subject
    is_coarse: bool  # whether the port has only about seven digits
    wrong: Mapping[str, Sequence[str]]  # the earlier stages that fail, with their wrong parts
    named: set[str | None] = field(default_factory=set)  # this stage's wrong parts so far
    tolerance: float = 1e-6  # set for each case
    only_settings: Mapping[str, Any] | None = None  # likewise, if the port may be hard-wired to them
    crashes: int = 0

    def ask(self, stage: str, case: Case) -> np.ndarray:
        if (p := self.only_settings) and not all(_is_same(p.get(key), case.p.get(key)) for key in {*p, *case.p}):
            raise UnansweredError
        try:
            got = self.subject.run(stage, case)
        except SubjectError as failure:
            self.crashes += failure.fault in ("crash", "garbled")
            if failure.fault == "timeout" or self.crashes >= _MOST_CRASHES:
                raise LostError from None
            raise UnansweredError from None
        if got.shape != _shape(stage, case):
            raise UnansweredError
        return got

    def ask_or_nan(self, stage: str, case: Case) -> np.ndarray:
        try:
            return self.ask(stage, case)
        except UnansweredError:
            return np.full(_shape(stage, case), np.nan)

    def same(self, got: np.ndarray, want: np.ndarray, size: float = 0, slack: float = 1) -> bool:
        """Equal within the tolerance, relative to `want` or to `size` if that is larger. NaN equals nothing."""
        allowed = slack * self.tolerance * max(largest(want), size)
        return bool(np.isfinite(allowed) and largest(got - want) <= allowed)

    def is_right(self, stage: str, case: Case) -> bool:
        return is_finite(got := self.ask_or_nan(stage, case)) and self.same(got, case.expected(stage))

    def refutes(self, readings: Sequence[np.ndarray], wanted: Sequence[np.ndarray], size: float = 0) -> bool:
        """Whether no way of measuring a part finds it right. Another part's fault can spoil some ways, not all."""
        measured = list(filter(is_finite, readings))
        return bool(measured) and not any(self.same(got, want, size) for got in measured for want in wanted)


def _is_same(a: Any, b: Any) -> bool:
    return a is b or np.array_equal(a, b)


def _shape(stage: str, case: Case) -> tuple[int, ...]:
    if stage == "trajectory":
        return case.p["iterations"] + 1, len(case.s0)
    return (len(case.s if stage == "potential_gradient" else case.p["grid"]),)


def largest(x: np.ndarray) -> float:
    return float(np.abs(x).max(initial=0))


def is_finite(x: np.ndarray) -> bool:
    return bool(np.isfinite(x).all())


def ratio(got: np.ndarray, want: np.ndarray) -> float:
    """The real factor that takes `want` nearest to `got`."""
    return float(np.vdot(want, got).real / np.vdot(want, want).real) + 0


def ordinary(size: int, seed: int, is_complex: bool = False) -> np.ndarray:
    """Values with no pattern, and none near zero."""
    rng = np.random.default_rng([size, seed])
    turn = np.exp(2j * np.pi * rng.random(size)) if is_complex else rng.choice([-1, 1], size)
    return rng.uniform(0.3, 0.9, size) * turn


def lifted(case: Case) -> Case | None:
    """With ordinary values in place of zero and tiny ones, which would hide most faults. None if it has none."""
    inputs = {name: getattr(case, name) for name in INPUTS}
    if all(np.abs(x).min() >= TINY for x in inputs.values()):
        return None
    fill = {name: ordinary(len(x), seed, np.iscomplexobj(x)) for seed, (name, x) in enumerate(inputs.items())}
    return case.varied(**{name: np.where(np.abs(x) < TINY, fill[name], x) for name, x in inputs.items()})


def impulse(size: int, place: int) -> np.ndarray:
    return (np.arange(size) == place).astype(float)


def worst_places(got: np.ndarray, want: np.ndarray, count: int) -> np.ndarray:
    return np.sort(np.argsort(-np.nan_to_num(np.abs(got - want), nan=np.inf), kind="stable")[:count])


def beside(title: str, label: str, places: Iterable[object], theirs: Iterable, ours: Iterable) -> list[str]:
    """A small table: the port's numbers above ours."""
    rows = [[label, *map(str, places)], ["port", *map(_cell, theirs)], ["ours", *map(_cell, ours)]]
    widths = [max(map(len, column)) for column in zip(*rows)]
    return [f"{title}:", *("  " + "  ".join(map(str.rjust, row, widths)) for row in rows)]


def _cell(value: float | complex) -> str:
    if np.iscomplexobj(value):
        return f"{np.round(value, 9) + 0:.4g}".replace("j", "i")
    return f"{np.round(value, 12) + 0:.5g}"
