"""What every experiment uses: asking the port, comparing within a tolerance, and showing what was read back."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.problem import INPUTS
from pdecode.parity.judging.subject import Subject, SubjectError

TINY = 1e-7
"""An input below this hides most faults, as a zero does."""
NUMERIC = ("value", "nan")
"""The faults of an output that has the right shape."""


class UnansweredError(Exception):
    """The port gave no array of the right shape, so this experiment shows nothing."""


class LostError(Exception):
    """The port hangs or keeps crashing, so the experiments stop."""


class Answer(NamedTuple):
    """What the port returned for a case."""

    case: Case
    stage: str
    got: np.ndarray

    @property
    def want(self) -> np.ndarray:
        return self.case.expected(self.stage)


@dataclass
class Questioner:
    """The one way in which experiments ask a port for an output."""

    subject: Subject
    is_coarse: bool = False  # whether the port has only about seven digits
    wrong: Mapping[str, Sequence[str]] = field(default_factory=dict)  # the earlier stages that fail, with their parts
    crashes_left: int = 3
    named: set[str] = field(default_factory=set)  # this stage's wrong parts so far
    tolerance: float = 1e-6  # set for each case
    only_settings: Mapping[str, Any] | None = None  # likewise, if the port may be hard-wired to them

    def ask(self, stage: str, case: Case) -> np.ndarray:
        if self.only_settings and not _are_same_settings(self.only_settings, case.p):
            raise UnansweredError
        try:
            got = self.subject.run(stage, case)
        except SubjectError as failure:
            if failure.fault in ("crash", "garbled"):
                self.crashes_left -= 1
            if failure.fault == "timeout" or self.crashes_left <= 0:
                raise LostError from None
            raise UnansweredError from None
        if got.shape != _output_shape(stage, case):
            raise UnansweredError
        return got

    def ask_or_nan(self, stage: str, case: Case) -> np.ndarray:
        try:
            return self.ask(stage, case)
        except UnansweredError:
            return np.full(_output_shape(stage, case), np.nan)

    def answer(self, stage: str, case: Case) -> Answer:
        return Answer(case, stage, self.ask(stage, case))

    def same(self, got: np.ndarray, want: np.ndarray, size: float = 0, slack: float = 1) -> bool:
        """Equal within the tolerance, relative to `want` or to `size` if that is larger. NaN equals nothing."""
        allowed = slack * self.tolerance * max(peak(want), size)
        return bool(np.isfinite(allowed) and peak(got - want) <= allowed)

    def is_right(self, stage: str, case: Case) -> bool:
        got = self.ask_or_nan(stage, case)
        return is_finite(got) and self.same(got, case.expected(stage))

    def refutes(self, readings: Iterable[np.ndarray], wanted: Iterable[np.ndarray], size: float = 0) -> bool:
        """Whether no way of measuring a part finds it right. Another part's fault can spoil some ways, not all."""
        measured = list(filter(is_finite, readings))
        if not measured:
            return False
        return not any(self.same(got, want, size) for want in wanted for got in measured)


def _are_same_settings(p: Mapping[str, Any], other: Mapping[str, Any]) -> bool:
    pairs = ((p.get(key), other.get(key)) for key in {*p, *other})
    return all(a is b or np.array_equal(a, b) for a, b in pairs)  # type: ignore[arg-type]


def _output_shape(stage: str, case: Case) -> tuple[int, ...]:
    if stage == "trajectory":
        return case.p["iterations"] + 1, len(case.s0)
    if stage == "potential_gradient":
        return (len(case.s),)
    return (len(case.p["grid"]),)


def peak(x: np.ndarray) -> float:
    """max |x|"""
    return float(np.abs(x).max(initial=0))


def is_finite(x: np.ndarray) -> bool:
    return bool(np.isfinite(x).all())


def has_tiny(x: np.ndarray) -> bool:
    return bool(np.abs(x).min() < TINY)


def ratio(got: np.ndarray, want: np.ndarray) -> float:
    """The real factor that takes `want` nearest to `got`."""
    factor = float(np.vdot(want, got).real / np.vdot(want, want).real)
    return factor + 0  # which turns −0 into 0


def ordinary(size: int, seed: int, is_complex: bool = False) -> np.ndarray:
    """Values with no pattern, and none near zero."""
    rng = np.random.default_rng([size, seed])
    if is_complex:
        direction = np.exp(2j * np.pi * rng.random(size))
    else:
        direction = rng.choice([-1, 1], size)
    return rng.uniform(0.3, 0.9, size) * direction


def lifted(case: Case) -> Case | None:
    """With ordinary values in place of zero and tiny ones. None if it has none."""
    inputs = {name: getattr(case, name) for name in INPUTS}
    if not any(map(has_tiny, inputs.values())):
        return None
    changes = {}
    for seed, (name, x) in enumerate(inputs.items()):
        changes[name] = np.where(np.abs(x) < TINY, ordinary(len(x), seed, np.iscomplexobj(x)), x)
    return case.varied(**changes)


def impulse(size: int, place: int) -> np.ndarray:
    return (np.arange(size) == place).astype(float)


def worst_places(got: np.ndarray, want: np.ndarray, count: int) -> np.ndarray:
    errors = np.nan_to_num(np.abs(got - want), nan=np.inf)
    return np.sort(np.argsort(-errors, kind="stable")[:count])


def beside(title: str, label: str, places: Iterable[object], theirs: Iterable, ours: Iterable) -> list[str]:
    """A small table: the port's numbers above ours."""
    rows = [
        [label, *map(str, places)],
        ["port", *map(_cell, theirs)],
        ["ours", *map(_cell, ours)],
    ]
    widths = [max(map(len, column)) for column in zip(*rows)]
    lines = ["  ".join(map(str.rjust, row, widths)) for row in rows]
    return [f"{title}:", *(f"  {line}" for line in lines)]


def _cell(value: float | complex) -> str:
    """Without rounding's dust, and without the sign of a zero."""
    if np.iscomplexobj(value):
        return f"{np.round(value, 9) + 0:.4g}".replace("j", "i")
    return f"{np.round(value, 12) + 0:.5g}"
