"""Known porting slips. Each has a finding, and predicts the wrong output that it would give.

Probes find the wrong part, and a suspect only describes it. Where a port cannot be probed, a suspect that fits names
the part as well. The slips of one PDE are in its own file, in pdes/.
"""

from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from pdecode.model.layout import SLACK
from pdecode.model.port_settings import Settings
from pdecode.parity.diagnosis.findings import Finding, found, wrong
from pdecode.parity.diagnosis.fitting import fitted_factor
from pdecode.parity.diagnosis.questions import Answer, ratio
from pdecode.parity.diagnosis.transformations import Transformation, transformations
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import cells, pulled_back, pulses, residual_slope, trajectory
from pdecode.parity.inputs.rounding import relative_error

SCALINGS = {"setting-negated": -1.0, "setting-doubled": 2.0, "setting-halved": 0.5, "setting-left-out": 0.0}

# A prediction may be off by a float32 port's rounding, but must be far nearer than the right answer is.
_LOOSEST_FIT = 1e-4
_SHARE_OF_ERROR = 1 / 100
_EXACT_FIT = 1e-14
_NO_WEIGHT = 1e-6

_EVERYWHERE = slice(None)
_FIRST_STEP = slice(2)

Change = Callable[[Settings], Settings]
"""From `p`, the keys that a port in effect has otherwise."""


class Suspect(NamedTuple):
    finding: Finding
    predict: Callable[[Answer], np.ndarray]
    where: slice = _EVERYWHERE
    is_misreading: bool = False  # whether the slip is in the settings, which later stages may share

    def fits(self, answer: Answer) -> bool:
        got = answer.got[self.where]
        error = relative_error(got, self.predict(answer)[self.where])
        error_before = relative_error(got, answer.want[self.where])
        return error < min(_LOOSEST_FIT, _SHARE_OF_ERROR * error_before)


Suspects = Iterator[Suspect]


def _output_under(change: Change, answer: Answer) -> np.ndarray:
    return answer.case.varied(**change(answer.case.p)).expected(answer.stage)


def _scaling(key: str, factor: complex) -> Change:
    return lambda p: {key: factor * p[key]}


def misreading(finding: Finding, change: Change) -> Suspect:
    return Suspect(finding, partial(_output_under, change), is_misreading=True)


def misread(part: str, key: str, factors: Mapping[str, float]) -> Suspects:
    """A setting acts with one of these factors, which are given by their findings' ids, or is taken to be 1."""
    for id, factor in factors.items():
        yield misreading(wrong(part, id, key=key), _scaling(key, factor))
    yield misreading(wrong(part, "setting-ignored", key=key), lambda p: {key: 1.0})


def wrong_way_back(id: str, change: Callable[[Case], Case], **options: bool) -> Suspect:
    """The residual is right, and is taken back through the case that `change` makes."""

    def predict(answer: Answer) -> np.ndarray:
        case = answer.case
        field = case.expected("propagate")
        return pulled_back(change(case).p, field, residual_slope(case.p, field, case.y), **options)

    return Suspect(wrong("adjoint", id), predict)


def _wrongly_weighted(first: Answer, part: str, key: str, where: slice = _EVERYWHERE) -> Suspects:
    """The setting `key` weighs a term, which may have any wrong factor. That is fitted to `first`."""
    yield from misread(part, key, {})

    def output_with(factor: complex) -> np.ndarray:
        return _output_under(_scaling(key, factor), first)[where]

    factor = fitted_factor(output_with, first.got[where], _EXACT_FIT)
    if factor is None:
        return
    term = part.removesuffix("_term")
    finding = wrong(part, "term-scaled", term=term, factor=factor)
    if abs(factor) < _NO_WEIGHT:
        finding = wrong(part, "term-left-out", term=term)
    yield Suspect(finding, partial(_output_under, _scaling(key, factor)), where)


def _snapped(rounding: Callable[[np.ndarray], np.ndarray], p: Settings) -> Settings:
    return {"positions": p["grid"][0] + p["dx"] * rounding(cells(p) + SLACK)}


def _in_waveform(first: Answer) -> Suspects:
    widths = {"width-too-small": 0.5**0.5, "width-too-large": 2**0.5, "width-at-half-maximum": (8 * np.log(2)) ** -0.5}
    yield from misread("pulse_shape", "pulse_width", widths)
    yield misreading(wrong("pulse_shape", "width-not-squared"), lambda p: {"pulse_width": p["pulse_width"] ** 0.5})
    for rounding in (np.floor, np.round):
        yield misreading(wrong("pulse_position", "pulses-snapped"), partial(_snapped, rounding))
    yield misreading(wrong("pulse_position", "grid-from-zero"), lambda p: {"positions": p["positions"] + p["grid"][0]})


def _steps_by_truncating(p: Settings) -> Settings:
    return {"steps": int(p["steps"] * p["dt"] / p["dt"])}


def _steps_by_rounding_up(p: Settings) -> Settings:
    return {"steps": int(np.ceil(p["steps"] * p["dt"] / p["dt"]))}


def _steps_by_adding_up(p: Settings) -> Settings:
    times = np.cumsum(np.full(p["steps"], p["dt"]))
    return {"steps": 1 + int(np.sum(times < p["steps"] * p["dt"]))}


def _in_propagate(first: Answer) -> Suspects:
    for counting in (_steps_by_truncating, _steps_by_rounding_up, _steps_by_adding_up):
        yield misreading(wrong("steps", "steps-from-time"), counting)
    yield misreading(wrong("steps", "step-too-many"), lambda p: {"steps": p["steps"] + 1})
    yield misreading(wrong("steps", "step-too-few"), lambda p: {"steps": p["steps"] - 1})


def _in_loss_gradient(first: Answer) -> Suspects:
    yield wrong_way_back("adjoint-left-out", lambda case: case.varied(steps=0))
    yield wrong_way_back("adjoint-too-short", lambda case: case.varied(steps=case.p["steps"] - 1))
    yield wrong_way_back("adjoint-too-long", lambda case: case.varied(steps=case.p["steps"] + 1))


def _papers_h(answer: Answer, signs: np.ndarray | int) -> np.ndarray:
    """Line 7 of Algorithm 1, with these signs for the checks' products."""
    p, s = answer.case.p, answer.case.s
    d = signs * np.where(p["H"], np.abs(s), 1).prod(1)
    bipolar_term = answer.case.varied(beta=0.0).expected(answer.stage)
    return bipolar_term + 2 * p["beta"] * (p["H"].T @ (d * d - d)) / s


def _misprinted_h(answer: Answer) -> np.ndarray:
    negatives = answer.case.p["H"] @ (1 - np.sign(answer.case.s) / 2)
    return _papers_h(answer, signs=1 - 2 * (negatives % 2))


def _reordered_matrix(stored: str, read: str) -> Change:
    return lambda p: {"H": p["H"].ravel(stored).reshape(p["H"].shape, order=read)}


def _in_potential_gradient(first: Answer) -> Suspects:
    yield Suspect(wrong("parity", "misprinted-sign"), _misprinted_h)
    yield Suspect(wrong("parity", "products-unsigned"), partial(_papers_h, signs=1))
    yield misreading(wrong("parity", "matrix-read-by-columns"), _reordered_matrix(stored="C", read="F"))
    yield misreading(wrong("parity", "matrix-stored-by-columns"), _reordered_matrix(stored="F", read="C"))
    both = ("bipolar", "parity")
    yield misreading(Finding("weights-swapped", parts=both), lambda p: {"alpha": p["beta"], "beta": p["alpha"]})
    yield misreading(Finding("weights-ignored", parts=both), lambda p: {"alpha": 1.0, "beta": 1.0})
    yield from _wrongly_weighted(first, "bipolar", "alpha")
    yield from _wrongly_weighted(first, "parity", "beta")


_SAMPLE_RULES: dict[str, Callable[[np.ndarray], np.ndarray]] = {
    "sample-bare-floor": np.floor,
    "sample-nearest": np.round,
    "sample-not-nearest": lambda x: np.floor(x + SLACK),
    "sample-ceiling": lambda x: np.ceil(x - SLACK),
    "sample-one-above": lambda x: np.floor(x + SLACK) + 1,
    "sample-one-below": lambda x: np.floor(x + SLACK) - 1,
}
"""From where the pulses lie, in cells, the samples at which z is read."""


def _read_by_rule(rule: Callable[[np.ndarray], np.ndarray], p: Settings, z: np.ndarray) -> np.ndarray:
    return z.take(rule(cells(p)).astype(int), mode="wrap")


def _wrong_reading(id: str, read: Callable[[Settings, np.ndarray], np.ndarray]) -> Suspect:
    def predict(answer: Answer) -> np.ndarray:
        case = answer.case
        return trajectory(case.p | {"iterations": 1}, case.y, case.s0, read)

    return Suspect(wrong("pulse_sample", id), predict, _FIRST_STEP)


def _wrong_storing(id: str, stored: Callable[[np.ndarray], np.ndarray], where: slice = _EVERYWHERE) -> Suspect:
    return Suspect(wrong("update", id), lambda answer: stored(answer.want), where)


def _in_trajectory(first: Answer) -> Suspects:
    for id, rule in _SAMPLE_RULES.items():
        yield _wrong_reading(id, partial(_read_by_rule, rule))
    yield _wrong_reading("through-the-pulses", lambda p, z: z @ pulses(p))
    yield from misread("update", "step_size", SCALINGS)
    yield misreading(wrong("potential_term", "step-size-on-loss"), lambda p: {"gamma": p["gamma"] / p["step_size"]})
    yield misreading(wrong("potential_term", "scale-on-both"), lambda p: {"gamma": p["gamma"] * p["gradient_scale"]})
    yield from _wrongly_weighted(first, "loss_term", "gradient_scale", _FIRST_STEP)
    yield from _wrongly_weighted(first, "potential_term", "gamma", _FIRST_STEP)
    yield _wrong_storing("states-reversed", np.flipud)
    yield _wrong_storing("states-by-columns", lambda states: states.ravel("F").reshape(states.shape))
    yield _wrong_storing("states-shared", lambda states: np.broadcast_to(states[-1], states.shape), slice(1, None))
    yield _wrong_storing("states-shifted", lambda states: np.roll(states, -1, 0), slice(-1))


_STRAY_FACTORS: dict[str, Callable[[Settings], float]] = {
    "factor-samples": lambda p: len(p["grid"]),
    "factor-inverse-samples": lambda p: 1 / len(p["grid"]),
    "factor-root-samples": lambda p: len(p["grid"]) ** 0.5,
    "factor-inverse-root-samples": lambda p: len(p["grid"]) ** -0.5,
    "factor-dx": lambda p: p["dx"],
    "factor-inverse-dx": lambda p: 1 / p["dx"],
    "factor-density": lambda p: (2 * np.pi) ** -0.5 / p["pulse_width"],
}
_HALF_SHIFT = Transformation("shifted-by-half", np.fft.fftshift)
# The part to blame for an output whose values are changed, and for one whose values are moved.
_CHANGING_PARTS = {"waveform": ("pulse_shape",), "loss_gradient": ("residual",)}
_MOVING_PARTS = {"waveform": ("pulse_position",), "loss_gradient": ("residual",)}


def _is_complex_gradient(answer: Answer) -> bool:
    return answer.stage == "loss_gradient" and np.iscomplexobj(answer.want)


def _transformed(first: Answer, transformation: Transformation) -> Suspect:
    id = f"output-{transformation.id}"
    if transformation.id == "conjugated" and _is_complex_gradient(first):
        id = "gradient-conjugated"
    parts = _MOVING_PARTS
    if transformation.id in ("conjugated", "real-part"):
        parts = _CHANGING_PARTS
    finding = Finding(id, parts=parts.get(first.stage, ()))
    return Suspect(finding, lambda answer: transformation.apply(answer.want), transformation.inner)


def _scaled(first: Answer, id: str, turn: Callable[[np.ndarray], np.ndarray]) -> Suspects:
    """The output is `turn` of ours, times a factor that has a name or else is fitted to `first`."""

    def suspect(name: Finding, factor: Callable[[Settings], float]) -> Suspect:
        finding = Finding(id, {"factor": name}, parts=_CHANGING_PARTS.get(first.stage, ()))
        return Suspect(finding, lambda answer: factor(answer.case.p) * turn(answer.want))

    for name, factor in _STRAY_FACTORS.items():
        yield suspect(found(name), factor)
    fitted = ratio(first.got, turn(first.want))
    if _is_complex_gradient(first) and abs(fitted - 0.5) < _LOOSEST_FIT:
        yield suspect(found("factor-wirtinger", value=fitted), lambda p: fitted)
    else:
        yield suspect(found("factor", value=fitted), lambda p: fitted)


def in_any_vector(first: Answer) -> Suspects:
    for transformation in (*transformations(first.want), _HALF_SHIFT):
        yield _transformed(first, transformation)
    yield from _scaled(first, "output-scaled", np.asarray)
    yield from _scaled(first, "output-conjugated-and-scaled", np.conj)


BY_STAGE = {
    "waveform": _in_waveform,
    "propagate": _in_propagate,
    "loss_gradient": _in_loss_gradient,
    "potential_gradient": _in_potential_gradient,
    "trajectory": _in_trajectory,
}
