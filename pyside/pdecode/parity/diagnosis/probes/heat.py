"""`propagate` on heat: one step, far from the ends and then at them."""

from functools import partial

import numpy as np

from pdecode.parity.diagnosis.formulas import ENDS, Probe
from pdecode.parity.diagnosis.probes import stepping
from pdecode.parity.diagnosis.probes.bench import (
    Answer,
    Bench,
    Finding,
    Findings,
    ReadBack,
    beside,
    impulse,
    largest,
    ordinary,
)
from pdecode.parity.diagnosis.probes.stepping import STAGE, without_ends

_INNER = slice(2, -2)
_DEEP = slice(5, -5)  # out of the ends' reach for three steps
_LEAST_SAMPLES = 14


def _stencil(bench: Bench, one: Probe) -> ReadBack:
    size = len(one.u0)
    kicked = one.varied(u0=impulse(size, size // 2))
    got, want = bench.ask(STAGE, kicked).real, kicked.varied(steps=1).expected(STAGE)
    offsets = np.arange(-2, 3)
    shown = size // 2 - offsets  # the weight of the sample on the left shows on the impulse's right
    lines = beside("The weights of a sample's neighbours in one step", "offset", offsets, got[shown], want[shown])
    before, after = largest(got[: size // 2 - 1]) > 0, largest(got[size // 2 + 2 :]) > 0
    if before != after:
        return ReadBack(
            lines, "one step spreads an impulse far to one side: it reads values that it has just overwritten"
        )
    return ReadBack(lines, "one step reaches past a sample's two neighbours; ours is explicit" if before else None)


def _misfit_at_the_ends(bench: Bench, one: Probe) -> np.ndarray | None:
    """How far each sample is from the port's own three-point rule, which may be implicit. None if it has no rule."""
    got = bench.ask(STAGE, one)
    left, right = (one.p[end][0] if end in one.p else 0 for end in ENDS)
    old, new = (np.concatenate([[left], u, [right]]) for u in (one.u0, got))
    neighbours = np.stack([old[:-2], old[1:-1], old[2:], new[:-2], new[2:]], 1)
    for terms in (neighbours[:, :3], neighbours) if np.isfinite(got).all() else ():
        predicted = terms @ np.linalg.lstsq(terms[_INNER], got[_INNER])[0]
        if bench.same(got[_INNER], predicted[_INNER]):
            return np.abs(got - predicted) > 10 * bench.tolerance * largest(got)
    return None


def _ends(bench: Bench, one: Probe) -> ReadBack:
    flat = without_ends(one).varied(u0=np.linspace(1, 2, len(one.u0)))
    if bench.is_right(STAGE, flat):
        flat = one.varied(u0=flat.u0)
    shown = [0, 1, len(one.u0) - 2, len(one.u0) - 1]
    got, want = bench.ask(STAGE, flat), flat.varied(steps=1).expected(STAGE)
    return ReadBack(beside("One step on a ramp from 1 to 2", "sample", shown, got[shown], want[shown]))


def probe(bench: Bench, case: Probe) -> Findings:
    if count := stepping.wrong_count(bench, case):
        yield count
        return
    plain = without_ends(case)
    if len(case.u0) < _LEAST_SAMPLES or stepping.is_wrong_after_the_loop(bench, plain, _DEEP):
        return
    single = stepping.single_step(bench, plain, _DEEP)
    one = plain.varied(steps=1 if single is None else single)
    got, want = bench.ask(STAGE, one), plain.varied(steps=1).expected(STAGE)
    if single != 1:
        yield Finding("steps", stepping.NOT_REPEATED) if single is None else stepping.miscount(single)
    if not bench.same(got[_INNER], want[_INNER], largest(want)):
        answer = Answer(plain.varied(steps=1), STAGE, got)
        yield Finding("stencil", "one step is wrong far from the ends", answer, partial(_stencil, bench, one))

    rough = case.varied(steps=one.p["steps"], u0=ordinary(len(case.u0), 0))
    misfit = _misfit_at_the_ends(bench, rough)
    if misfit is not None and misfit.any():
        sides = [side for side, wrong in (("left", misfit[:2]), ("right", misfit[-2:])) if wrong.any()]
        sentence = f"the ends are handled differently: one step is wrong at the {' and the '.join(sides)} end"
        answer = Answer(rough.varied(steps=1), STAGE, bench.ask(STAGE, rough))
        yield Finding("ends", sentence, answer, partial(_ends, bench, rough))
    elif single == 1 and not stepping.repeats(bench, case, 1, 3):
        yield Finding("ends", "the ends are right in the first step, and wrong in later ones")
    if single == 1 and stepping.repeats(bench, case, 1, 3) and not stepping.repeats(bench, case, 1, case.p["steps"]):
        yield Finding("ends" if stepping.repeats(bench, plain, 1, case.p["steps"]) else "steps", stepping.NOT_REPEATED)
