"""Cases of heat or the fibre with pieces of the medium taken away or turned round, for the probes to ask."""

from collections.abc import Callable, Iterator
from itertools import pairwise

import numpy as np

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import KERR, SOLVERS, SPLIT_STEPS, fibre_pieces, pulled_back, splitting_of


def _is_heat(case: Case) -> bool:
    return case.p["kind"] == "heat"


def is_linear(case: Case) -> bool:
    return _is_heat(case) or case.p["nonlinearity"] == 0


def without_ends(case: Case) -> Case:
    return case.varied(left_end=None, right_end=None)


def idle(case: Case) -> Case:
    """One step through a medium that does nothing, even for a port that ignores dt or a coefficient."""
    terms = dict.fromkeys(SOLVERS[case.p["kind"]].terms, 0.0)
    return without_ends(case).varied(**terms, dt=case.p["dt"] * 1e-18, steps=1)


def transposed(case: Case) -> Case:
    """The case whose solver is this one's adjoint, if the medium is linear."""
    return without_ends(case) if _is_heat(case) else case.varied(dispersion=-case.p["dispersion"])


def regimes(case: Case) -> dict[str, Case]:
    """The case with each piece of the medium alone, a linear one first, under what a wrong adjoint there means."""
    if _is_heat(case):
        return {"the residual is not taken back through the heat steps as their transpose would": case}
    return {
        "the way back through the dispersion steps is wrong": case.varied(nonlinearity=0.0),
        "the way back through the Kerr steps is wrong": case.varied(dispersion=0.0),
        "the way back is right through dispersion alone and through the Kerr effect alone, but not through both; "
        "look at the order of the pieces, and at which stored field each one uses": case,
    }


def ways_back(case: Case, z: np.ndarray, solve: Callable[[Case], np.ndarray]) -> Iterator[np.ndarray]:
    """What a right adjoint of the fibre makes of z if it stores the fields of the wrong solver `solve`."""
    one_step = case.varied(steps=1)
    our_kerr, disperse = fibre_pieces(case.p)
    order = SPLIT_STEPS[splitting_of(case.p)]

    def their_kerr(u: np.ndarray, share: float) -> np.ndarray:
        return solve(one_step.varied(u0=u, dispersion=0.0, dt=share * case.p["dt"]))

    fields = [case.u0]
    for _ in range(case.p["steps"]):
        fields.append(solve(one_step.varied(u0=fields[-1])))
    for kerr in (our_kerr, their_kerr):
        tape = []
        for u, last in pairwise(fields):
            for which, share in order[:-1]:
                u = (kerr, disperse)[which](u, share)
                if which == KERR:
                    tape.append(u)
            if order[-1][0] == KERR:
                tape.append(last)
        yield pulled_back(case.p, fields[-1], z, tape=tape)
