"""`potential_gradient`: each term alone, with α = 0, β = 0 or no check."""

import numpy as np

from pdecode.parity.diagnosis.findings import Finding, Findings, wrong
from pdecode.parity.diagnosis.questions import (
    Answer,
    Questioner,
    beside,
    has_tiny,
    is_finite,
    ordinary,
    peak,
    worst_places,
)
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import parity_terms

_STAGE = "potential_gradient"
_MOST_SYMBOLS = 9  # reading H back takes about 2ⁿ/n questions
_MOST_CHECKS_A_SYMBOL = 4
_MOST_REPEATS = 2  # of one check
_LOST_IN_THE_WHOLE = 1e-3  # a term that is read as a difference is no finer than this share of h


def _rows(H: np.ndarray) -> list[str]:
    return ["".join(map(str, row)) for row in H if row.any()]


def _checks_in_use(port: Questioner, case: Case) -> list[str]:
    """The rows of the H whose parity term is the port's, if any. Each possible check gets a weight by least squares."""
    n = len(case.s)
    checks = np.arange(1, 2**n)[:, None] >> np.arange(n) & 1
    questions = 2 + 3 * 2**n // (2 * n)  # each gives n equations, so there are half as many again as checks
    design, got = [], []
    for seed in range(questions):
        trial = case.varied(s=1.5 * ordinary(n, seed))
        design.append(case.p["beta"] * parity_terms(checks, trial.s).T)
        got.append(port.ask_or_nan(_STAGE, trial) - port.ask_or_nan(_STAGE, trial.varied(beta=0.0)))
    matrix, terms = np.concatenate(design), np.concatenate(got).real

    counts = np.linalg.lstsq(matrix, np.nan_to_num(terms))[0].round()
    is_a_matrix = counts.min() >= 0 and counts.max() <= _MOST_REPEATS and counts.sum() <= _MOST_CHECKS_A_SYMBOL * n
    if not (is_a_matrix and port.same(matrix @ counts, terms, slack=10)):
        return []
    return _rows(np.repeat(checks, counts.astype(int), 0))


def _worst_values(title: str, answer: Answer) -> list[str]:
    shown = worst_places(answer.got, answer.want, 4)
    states = [f"{x:.4g}" for x in answer.case.s[shown]]
    return beside(title, "s", states, answer.got[shown], answer.want[shown])


def _wrong_parity(port: Questioner, case: Case, answer: Answer) -> Finding:
    ours = _rows(case.p["H"])
    theirs = []
    if len(case.s) <= _MOST_SYMBOLS and "parity" not in port.named:
        theirs = _checks_in_use(port, case)
    if not theirs or set(theirs) == set(ours):
        return wrong("parity", "beta-term-wrong", read_back=_worst_values("The β term", answer), answer=answer)
    lines = [
        "The rows of H that it seems to use, in any order:",
        f"  port  {' '.join(theirs)}",
        f"  ours  {' '.join(ours)}",
    ]
    if set(theirs) < set(ours):
        return wrong("parity", "checks-left-out", read_back=lines, answer=answer)
    return wrong("parity", "another-matrix", read_back=lines, answer=answer)


def probe(port: Questioner, case: Case) -> Findings:
    def h(**changes: object) -> np.ndarray:
        return port.ask_or_nan(_STAGE, case.varied(**changes))

    whole = port.ask(_STAGE, case)
    size = peak(case.expected(_STAGE))
    bipolar_only = case.varied(beta=0.0)
    parity_only = case.varied(alpha=0.0)
    no_checks = np.zeros_like(case.p["H"])

    without_beta, without_checks = h(beta=0.0), h(H=no_checks)
    readings = [without_beta, without_checks, h(beta=0.0, H=no_checks)]
    bipolar_term = bipolar_only.expected(_STAGE)
    if port.refutes(readings, [bipolar_term], size):
        clearest = without_checks if is_finite(without_checks) else without_beta
        answer = Answer(bipolar_only, _STAGE, clearest)
        yield wrong("bipolar", "alpha-term-wrong", read_back=_worst_values("The α term", answer), answer=answer)
        bipolar_term = without_beta

    if not is_finite(whole):
        # A polynomial in one symbol has no cause to be NaN, and 0 · NaN hides which term gave it.
        if has_tiny(case.s):
            yield wrong("parity", "not-finite")
        return
    readings = [whole - without_beta, h(alpha=0.0), whole - without_checks]
    if port.refutes(readings, [parity_only.expected(_STAGE)], max(size, _LOST_IN_THE_WHOLE * peak(whole))):
        yield _wrong_parity(port, case, Answer(parity_only, _STAGE, whole - bipolar_term))


def probe_inputs(port: Questioner, case: Case) -> Findings:
    """An error in the α term depends on its own symbol alone, and one in the β term on the others too."""
    answer = port.answer(_STAGE, case)
    n = len(case.s)
    kept = worst_places(answer.got, answer.want, 1)
    among_others = port.answer(_STAGE, case.varied(s=np.where(np.arange(n) == kept, case.s, ordinary(n, 0))))
    error = (answer.got - answer.want)[kept]
    error_among_others = (among_others.got - among_others.want)[kept]
    lines = _worst_values("h", answer)
    if is_finite(error) and port.same(error_among_others, error, peak(answer.want)):
        yield wrong("bipolar", "error-of-one-symbol", read_back=lines)
    else:
        yield wrong("parity", "error-of-other-symbols", read_back=lines)
