"""`potential_gradient`: each term alone, with α = 0, β = 0 or no check."""

import numpy as np

from pdecode.parity.diagnosis import questions
from pdecode.parity.diagnosis.questions import Answer, Finding, Findings, Questioner, beside, is_finite, largest
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import parity_terms

_STAGE = "potential_gradient"
_MOST_SYMBOLS = 9  # reading H back takes about 2ⁿ/n questions


def _rows(H: np.ndarray) -> list[str]:
    return ["".join(map(str, row)) for row in H if row.any()]


def _checks_in_use(port: Questioner, case: Case) -> list[str]:
    """The rows of the H whose parity term is the port's, if any. Each possible check gets a weight by least squares."""
    n = len(case.s)
    checks = np.arange(1, 2**n)[:, None] >> np.arange(n) & 1
    trials = [case.varied(s=1.5 * questions.ordinary(n, seed)) for seed in range(2 + 3 * 2**n // (2 * n))]
    design = case.p["beta"] * np.concatenate([parity_terms(checks, one.s).T for one in trials])
    got = np.ravel(
        [port.ask_or_nan(_STAGE, one) - port.ask_or_nan(_STAGE, one.varied(beta=0.0)) for one in trials]
    ).real
    counts = np.linalg.lstsq(design, np.nan_to_num(got))[0].round()
    is_a_matrix = counts.min() >= 0 and counts.sum() <= 4 * n and counts.max() <= 2
    fits = is_a_matrix and port.same(design @ counts, got, slack=10)
    return _rows(np.repeat(checks, counts.astype(int), 0)) if fits else []


def _values(title: str, answer: Answer) -> list[str]:
    shown = questions.worst_places(answer.got, answer.want, 4)
    return beside(title, "s", [f"{x:.4g}" for x in answer.case.s[shown]], answer.got[shown], answer.want[shown])


def _wrong_parity(port: Questioner, case: Case, answer: Answer) -> Finding:
    ours = _rows(case.p["H"])
    theirs = _checks_in_use(port, case) if len(case.s) <= _MOST_SYMBOLS and "parity" not in port.named else []
    if not theirs or set(theirs) == set(ours):
        return Finding("parity", "the β term is wrong, even with α = 0", _values("The β term", answer), answer)
    lines = ["The rows of H that it seems to use, in any order:", f"  port  {' '.join(theirs)}"]
    sentence = "it leaves some checks out" if set(theirs) < set(ours) else "it uses another H than the one it is given"
    return Finding("parity", sentence, [*lines, f"  ours  {' '.join(ours)}"], answer)


def probe(port: Questioner, case: Case) -> Findings:
    def h(**changes: object) -> np.ndarray:
        return port.ask_or_nan(_STAGE, case.varied(**changes))

    whole, no_checks = port.ask(_STAGE, case), np.zeros_like(case.p["H"])
    bipolar, parity, size = case.varied(beta=0.0), case.varied(alpha=0.0), largest(case.expected(_STAGE))

    readings = [h(beta=0.0), h(H=no_checks), h(beta=0.0, H=no_checks)]
    if wrong_bipolar := port.refutes(readings, [bipolar.expected(_STAGE)], size):
        answer = Answer(bipolar, _STAGE, readings[1] if is_finite(readings[1]) else readings[0])
        yield Finding("bipolar", "the α term is wrong, even with β = 0", _values("The α term", answer), answer)

    if not is_finite(whole):
        # A polynomial in one symbol has no cause to be NaN, and 0 · NaN hides which term gave it.
        if np.abs(case.s).min() < questions.TINY:
            yield Finding("parity", "it returns NaN or infinity")
        return
    readings = [whole - readings[0], h(alpha=0.0), whole - readings[1]]
    if port.refutes(readings, [parity.expected(_STAGE)], max(size, largest(whole) * 1e-3)):
        got = readings[0] if wrong_bipolar else whole - bipolar.expected(_STAGE)
        yield _wrong_parity(port, case, Answer(parity, _STAGE, got))


def probe_inputs(port: Questioner, case: Case) -> Findings:
    """An error in the α term depends on its own symbol alone, and one in the β term on the others too."""
    answer, n = Answer(case, _STAGE, port.ask(_STAGE, case)), len(case.s)
    kept = questions.worst_places(answer.got, answer.want, 1)
    other = case.varied(s=np.where(np.arange(n) == kept, case.s, questions.ordinary(n, 0)))
    error, again = (answer.got - answer.want)[kept], (port.ask(_STAGE, other) - other.expected(_STAGE))[kept]
    if is_finite(error) and port.same(again, error, largest(answer.want)):
        yield Finding("bipolar", "each symbol's error depends on that symbol alone", _values("h", answer))
    else:
        yield Finding("parity", "a symbol's error depends on the other symbols", _values("h", answer))
