"""`trajectory`: one iteration with each term alone, and then whether many iterations are one repeated.

A trajectory may call the port's own wrong stages, or have right copies of them. `used` says which wrong ones a
prediction calls, and every choice is tried.
"""

from collections.abc import Generator, Sequence
from functools import partial
from itertools import combinations, pairwise, takewhile
from typing import Any

import numpy as np

from pdecode.model.port_settings import key_of
from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.questions import Finding, Findings, Questioner, beside, largest, ordinary, ratio
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import cells, has_plain_pulses, pulse_samples

_STAGE = "trajectory"
_OFF = {"loss": {"gradient_scale": 0.0}, "potential": {"gamma": 0.0, "alpha": 0.0, "beta": 0.0}}
_ESCAPED = 1e6


def _choices(port: Questioner) -> list[tuple[str, ...]]:
    wrong = [stage for stage in ("waveform", "loss_gradient", "potential_gradient") if stage in port.wrong]
    return [used for size in range(len(wrong) + 1) for used in combinations(wrong, size)]


def _gradients(port: Questioner, case: Case, used: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """z and h at s0."""
    if "loss_gradient" in used and "waveform" in port.subject.stages and "waveform" not in port.wrong:
        used = [*used, "waveform"]  # a wrong solver may be chaotic, and then needs its input to the last bit

    def output(stage: str, **inputs: np.ndarray) -> np.ndarray:
        return port.ask_or_nan(stage, case.varied(**inputs)) if stage in used else case.varied(**inputs).expected(stage)

    return output("loss_gradient", u0=output("waveform", s=case.s0)), output("potential_gradient", s=case.s0)


def _predicted(
    port: Questioner, case: Case, used: Sequence[str], samples: np.ndarray | None = None, iteration: int = 0
) -> np.ndarray:
    """The loss term and the potential term of a step from s0, with z read at these samples or else at ours."""
    (z, h), p = _gradients(port, case, used), case.p
    if has_plain_pulses(p):
        g = z.real[pulse_samples(p) if samples is None else samples]
    else:
        with reference_arithmetic():
            g = np.ravel(case.system.layout.at_pulse_samples @ z[:, None])
    numbers = (p[key_of(p, name)] for name in ("step_size", "gradient_scale", "gamma"))
    eta, scale, gamma = (np.take(number, iteration, mode="clip") for number in numbers)  # any may be a schedule
    return -eta * np.array([scale * g, gamma * h])


def _rows_explained(port: Questioner, case: Case, used: Sequence[str], states: np.ndarray) -> int:
    """How many of the states follow from the one before, before the first that does not."""
    for k, (s, new) in enumerate(takewhile(lambda pair: largest(pair[0]) < _ESCAPED, pairwise(states))):
        want = s + _predicted(port, case.varied(s0=s.real), used, iteration=k).sum(0)
        if (largest(new) < _ESCAPED or largest(want) < _ESCAPED) and not port.same(new, want, largest(s)):
            return k
    return len(states) - 1


def _step(port: Questioner, case: Case, **changes: Any) -> np.ndarray:
    """Two iterations are asked for, since the last row may be wrong in a way of its own."""
    case = case.varied(**changes) if port.only_settings else case.varied(iterations=2, **changes)
    return port.ask_or_nan(_STAGE, case)[1] - case.s0


def _samples_read(port: Questioner, case: Case, size: float) -> np.ndarray | None:
    """Where each symbol reads z, from how it responds to y. None if it mixes samples."""
    ours, lights = pulse_samples(case.p), [ordinary(len(case.y), seed) for seed in range(5)]
    lit = [case.varied(y=y.astype(case.y.dtype)) for y in (0 * lights[0], *lights, lights[0] + lights[1])]
    steps = np.array([_step(port, one).real for one in lit])
    responses, found = steps[1:] - steps[0], None
    responds = np.abs(responses).max(0) > max(1e-6 * largest(responses), port.tolerance * size)
    if not responds.any() or not port.same(responses[-1], responses[0] + responses[1], slack=100):
        return ours
    for used in _choices(port):
        z = np.array([_gradients(port, one, used)[0].real for one in lit])
        a, b = (columns / np.linalg.norm(columns, axis=0) for columns in (responses, z[1:] - z[0]))
        alike = np.nan_to_num(np.abs(a.T @ b)) > 1 - max(1e-8, port.tolerance)
        if alike[np.arange(len(ours)), ours][responds].all():
            return ours
        if alike.any(1)[responds].all():
            found = np.where(responds, alike.argmax(1), ours)
    return found


def _wrong_samples(case: Case, read: np.ndarray | None) -> Findings:
    ours, title = pulse_samples(case.p), "The samples at which it reads z, counted from 0"
    if read is None:
        yield Finding("pulse_sample", "each symbol gets a mixture of several samples of z, and not one")
    elif len(shown := np.flatnonzero(read != ours)[:6]):
        lines = beside(title, "pulse at cell", cells(case.p)[shown].round(3), read[shown], ours[shown])
        yield Finding("pulse_sample", "z is not read at each pulse's own sample", lines)


def _terms(port: Questioner, case: Case, samples: np.ndarray) -> tuple[Any, Any, np.ndarray]:
    """The two terms, each measured in several ways; their predictions; and the step that is left with both off."""
    step = partial(_step, port, case)
    drift = step(**_OFF["loss"], **_OFF["potential"])
    if not port.same(step(**_OFF["loss"], **_OFF["potential"], y=case.y + 1), drift):
        drift = np.zeros(len(drift))  # that is a loss term which ignores gradient_scale
    whole, no_loss = step(), step(**_OFF["loss"])
    no_potential = np.array([step(alpha=0.0, beta=0.0), step(gamma=0.0), step(**_OFF["potential"])])
    measured = [*no_potential - drift, whole - no_loss], [*whole - no_potential, no_loss - drift]
    return measured, np.stack([_predicted(port, case, used, samples) for used in _choices(port)], 1), drift


def _adds_its_terms(port: Questioner, case: Case, size: float) -> bool:
    """Whether a step is linear in one of its terms. A normalized step, or one by signs, is in neither."""
    for changes in (lambda k: {"alpha": k * case.p["alpha"], "beta": k * case.p["beta"]}, lambda k: {"y": k * case.y}):
        none, once, twice = (_step(port, case, **changes(k)) for k in (0.0, 1.0, 2.0))
        if largest(once - none) > 0 and port.same(twice - once, once - none, size, slack=100):
            return True
    return False


def _in_one_step(port: Questioner, case: Case) -> Findings:
    # Both terms are made so small that nothing is clipped, and that the order of updating makes no difference.
    gain, epsilon = (0.03, 2.0**-23) if port.is_coarse else (1e-7, 2.0**-52)
    gentle = case.varied(gradient_scale=gain * case.p["gradient_scale"], gamma=gain * case.p["gamma"])
    size = 8 * epsilon * largest(case.s0) / port.tolerance  # below this, a step is lost in the rounding of a state

    def factor(got: np.ndarray, wanted: np.ndarray) -> str | None:
        fitting = (want for want in wanted[::-1] if port.same(got, ratio(got, want) * want, size))
        return next((f"is {ratio(got, want):.4g} times ours" for want in fitting), None)

    if 0 < (finite := np.isfinite(_step(port, gentle))).sum() < len(finite):
        gathered = np.full(len(finite), case.p["positions"][finite.argmax()])
        if np.isfinite(_step(port, gentle, positions=gathered)).all():
            yield Finding("pulse_sample", "pulses in some places get NaN; z may be read outside the grid")
            return

    ours = pulse_samples(case.p)
    read = _samples_read(port, media.idle(gentle).varied(sensors=None, noise=None, y=case.u0), size)
    yield from _wrong_samples(case, read)
    got, wanted, drift = _terms(port, gentle, samples := ours if read is None else read)
    wrong = [read is not None and port.refutes(got[0], wanted[0], size), port.refutes(got[1], wanted[1], size)]
    if drifts := largest(drift) > port.tolerance * size:
        yield Finding("update", "the state moves even when both terms are 0; look for clipping or a decay")
    # With a wrong step size, each symbol has both terms scaled alike.
    alike = any(port.same(got[1][0] * g, got[0][0] * h, largest(got[0][0]) * largest(h), 100) for g, h in zip(*wanted))
    if all(wrong) and (drifts or alike or not _adds_its_terms(port, gentle, size)):
        how = factor(got[0][0], wanted[0]) or "is not −step_size times their sum"
        yield Finding("update", f"both terms are affected alike: the step {how}")
    elif any(wrong):
        got, wanted, _ = _terms(port, case, samples)  # a term that grows as its factor shrinks drowns the other one
        for name, is_wrong, readings, want in zip(_OFF, wrong, got, wanted):
            if is_wrong and port.refutes(readings, want, size):
                places = np.arange(len(ours))[:5] + 1
                lines = beside(f"The {name} term's share of one step", "symbol", places, readings[0][:5], want[-1][:5])
                how = factor(readings[0], want) or "is wrong, even with the other term off"
                yield Finding(f"{name}_term", f"the {name} term of a step {how}", lines)


def _visited(states: np.ndarray) -> list[tuple[np.ndarray, ...]]:
    """Each state with the next one, until they run away."""
    return list(takewhile(lambda pair: largest(np.array(pair)) < 100, pairwise(states.real)))


def _forgets(port: Questioner, case: Case) -> bool:
    """Whether each iteration is what the first one would be, from the same state."""
    pairs = _visited(port.ask_or_nan(_STAGE, case))
    return all(port.same(new, s + _step(port, case, s0=s), largest(s)) for s, new in pairs)


def _is_straight(port: Questioner, case: Case, s: np.ndarray) -> bool:
    """Whether the step from s grows in proportion to step_size. Clipping bends it, as does updating in place."""
    share, eta = 0.25 if port.is_coarse else 1e-7, case.p["step_size"]
    none, little, whole = (_step(port, case, s0=s, step_size=k * eta) for k in (0.0, share, 1.0))
    return not port.refutes([(little - none) / share], [whole - none], 100 * max(largest(s), largest(whole)))


def _over_iterations(port: Questioner, case: Case, states: np.ndarray) -> Findings:
    steps = _visited(states)
    farthest = sorted(steps, key=lambda pair: -largest(pair[1]))[:1]
    if not all(_is_straight(port, case, s) for s, _ in steps[:1] + farthest):
        sentence = "a step is not in proportion to step_size; look for clipping, or a state that is used once updated"
        yield Finding("update", sentence)
    elif not _forgets(port, case):
        stale = [name for name, other in zip(_OFF, reversed(_OFF)) if not _forgets(port, case.varied(**_OFF[other]))]
        if any(np.array_equal(s, new) or not new.any() for s, new in pairwise(states) if s.any()):
            yield Finding("update", "the first iteration is made, but the state stops changing before the last")
        elif len(stale) == 1:
            sentence = f"after the first iteration the {stale[0]} term is not that of the current state"
            yield Finding(f"{stale[0]}_term", f"{sentence}; look for a value that is kept or added up")
        else:
            sentence = "later iterations differ from the first; look for momentum, a schedule or shared rows"
            yield Finding("update", sentence)


def _first_wrong_step(port: Questioner, case: Case, states: np.ndarray) -> Generator[Finding, None, int | None]:
    """Returns the number of steps before it, or None if that step needs no probing."""
    explained = 0
    if not port.same(states[0], case.s0):
        yield Finding("update", "the first row of the states is not s0")
        return None
    for used in _choices(port):
        explained = max(explained, _rows_explained(port, case, used, states))
        if explained == len(states) - 1:
            yield from [Finding(None, follows=used)] if used else []
            return None
    # Otherwise its loss term is likely wrong through `propagate`, and nothing shows by how much.
    return explained if "propagate" not in port.wrong or "loss_gradient" in port.subject.stages else None


def probe(port: Questioner, case: Case) -> Findings:
    states = port.ask(_STAGE, case)
    if (k := (yield from _first_wrong_step(port, case, states))) is None:
        return
    shorter, longer = (port.ask(_STAGE, case.varied(iterations=count))[1] for count in (2, 3))
    if port.refutes([shorter], [longer]) and np.isfinite(longer).all():
        yield Finding("update", "the state after one iteration depends on `iterations`; the rows may share one array")
    elif found := [*_in_one_step(port, case.varied(s0=states[k].real)), *_over_iterations(port, case, states)]:
        yield from found
    elif np.isfinite(states[k + 1]).all():
        yield Finding("update", "each term is right while it is small, but the whole step is not; look for clipping")


def probe_inputs(port: Questioner, case: Case) -> Findings:
    """Only the loss term responds to y, and what is left of a step is the potential term."""
    states, used = port.ask(_STAGE, case), _choices(port)[-1]
    if (k := (yield from _first_wrong_step(port, case, states))) is None:
        return
    case, size = case.varied(s0=states[k].real), largest(states[k])
    read = _samples_read(port, case, size) if has_plain_pulses(case.p) else None
    yield from () if read is None else _wrong_samples(case, read)
    moved = case.varied(y=case.y + ordinary(len(case.y), 0))
    step, (loss, potential) = _step(port, case), _predicted(port, case, used, read)
    response, wanted = _step(port, moved) - step, _predicted(port, moved, used, read)[0] - loss
    a = ratio(response, wanted)
    b = ratio(step - a * loss, potential)
    if not port.same(response, a * wanted, size):
        yield Finding(None, "its step does not respond to y as ours does; look at the loss term, and for clipping")
    elif not port.same(step, a * loss + b * potential, size):
        yield Finding(
            None, "its step is no weighted sum of our two terms; look at the potential term, and for clipping"
        )
    elif port.same(step, loss + potential, size):
        yield from [Finding(None, f"iteration {k + 1} is wrong, but would be right as the first")] if k else []
    elif port.same(step, a * (loss + potential), size):
        yield Finding("update", f"both terms are affected alike: the step is {a:.4g} times ours")
    else:
        for name, factor, term in zip(_OFF, (a, b), (loss, potential)):
            if not port.same(factor * term, term, size):
                yield Finding(f"{name}_term", f"the {name} term of a step is {factor:.4g} times ours")
