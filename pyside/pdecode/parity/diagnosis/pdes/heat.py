"""Heat. Its `propagate` is probed in one step, far from the ends and then at them."""

import numpy as np

from pdecode.model.port_settings import ENDS
from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.findings import Finding, Findings, wrong
from pdecode.parity.diagnosis.probes import stepping
from pdecode.parity.diagnosis.probes.stepping import STAGE
from pdecode.parity.diagnosis.questions import Answer, Questioner, beside, impulse, is_finite, ordinary, peak
from pdecode.parity.diagnosis.suspects import SCALINGS, Suspect, Suspects, misread, misreading
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import diffused

_INNER = slice(2, -2)
_EDGES = {"left": slice(2), "right": slice(-2, None)}
_DEEP = slice(5, -5)  # out of the ends' reach for three steps
_LEAST_SAMPLES = 14
_OFFSETS = np.arange(-2, 3)


def _other_ends(id: str, padding: str) -> Suspect:
    return Suspect(wrong("ends", id), lambda answer: diffused(answer.case.p, answer.case.u0, padding))


def suspects(first: Answer) -> Suspects:
    if first.stage != STAGE:
        return
    yield from misread("stencil", "diffusivity", SCALINGS)
    yield misreading(wrong("stencil", "dx-not-squared"), lambda p: {"diffusivity": p["diffusivity"] * p["dx"]})
    yield _other_ends("ends-periodic", "wrap")
    yield _other_ends("ends-insulated", "edge")
    yield _other_ends("ends-mirrored", "reflect")


def _one_step(port: Questioner, one: Case) -> Answer:
    """`one` has the `steps` at which the port takes one step."""
    return Answer(one.varied(steps=1), STAGE, port.ask(STAGE, one))


def _wrong_stencil(port: Questioner, one: Case, answer: Answer) -> Finding:
    middle = len(one.u0) // 2
    kicked = _one_step(port, one.varied(u0=impulse(len(one.u0), middle)))
    got = kicked.got.real
    shown = middle - _OFFSETS  # the weight of the sample on the left shows on the impulse's right
    title = "The weights of a sample's neighbours in one step"
    lines = beside(title, "offset", _OFFSETS, got[shown], kicked.want[shown])

    reaches_left = peak(got[: middle - 1]) > 0
    reaches_right = peak(got[middle + 2 :]) > 0
    if reaches_left and reaches_right:
        id = "stencil-too-wide"
    elif reaches_left or reaches_right:
        id = "stencil-in-place"
    else:
        id = "stencil-wrong"
    return wrong("stencil", id, read_back=lines, answer=answer)


def _wrong_sides(port: Questioner, one: Case) -> list[str]:
    """The ends at which the port breaks its own three-point rule, which is fitted inside and may be implicit."""
    got = port.ask(STAGE, one)
    if not is_finite(got):
        return []
    left, right = (one.p.get(end, [0])[0] for end in ENDS)
    old = np.concatenate([[left], one.u0, [right]])
    new = np.concatenate([[left], got, [right]])
    explicit = np.column_stack([old[:-2], old[1:-1], old[2:]])
    implicit = np.column_stack([explicit, new[:-2], new[2:]])
    for terms in (explicit, implicit):
        predicted = terms @ np.linalg.lstsq(terms[_INNER], got[_INNER])[0]
        if port.same(got[_INNER], predicted[_INNER]):
            return [side for side, at in _EDGES.items() if not port.same(got[at], predicted[at], peak(got), slack=10)]
    return []


def _on_a_ramp(port: Questioner, one: Case) -> list[str]:
    ramp = one.varied(u0=np.linspace(1, 2, len(one.u0)))
    if not port.is_right(STAGE, media.without_ends(ramp)):
        ramp = media.without_ends(ramp)
    shown = [0, 1, len(one.u0) - 2, len(one.u0) - 1]
    answer = _one_step(port, ramp)
    return beside("One step on a ramp from 1 to 2", "sample", shown, answer.got[shown], answer.want[shown])


def _in_ends(port: Questioner, case: Case, single: int | None) -> Findings:
    rough = case.varied(steps=1 if single is None else single, u0=ordinary(len(case.u0), 0))
    if sides := _wrong_sides(port, rough):
        answer = _one_step(port, rough)
        yield wrong("ends", "ends-wrong", sides=sides, read_back=_on_a_ramp(port, rough), answer=answer)
    if single != 1:
        return
    if not stepping.repeats(port, case, single, times=3):
        if not sides:
            yield wrong("ends", "ends-wrong-later")
    elif not stepping.repeats(port, case, single, times=case.p["steps"]):
        repeats_without_ends = stepping.repeats(port, media.without_ends(case), single, times=case.p["steps"])
        part = "ends" if repeats_without_ends else "steps"
        yield wrong(part, "steps-not-repeated")


def probe(port: Questioner, case: Case) -> Findings:
    plain = media.without_ends(case)
    if len(case.u0) < _LEAST_SAMPLES or stepping.is_wrong_after_the_loop(port, plain, _DEEP):
        return
    single = stepping.single_step(port, plain, _DEEP)
    one = plain.varied(steps=1 if single is None else single)
    answer = _one_step(port, one)
    if single != 1:
        yield stepping.miscount(single)
    if not port.same(answer.got[_INNER], answer.want[_INNER], peak(answer.want)):
        yield _wrong_stencil(port, one, answer)
    yield from _in_ends(port, case, single)


def probe_inputs(port: Questioner, case: Case) -> Findings:
    size = len(case.u0)
    from_the_end = diffused(media.without_ends(case).p, impulse(size, 0))
    reach = int(np.sum(np.abs(from_the_end) > port.tolerance / 1000)) + 2
    if 2 * reach + 3 > size:  # the ends are felt everywhere
        return
    answer = port.answer(STAGE, case)
    if port.same(answer.got[reach:-reach], answer.want[reach:-reach]):
        yield wrong("ends", "wrong-within-reach-of-ends")
        return
    kicked = port.answer(STAGE, case.varied(u0=impulse(size, size // 2)))
    shown = size // 2 + _OFFSETS
    lines = beside("A unit impulse after all steps", "offset", _OFFSETS, kicked.got[shown], kicked.want[shown])
    yield wrong("stencil", "wrong-far-from-ends", read_back=lines)
