"""`potential_gradient`: each term alone, with α = 0, β = 0 or no check."""

from collections.abc import Callable
from functools import partial

import numpy as np

from pdecode.parity.diagnosis.formulas import Probe, parity_terms
from pdecode.parity.diagnosis.probes.bench import Answer, Bench, Finding, Findings, ReadBack, beside, largest, ordinary

_STAGE = "potential_gradient"
_MOST_SYMBOLS = 9  # reading H back takes about 2ⁿ/n questions

Term = Callable[[np.ndarray], np.ndarray]


def _checks_in_use(term: Term, n: int, beta: float, tolerance: float) -> np.ndarray | None:
    """The H whose parity term is `term`, if there is one. Every possible check gets a weight by least squares."""
    checks = np.arange(1, 2**n)[:, None] >> np.arange(n) & 1
    states = [1.5 * ordinary(n, seed) for seed in range(2 + 3 * 2**n // (2 * n))]
    design = beta * np.concatenate([parity_terms(checks, s).T for s in states])
    got = np.concatenate([term(s).real for s in states])
    if not np.isfinite(got).all():
        return None
    counts = np.linalg.lstsq(design, got)[0].round()
    is_a_matrix = counts.min() >= 0 and 0 < counts.sum() <= 4 * n and counts.max() <= 2
    if not is_a_matrix or largest(design @ counts - got) > 10 * tolerance * largest(got):
        return None
    return np.repeat(checks, counts.astype(int), 0)


def _rows(H: np.ndarray) -> list[str]:
    return ["".join(map(str, row)) for row in H if row.any()]


def _values(title: str, answer: Answer) -> ReadBack:
    want = answer.case.expected(_STAGE)
    shown = np.sort(np.argsort(-np.nan_to_num(np.abs(answer.got - want), nan=np.inf), kind="stable")[:4])
    return ReadBack(beside(title, "s", [f"{x:.4g}" for x in answer.case.s[shown]], answer.got[shown], want[shown]))


def _parity(bench: Bench, case: Probe, answer: Answer) -> ReadBack:
    def term(s: np.ndarray) -> np.ndarray:
        return bench.ask(_STAGE, case.varied(s=s)) - bench.ask(_STAGE, case.varied(s=s, beta=0.0))

    H, n = case.p["H"], len(case.s)
    theirs = _checks_in_use(term, n, case.p["beta"], bench.tolerance) if n <= _MOST_SYMBOLS else None
    if theirs is None or set(_rows(theirs)) == set(_rows(H)):
        return _values("The parity term alone", answer)
    lines = ["The rows of H that it seems to use, in any order:", f"  port  {' '.join(_rows(theirs))}"]
    left_out = set(_rows(theirs)) < set(_rows(H))
    sentence = "it leaves some checks out" if left_out else "it uses another H than the one that it is given"
    return ReadBack([*lines, f"  ours  {' '.join(_rows(H))}"], sentence)


def probe(bench: Bench, case: Probe) -> Findings:
    def h(**changes: object) -> np.ndarray:
        return bench.ask_or_nan(_STAGE, case.varied(**changes))

    whole, no_checks = bench.ask(_STAGE, case), np.zeros_like(case.p["H"])
    bipolar, parity, size = case.varied(beta=0.0), case.varied(alpha=0.0), largest(case.expected(_STAGE))

    readings = [h(beta=0.0), h(H=no_checks), h(beta=0.0, H=no_checks)]
    if wrong_bipolar := bench.refutes(readings, [bipolar.expected(_STAGE)], size):
        answer = Answer(bipolar, _STAGE, readings[1] if np.isfinite(readings[1]).all() else readings[0])
        yield Finding("bipolar", "the α term is wrong, even with β = 0", answer, partial(_values, "The α term", answer))

    if not np.isfinite(whole).all():
        # A polynomial in one symbol has no cause to be NaN, and 0 · NaN hides which term gave it.
        if np.abs(case.s).min() < 1e-7:
            yield Finding("parity", "it returns NaN or infinity")
        return
    readings = [whole - readings[0], h(alpha=0.0), whole - readings[1]]
    if bench.refutes(readings, [parity.expected(_STAGE)], max(size, largest(whole) * 1e-3)):
        answer = Answer(parity, _STAGE, readings[0] if wrong_bipolar else whole - bipolar.expected(_STAGE))
        yield Finding("parity", "the β term is wrong, even with α = 0", answer, partial(_parity, bench, case, answer))
