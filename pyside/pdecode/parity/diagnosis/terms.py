"""Which of a channel's settings two sides disagree on, found by changing them and knowing nothing of the PDE."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from pdecode.channels.base import GRID
from pdecode.parity.diagnosis.likeness import likeness, rearranged, times
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.rounding import relative_error
from pdecode.parity.judging.subject import Subject, SubjectError

MOST_SETTINGS = 24
"""Experiments are made on this many of a channel's settings, since their number grows as the square."""
_OFF = (0, 1e-15, 1e15)  # factors: a setting may have to be positive, or may divide
_FAINT = (1e-6, 1e-3)  # shares of a setting at which its term is too weak to act on itself

Changes = Mapping[str, Any]


def listed(names: Iterable[str], conjunction: str = "and") -> str:
    *others, last = (f"`{name}`" for name in names)
    return f"{', '.join(others)} {conjunction} {last}" if others else last


@dataclass
class Sides:
    """JAX's and the port's outputs at one stage of one case, with any settings changed."""

    subject: Subject | None
    case: Case
    stage: str
    got: np.ndarray
    tolerance: float
    is_lost: bool = field(default=False, init=False)  # the port hung or crashed, and is asked no more
    _cases: dict[Any, Case | None] = field(default_factory=dict, init=False)

    def _changed(self, changes: Changes) -> Case | None:
        """None if the channel refuses the changes, or then gives nothing that can be compared."""
        key = tuple((name, np.asarray(value).tobytes()) for name, value in changes.items())
        if key not in self._cases:
            self._cases[key] = None
            with suppress(Exception):  # a user's constructor may raise anything
                case = self.case.with_settings(changes)
                if 1e-8 < np.abs(case.expected(self.stage)).max() / self._size < 1e8:
                    self._cases[key] = case
        return self._cases[key]

    @cached_property
    def _size(self) -> float:
        return np.abs(self.case.expected(self.stage)).max()

    def ours(self, changes: Changes) -> np.ndarray | None:
        case = self._changed(changes)
        return None if case is None else case.expected(self.stage)

    def theirs(self, changes: Changes) -> np.ndarray | None:
        if self.subject is None or self.is_lost or not (case := self._changed(changes)):
            return None
        try:
            output = self.subject.run(self.stage, case)
        except SubjectError as failure:
            self.is_lost = failure.fault in ("timeout", "crash")
            return None
        return output if output.shape == self.got.shape else None

    def same(self, one: np.ndarray | None, other: np.ndarray | None) -> bool:
        return one is not None and other is not None and relative_error(one, other) <= self.tolerance

    def agree(self, changes: Changes) -> bool:
        return self.same(self.theirs(changes), self.ours(changes))

    @cached_property
    def settings(self) -> dict[str, Any]:
        own = [(name, value) for name, value in self.case.settings.items() if name.rpartition(".")[2] not in GRID]
        return dict(own[:MOST_SETTINGS])

    def of_kind(self, kinds: str) -> dict[str, Any]:
        """The settings of these NumPy kinds that are not off already."""
        return {
            k: value for k, value in self.settings.items() if np.asarray(value).dtype.kind in kinds and np.any(value)
        }

    @cached_property
    def numbers(self) -> dict[str, complex]:
        """What a stray factor may be."""
        dx = self.case.p["dx"]
        scalars = {name: value for name, value in self.of_kind("ifc").items() if np.ndim(value) == 0}
        return {"dx": dx, "dx²": dx**2, "samples": len(self.case.u0), **scalars}

    @cached_property
    def off(self) -> dict[str, Any]:
        """For each setting that can be turned off, the value that does it."""
        found = {}
        for name, value in self.of_kind("fc").items():
            usable = (value * factor for factor in _OFF if self.ours({name: value * factor}) is not None)
            if (first := next(usable, None)) is not None:
                found[name] = first
        return found

    def nudged(self, name: str) -> Changes:
        value = self.settings[name]
        if np.asarray(value).dtype.kind == "b":
            return {name: ~value if np.ndim(value) else not value}
        if np.asarray(value).dtype.kind == "i":
            return {
                name: np.where(value > 1, value - 1, value + 1) if np.ndim(value) else value + (-1 if value > 1 else 1)
            }
        return {name: value * 0.9}

    def matters(self, name: str, beside: Changes) -> bool:
        """Whether JAX's output depends on a setting once those `beside` it are changed."""
        return not self.same(self.ours({**beside, **self.nudged(name)}), self.ours(beside))


def _fitted_factor(sides: Sides, name: str) -> complex | None:
    """The factor on one setting that turns JAX's output into the port's, by Gauss and Newton's method."""
    value = sides.settings[name]

    def misfit(factor: complex) -> np.ndarray | None:
        output = sides.ours({name: value * (factor if np.iscomplexobj(value) else factor.real)})
        return None if output is None else np.asarray(output - sides.got, complex).view(float)

    directions = (1, 1j) if np.iscomplexobj(value) else (1,)
    starts = {size * turn: misfit(size * turn) for size in (1, -1, 0.5, 2, 0) for turn in directions}
    sizes = {start: np.linalg.norm(left) for start, left in starts.items() if left is not None}
    factor, before = complex(min(sizes, key=sizes.__getitem__, default=1)), np.inf
    for _ in range(20):
        here = misfit(factor)
        if here is None or np.linalg.norm(here) > 0.9 * before:
            return None
        if np.abs(here).max() <= sides.tolerance * np.abs(sides.got).max():
            return factor
        beside = [left - here for turn in directions if (left := misfit(factor + 1e-7 * turn)) is not None]
        if len(beside) < len(directions):
            return None
        factor -= np.linalg.lstsq(np.column_stack(beside) / 1e-7, here, rcond=None)[0] @ directions
        before = float(np.linalg.norm(here))
    return None


def _misreadings(sides: Sides, name: str) -> Iterator[str]:
    """Words for each plain change to one setting after which JAX gives what the port gave."""
    value = sides.settings[name]
    kind = np.asarray(value).dtype.kind
    others: list[tuple[str, Any]] = []
    if kind == "b" and np.ndim(value) == 0:
        others = [("the other way round", not value)]
    elif kind == "i" and np.ndim(value) == 0:
        others = [("plus 1", value + 1), ("minus 1", value - 1)]
    elif kind in "fci":
        others = [(words, array if array.ndim else array.item()) for words, array in rearranged(np.asarray(value))]
    yield from (words for words, other in others if sides.same(sides.ours({name: other}), sides.got))
    if name in sides.of_kind("fc") and (factor := _fitted_factor(sides, name)) is not None:
        numbers = {other: number for other, number in sides.numbers.items() if other != name}
        yield "turned off" if abs(factor) < 1e-6 else times(factor, numbers, max(1e-4, 100 * sides.tolerance))


def misread_setting(sides: Sides) -> str | None:
    """The port need not be asked anything for this, so it works on stored outputs too."""
    found = [f"`{name}` {words}" for name in sides.settings if (words := next(_misreadings(sides, name), None))]
    return f"the port gives what JAX gives with {', or with '.join(found)}" if found else None


def ignored_settings(sides: Sides) -> str | None:
    """If what it finds makes further experiments misleading, it takes the port from `sides`."""
    want, deaf_port, deaf_jax, heard = sides.ours({}), [], [], False
    for name in sides.of_kind("bifc"):
        ours, theirs = sides.ours(sides.nudged(name)), sides.theirs(sides.nudged(name))
        if ours is None or theirs is None or want is None:
            continue
        moves_ours, moves_theirs = not np.array_equal(ours, want), not np.array_equal(theirs, sides.got)
        heard |= moves_theirs
        if not moves_theirs and not sides.same(ours, want):
            deaf_port.append(name)
        elif not moves_ours and not sides.same(theirs, sides.got):
            deaf_jax.append(name)
    if deaf_jax:
        sides.subject = None  # a term that JAX cannot turn off would be blamed on another setting
    if len(deaf_port) > 1 and not heard:
        sides.subject = None
        return "the port reads none of its settings from p, so its terms cannot be turned off"
    said = [f"{side} ignores {listed(names)}" for side, names in (("the port", deaf_port), ("JAX", deaf_jax)) if names]
    return ", and ".join(said) or None


def _one_step(sides: Sides) -> Changes:
    """Every count at 1 that the channel allows there. One of them is likely to count its steps."""
    counts = [name for name, value in sides.of_kind("i").items() if np.ndim(value) == 0 and value > 1]
    steps = [name for name in counts if "step" in name.lower()] or counts
    return {name: 1 for name in steps if sides.ours({name: 1}) is not None}


def _effect(sides: Sides, name: str, base: Changes) -> str | None:
    """How the two sides' terms are related, from what a faint trace of the setting adds to each."""
    off = {**base, name: sides.off[name]}
    for share in _FAINT:
        faint = {**base, name: sides.settings[name] * share}
        outputs = [ask(changes) for ask in (sides.ours, sides.theirs) for changes in (off, faint)]
        if len(found := [output for output in outputs if output is not None]) < 4:
            return None
        ours, theirs = found[1] - found[0], found[3] - found[2]
        if np.abs(ours).max() > 1e-10 * np.abs(found[0]).max():
            return likeness(theirs, ours, sides.numbers, 1e-3)
    return None


def _innermost(sides: Sides, names: list[str]) -> list[str]:
    """Without the settings that only switch another's term off, as dt does to all of them."""

    def silences(one: str, other: str) -> bool:
        return not sides.matters(other, {one: sides.off[one]})

    def is_outer(one: str, other: str) -> bool:
        return silences(one, other) and (one.rpartition(".")[2] == "dt" or not silences(other, one))

    return [one for one in names if not any(is_outer(one, other) for other in names if other != one)]


def _is_master(sides: Sides, name: str) -> bool:
    others = [other for other in sides.off if other != name]
    return len(others) > 1 and not any(sides.matters(other, {name: sides.off[name]}) for other in others)


def _several_terms(sides: Sides, terms: list[str], base: Changes) -> str:
    """For a disagreement that no one setting removes."""
    all_off = {**base, **{name: sides.off[name] for name in terms}}
    if sides.theirs(all_off) is None:
        return f"turning off any one of {listed(terms)} does not make them agree"
    if not sides.agree(all_off):
        return f"they differ even with {listed(terms)} off, so look at what no setting controls"
    alone = [name for name in terms if not sides.agree({k: value for k, value in all_off.items() if k != name})]
    if not alone:
        return f"they agree on each of {listed(terms)} alone, so look at how the terms are combined"
    if len(alone) == len(terms) > 1:
        return f"they differ on each of {listed(alone)} alone, so look at what the terms share, such as the ends"
    return f"they differ on the term of {listed(alone)}, with the others off"


def _place(sides: Sides, base: Changes) -> str | None:
    ours, theirs = sides.ours(base), sides.theirs(base)
    if ours is None or theirs is None or not base:
        return None
    wrong = np.flatnonzero(~(np.abs(theirs - ours) <= sides.tolerance * np.abs(ours).max()))
    at_ends = len(ours) > 12 and (np.minimum(wrong, len(ours) - 1 - wrong) < 3).all()
    return "in one step they differ only at the ends of the grid" if len(wrong) and at_ends else None


def wrong_terms(sides: Sides) -> list[str]:
    """Sentences on where the disagreement goes when the settings are turned off one at a time."""
    if sides.subject is None:
        return []
    said, base = [], _one_step(sides)
    if base and sides.agree(base):
        said.append(f"they agree with {listed(base)} at 1, so look at what one step hands to the next")
        base = {}
    terms = [name for name in sides.off if not _is_master(sides, name)]
    mending = _innermost(sides, [name for name in terms if sides.agree({**base, name: sides.off[name]})])
    if len(mending) > 1:
        said.append(f"they agree once any one of {listed(mending)} is off, so look at where these meet")
    elif mending:
        effect = _effect(sides, mending[0], base)
        how = f", and the port's term is JAX's {effect}" if effect else ""
        said.append(f"they disagree on the term of {listed(mending)}: they agree once it is off{how}")
    elif terms:
        said.append(_several_terms(sides, terms, base))
    if not mending and (stuck := [name for name in sides.of_kind("fc") if name not in sides.off]):
        said.append(f"{listed(stuck)} cannot be turned off")
    return [] if sides.is_lost else [*said, *filter(None, [_place(sides, base)])]
