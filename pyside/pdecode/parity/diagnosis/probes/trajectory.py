"""`trajectory`: one iteration with each term alone, and then whether many iterations are one repeated."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from pdecode.parity.diagnosis.formulas import Probe, cells, samples_at
from pdecode.parity.diagnosis.probes.bench import (
    Bench,
    Finding,
    Findings,
    Inherited,
    ReadBack,
    beside,
    largest,
    ordinary,
    ratio,
)
from pdecode.parity.diagnosis.probes.stepping import still

_STAGE = "trajectory"
_CALLED = ("waveform", "loss_gradient", "potential_gradient")
_NO_LOSS = {"gradient_scale": 0.0}
_NO_POTENTIAL = {"gamma": 0.0, "alpha": 0.0, "beta": 0.0}
_ESCAPED = 1e6


@dataclass(frozen=True)
class _Source:
    """The earlier stages as a trajectory may call them: of those that are wrong, `used` are the port's."""

    bench: Bench
    used: frozenset[str]

    def _output(self, stage: str, case: Probe) -> np.ndarray:
        # A wrong solver may be chaotic, and then needs its input to the last bit.
        feeds_it = stage == "waveform" and "loss_gradient" in self.used and stage not in self.bench.wrong
        if stage in self.used or (feeds_it and stage in self.bench.subject.stages):
            return self.bench.ask_or_nan(stage, case)
        return case.expected(stage)

    def z(self, case: Probe) -> np.ndarray:
        return self._output("loss_gradient", case.varied(u0=self._output("waveform", case.varied(s=case.s0)))).real

    def loss_term(self, case: Probe, samples: np.ndarray) -> np.ndarray:
        return -case.p["step_size"] * case.p["gradient_scale"] * self.z(case)[samples]

    def potential_term(self, case: Probe) -> np.ndarray:
        return -case.p["step_size"] * case.p["gamma"] * self._output("potential_gradient", case.varied(s=case.s0))

    def rows_explained(self, case: Probe, states: np.ndarray) -> int:
        """How many of the states follow from the one before, before the first that does not."""
        for k, (s, new) in enumerate(pairwise(states)):
            if not largest(s) < _ESCAPED:
                break
            here = case.varied(s0=s.real)
            want = s + self.loss_term(here, samples_at(case.p, case.p["positions"])) + self.potential_term(here)
            both_escape = not (largest(new) < _ESCAPED or largest(want) < _ESCAPED)
            if not (both_escape or self.bench.same(new, want, largest(s))):
                return k
        return len(states) - 1


def _sources(bench: Bench) -> list[_Source]:
    wrong = [stage for stage in _CALLED if stage in bench.wrong]
    return [_Source(bench, frozenset(used)) for size in range(len(wrong) + 1) for used in combinations(wrong, size)]


def _step(bench: Bench, case: Probe, **changes: Any) -> np.ndarray:
    """Two iterations are asked for, since the last row may be wrong in a way of its own."""
    case = case.varied(iterations=2, **changes)
    return bench.ask_or_nan(_STAGE, case)[1] - case.s0


def _gently(bench: Bench, case: Probe) -> Probe:
    """With both terms so small that nothing is clipped, and that the order of updating makes no difference."""
    gain = 0.03 if bench.is_coarse else 1e-7
    return case.varied(gradient_scale=gain * case.p["gradient_scale"], gamma=gain * case.p["gamma"])


def _rounding(bench: Bench, case: Probe) -> float:
    """The size at which the tolerance is the rounding of a state, below which no step can be measured."""
    return 8 * float(np.finfo(np.float32 if bench.is_coarse else np.float64).eps) * largest(case.s0) / bench.tolerance


def _samples_read(bench: Bench, case: Probe, sources: Sequence[_Source]) -> np.ndarray | None:
    """Where each symbol reads z, from how it responds to y through an idle medium. None if it mixes samples."""
    size, ours = len(case.u0), samples_at(case.p, case.p["positions"])
    dark = _gently(bench, still(case)).varied(sensors=None, noise=None, y=np.zeros(size))
    lights = [ordinary(size, seed) for seed in range(5)]
    lit = [dark.varied(y=y) for y in (*lights, lights[0] + lights[1])]
    responses = np.array([_step(bench, one) for one in lit]).real - _step(bench, dark).real
    responds = np.abs(responses).max(0) > max(1e-6 * largest(responses), bench.tolerance * _rounding(bench, case))
    if not responds.any() or not bench.same(responses[-1], responses[0] + responses[1], slack=100):
        return ours
    found = []
    for source in reversed(sources):
        slopes = np.array([source.z(one) for one in lit]) - source.z(dark)
        alike = np.nan_to_num(np.abs(_directions(responses).T @ _directions(slopes))) > 1 - max(1e-8, bench.tolerance)
        if alike[np.arange(len(ours)), ours][responds].all():
            return ours
        if alike.any(1)[responds].all():
            found.append(np.where(responds, alike.argmax(1), ours))
    return found[0] if found else None


def _directions(columns: np.ndarray) -> np.ndarray:
    return columns / np.linalg.norm(columns, axis=0)


def _wrong_samples(case: Probe, theirs: np.ndarray) -> Finding:
    places, ours = cells(case.p, case.p["positions"]), samples_at(case.p, case.p["positions"])
    shown = np.sort(np.argsort(theirs == ours, kind="stable")[:6])
    title = "The samples at which it reads z, counted from 0"
    lines = beside(title, "pulse at cell", places[shown].round(3), theirs[shown], ours[shown])
    sentence = "z is not read at the last sample at or below each pulse"
    return Finding("pulse_sample", sentence, None, partial(ReadBack, lines))


@dataclass(frozen=True)
class _Terms:
    """One iteration's two terms, each measured in several ways and predicted from each source."""

    loss: list[np.ndarray]
    potential: list[np.ndarray]
    wanted_loss: list[np.ndarray]
    wanted_potential: list[np.ndarray]
    drift: np.ndarray  # the step that is left with both terms switched off


def _terms(bench: Bench, case: Probe, sources: Sequence[_Source], samples: np.ndarray) -> _Terms:
    step = partial(_step, bench, case)
    drift = step(**_NO_LOSS, **_NO_POTENTIAL)
    if not bench.same(step(**_NO_LOSS, **_NO_POTENTIAL, y=case.y + 1), drift):
        drift = np.zeros(len(drift))  # that is a loss term which ignores gradient_scale
    whole, no_loss = step(), step(**_NO_LOSS)
    no_potential = [step(alpha=0.0, beta=0.0), step(gamma=0.0), step(**_NO_POTENTIAL)]
    return _Terms(
        [*(one - drift for one in no_potential), whole - no_loss],
        [*(whole - one for one in no_potential), no_loss - drift],
        [source.loss_term(case, samples) for source in sources],
        [source.potential_term(case) for source in sources],
        drift,
    )


def _term_values(bench: Bench, case: Probe, sources: Sequence[_Source], samples: np.ndarray, name: str) -> ReadBack:
    terms = _terms(bench, case, sources, samples)
    got, wanted = (terms.loss[0], terms.wanted_loss) if name == "loss" else (terms.potential[0], terms.wanted_potential)
    shown = np.arange(min(len(got), 5))
    lines = beside(f"The {name} term's share of one step", "symbol", shown + 1, got[shown], wanted[-1][shown])
    for want in reversed(wanted):
        if bench.same(got, ratio(got, want) * want, _rounding(bench, case)):
            return ReadBack(lines, f"the {name} term of a step is {ratio(got, want) + 0:.4g} times ours")
    return ReadBack(lines)


def _share_a_factor(bench: Bench, terms: _Terms) -> bool:
    """Whether each symbol has both terms scaled alike, as by a wrong step size."""
    return any(
        largest(terms.loss[0] * h - terms.potential[0] * g)
        <= 100 * bench.tolerance * largest(terms.loss[0]) * largest(h)
        for g in terms.wanted_loss
        for h in terms.wanted_potential
    )


def _adds_its_terms(bench: Bench, case: Probe) -> bool:
    """Whether a step is linear in one of its terms. A normalized step, or one by signs, is in neither."""
    for changes in (lambda k: {"alpha": k * case.p["alpha"], "beta": k * case.p["beta"]}, lambda k: {"y": k * case.y}):
        none, once, twice = (_step(bench, case, **changes(k)) for k in (0.0, 1.0, 2.0))
        if largest(once - none) > 0 and bench.same(twice - once, once - none, _rounding(bench, case), slack=100):
            return True
    return False


def _in_one_step(bench: Bench, case: Probe, sources: Sequence[_Source]) -> Iterator[Finding]:
    samples = read = _samples_read(bench, case, sources)
    if samples is None:
        samples = samples_at(case.p, case.p["positions"])
        yield Finding("pulse_sample", "each symbol gets a mixture of several samples of z, and not one")
    elif not np.array_equal(samples, samples_at(case.p, case.p["positions"])):
        yield _wrong_samples(case, samples)

    gentle = _gently(bench, case)
    terms, size = _terms(bench, gentle, sources, samples), _rounding(bench, case)
    loss = read is not None and bench.refutes(terms.loss, terms.wanted_loss, size)
    potential = bench.refutes(terms.potential, terms.wanted_potential, size)
    if largest(terms.drift) > bench.tolerance * size:
        yield Finding("update", "the state moves even when both terms are 0")
        if loss and potential:
            return
    if loss and potential and (_share_a_factor(bench, terms) or not _adds_its_terms(bench, gentle)):
        got, want = terms.loss[0], terms.wanted_loss[-1]
        is_scaled = bench.same(got, ratio(got, want) * want, size)
        how = f"is {ratio(got, want) + 0:.4g} times ours" if is_scaled else "is not −step_size times their sum"
        yield Finding("update", f"both terms are affected alike: the step {how}")
        return
    if loss or potential:  # a term that grows as its factor shrinks would drown the other one
        plain = _terms(bench, case, sources, samples)
        loss = loss and bench.refutes(plain.loss, plain.wanted_loss, size)
        potential = potential and bench.refutes(plain.potential, plain.wanted_potential, size)
    values = partial(_term_values, bench, case, sources, samples)
    if loss:
        yield Finding("loss_term", "one step is wrong even with γ = 0", None, partial(values, "loss"))
    if potential:
        yield Finding(
            "potential_term", "one step is wrong even with gradient_scale = 0", None, partial(values, "potential")
        )


def _visited(states: np.ndarray) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """Each state with the next one, until they run away."""
    for s, new in pairwise(states):
        if not largest(np.append(s, new)) < 100:
            return
        yield s.real, new


def _forgets(bench: Bench, case: Probe) -> bool:
    """Whether each iteration is what the first one would be, from the same state."""
    pairs = _visited(bench.ask_or_nan(_STAGE, case))
    return all(bench.same(new, s + _step(bench, case, s0=s), largest(s)) for s, new in pairs)


def _stops(bench: Bench, case: Probe) -> bool:
    states = bench.ask_or_nan(_STAGE, case)
    return any(np.array_equal(s, new) or not new.any() for s, new in pairwise(states) if s.any())


def _is_straight(bench: Bench, case: Probe, s: np.ndarray) -> bool:
    """Whether the step from s grows in proportion to step_size. Clipping bends it, as does updating in place."""
    share, eta = 0.25 if bench.is_coarse else 1e-7, case.p["step_size"]
    none, little, whole = (_step(bench, case, s0=s, step_size=k * eta) for k in (0.0, share, 1.0))
    return not bench.refutes([(little - none) / share], [whole - none], 100 * max(largest(s), largest(whole)))


def _over_iterations(bench: Bench, case: Probe, states: np.ndarray) -> Iterator[Finding]:
    steps = list(_visited(states))
    farthest = sorted(steps, key=lambda pair: -largest(pair[1]))[:1]
    if not all(_is_straight(bench, case, s) for s, _ in steps[:1] + farthest):
        sentence = "a step is not in proportion to step_size; look for clipping, or a state that is used once updated"
        yield Finding("update", sentence)
    elif not _forgets(bench, case):
        alone = {"loss": case.varied(**_NO_POTENTIAL), "potential": case.varied(**_NO_LOSS)}
        changing = [name for name, one in alone.items() if not _forgets(bench, one)]
        if _stops(bench, case):
            yield Finding("update", "the first iteration is made, but the state stops changing before the last")
        elif len(changing) == 1:
            sentence = f"after the first iteration the {changing[0]} term is not that of the current state"
            yield Finding(f"{changing[0]}_term", f"{sentence}; look for a value that is kept or added up")
        else:
            yield Finding(
                "update", "later iterations differ from the first; look for momentum, a schedule or shared rows"
            )


def probe(bench: Bench, case: Probe) -> Findings:
    states, sources = bench.ask(_STAGE, case), _sources(bench)
    if not bench.same(states[0], case.s0):
        yield Finding("update", "the first row of the states is not s0")
        return
    explained = 0
    for source in sources:
        rows = source.rows_explained(case, states)
        if source.used and rows == len(states) - 1:
            yield Inherited(source.used)
            return
        explained = max(explained, rows)
    if explained == len(states) - 1:
        return
    shorter, longer = (bench.ask(_STAGE, case.varied(iterations=count))[1] for count in (2, 3))
    if bench.refutes([shorter], [longer]) and np.isfinite(longer).all():
        yield Finding("update", "the state after one iteration depends on `iterations`; the rows may share one array")
        return
    if "propagate" in bench.wrong and "loss_gradient" not in bench.subject.stages:
        return  # its loss term is likely wrong through `propagate`, and nothing shows by how much
    found = [*_in_one_step(bench, case.varied(s0=states[explained].real), sources)]
    yield from found
    later = [*_over_iterations(bench, case, states)]
    yield from later
    if not found and not later and np.isfinite(states[explained + 1]).all():
        yield Finding("update", "each term is right while it is small, but the whole step is not; look for clipping")
