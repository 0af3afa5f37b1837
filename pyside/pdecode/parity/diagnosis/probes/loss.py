"""`loss_gradient`: first through a medium that does nothing, and then through each piece of the medium."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

import numpy as np

from pdecode.parity.diagnosis import formulas
from pdecode.parity.diagnosis.formulas import Probe
from pdecode.parity.diagnosis.probes.bench import (
    Answer,
    Bench,
    Finding,
    Findings,
    Inherited,
    ReadBack,
    beside,
    impulse,
    largest,
    ordinary,
    ratio,
)
from pdecode.parity.diagnosis.probes.stepping import still, without_ends

_STAGE = "loss_gradient"
_REGIMES = {
    "heat": "the residual is not taken back through the heat steps as their transpose would",
    "linear": "the way back through the dispersion steps is wrong",
    "kerr": "the way back through the Kerr steps is wrong",
    "whole": "the way back is right through dispersion alone and through the Kerr effect alone, but not through both; "
    "look at the order of the pieces, and at which stored field each one uses",
}


def _plain(case: Probe, y: np.ndarray) -> Probe:
    """With the squared error at every sample."""
    return case.varied(sensors=None, noise=None, y=y)


@dataclass
class _Explainer:
    """Says whether the port's z is right, given what is already known to be wrong."""

    bench: Bench
    idle: Probe  # the case, in a medium that does nothing
    wrong_residual: bool = False

    def _distorted(self, z: np.ndarray) -> np.ndarray:
        """What the port returns, through the idle medium, where z is the right answer."""
        return self.bench.ask_or_nan(_STAGE, _plain(self.idle, 0 * z).varied(u0=z / 2))

    def restored(self, z: np.ndarray) -> np.ndarray | None:
        """z without the port's distortion, if that is a scaling or a conjugation."""
        sample = ordinary(len(z), 1, np.iscomplexobj(self.idle.u0))
        got = self._distorted(sample)
        for turn in (np.asarray, np.conj):
            if (factor := ratio(got, turn(sample))) and self.bench.same(got, factor * turn(sample)):
                return turn(z) / factor
        return None

    def _fields(self, case: Probe) -> list[np.ndarray]:
        theirs = [self.bench.ask_or_nan("propagate", case)] if "propagate" in self.bench.wrong else []
        return [field for field in (case.expected("propagate"), *theirs) if np.isfinite(field).all()]

    def _slopes(self, case: Probe) -> Iterator[np.ndarray]:
        for field in self._fields(case):
            yield formulas.residual_slope(case.p, field, case.y)
            if self.wrong_residual:
                yield self.bench.ask_or_nan(_STAGE, self.idle.varied(u0=field))

    def _ways_back(self, case: Probe, slope: np.ndarray) -> Iterator[np.ndarray]:
        for field in self._fields(case):
            yield formulas.pulled_back(case.p, field, slope)
        if "propagate" in self.bench.wrong:  # its wrong solver may serve as its adjoint too
            ask, start = partial(self.bench.ask_or_nan, "propagate"), without_ends(case)
            yield ask(start.varied(u0=slope.conj())).conj()
            if case.p["kind"] == "heat":
                yield 2 * ask(start.varied(u0=slope / 2))
            else:
                yield ask(start.varied(u0=slope, dispersion=-case.p["dispersion"]))

    def is_own_derivative(self, case: Probe) -> bool:
        """Whether z is the gradient through the port's own `propagate`, by central differences."""
        z, h = self.bench.ask(_STAGE, case), 1e-2 if self.bench.is_coarse else 1e-5
        directions = [ordinary(len(z), seed, np.iscomplexobj(case.u0)) for seed in (2, 3, 4)]
        moved = [[case.varied(u0=case.u0 + sign * h * v) for v in directions] for sign in (1, -1)]
        ahead, behind = (np.array([self.bench.ask_or_nan("propagate", one) for one in side]) for side in moved)
        wanted = [((ahead - behind).conj() @ slope).real / (2 * h) for slope in self._slopes(case)]
        versions = [z, self.restored(z) if self.wrong_residual else None]
        slopes = [(np.conj(directions) @ version).real for version in versions if version is not None]
        allowed = max(1e-5, 10 * self.bench.tolerance)
        return any(largest(got - want) <= allowed * largest(want) for got in slopes for want in wanted)

    def explains(self, case: Probe) -> bool:
        z = self.bench.ask(_STAGE, case)
        for slope in self._slopes(case):
            for want in self._ways_back(case, slope):
                if self.bench.same(z, want) or (self.wrong_residual and self.bench.same(z, self._distorted(want))):
                    return True
        return "propagate" in self.bench.wrong and self.is_own_derivative(case)

    def can_judge(self, name: str, case: Probe) -> bool:
        """A hand-written adjoint may share only some lines with a wrong solver. No formula then predicts it."""
        if "propagate" not in self.bench.wrong:
            return True
        if self.wrong_residual and self.restored(case.u0) is None:
            return False
        pieces = ("stencil", "ends") if name == "heat" else ("dispersion", "kerr", "splitting")
        parts = {"steps", *pieces} & set(self.bench.wrong["propagate"])
        if self.bench.is_right("propagate", case):
            return name != "kerr" or not parts & {"kerr", "splitting"} or _lacks_cross_term(self.bench, case)
        if name in ("heat", "linear"):
            return len(parts) <= 1 and "kerr" not in parts
        return parts == {"steps"} and self.is_own_derivative(case.varied(nonlinearity=0.0))


def _lacks_cross_term(bench: Bench, case: Probe) -> bool:
    field = case.expected("propagate")
    want = formulas.pulled_back(case.p, field, formulas.residual_slope(case.p, field, case.y), cross_term=False)
    return bench.same(bench.ask(_STAGE, case), want)


def _vanishes_at(bench: Bench, case: Probe, field: np.ndarray) -> bool:
    """Whether z is 0 where y is this field, which is then the one that the port's loss compares with y."""
    at_field, elsewhere = (bench.ask(_STAGE, _plain(case, y)) for y in (field, 2 * field))
    return largest(at_field) <= bench.tolerance * largest(elsewhere)


def _residual(bench: Bench, idle: Probe) -> ReadBack:
    got, want = bench.ask(_STAGE, idle), idle.expected(_STAGE)
    shown = np.sort(np.argsort(-np.abs(got - want))[:3])
    return ReadBack(beside("z through a medium that does nothing", "sample", shown, got[shown], want[shown]))


def _adjoint(bench: Bench, name: str, case: Probe, wrong_residual: bool) -> ReadBack:
    if not (wrong_residual or bench.wrong or _vanishes_at(bench, case, case.expected("propagate"))):
        return ReadBack(sentence="its own pass through the medium is wrong: z is not 0 where y is `propagate`'s result")
    if name not in ("heat", "linear"):
        return ReadBack()
    size = len(case.u0)
    kicked = _plain(without_ends(case), -impulse(size, size // 2) / 2).varied(u0=np.zeros(size))
    got, want, offsets = bench.ask(_STAGE, kicked), kicked.expected(_STAGE), np.arange(-1, 3)
    shown = size // 2 + offsets
    return ReadBack(beside("A unit slope at one sample, taken back", "offset", offsets, got[shown], want[shown]))


def _at_zero(bench: Bench, case: Probe) -> Finding:
    """With y moved away the residual is nowhere zero, though the field still is."""
    moved = case.varied(y=ordinary(len(case.y), 5, np.iscomplexobj(case.y)))
    part = "residual" if np.isfinite(bench.ask(_STAGE, moved)).all() else "adjoint"
    return Finding(part, "it returns NaN or infinity")


def _regimes(case: Probe) -> dict[str, Probe]:
    if case.p["kind"] == "heat":
        return {"heat": case}
    return {"linear": case.varied(nonlinearity=0.0), "kerr": case.varied(dispersion=0.0), "whole": case}


def probe(bench: Bench, case: Probe) -> Findings:
    inherited = Inherited(frozenset(["propagate"]))
    if not np.isfinite(bench.ask(_STAGE, case)).all():
        if "propagate" in bench.wrong and not np.isfinite(bench.ask("propagate", case)).all():
            yield inherited
            return
        if np.abs(case.u0).min() < 1e-7:
            yield _at_zero(bench, case)
            return
    idle = still(case)
    explainer, is_sure = _Explainer(bench, idle), True
    if not explainer.explains(idle):
        got, idles = bench.ask(_STAGE, idle), "propagate" not in bench.wrong or bench.is_right("propagate", idle)
        if idles and np.isfinite(got).all() and not bench.same(bench.ask(_STAGE, idle.varied(steps=2)), got):
            yield Finding("adjoint", "each step back changes z, even through a medium that does nothing")
            return
        sentence = "z is wrong even through a medium that does nothing, where it is 2 (u0 − y)"
        yield Finding("residual", sentence, Answer(idle, _STAGE, got), partial(_residual, bench, idle))
        if not idles:
            return
        explainer.wrong_residual = True
    for name, regime in _regimes(case).items():
        if explainer.explains(regime):
            continue
        if explainer.can_judge(name, regime) or _has_own_right_solver(bench, case):
            answer = Answer(regime, _STAGE, bench.ask(_STAGE, regime))
            yield Finding(
                "adjoint", _REGIMES[name], answer, partial(_adjoint, bench, name, regime, explainer.wrong_residual)
            )
            return
        is_sure = False
    if explainer.wrong_residual or "propagate" not in bench.wrong:
        return
    short = case.varied(steps=1)  # in which a solver that blows up still has digits
    if is_sure or any(_vanishes_at(bench, one, bench.ask("propagate", one)) for one in (case, short)):
        yield inherited


def _has_own_right_solver(bench: Bench, case: Probe) -> bool:
    return not bench.is_right("propagate", case) and _vanishes_at(bench, case, case.expected("propagate"))
