"""Cases of heat or the fibre with pieces of the medium taken away or turned round, for the probes to ask."""

from collections.abc import Callable, Iterator, Sequence
from itertools import pairwise

import numpy as np

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import KERR, SOLVERS, SPLIT_STEPS, Piece, fibre_pieces, pulled_back, splitting_of

FAINT = 2.0**-40
"""A field this small feels no Kerr effect. A power of two scales it without rounding."""
_INSTANT = 1e-18  # of dt


def _is_heat(case: Case) -> bool:
    return case.p["kind"] == "heat"


def is_linear(case: Case) -> bool:
    return _is_heat(case) or case.p["nonlinearity"] == 0


def without_ends(case: Case) -> Case:
    return case.varied(left_end=None, right_end=None)


def idle(case: Case) -> Case:
    """One step through a medium that does nothing, even for a port that ignores dt or a coefficient."""
    terms = dict.fromkeys(SOLVERS[case.p["kind"]].terms, 0.0)
    return without_ends(case).varied(**terms, dt=case.p["dt"] * _INSTANT, steps=1)


def transposed(case: Case) -> Case:
    """The case whose solver is this one's adjoint, if the medium is linear."""
    if _is_heat(case):
        return without_ends(case)
    return case.varied(dispersion=-case.p["dispersion"])


def regimes(case: Case) -> dict[str, Case]:
    """The case with each piece of the medium alone, a linear one first, under the id of a wrong adjoint there."""
    if _is_heat(case):
        return {"adjoint-of-heat": case}
    return {
        "adjoint-of-dispersion": case.varied(nonlinearity=0.0),
        "adjoint-of-kerr": case.varied(dispersion=0.0),
        "adjoint-of-both": case,
    }


def _tape(case: Case, fields: Sequence[np.ndarray], pieces: Sequence[Piece]) -> list[np.ndarray]:
    """The field after each Kerr piece, given the fields between whole steps."""
    *inner_pieces, (last_piece, _) = SPLIT_STEPS[splitting_of(case.p)]
    tape = []
    for u, after_step in pairwise(fields):
        for which, share in inner_pieces:
            u = pieces[which](u, share)
            if which == KERR:
                tape.append(u)
        if last_piece == KERR:
            tape.append(after_step)
    return tape


def ways_back(case: Case, z: np.ndarray, solve: Callable[[Case], np.ndarray]) -> Iterator[np.ndarray]:
    """What a right adjoint of the fibre makes of z if it stores the fields of the wrong solver `solve`."""
    one_step = case.varied(steps=1)
    our_kerr, disperse = fibre_pieces(case.p)

    def their_kerr(u: np.ndarray, share: float) -> np.ndarray:
        return solve(one_step.varied(u0=u, dispersion=0.0, dt=share * case.p["dt"]))

    fields = [case.u0]
    for _ in range(case.p["steps"]):
        fields.append(solve(one_step.varied(u0=fields[-1])))
    for kerr in (our_kerr, their_kerr):
        yield pulled_back(case.p, fields[-1], z, tape=_tape(case, fields, (kerr, disperse)))
