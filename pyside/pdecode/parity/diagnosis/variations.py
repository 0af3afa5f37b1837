"""JAX's and the port's outputs at one stage of one case, with any of the channel's settings changed."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pdecode.channels.base import GRID
from pdecode.parity.diagnosis.questions import Answer, LostError, Questioner, UnansweredError, peak
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.rounding import relative_error

MOST_SETTINGS = 24
"""Experiments are made on this many of a channel's settings, since their number grows as the square."""
_OFF_FACTORS = (0, 1e-15, 1e15)  # a setting may have to be positive, or may divide
_NUDGE = 0.9
_ROUNDINGS = 4  # fewer than a limit allows, since a cause that goes unsaid does less harm than a false one
_COMPARABLE_SIZES = 1e-8, 1e8  # of an output, relative to the unchanged one

Changes = Mapping[str, Any]


def last_name(setting: str) -> str:
    """Without the names of the settings that it lies inside."""
    return setting.rpartition(".")[2]


@dataclass
class Variations:
    answer: Answer  # with nothing changed
    port: Questioner | None  # None if its outputs were stored
    tolerance: float
    is_lost: bool = field(default=False, init=False)  # the port hung or crashed, and is asked no more
    _cases: dict[Any, Case | None] = field(default_factory=dict, init=False)

    def _comparable_case(self, changes: Changes) -> Case | None:
        """None if the channel refuses the changes, or then gives nothing that can be compared."""
        low, high = _COMPARABLE_SIZES
        try:
            case = self.answer.case.with_settings(changes)
            growth = peak(case.expected(self.answer.stage)) / peak(self.answer.want)
        except Exception:  # a user's constructor may raise anything
            return None
        return case if low < growth < high else None

    def _case(self, changes: Changes) -> Case | None:
        key = tuple((name, np.asarray(value).tobytes()) for name, value in changes.items())
        if key not in self._cases:
            self._cases[key] = self._comparable_case(changes)
        return self._cases[key]

    def ours(self, changes: Changes) -> np.ndarray | None:
        case = self._case(changes)
        if case is None:
            return None
        return case.expected(self.answer.stage)

    def theirs(self, changes: Changes) -> np.ndarray | None:
        if self.port is None or self.is_lost:
            return None
        case = self._case(changes)
        if case is None:
            return None
        try:
            return self.port.ask(self.answer.stage, case)
        except UnansweredError:
            return None
        except LostError:
            self.is_lost = True
            return None

    def same(self, one: np.ndarray | None, other: np.ndarray | None) -> bool:
        if one is None or other is None:
            return False
        return relative_error(one, other) <= self.tolerance

    def gives(self, changes: Changes, output: np.ndarray | None) -> bool:
        """Whether JAX gives this output to within rounding, which may be far less than the stage's limit."""
        case = self._case(changes)
        if case is None or output is None:
            return False
        error = relative_error(output, case.expected(self.answer.stage))
        return error <= self.tolerance and error <= _ROUNDINGS * case.rounding(self.answer.stage).item()

    def agree(self, changes: Changes) -> bool:
        return self.gives(changes, self.theirs(changes))

    @cached_property
    def settings(self) -> dict[str, Any]:
        own = [(name, value) for name, value in self.answer.case.settings.items() if last_name(name) not in GRID]
        return dict(own[:MOST_SETTINGS])

    def of_kind(self, kinds: str) -> dict[str, Any]:
        """The settings of these NumPy kinds that are not off already."""
        chosen = {}
        for name, value in self.settings.items():
            if np.asarray(value).dtype.kind in kinds and np.any(value):
                chosen[name] = value
        return chosen

    @cached_property
    def numbers(self) -> dict[str, complex]:
        """What a stray factor may be."""
        case = self.answer.case
        scalars = {name: value for name, value in self.of_kind("ifc").items() if np.ndim(value) == 0}
        return {"dx": case.p["dx"], "dx²": case.p["dx"] ** 2, "samples": len(case.u0), **scalars}

    @cached_property
    def off(self) -> dict[str, Any]:
        """For each setting that can be turned off, the value that does it."""
        values = {}
        for name, value in self.of_kind("fc").items():
            for factor in _OFF_FACTORS:
                if self.ours({name: value * factor}) is not None:
                    values[name] = value * factor
                    break
        return values

    def nudged(self, name: str) -> Changes:
        value = self.settings[name]
        array = np.asarray(value)
        if array.dtype.kind == "b":
            nudged = ~array
        elif array.dtype.kind == "i":
            nudged = np.where(array > 1, array - 1, array + 1)
        else:
            return {name: value * _NUDGE}
        return {name: as_setting(nudged)}

    def matters(self, name: str, beside: Changes) -> bool:
        """Whether JAX's output depends on a setting once those `beside` it are changed."""
        return not self.same(self.ours({**beside, **self.nudged(name)}), self.ours(beside))


def as_setting(array: np.ndarray) -> Any:
    """`p` has a single number as a Python one."""
    return array if array.ndim else array.item()
