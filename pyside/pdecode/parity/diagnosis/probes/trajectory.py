"""`trajectory`: which step is the first wrong one, and whether many iterations are one repeated."""

from collections.abc import Sequence
from itertools import pairwise, takewhile
from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis.findings import Finding, Findings, follows, found, wrong
from pdecode.parity.diagnosis.probes import one_step
from pdecode.parity.diagnosis.probes.prediction import STAGE, choices, measured_step, predicted_terms
from pdecode.parity.diagnosis.questions import Questioner, is_finite, ordinary, peak, ratio
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import has_plain_pulses

_ESCAPED = 1e6  # a state beyond this has no digits to compare
_RUNNING_AWAY = 100  # and one beyond this is no place to start a probe from
_SMALL_SHARE, _SMALL_SHARE_IF_COARSE = 1e-7, 0.25  # of the step size


def _steps_explained(port: Questioner, case: Case, used: Sequence[str], states: np.ndarray) -> int:
    """How many of the states follow from the one before, before the first that does not."""
    for k, (s, new) in enumerate(pairwise(states)):
        if not peak(s) < _ESCAPED:
            break
        loss, potential = predicted_terms(port, case.varied(s0=s.real), used, iteration=k)
        want = s + (loss + potential)
        can_be_compared = peak(new) < _ESCAPED or peak(want) < _ESCAPED
        if can_be_compared and not port.same(new, want, peak(s)):
            return k
    return len(states) - 1


class _FirstWrongStep(NamedTuple):
    steps_before: int | None  # None if no step needs probing
    findings: Sequence[Finding] = ()


def _first_wrong_step(port: Questioner, case: Case, states: np.ndarray) -> _FirstWrongStep:
    if not port.same(states[0], case.s0):
        return _FirstWrongStep(None, [wrong("update", "first-row-not-s0")])
    explained = 0
    for used in choices(port):
        explained = max(explained, _steps_explained(port, case, used, states))
        if explained < len(states) - 1:
            continue
        if used:
            return _FirstWrongStep(None, [follows(*used)])
        return _FirstWrongStep(None)
    if "propagate" in port.wrong and "loss_gradient" not in port.subject.stages:
        return _FirstWrongStep(None)  # its loss term is likely wrong through that, and nothing shows by how much
    return _FirstWrongStep(explained)


def _visited(states: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    """Each state with the next one, until they run away."""
    return list(takewhile(lambda pair: peak(np.array(pair)) < _RUNNING_AWAY, pairwise(states.real)))


def _forgets(port: Questioner, case: Case) -> bool:
    """Whether each iteration is what the first one would be, from the same state."""
    pairs = _visited(port.ask_or_nan(STAGE, case))
    return all(port.same(new, s + measured_step(port, case, s0=s), peak(s)) for s, new in pairs)


def _is_straight(port: Questioner, case: Case, s: np.ndarray) -> bool:
    """Whether the step from s grows in proportion to step_size. Clipping bends it, as does updating in place."""

    def step(share: float) -> np.ndarray:
        return measured_step(port, case, s0=s, step_size=share * case.p["step_size"])

    small = _SMALL_SHARE_IF_COARSE if port.is_coarse else _SMALL_SHARE
    none, little, whole = step(0.0), step(small), step(1.0)
    return not port.refutes([(little - none) / small], [whole - none], 100 * max(peak(s), peak(whole)))


def _of_memory(port: Questioner, case: Case, states: np.ndarray) -> Finding:
    """For a port whose iterations depend on more than the state."""
    stale = []
    if not _forgets(port, case.varied(**one_step.POTENTIAL_OFF)):
        stale.append("loss")
    if not _forgets(port, case.varied(**one_step.LOSS_OFF)):
        stale.append("potential")
    if any(np.array_equal(s, new) or not new.any() for s, new in pairwise(states) if s.any()):
        return wrong("update", "stops-early")
    if len(stale) == 1:
        return wrong(f"{stale[0]}_term", "step-term-stale", term=stale[0])
    return wrong("update", "iterations-differ")


def _over_iterations(port: Questioner, case: Case, states: np.ndarray) -> Findings:
    visited = _visited(states)
    starts = []
    if visited:
        first, _ = visited[0]
        before_farthest, _ = max(visited, key=lambda pair: peak(pair[1]))
        starts = [first, before_farthest]
    if not all(_is_straight(port, case, s) for s in starts):
        yield wrong("update", "step-not-proportional")
    elif not _forgets(port, case):
        yield _of_memory(port, case, states)


def probe(port: Questioner, case: Case) -> Findings:
    states = port.ask(STAGE, case)
    k, findings = _first_wrong_step(port, case, states)
    yield from findings
    if k is None:
        return
    among_two = port.ask(STAGE, case.varied(iterations=2))[1]
    among_three = port.ask(STAGE, case.varied(iterations=3))[1]
    if port.refutes([among_two], [among_three]) and is_finite(among_three):
        yield wrong("update", "rows-depend-on-count")
        return
    findings = [*one_step.probe(port, case.varied(s0=states[k].real)), *_over_iterations(port, case, states)]
    yield from findings
    if not findings and is_finite(states[k + 1]):
        yield wrong("update", "only-small-steps-right")


def _in_weights(port: Questioner, case: Case, read: np.ndarray | None, k: int) -> Findings:
    """Only the loss term responds to y, and what is left of a step is the potential term."""
    used, size = choices(port)[-1], peak(case.s0)
    moved = case.varied(y=case.y + ordinary(len(case.y), 0))
    step = measured_step(port, case)
    loss, potential = predicted_terms(port, case, used, read)
    response = measured_step(port, moved) - step
    our_response = predicted_terms(port, moved, used, read).loss - loss
    loss_weight = ratio(response, our_response)
    potential_weight = ratio(step - loss_weight * loss, potential)

    if not port.same(response, loss_weight * our_response, size):
        yield found("response-to-y-wrong")
    elif not port.same(step, loss_weight * loss + potential_weight * potential, size):
        yield found("step-no-weighted-sum")
    elif port.same(step, loss + potential, size):
        if k > 0:
            yield found("right-as-the-first", iteration=k + 1)
    elif port.same(step, loss_weight * (loss + potential), size):
        yield wrong("update", "step-scaled", factor=loss_weight)
    else:
        if not port.same(loss_weight * loss, loss, size):
            yield wrong("loss_term", "step-term-scaled", term="loss", factor=loss_weight)
        if not port.same(potential_weight * potential, potential, size):
            yield wrong("potential_term", "step-term-scaled", term="potential", factor=potential_weight)


def probe_inputs(port: Questioner, case: Case) -> Findings:
    states = port.ask(STAGE, case)
    k, findings = _first_wrong_step(port, case, states)
    yield from findings
    if k is None:
        return
    case = case.varied(s0=states[k].real)
    read = None
    if has_plain_pulses(case.p):
        read = one_step.samples_read(port, case, peak(case.s0))
    if read is not None:
        yield from one_step.in_samples(case, read)
    yield from _in_weights(port, case, read, k)
