"""One iteration of `trajectory`: where it reads z, and then each of its two terms alone."""

from functools import partial
from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis import media
from pdecode.parity.diagnosis.findings import Findings, wrong
from pdecode.parity.diagnosis.probes.prediction import choices, gradients, measured_step, predicted_terms
from pdecode.parity.diagnosis.questions import Questioner, beside, is_finite, ordinary, peak, ratio
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import cells, pulse_samples

LOSS_OFF = {"gradient_scale": 0.0}
POTENTIAL_OFF = {"gamma": 0.0, "alpha": 0.0, "beta": 0.0}

# Both terms are made so small that nothing is clipped, and that the order of updating makes no difference.
_GENTLE, _GENTLE_IF_COARSE = 1e-7, 0.03
_ROUNDINGS = 8  # of a state, in which a step may be lost
_STIMULI = 5  # values of y, whose responses tell the samples apart
_LEAST_RESPONSE = 1e-6  # of the largest one
_PARALLEL = 1e-8  # at least, by which the cosine of two responses may fall short of 1


def _responses(outputs: list[np.ndarray]) -> np.ndarray:
    """To each y but the first, which is 0."""
    real = np.array(outputs).real
    return real[1:] - real[0]


def _are_parallel(port: Questioner, responses: np.ndarray, others: np.ndarray) -> np.ndarray:
    """For each pair of a column of the one and a column of the other."""
    a = responses / np.linalg.norm(responses, axis=0)
    b = others / np.linalg.norm(others, axis=0)
    return np.nan_to_num(np.abs(a.T @ b)) > 1 - max(_PARALLEL, port.tolerance)


def samples_read(port: Questioner, case: Case, size: float) -> np.ndarray | None:
    """Where each symbol reads z, from how it responds to y. None if it mixes samples."""
    ours = pulse_samples(case.p)
    ys = [ordinary(len(case.y), seed) for seed in range(_STIMULI)]
    stimulated = [case.varied(y=y.astype(case.y.dtype)) for y in (0 * ys[0], *ys, ys[0] + ys[1])]
    responses = _responses([measured_step(port, one) for one in stimulated])
    responds = np.abs(responses).max(0) > max(_LEAST_RESPONSE * peak(responses), port.tolerance * size)
    is_linear = port.same(responses[-1], responses[0] + responses[1], slack=100)
    if not responds.any() or not is_linear:
        return ours

    read = None
    for used in choices(port):
        responses_of_z = _responses([gradients(port, one, used)[0] for one in stimulated])
        is_like = _are_parallel(port, responses, responses_of_z)  # symbols × samples
        if is_like[np.arange(len(ours)), ours][responds].all():
            return ours
        if is_like[responds].any(1).all():
            read = np.where(responds, is_like.argmax(1), ours)
    return read


def in_samples(case: Case, read: np.ndarray | None) -> Findings:
    if read is None:
        yield wrong("pulse_sample", "samples-mixed")
        return
    ours = pulse_samples(case.p)
    shown = np.flatnonzero(read != ours)[:6]
    if len(shown):
        title = "The samples at which it reads z, counted from 0"
        lines = beside(title, "pulse at cell", cells(case.p)[shown].round(3), read[shown], ours[shown])
        offsets = set((read - ours).tolist())
        if offsets == {1}:
            yield wrong("pulse_sample", "sample-one-above", read_back=lines)
        elif offsets == {-1}:
            yield wrong("pulse_sample", "sample-one-below", read_back=lines)
        else:
            yield wrong("pulse_sample", "samples-wrong", read_back=lines)


class _Term(NamedTuple):
    readings: list[np.ndarray]  # it is measured in several ways, the plainest first
    predictions: list[np.ndarray]  # for each choice of the wrong stages that it uses

    def is_wrong(self, port: Questioner, size: float) -> bool:
        return port.refutes(self.readings, self.predictions, size)

    def factor(self, port: Questioner, size: float) -> float | None:
        """If it is a multiple of a prediction."""
        got = self.readings[0]
        for want in reversed(self.predictions):
            factor = ratio(got, want)
            if port.same(got, factor * want, size):
                return factor
        return None


class _Step(NamedTuple):
    loss: _Term
    potential: _Term
    drift: np.ndarray  # what is left with both terms off


def _taken_apart(port: Questioner, case: Case, samples: np.ndarray) -> _Step:
    step = partial(measured_step, port, case)
    drift = step(**LOSS_OFF, **POTENTIAL_OFF)
    if not port.same(step(**LOSS_OFF, **POTENTIAL_OFF, y=case.y + 1), drift):
        drift = np.zeros(len(drift))  # that is a loss term which ignores gradient_scale
    whole = step()
    without_loss = step(**LOSS_OFF)
    without_potential = np.array([step(alpha=0.0, beta=0.0), step(gamma=0.0), step(**POTENTIAL_OFF)])
    predictions = [predicted_terms(port, case, used, samples) for used in choices(port)]
    loss = _Term([*(without_potential - drift), whole - without_loss], [terms.loss for terms in predictions])
    potential = _Term([*(whole - without_potential), without_loss - drift], [terms.potential for terms in predictions])
    return _Step(loss, potential, drift)


def _are_scaled_alike(port: Questioner, step: _Step) -> bool:
    """Whether each symbol has both terms scaled by one factor, as a wrong step size makes them."""
    loss, potential = step.loss.readings[0], step.potential.readings[0]
    for our_loss, our_potential in zip(step.loss.predictions, step.potential.predictions):
        if port.same(potential * our_loss, loss * our_potential, peak(loss) * peak(our_potential), slack=100):
            return True
    return False


def _adds_its_terms(port: Questioner, case: Case, size: float) -> bool:
    """Whether a step is linear in one of its terms. A normalized step, or one by signs, is in neither."""
    for unit in ({"alpha": case.p["alpha"], "beta": case.p["beta"]}, {"y": case.y}):
        steps = []
        for k in (0.0, 1.0, 2.0):
            steps.append(measured_step(port, case, **{name: k * value for name, value in unit.items()}))
        none, once, twice = steps
        if peak(once - none) > 0 and port.same(twice - once, once - none, size, slack=100):
            return True
    return False


def _reads_outside_the_grid(port: Questioner, case: Case) -> bool:
    """Whether some symbols get NaN, and none does once all pulses lie where one of the others does."""
    is_number = np.isfinite(measured_step(port, case))
    if is_number.all() or not is_number.any():
        return False
    gathered = np.full(len(is_number), case.p["positions"][is_number.argmax()])
    return is_finite(measured_step(port, case, positions=gathered))


def _in_term(port: Questioner, name: str, term: _Term, size: float) -> Findings:
    if not term.is_wrong(port, size):
        return
    theirs, ours = term.readings[0][:5], term.predictions[-1][:5]
    lines = beside(f"The {name} term's share of one step", "symbol", range(1, len(ours) + 1), theirs, ours)
    factor = term.factor(port, size)
    if factor is None:
        yield wrong(f"{name}_term", "step-term-wrong", term=name, read_back=lines)
    else:
        yield wrong(f"{name}_term", "step-term-scaled", term=name, factor=factor, read_back=lines)


def _in_whole_step(port: Questioner, step: _Step, size: float) -> Findings:
    factor = step.loss.factor(port, size)
    if factor is None:
        yield wrong("update", "step-not-the-sum")
    else:
        yield wrong("update", "step-scaled", factor=factor)


def _gentle(port: Questioner, case: Case) -> tuple[Case, float]:
    """The case with small terms, and the size of a step below which it is lost in the rounding of a state."""
    gain, precision = _GENTLE, "float64"
    if port.is_coarse:
        gain, precision = _GENTLE_IF_COARSE, "float32"
    gentle = case.varied(gradient_scale=gain * case.p["gradient_scale"], gamma=gain * case.p["gamma"])
    return gentle, _ROUNDINGS * float(np.finfo(precision).eps) * peak(case.s0) / port.tolerance


def _in_terms(port: Questioner, case: Case, samples: np.ndarray, can_judge_loss: bool) -> Findings:
    gentle, size = _gentle(port, case)
    step = _taken_apart(port, gentle, samples)
    wrong_terms = []
    if can_judge_loss and step.loss.is_wrong(port, size):
        wrong_terms.append("loss")
    if step.potential.is_wrong(port, size):
        wrong_terms.append("potential")
    drifts = peak(step.drift) > port.tolerance * size
    if drifts:
        yield wrong("update", "state-drifts")

    def has_one_cause() -> bool:
        return drifts or _are_scaled_alike(port, step) or not _adds_its_terms(port, gentle, size)

    if len(wrong_terms) == 2 and has_one_cause():
        yield from _in_whole_step(port, step, size)
    elif wrong_terms:
        full_step = _taken_apart(port, case, samples)  # a term that grows as its factor shrinks drowns the other one
        for name in wrong_terms:
            yield from _in_term(port, name, getattr(full_step, name), size)


def probe(port: Questioner, case: Case) -> Findings:
    gentle, size = _gentle(port, case)
    if _reads_outside_the_grid(port, gentle):
        yield wrong("pulse_sample", "samples-outside")
        return
    read = samples_read(port, media.idle(gentle).varied(sensors=None, noise=None, y=case.u0), size)
    yield from in_samples(case, read)
    if read is None:
        yield from _in_terms(port, case, pulse_samples(case.p), can_judge_loss=False)
    else:
        yield from _in_terms(port, case, read, can_judge_loss=True)
