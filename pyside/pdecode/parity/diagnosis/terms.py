"""Which of a channel's settings two sides disagree on, found by changing them and knowing nothing of the PDE."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from pdecode.parity.diagnosis.findings import Finding, Findings, found
from pdecode.parity.diagnosis.fitting import fitted_factor
from pdecode.parity.diagnosis.questions import impulse, peak
from pdecode.parity.diagnosis.transformations import likeness, named_factor, transformations
from pdecode.parity.diagnosis.variations import Changes, Variations, as_setting, last_name

_NO_FACTOR = 1e-6
_EXACT_FIT = 1e-15
_NAMING_TOLERANCE = 1e-4  # at least, within which a fitted factor is taken for a known number
_FAINT_SHARES = (1e-6, 1e-3)  # of a setting, at which its term is too weak to act on itself
_ABOVE_ROUNDING = 1e-10  # of the output, for what such a faint term adds
_FAINT_TOLERANCE = 1e-3
_KICK = 0.01  # of the waveform
_END_SAMPLES = 3  # at each end, which one step of a usual stencil reaches


def _plain_changes(value: Any) -> Iterator[tuple[Finding, Any]]:
    """What a port may take a setting for, other than a multiple of it."""
    array = np.asarray(value)
    if array.dtype.kind == "b" and array.ndim == 0:
        yield found("inverted"), not value
    elif array.dtype.kind == "i" and array.ndim == 0:
        yield found("plus-one"), value + 1
        yield found("minus-one"), value - 1
    elif array.dtype.kind in "fci":
        for transformation in transformations(array):
            yield transformation.finding, as_setting(transformation.apply(array))


def _wrong_factor(sides: Variations, name: str) -> Finding | None:
    value, got = sides.settings[name], sides.answer.got

    def output_with(factor: complex) -> np.ndarray | None:
        return sides.ours({name: value * factor})

    factor = fitted_factor(output_with, got, _EXACT_FIT, np.iscomplexobj(value))
    if factor is None or not sides.gives({name: value * factor}, got):
        return None
    if abs(factor) < _NO_FACTOR:
        return found("turned-off")
    numbers = {other: number for other, number in sides.numbers.items() if other != name}
    return named_factor(factor, numbers, max(_NAMING_TOLERANCE, 100 * sides.tolerance))


def _misreading(sides: Variations, name: str) -> Finding | None:
    """A change to one setting after which JAX gives what the port gave."""
    for change, value in _plain_changes(sides.settings[name]):
        if sides.gives({name: value}, sides.answer.got):
            return change
    if name in sides.of_kind("fc"):
        return _wrong_factor(sides, name)
    return None


def misread_setting(sides: Variations) -> Findings:
    """The port need not be asked anything for this, so it works on stored outputs too."""
    readings = []
    for name in sides.settings:
        if change := _misreading(sides, name):
            readings.append(found("setting-changed", name=name, change=change))
    if readings:
        yield found("setting-misread", readings=readings)


class Ignored(NamedTuple):
    """The settings that move one side's output and leave the other's as it is."""

    by_port: list[str]
    by_jax: list[str]
    port_reads_any: bool

    @property
    def port_is_hard_wired(self) -> bool:
        return len(self.by_port) > 1 and not self.port_reads_any

    @property
    def misleads(self) -> bool:
        """Whether a term that one side cannot turn off would be blamed on another setting."""
        return self.port_is_hard_wired or bool(self.by_jax)

    def findings(self) -> Findings:
        if self.port_is_hard_wired:
            yield found("hard-wired", names=self.by_port)
            return
        sides = []
        if self.by_port:
            sides.append(found("port-ignores", names=self.by_port))
        if self.by_jax:
            sides.append(found("jax-ignores", names=self.by_jax))
        if sides:
            yield found("settings-ignored", sides=sides)


def ignored_settings(sides: Variations) -> Ignored:
    got, want = sides.answer.got, sides.ours({})
    by_port, by_jax, port_reads_any = [], [], False
    for name in sides.of_kind("bifc"):
        ours = sides.ours(sides.nudged(name))
        theirs = sides.theirs(sides.nudged(name))
        if ours is None or theirs is None or want is None:
            continue
        moves_ours = not np.array_equal(ours, want)
        moves_theirs = not np.array_equal(theirs, got)
        port_reads_any |= moves_theirs
        if not moves_theirs and not sides.same(ours, want):
            by_port.append(name)
        elif not moves_ours and not sides.same(theirs, got):
            by_jax.append(name)
    return Ignored(by_port, by_jax, port_reads_any)


def _one_step(sides: Variations) -> Changes:
    """Every count at 1 that the channel allows there. One of them is likely to count its steps."""
    counts = [name for name, value in sides.of_kind("i").items() if np.ndim(value) == 0 and value > 1]
    named_as_steps = [name for name in counts if "step" in name.lower()]
    return {name: 1 for name in named_as_steps or counts if sides.ours({name: 1}) is not None}


def _relation_of_terms(sides: Variations, name: str, base: Changes) -> list[Finding]:
    """How the two sides' terms are related, from what a faint trace of the setting adds to each."""
    off = {**base, name: sides.off[name]}
    for share in _FAINT_SHARES:
        faint = {**base, name: sides.settings[name] * share}
        ours_off, ours_faint = sides.ours(off), sides.ours(faint)
        theirs_off, theirs_faint = sides.theirs(off), sides.theirs(faint)
        if ours_off is None or ours_faint is None or theirs_off is None or theirs_faint is None:
            return []
        our_term = ours_faint - ours_off
        if peak(our_term) > _ABOVE_ROUNDING * peak(ours_off):
            return likeness(theirs_faint - theirs_off, our_term, sides.numbers, _FAINT_TOLERANCE)
    return []


def _silences(sides: Variations, one: str, other: str) -> bool:
    return not sides.matters(other, beside={one: sides.off[one]})


def _silences_all(sides: Variations, name: str) -> bool:
    """As dt does."""
    others = [other for other in sides.off if other != name]
    return len(others) > 1 and all(_silences(sides, name, other) for other in others)


def _innermost(sides: Variations, names: list[str]) -> list[str]:
    """Without the settings that only switch another's term off."""

    def is_outer(one: str, other: str) -> bool:
        if one == other or not _silences(sides, one, other):
            return False
        return last_name(one) == "dt" or not _silences(sides, other, one)

    return [one for one in names if not any(is_outer(one, other) for other in names)]


def _of_one_term(sides: Variations, name: str, base: Changes) -> Finding:
    if relation := _relation_of_terms(sides, name, base):
        return found("term-related", name=name, relation=relation)
    return found("term-differs", name=name)


def _of_several_terms(sides: Variations, terms: list[str], base: Changes) -> Finding:
    """For a disagreement that no one setting removes."""

    def all_off_but(kept: str | None) -> Changes:
        return {**base, **{name: sides.off[name] for name in terms if name != kept}}

    if sides.theirs(all_off_but(None)) is None:
        return found("no-one-term", names=terms)
    if not sides.agree(all_off_but(None)):
        return found("differ-with-all-off", names=terms)
    wrong_alone = [name for name in terms if not sides.agree(all_off_but(name))]
    if not wrong_alone:
        return found("terms-combined", names=terms)
    if len(wrong_alone) == len(terms) > 1:
        return found("terms-all-differ", names=wrong_alone)
    return found("terms-differ", names=wrong_alone)


def _differ_only_at_ends(sides: Variations, one_step: Changes) -> bool:
    ours, theirs = sides.ours(one_step), sides.theirs(one_step)
    if ours is None or theirs is None or len(ours) <= 4 * _END_SAMPLES:
        return False
    is_right = np.abs(theirs - ours) <= sides.tolerance * peak(ours)
    return bool(is_right[_END_SAMPLES:-_END_SAMPLES].all() and not is_right.all())


def _wraps_round(sides: Variations, one_step: Changes) -> bool:
    """Whether in JAX's solver a sample at one end is felt more at the other end than in the middle."""
    case = sides.answer.case.with_settings(one_step)
    size = len(case.u0)
    field = case.expected("propagate")
    for end, other_end in ((0, size - 1), (size - 1, 0)):
        kicked = case.u0 + _KICK * peak(case.u0) * impulse(size, end)
        response = np.abs(case.computed("propagate", kicked) - field)
        if response[other_end] > max(response[size // 2], _ABOVE_ROUNDING * peak(field)):
            return True
    return False


def _turning_off(sides: Variations, base: Changes) -> Findings:
    terms = [name for name in sides.off if not _silences_all(sides, name)]
    mending = [name for name in terms if sides.agree({**base, name: sides.off[name]})]
    mending = _innermost(sides, mending)
    if len(mending) > 1:
        yield found("terms-meet", names=mending)
    elif mending:
        yield _of_one_term(sides, mending[0], base)
    else:
        yield from _of_no_single_term(sides, terms, base)


def _of_no_single_term(sides: Variations, terms: list[str], base: Changes) -> Findings:
    if terms:
        yield _of_several_terms(sides, terms, base)
    always_on = [name for name in sides.of_kind("fc") if name not in sides.off]
    if always_on:
        yield found("cannot-be-turned-off", names=always_on)


def wrong_terms(sides: Variations) -> list[Finding]:
    """Where the disagreement goes when the settings are turned off one at a time, in one step if it shows there."""
    if sides.port is None:
        return []
    findings = []
    base = _one_step(sides)
    if base and sides.agree(base):
        findings.append(found("right-in-one-step", names=list(base)))
        base = {}
    findings += _turning_off(sides, base)
    if sides.is_lost:
        return []
    if base and _differ_only_at_ends(sides, base):
        findings.append(found("differ-at-the-seam" if _wraps_round(sides, base) else "differ-at-the-ends"))
    return findings
