"""Heat. Its `propagate` is probed in one step, far from the ends and then at them."""

from collections.abc import Iterator
from functools import partial

import numpy as np

from pdecode.model.port_settings import ENDS
from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.probes import stepping
from pdecode.parity.diagnosis.probes.stepping import STAGE
from pdecode.parity.diagnosis.questions import Answer, Finding, Findings, Questioner, beside, impulse, largest, ordinary
from pdecode.parity.diagnosis.suspects import SCALINGS, Suspect, misread, misreading
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import diffused

_INNER = slice(2, -2)
_DEEP = slice(5, -5)  # out of the ends' reach for three steps
_LEAST_SAMPLES = 14


def suspects(first: Answer) -> Iterator[Suspect]:
    if first.stage == STAGE:
        yield from misread("stencil", "diffusivity", SCALINGS)
        sentence = "the Courant number divides by dx, not by dx²"
        yield misreading("stencil", sentence, lambda p: {"diffusivity": p["diffusivity"] * p["dx"]})
        for mode, word in {"wrap": "periodic", "edge": "insulated", "reflect": "mirrored"}.items():
            predict = partial(lambda padding, a: diffused(a.case.p, a.case.u0, padding), mode)
            yield Suspect("ends", f"the ends are {word}; ours are held at the end values", predict)


def _wrong_stencil(port: Questioner, one: Case, answer: Answer) -> Finding:
    middle, offsets = len(one.u0) // 2, np.arange(-2, 3)
    kicked = one.varied(u0=impulse(len(one.u0), middle))
    got, want = port.ask(STAGE, kicked).real, kicked.varied(steps=1).expected(STAGE)
    shown = middle - offsets  # the weight of the sample on the left shows on the impulse's right
    lines = beside("The weights of a sample's neighbours in one step", "offset", offsets, got[shown], want[shown])
    by_sides_reached = (
        "one step is wrong far from the ends",
        "one step spreads an impulse far to one side: it reads values that it has just overwritten",
        "one step reaches past a sample's two neighbours; ours is explicit",
    )
    sides = (largest(got[: middle - 1]) > 0) + (largest(got[middle + 2 :]) > 0)
    return Finding("stencil", by_sides_reached[sides], lines, answer)


def _wrong_sides(port: Questioner, one: Case) -> list[str]:
    """The ends at which the port breaks its own three-point rule, which may be implicit."""
    got = port.ask(STAGE, one)
    left, right = (one.p[end][0] if end in one.p else 0 for end in ENDS)
    old, new = (np.concatenate([[left], u, [right]]) for u in (one.u0, got))
    neighbours = np.stack([old[:-2], old[1:-1], old[2:], new[:-2], new[2:]], 1)
    for terms in (neighbours[:, :3], neighbours) if np.isfinite(got).all() else ():
        predicted = terms @ np.linalg.lstsq(terms[_INNER], got[_INNER])[0]
        if port.same(got[_INNER], predicted[_INNER]):
            sides = {"left": slice(2), "right": slice(-2, None)}
            return [side for side, at in sides.items() if not port.same(got[at], predicted[at], largest(got), 10)]
    return []


def _on_a_ramp(port: Questioner, one: Case) -> list[str]:
    ramp = one.varied(u0=np.linspace(1, 2, len(one.u0)))
    ramp = ramp if port.is_right(STAGE, media.without_ends(ramp)) else media.without_ends(ramp)
    shown = [0, 1, len(one.u0) - 2, len(one.u0) - 1]
    got, want = port.ask(STAGE, ramp), ramp.varied(steps=1).expected(STAGE)
    return beside("One step on a ramp from 1 to 2", "sample", shown, got[shown], want[shown])


def probe(port: Questioner, case: Case) -> Findings:
    plain = media.without_ends(case)
    if len(case.u0) < _LEAST_SAMPLES or stepping.is_wrong_after_the_loop(port, plain, _DEEP):
        return
    single = stepping.single_step(port, plain, _DEEP)
    one = plain.varied(steps=1 if single is None else single)
    answer = Answer(plain.varied(steps=1), STAGE, port.ask(STAGE, one))
    if single != 1:
        yield stepping.miscount(single)
    if not port.same(answer.got[_INNER], answer.want[_INNER], largest(answer.want)):
        yield _wrong_stencil(port, one, answer)

    rough = case.varied(steps=one.p["steps"], u0=ordinary(len(case.u0), 0))
    if sides := _wrong_sides(port, rough):
        sentence = f"the ends are handled differently: one step is wrong at the {' and the '.join(sides)} end"
        answer = Answer(rough.varied(steps=1), STAGE, port.ask(STAGE, rough))
        yield Finding("ends", sentence, _on_a_ramp(port, rough), answer)
    elif single == 1 and not stepping.repeats(port, case, 1, 3):
        yield Finding("ends", "the ends are right in the first step, and wrong in later ones")
    if single == 1 and stepping.repeats(port, case, 1, 3) and not stepping.repeats(port, case, 1, case.p["steps"]):
        yield Finding("ends" if stepping.repeats(port, plain, 1, case.p["steps"]) else "steps", stepping.NOT_REPEATED)


def probe_inputs(port: Questioner, case: Case) -> Findings:
    size, plain = len(case.u0), media.without_ends(case)
    reach = int(np.sum(np.abs(diffused(plain.p, impulse(size, 0))) > port.tolerance / 1000)) + 2
    if 2 * reach + 3 > size:  # the ends are felt everywhere
        return
    if port.same(port.ask(STAGE, case)[reach:-reach], case.expected(STAGE)[reach:-reach]):
        yield Finding("ends", "the ends are handled differently: the field is wrong only within their reach")
        return
    kicked, offsets = case.varied(u0=impulse(size, size // 2)), np.arange(-2, 3)
    got, want = (u[size // 2 + offsets] for u in (port.ask(STAGE, kicked), kicked.expected(STAGE)))
    lines = beside("A unit impulse after all steps", "offset", offsets, got, want)
    yield Finding("stencil", "the field is wrong far from the ends", lines)
