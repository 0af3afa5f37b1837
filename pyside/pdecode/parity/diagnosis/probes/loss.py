"""`loss_gradient`: first through a medium that does nothing, and then through each piece of the medium."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pdecode.parity.diagnosis import questions
from pdecode.parity.diagnosis.differences import is_gradient
from pdecode.parity.diagnosis.formulas import FormulaCase, residual_slope
from pdecode.parity.diagnosis.questions import Answer, Finding, Findings, Questioner, beside, is_finite, largest

_STAGE = "loss_gradient"
_FOLLOWS = Finding(None, follows=["propagate"])


def _plain(case: FormulaCase, y: np.ndarray) -> FormulaCase:
    """With the squared error at every sample."""
    return case.varied(sensors=None, noise=None, y=y)


def _vanishes_at(port: Questioner, case: FormulaCase, field: np.ndarray) -> bool:
    """Whether z is 0 where y is this field, which is then the one that the port's loss compares with y."""
    at_field, elsewhere = (port.ask(_STAGE, _plain(case, y)) for y in (field, 2 * field))
    return largest(at_field) <= port.tolerance * largest(elsewhere)


@dataclass
class _Explainer:
    """Says whether the port's z is right, given what is already known to be wrong."""

    port: Questioner
    idle: FormulaCase  # the case, in a medium that does nothing
    wrong_residual: bool = False

    def _solved(self, case: FormulaCase, u0: np.ndarray) -> np.ndarray:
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

    def _fields(self, case: FormulaCase) -> list[np.ndarray]:
        theirs = [self._solved(case, case.u0)] if "propagate" in self.port.wrong else []
        return list(filter(is_finite, [case.expected("propagate"), *theirs]))

    def _slopes(self, case: FormulaCase) -> Iterator[np.ndarray]:
        for field in self._fields(case):
            yield residual_slope(case.p, field, case.y)
            if self.wrong_residual:
                yield self.port.ask_or_nan(_STAGE, self.idle.varied(u0=field))

    def _ways_back(self, case: FormulaCase, slope: np.ndarray) -> Iterator[np.ndarray]:
        for field in self._fields(case):
            yield case.pulled_back(field, slope)
        if "propagate" in self.port.wrong:  # its wrong solver may serve as its adjoint too
            yield self._solved(case.without_ends(), slope.conj()).conj()
            yield 2 * self._solved(case.transposed(), slope / 2)

    def is_own_gradient(self, case: FormulaCase) -> bool:
        """Whether z is the gradient through the port's own `propagate`."""
        z, solve = self.port.ask(_STAGE, case), partial(self._solved, case)
        versions = [one for one in (z, self._restored(z) if self.wrong_residual else None) if one is not None]
        slopes, is_coarse = self._slopes(case), self.port.is_coarse
        return any(is_gradient(one, solve, case.u0, slope, is_coarse) for slope in slopes for one in versions)

    def explains(self, case: FormulaCase) -> bool:
        z, same = self.port.ask(_STAGE, case), self.port.same
        wanted = (want for slope in self._slopes(case) for want in self._ways_back(case, slope))
        if any(same(z, want) or (self.wrong_residual and same(z, self._distorted(want))) for want in wanted):
            return True
        return "propagate" in self.port.wrong and self.is_own_gradient(case)

    def can_judge(self, case: FormulaCase, linear: FormulaCase) -> bool:
        """A hand-written adjoint may share only some lines with a wrong solver. No formula then predicts it."""
        if "propagate" not in self.port.wrong:
            return True
        if self.wrong_residual and self._restored(case.u0) is None:
            return False
        parts = set(self.port.wrong["propagate"])
        if self.port.is_right("propagate", case):
            return True
        if case is linear:
            return len(parts) <= 1 and "kerr" not in parts
        return parts == {"steps"} and self.is_own_gradient(linear)


def _wrong_adjoint(port: Questioner, case: FormulaCase, sentence: str, is_linear: bool) -> Finding:
    answer = Answer(case, _STAGE, port.ask(_STAGE, case))
    if not ("residual" in port.named or port.wrong or _vanishes_at(port, case, case.expected("propagate"))):
        sentence = "its own pass through the medium is wrong: z is not 0 where y is `propagate`'s result"
    elif is_linear:
        size, offsets = len(case.u0), np.arange(-1, 3)
        kicked = _plain(case.without_ends(), -questions.impulse(size, size // 2) / 2).varied(u0=np.zeros(size))
        got, want = (z[size // 2 + offsets] for z in (port.ask(_STAGE, kicked), kicked.expected(_STAGE)))
        lines = beside("A unit slope at one sample, taken back", "offset", offsets, got, want)
        return Finding("adjoint", sentence, lines, answer)
    return Finding("adjoint", sentence, (), answer)


def probe(port: Questioner, case: FormulaCase) -> Findings:
    if not is_finite(port.ask(_STAGE, case)):
        if "propagate" in port.wrong and not is_finite(port.ask("propagate", case)):
            yield _FOLLOWS
            return
        if np.abs(case.u0).min() < questions.TINY:  # with y moved away the residual is nowhere 0, unlike the field
            moved = case.varied(y=questions.ordinary(len(case.y), 5, np.iscomplexobj(case.y)))
            yield Finding("residual" if is_finite(port.ask(_STAGE, moved)) else "adjoint", "it returns NaN or infinity")
            return
    idle, regimes = case.idle(), case.regimes()
    explainer, is_sure, linear = _Explainer(port, idle), True, next(iter(regimes.values()))
    if not explainer.explains(idle):
        answer = Answer(idle, _STAGE, got := port.ask(_STAGE, idle))
        idles = "propagate" not in port.wrong or port.is_right("propagate", idle)
        if idles and is_finite(got) and not port.same(port.ask(_STAGE, idle.varied(steps=2)), got):
            yield Finding("adjoint", "each step back changes z, even through a medium that does nothing")
            return
        shown = questions.worst_places(got, answer.want, 3)
        lines = beside("z through a medium that does nothing", "sample", shown, got[shown], answer.want[shown])
        sentence = "z is wrong even through a medium that does nothing, where it is 2 (u0 − y)"
        yield Finding("residual", sentence, lines, answer)
        if not idles:
            return
        explainer.wrong_residual = True
    for sentence, regime in regimes.items():
        if explainer.explains(regime):
            continue
        has_own_solver = not port.is_right("propagate", case) and _vanishes_at(port, case, case.expected("propagate"))
        if explainer.can_judge(regime, linear) or has_own_solver:
            yield _wrong_adjoint(port, regime, sentence, regime is linear)
            return
        is_sure = False
    if "propagate" in port.wrong and not explainer.wrong_residual:
        short = case.varied(steps=1)  # in which a solver that blows up still has digits
        if is_sure or any(_vanishes_at(port, one, port.ask("propagate", one)) for one in (case, short)):
            yield _FOLLOWS
