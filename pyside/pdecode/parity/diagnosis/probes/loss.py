"""`loss_gradient`: first through a medium that does nothing, and then through each piece of the medium.

It follows from a wrong `propagate` only if z is the gradient of that solver, by finite differences, or if z is just
what a right adjoint makes of that solver's fields.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from pdecode.parity.diagnosis import media, questions
from pdecode.parity.diagnosis.differences import is_gradient
from pdecode.parity.diagnosis.questions import Answer, Finding, Findings, Questioner, beside, is_finite, largest
from pdecode.parity.inputs.case import Case, has_formula
from pdecode.parity.inputs.formulas import pulled_back, residual_slope

_STAGE = "loss_gradient"
_FOLLOWS = Finding(None, follows=["propagate"])
_NOT_OWN = Finding(None, "differences of its own `propagate` do not give z, which may have a fault of its own")
_FOR_OURS = Finding(None, "z is not the gradient of its own `propagate`: its way back is written for our splitting")
_EXTRAS = {
    "sensors": "y has one value a sensor, and the residual is spread back onto the two samples beside each",
    "noise": 'with "laplacian" the loss is Σ |Re r| + |Im r|, whose slope is sgn Re r + i sgn Im r',
}


def _plain(case: Case, y: np.ndarray) -> Case:
    """With the squared error at every sample."""
    return case.varied(sensors=None, noise=None, y=y)


def _vanishes_at(port: Questioner, case: Case, field: np.ndarray) -> bool:
    """Whether z is 0 where y is this field, which is then the one that the port's loss compares with y."""
    at_field, elsewhere = (port.ask(_STAGE, _plain(case, y)) for y in (field, 2 * field))
    return largest(at_field) <= port.tolerance * largest(elsewhere)


@dataclass
class _Explainer:
    """Says whether the port's z is right, given what is already known to be wrong."""

    port: Questioner
    idle: Case  # the case, in a medium that does nothing
    wrong_residual: bool = False

    def _solved(self, case: Case, u0: np.ndarray) -> np.ndarray:
        return self.port.ask_or_nan("propagate", case.varied(u0=u0))

    def _distorted(self, z: np.ndarray) -> np.ndarray:
        """What the port returns, through the idle medium, where z is the right answer."""
        return self.port.ask_or_nan(_STAGE, _plain(self.idle, 0 * z).varied(u0=z / 2))

    def _restored(self, z: np.ndarray) -> np.ndarray | None:
        """z without the port's distortion, if that is a scaling or a conjugation."""
        sample = questions.ordinary(len(z), 1, np.iscomplexobj(self.idle.u0))
        got = self._distorted(sample)
        for turn in (np.asarray, np.conj):
            if (factor := questions.ratio(got, turn(sample))) and self.port.same(got, factor * turn(sample)):
                return turn(z) / factor
        return None

    def _fields(self, case: Case) -> list[np.ndarray]:
        theirs = [self._solved(case, case.u0)] if "propagate" in self.port.wrong else []
        return list(filter(is_finite, [case.expected("propagate"), *theirs]))

    def _slopes(self, case: Case) -> Iterator[np.ndarray]:
        for field in self._fields(case):
            yield residual_slope(case.p, field, case.y)
            if self.wrong_residual:
                yield self.port.ask_or_nan(_STAGE, self.idle.varied(u0=field))

    def _ways_back(self, case: Case, slope: np.ndarray) -> Iterator[np.ndarray]:
        for field in self._fields(case):
            yield pulled_back(case.p, field, slope)
        if "propagate" not in self.port.wrong:
            return
        if media.is_linear(case):  # its wrong solver may serve as its adjoint too
            yield self._solved(media.without_ends(case), slope.conj()).conj()
            yield 2 * self._solved(media.transposed(case), slope / 2)
        else:
            yield from media.ways_back(case, slope, partial(self.port.ask_or_nan, "propagate"))

    def is_own_gradient(self, case: Case) -> bool:
        """Whether z is the gradient through the port's own `propagate`."""
        z, solve = self.port.ask(_STAGE, case), partial(self._solved, case)
        versions = [one for one in (z, self._restored(z) if self.wrong_residual else None) if one is not None]
        slopes, is_coarse = self._slopes(case), self.port.is_coarse
        return any(is_gradient(one, solve, case.u0, slope, is_coarse) for slope in slopes for one in versions)

    def explains(self, case: Case) -> bool:
        z, same = self.port.ask(_STAGE, case), self.port.same
        wanted = (want for slope in self._slopes(case) for want in self._ways_back(case, slope))
        if any(same(z, want) or (self.wrong_residual and same(z, self._distorted(want))) for want in wanted):
            return True
        return "propagate" in self.port.wrong and self.is_own_gradient(case)

    def conclusion(self, case: Case) -> Finding:
        """For a z that is explained. Another splitting may be meant, and nobody would then mend `propagate`."""
        is_meant = list(self.port.wrong["propagate"]) == ["splitting"]
        return _FOR_OURS if is_meant and not self.is_own_gradient(case) else _FOLLOWS

    def can_judge(self, case: Case) -> bool:
        """A hand-written adjoint may share only some lines with a wrong solver. No formula then predicts it."""
        if "propagate" not in self.port.wrong:
            return True
        if self.wrong_residual and self._restored(case.u0) is None:
            return False
        parts = set(self.port.wrong["propagate"])
        if parts == {"splitting"} or self.port.is_right("propagate", case):
            return True
        if media.is_linear(case):
            return len(parts) <= 1 and "kerr" not in parts
        return parts == {"steps"} and self.is_own_gradient(next(iter(media.regimes(case).values())))


def _wrong_adjoint(port: Questioner, case: Case, sentence: str) -> Finding:
    answer = Answer(case, _STAGE, port.ask(_STAGE, case))
    if not ("residual" in port.named or port.wrong or _vanishes_at(port, case, case.expected("propagate"))):
        sentence = "its own pass through the medium is wrong: z is not 0 where y is `propagate`'s result"
    elif media.is_linear(case):
        size, offsets = len(case.u0), np.arange(-1, 3)
        kicked = _plain(media.without_ends(case), -questions.impulse(size, size // 2) / 2).varied(u0=np.zeros(size))
        got, want = (z[size // 2 + offsets] for z in (port.ask(_STAGE, kicked), kicked.expected(_STAGE)))
        lines = beside("A unit slope at one sample, taken back", "offset", offsets, got, want)
        return Finding("adjoint", sentence, lines, answer)
    return Finding("adjoint", sentence, (), answer)


def _in_extras(port: Questioner, case: Case, plain: Case) -> Findings:
    """For a z that is right with the squared error at every sample."""
    for key in filter(case.p.__contains__, _EXTRAS):
        alone = plain.varied(**{key: case.p[key]}, y=case.y if key == "sensors" else plain.y)
        if not _Explainer(port, media.idle(alone)).explains(alone):
            other = alone.varied(sensors=case.p[key][::-1]) if key == "sensors" else plain
            is_ignored = np.array_equal(port.ask(_STAGE, alone), port.ask(_STAGE, other), equal_nan=True)
            how = f"it ignores `{key}`" if is_ignored else f"z is wrong only with `{key}`"
            yield Finding("residual", f"{how}: {_EXTRAS[key]}", is_final=True)


def probe(port: Questioner, case: Case, formula: str = ", where it is 2 (u0 − y)") -> Findings:
    if case.p.keys() & _EXTRAS and questions.lifted(case) is None:
        plain = _plain(case, np.resize(case.y, len(case.u0)))
        if not _Explainer(port, media.idle(plain)).explains(plain):
            yield from probe(port, plain, "")
            return
        if found := list(_in_extras(port, case, plain)):
            yield from found
            return
    if not is_finite(port.ask(_STAGE, case)):
        if "propagate" in port.wrong and not is_finite(port.ask("propagate", case)):
            yield _FOLLOWS
            return
        if np.abs(case.u0).min() < questions.TINY:  # with y moved away the residual is nowhere 0, unlike the field
            moved = case.varied(y=questions.ordinary(len(case.y), 5, np.iscomplexobj(case.y)))
            yield Finding("residual" if is_finite(port.ask(_STAGE, moved)) else "adjoint", "it returns NaN or infinity")
            return
    if "propagate" in port.wrong and not largest(port.ask("propagate", case)) < 1000 * largest(case.u0):
        case = case.varied(steps=1)  # in which a solver that blows up still has digits
    idle = media.idle(case)
    explainer, is_explained = _Explainer(port, idle), True
    if not explainer.explains(idle):
        answer = Answer(idle, _STAGE, got := port.ask(_STAGE, idle))
        idles = "propagate" not in port.wrong or port.is_right("propagate", idle)
        if idles and is_finite(got) and not port.same(port.ask(_STAGE, idle.varied(steps=2)), got):
            yield Finding("adjoint", "each step back changes z, even through a medium that does nothing")
            return
        shown = questions.worst_places(got, answer.want, 3)
        lines = beside("z through a medium that does nothing", "sample", shown, got[shown], answer.want[shown])
        is_usual = not case.p.keys() & {*_EXTRAS, "derivative"}
        sentence = f"z is wrong even through a medium that does nothing{formula if is_usual else ''}"
        yield Finding("residual", sentence, lines, answer)
        if not idles:
            return
        explainer.wrong_residual = True
    for sentence, regime in media.regimes(case).items():
        if explainer.explains(regime):
            continue
        has_own_solver = not port.is_right("propagate", case) and _vanishes_at(port, case, case.expected("propagate"))
        if explainer.can_judge(regime) or has_own_solver:
            yield _wrong_adjoint(port, regime, sentence)
            return
        is_explained = False
    if "propagate" in port.wrong and not explainer.wrong_residual:
        yield explainer.conclusion(case) if is_explained else _NOT_OWN


def probe_inputs(port: Questioner, case: Any) -> Findings:
    """A faint field meets a linear medium. If z is right there, then so is the residual."""
    if not has_formula(case, _STAGE):

        def solve(u0: np.ndarray) -> np.ndarray:
            return port.ask_or_nan("propagate", case.varied(u0=u0))

        slope = residual_slope(case.p, solve(case.u0), case.y)
        is_own = is_gradient(port.ask(_STAGE, case), solve, case.u0, slope, port.is_coarse)
        yield from [] if is_own is None else [_FOLLOWS if is_own else _NOT_OWN]
        return
    explainer = _Explainer(port, case)
    if "propagate" in port.wrong and explainer.explains(case):
        yield explainer.conclusion(case)
    elif explainer.explains(case.varied(u0=2.0**-40 * case.u0)) and explainer.can_judge(case):
        yield Finding("adjoint", "z is right for a faint field, but not for one of ordinary size")
    elif "propagate" in port.wrong:
        yield _NOT_OWN
