"""Judging JAX's gradients by differences of the other side's solver, where that side has no gradient to compare.

The loss is taken of the other side's fields, along a few lines through the case. Its slopes there are held to those
that JAX's gradient claims. A limit is a margin times the differences' own error, and at least the floor.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pdecode.model.layout import Sensors
from pdecode.model.noise import Noise
from pdecode.numerics.compiling import compiled
from pdecode.numerics.differences import estimated_slope
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case
from pdecode.parity.judging.subject import SubjectError
from pdecode.parity.judging.verdict import Verdict

Solver = Callable[[Case], np.ndarray]


class _Fineness(NamedTuple):
    floor: float
    ceiling: float
    lengths: tuple[float, ...]  # relative to the input. Each is tried only if those before it did not agree.


# A short length may miss a kink that lies near, and a long one has less rounding.
_FINENESS = {
    "float64": _Fineness(floor=1e-6, ceiling=1e-5, lengths=(1e-5, 3e-7, 3e-4, 1e-8)),
    "float32": _Fineness(floor=1e-3, ceiling=3e-2, lengths=(1e-2, 3e-3, 3e-2)),
}
_MARGIN = 8
_LONGEST_REASON = 200  # characters
_DIRECTIONS = 2  # of the waveform, on each case
_TINY = 1e-7
_NOISE = 0.03  # that takes the place of a tiny input, at which many solvers have a kink
_SHIFT = 1e-3  # of each setting, since a round value may put an interface just on a sample
_WEAKEST = 1e-3  # a setting's slope is judged against itself, or against this share of the largest if that is more


class _Line(NamedTuple):
    name: str  # of the input or the setting that moves
    direction: Any
    start: Any
    claimed: float  # JAX's slope
    scale: float  # what an error is relative to


class Slope(NamedTuple):
    name: str
    error: float
    reach: float  # of the differences' own error
    could_have_failed: bool  # whether a gradient of zeros would have


@compiled
def _losses(sensors: Sensors, noise: Noise, fields: Any, y: Any) -> Any:
    return noise.losses(y, sensors.read(fields))


def _loss(case: Case, field: np.ndarray) -> float:
    if field.shape != case.u0.shape:
        raise SubjectError("shape", f"it returned shape {field.shape}, not {case.u0.shape}")
    system = case.system
    if system.channel.complex_output:
        field = field.astype(complex)
    else:
        field = field.real
    with reference_arithmetic():
        return float(_losses(system.layout.sensors, system.noise_model, field[None], case.y[None])[0])


def _scattered_like(rng: np.random.Generator, x: Any) -> Any:
    """Of either sign, and none much smaller than the others, so that an error in any one entry shows."""
    shape = (2, *np.shape(x))
    real, imaginary = rng.choice([-1, 1], shape) * rng.uniform(0.5, 1, shape)
    if np.iscomplexobj(x):
        return real + 1j * imaginary
    return real


def _off_the_kinks(rng: np.random.Generator, case: Case, stage: str) -> Case:
    case = case.varied(u0=np.where(np.abs(case.u0) < _TINY, _NOISE * _scattered_like(rng, case.u0), case.u0))
    if stage == "settings_gradient":
        shifted = {name: case.settings[name] * (1 - _SHIFT * rng.uniform(0.5, 1)) for name in case.physical}
        with suppress(Exception):  # a user's channel may refuse in any way
            return case.with_settings(shifted)
    return case


def _jax_gradient(case: Case, stage: str) -> np.ndarray:
    try:
        return case.expected(stage)
    except Exception as failure:  # a user's solver may have a part that JAX cannot follow, such as a while loop
        reason = str(failure).strip().partition("\n")[0][:_LONGEST_REASON]
        raise SubjectError("unavailable", f"JAX cannot differentiate the channel: {reason}") from None


def _along(gradient: np.ndarray, direction: Any) -> float:
    return float(np.vdot(gradient, np.ravel(direction)).real)


def _lines_of_waveform(rng: np.random.Generator, case: Case) -> Iterator[_Line]:
    z = _jax_gradient(case, "loss_gradient")
    if "derivative" in case.p:
        z = 2 * z  # Wirtinger's is half the gradient
    size = np.abs(case.u0).max()
    for _ in range(_DIRECTIONS):
        direction = size * _scattered_like(rng, case.u0)
        yield _Line("u0", direction, case.u0, _along(z, direction), scale=size * np.abs(z).max())


def _lines_of_settings(rng: np.random.Generator, case: Case) -> Iterator[_Line]:
    """A setting moves only as `--jitter` moves it, since the two solvers are not known to agree anywhere else."""
    lines = []
    for name, gradient in case.by_setting(_jax_gradient(case, "settings_gradient")).items():
        value = case.settings[name]
        direction = value
        if isinstance(value, complex):
            direction = complex(value.real * rng.uniform(0.5, 1), -value.imag * rng.uniform(0.5, 1))
        if np.any(direction):
            lines.append(_Line(name, direction, value, _along(gradient, direction), scale=0))
    strongest = max((abs(line.claimed) for line in lines), default=0)
    for line in lines:
        yield line._replace(scale=max(abs(line.claimed), _WEAKEST * strongest))


def _measured(solve: Solver, case: Case, line: _Line, at_start: float, length: float) -> Slope:
    def loss_at(distance: float) -> float:
        return _loss(case, solve(case.varied(**{line.name: line.start + distance * line.direction})))

    estimate = estimated_slope(loss_at, at_start, length)
    rounding = float(np.finfo(float).eps) * abs(at_start) / length  # five equal values would claim to be exact
    scale = line.scale or abs(estimate.slope) or 1
    reach = max(_FINENESS[case.precision].floor, _MARGIN * (estimate.error + rounding) / scale)
    if not np.isfinite(estimate.error):
        return Slope(line.name, np.inf, np.inf, could_have_failed=False)
    error = abs(estimate.slope - line.claimed) / scale
    if np.isnan(error):
        error = np.inf  # JAX's gradient is not finite, though the loss is
    return Slope(line.name, error, reach, could_have_failed=abs(estimate.slope) > reach * scale)


def _agrees(slope: Slope, precision: str) -> bool:
    return slope.error <= slope.reach <= _FINENESS[precision].ceiling


def _best_measured(solve: Solver, case: Case, line: _Line, at_start: float) -> Slope:
    """At the first length that agrees, or else at the one with the least error of its own."""
    tried = []
    for length in _FINENESS[case.precision].lengths:
        slope = _measured(solve, case, line, at_start, length)
        if _agrees(slope, case.precision):
            return slope
        tried.append(slope)
    return min(tried, key=lambda slope: slope.reach)


def measured_slopes(solve: Solver, case: Case, stage: str) -> list[Slope]:
    """JAX's gradient at `loss_gradient` or `settings_gradient`, against differences of `solve`."""
    rng = np.random.default_rng(np.abs(case.y).astype(np.float32).view(np.uint32)[:8])  # other lines on each case
    case = _off_the_kinks(rng, case, stage)
    draw_lines = _lines_of_waveform if stage == "loss_gradient" else _lines_of_settings
    with np.errstate(all="ignore"):
        at_start = _loss(case, solve(case))
        return [_best_measured(solve, case, line, at_start) for line in draw_lines(rng, case)]


def judge_by_differences(solve: Solver, case: Case, stage: str) -> Verdict:
    """The verdict has no `got`. If it agrees, a gradient of zeros would have failed."""
    floor = _FINENESS[case.precision].floor
    began = time.monotonic()
    try:
        slopes = measured_slopes(solve, case, stage)
    except SubjectError as failure:
        if failure.fault == "timeout":  # whether that is a hang is judged at `propagate`
            return Verdict(case, stage, None, np.inf, floor, doubt="time")
        return Verdict(case, stage, None, np.inf, floor, failure.fault, str(failure))
    wrong = [slope for slope in slopes if slope.error > slope.reach]
    worst = max(wrong or slopes, key=lambda slope: slope.error, default=Slope("", 0, floor, False))
    verdict = Verdict(case, stage, None, worst.error, worst.reach, seconds=time.monotonic() - began)
    if wrong:
        detail = f"JAX's gradient misses differences of its `propagate` by {worst.error:.1e}"
        return verdict._replace(fault="value", detail=f"{detail}; the limit is {worst.reach:.2g}")
    if not all(_agrees(slope, case.precision) for slope in slopes):
        return verdict._replace(doubt="rough")
    if not any(slope.could_have_failed for slope in slopes):
        return verdict._replace(doubt="flat")
    return verdict
