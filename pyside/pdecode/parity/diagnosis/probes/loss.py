"""`loss_gradient`: first through a medium that does nothing, and then through each piece of the medium.

It follows from a wrong `propagate` only if z is the gradient of that solver, by finite differences, or if z is just
what a right adjoint makes of that solver's fields.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.findings import Finding, Findings, follows, found, wrong
from pdecode.parity.diagnosis.gradients import is_gradient
from pdecode.parity.diagnosis.questions import (
    Answer,
    Questioner,
    beside,
    has_tiny,
    impulse,
    is_finite,
    lifted,
    ordinary,
    peak,
    ratio,
    worst_places,
)
from pdecode.parity.inputs.case import Case, has_formula
from pdecode.parity.inputs.formulas import pulled_back, residual_slope

_STAGE = "loss_gradient"
_EXTRAS = ("sensors", "noise")
_BLOWN_UP = 1000  # times the waveform
_FOLLOWS = follows("propagate")
_NOT_OWN = found("not-its-own-gradient")


def _plain(case: Case, y: np.ndarray) -> Case:
    """With the squared error at every sample."""
    return case.varied(sensors=None, noise=None, y=y)


def _compares_with_our_field(port: Questioner, case: Case) -> bool:
    """Whether z is 0 where y is the right field, which is then the one that the port's loss compares with y."""
    field = case.expected("propagate")
    at_field = port.ask(_STAGE, _plain(case, field))
    elsewhere = port.ask(_STAGE, _plain(case, 2 * field))
    return peak(at_field) <= port.tolerance * peak(elsewhere)


def _solved(port: Questioner, case: Case, u0: np.ndarray) -> np.ndarray:
    return port.ask_or_nan("propagate", case.varied(u0=u0))


@dataclass(frozen=True)
class _Explainer:
    """Says whether the port's z is right, given what is already known to be wrong."""

    port: Questioner
    idle: Case  # the case, in a medium that does nothing
    has_wrong_residual: bool = False

    @property
    def has_wrong_solver(self) -> bool:
        return "propagate" in self.port.wrong

    def _distorted(self, z: np.ndarray) -> np.ndarray:
        """What the port returns, through the idle medium, where z is the right answer."""
        return self.port.ask_or_nan(_STAGE, _plain(self.idle, 0 * z).varied(u0=z / 2))

    def _restored(self, z: np.ndarray) -> np.ndarray | None:
        """z without the port's distortion, if that is a scaling or a conjugation."""
        sample = ordinary(len(z), 1, np.iscomplexobj(self.idle.u0))
        got = self._distorted(sample)
        for turn in (np.asarray, np.conj):
            factor = ratio(got, turn(sample))
            if factor and self.port.same(got, factor * turn(sample)):
                return turn(z) / factor
        return None

    def _fields(self, case: Case) -> list[np.ndarray]:
        """Those from which the port may take its residual."""
        fields = [case.expected("propagate")]
        if self.has_wrong_solver:
            fields.append(_solved(self.port, case, case.u0))
        return list(filter(is_finite, fields))

    def _slopes(self, case: Case) -> Iterator[np.ndarray]:
        for field in self._fields(case):
            yield residual_slope(case.p, field, case.y)
            if self.has_wrong_residual:
                yield self.port.ask_or_nan(_STAGE, self.idle.varied(u0=field))

    def _ways_back(self, case: Case, slope: np.ndarray) -> Iterator[np.ndarray]:
        for field in self._fields(case):
            yield pulled_back(case.p, field, slope)
        if not self.has_wrong_solver:
            return
        if media.is_linear(case):  # its wrong solver may serve as its adjoint too
            yield _solved(self.port, media.without_ends(case), slope.conj()).conj()
            yield 2 * _solved(self.port, media.transposed(case), slope / 2)
        else:
            yield from media.ways_back(case, slope, partial(self.port.ask_or_nan, "propagate"))

    def is_own_gradient(self, case: Case) -> bool:
        """Whether z is the gradient through the port's own `propagate`."""
        z = self.port.ask(_STAGE, case)
        versions = [z]
        if self.has_wrong_residual and (restored := self._restored(z)) is not None:
            versions.append(restored)
        solve = partial(_solved, self.port, case)
        for slope in self._slopes(case):
            if any(is_gradient(version, solve, case.u0, slope, self.port.is_coarse) for version in versions):
                return True
        return False

    def explains(self, case: Case) -> bool:
        z = self.port.ask(_STAGE, case)
        for slope in self._slopes(case):
            for want in self._ways_back(case, slope):
                if self.port.same(z, want):
                    return True
                if self.has_wrong_residual and self.port.same(z, self._distorted(want)):
                    return True
        return self.has_wrong_solver and self.is_own_gradient(case)

    def conclusion(self, case: Case) -> Finding:
        """For a z that is explained. Another splitting may be meant, and nobody would then mend `propagate`."""
        may_be_meant = list(self.port.wrong["propagate"]) == ["splitting"]
        if may_be_meant and not self.is_own_gradient(case):
            return found("adjoint-for-our-splitting")
        return _FOLLOWS

    def can_judge(self, case: Case) -> bool:
        """A hand-written adjoint may share only some lines with a wrong solver. No formula then predicts it."""
        if not self.has_wrong_solver:
            return True
        if self.has_wrong_residual and self._restored(case.u0) is None:
            return False
        parts = set(self.port.wrong["propagate"])
        if parts == {"splitting"} or self.port.is_right("propagate", case):
            return True
        if media.is_linear(case):
            return len(parts) <= 1 and "kerr" not in parts
        linear, *_ = media.regimes(case).values()
        return parts == {"steps"} and self.is_own_gradient(linear)


def _is_explained(port: Questioner, case: Case) -> bool:
    return _Explainer(port, media.idle(case)).explains(case)


def _impulse_taken_back(port: Questioner, case: Case) -> list[str]:
    size, offsets = len(case.u0), np.arange(-1, 3)
    kicked = _plain(media.without_ends(case), -impulse(size, size // 2) / 2).varied(u0=np.zeros(size))
    answer, shown = port.answer(_STAGE, kicked), size // 2 + offsets
    return beside("A unit slope at one sample, taken back", "offset", offsets, answer.got[shown], answer.want[shown])


def _wrong_adjoint(port: Questioner, case: Case, id: str) -> Finding:
    answer = port.answer(_STAGE, case)
    has_other_fault = "residual" in port.named or bool(port.wrong)
    if not has_other_fault and not _compares_with_our_field(port, case):
        return wrong("adjoint", "forward-pass-wrong", answer=answer)
    if media.is_linear(case):
        return wrong("adjoint", id, read_back=_impulse_taken_back(port, case), answer=answer)
    return wrong("adjoint", id, answer=answer)


def _of_extra(port: Questioner, key: str, with_it: Case, otherwise: Case) -> Findings:
    """`otherwise` differs from `with_it` only in that key."""
    if _is_explained(port, with_it):
        return
    is_ignored = np.array_equal(port.ask(_STAGE, with_it), port.ask(_STAGE, otherwise), equal_nan=True)
    id = "extra-ignored" if is_ignored else "extra-wrong"
    yield replace(wrong("residual", id, key=key, meaning=found(f"meaning-of-{key}")), is_final=True)


def _in_extras(port: Questioner, case: Case, plain: Case) -> Findings:
    """For a z that is right with the squared error at every sample."""
    if "sensors" in case.p:
        with_sensors = plain.varied(sensors=case.p["sensors"], y=case.y)
        yield from _of_extra(port, "sensors", with_sensors, with_sensors.varied(sensors=case.p["sensors"][::-1]))
    if "noise" in case.p:
        yield from _of_extra(port, "noise", plain.varied(noise=case.p["noise"]), plain)


def _of_nan(port: Questioner, case: Case) -> Finding | None:
    if is_finite(port.ask(_STAGE, case)):
        return None
    if "propagate" in port.wrong and not is_finite(port.ask("propagate", case)):
        return _FOLLOWS
    if not has_tiny(case.u0):
        return None
    # With y moved away the residual is nowhere 0, unlike the field.
    moved = case.varied(y=ordinary(len(case.y), 5, np.iscomplexobj(case.y)))
    if is_finite(port.ask(_STAGE, moved)):
        return wrong("residual", "not-finite")
    return wrong("adjoint", "not-finite")


def _wrong_residual(answer: Answer, has_usual_formula: bool) -> Finding:
    shown = worst_places(answer.got, answer.want, 3)
    lines = beside("z through a medium that does nothing", "sample", shown, answer.got[shown], answer.want[shown])
    id = "residual-not-the-usual" if has_usual_formula else "residual-wrong"
    return wrong("residual", id, read_back=lines, answer=answer)


def _through_each_piece(explainer: _Explainer, case: Case) -> Findings:
    port, is_explained = explainer.port, True
    for id, regime in media.regimes(case).items():
        if explainer.explains(regime):
            continue
        has_right_copy_of_solver = not port.is_right("propagate", case) and _compares_with_our_field(port, case)
        if explainer.can_judge(regime) or has_right_copy_of_solver:
            yield _wrong_adjoint(port, regime, id)
            return
        is_explained = False
    if explainer.has_wrong_solver and not explainer.has_wrong_residual:
        yield explainer.conclusion(case) if is_explained else _NOT_OWN


def _in_residual_and_adjoint(port: Questioner, case: Case, has_usual_formula: bool) -> Findings:
    if of_nan := _of_nan(port, case):
        yield of_nan
        return
    has_wrong_solver = "propagate" in port.wrong
    if has_wrong_solver and not peak(port.ask("propagate", case)) < _BLOWN_UP * peak(case.u0):
        case = case.varied(steps=1)  # in which a solver that blows up still has digits
    idle = media.idle(case)
    if _Explainer(port, idle).explains(idle):
        yield from _through_each_piece(_Explainer(port, idle), case)
        return

    answer = port.answer(_STAGE, idle)
    solver_idles = not has_wrong_solver or port.is_right("propagate", idle)
    if solver_idles and is_finite(answer.got) and not port.same(port.ask(_STAGE, idle.varied(steps=2)), answer.got):
        yield wrong("adjoint", "adjoint-never-idle")
        return
    yield _wrong_residual(answer, has_usual_formula)
    if solver_idles:
        yield from _through_each_piece(_Explainer(port, idle, has_wrong_residual=True), case)


def probe(port: Questioner, case: Case) -> Findings:
    has_extras = any(key in case.p for key in _EXTRAS)
    if has_extras and lifted(case) is None:
        plain = _plain(case, np.resize(case.y, len(case.u0)))
        if not _is_explained(port, plain):
            yield from _in_residual_and_adjoint(port, plain, has_usual_formula=False)
            return
        if findings := list(_in_extras(port, case, plain)):
            yield from findings
            return
    yield from _in_residual_and_adjoint(port, case, has_usual_formula=not has_extras and "derivative" not in case.p)


def _by_differences(port: Questioner, case: Case) -> Findings:
    solve = partial(_solved, port, case)
    slope = residual_slope(case.p, solve(case.u0), case.y)
    is_own = is_gradient(port.ask(_STAGE, case), solve, case.u0, slope, port.is_coarse)
    if is_own:
        yield _FOLLOWS
    elif is_own is not None:
        yield _NOT_OWN


def probe_inputs(port: Questioner, case: Case) -> Findings:
    """A faint field meets a linear medium. If z is right there, then so is the residual."""
    if not has_formula(case, _STAGE):
        yield from _by_differences(port, case)
        return
    explainer = _Explainer(port, case)
    if explainer.has_wrong_solver and explainer.explains(case):
        yield explainer.conclusion(case)
    elif explainer.explains(case.varied(u0=media.FAINT * case.u0)) and explainer.can_judge(case):
        yield wrong("adjoint", "adjoint-right-when-faint")
    elif explainer.has_wrong_solver:
        yield _NOT_OWN
