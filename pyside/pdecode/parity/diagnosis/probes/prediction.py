"""What a step of the port's trajectory should be, and what it is.

A trajectory may call the port's own wrong stages, or have right copies of them. `used` says which wrong ones a
prediction calls, and every choice is tried.
"""

from collections.abc import Sequence
from itertools import combinations
from typing import Any, NamedTuple

import numpy as np

from pdecode.model.port_settings import key_of
from pdecode.parity.diagnosis.questions import Questioner
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.formulas import has_plain_pulses, pulse_samples

STAGE = "trajectory"


class Terms(NamedTuple):
    """Their sum is a step."""

    loss: np.ndarray
    potential: np.ndarray


def choices(port: Questioner) -> list[tuple[str, ...]]:
    """Every value of `used`, from none of the wrong stages to all of them."""
    wrong = [stage for stage in ("waveform", "loss_gradient", "potential_gradient") if stage in port.wrong]
    return [used for size in range(len(wrong) + 1) for used in combinations(wrong, size)]


def gradients(port: Questioner, case: Case, used: Sequence[str]) -> tuple[np.ndarray, np.ndarray]:
    """z and h at s0."""
    has_right_waveform = "waveform" in port.subject.stages and "waveform" not in port.wrong
    if "loss_gradient" in used and has_right_waveform:
        used = [*used, "waveform"]  # a wrong solver may be chaotic, and then needs its input to the last bit

    def output(stage: str, **inputs: np.ndarray) -> np.ndarray:
        if stage in used:
            return port.ask_or_nan(stage, case.varied(**inputs))
        return case.varied(**inputs).expected(stage)

    z = output("loss_gradient", u0=output("waveform", s=case.s0))
    return z, output("potential_gradient", s=case.s0)


def _at_pulses(case: Case, z: np.ndarray, samples: np.ndarray | None) -> np.ndarray:
    if not has_plain_pulses(case.p):
        with reference_arithmetic():
            return np.ravel(case.system.layout.at_pulse_samples @ z[:, None])
    if samples is None:
        samples = pulse_samples(case.p)
    return z.real[samples]


def predicted_terms(
    port: Questioner, case: Case, used: Sequence[str], samples: np.ndarray | None = None, iteration: int = 0
) -> Terms:
    """Of a step from s0, with z read at these samples or else at ours."""

    def setting(name: str) -> Any:
        return np.take(case.p[key_of(case.p, name)], iteration, mode="clip")  # any may be a schedule

    z, h = gradients(port, case, used)
    g = _at_pulses(case, z, samples)
    eta = setting("step_size")
    return Terms(-eta * (setting("gradient_scale") * g), -eta * (setting("gamma") * h))


def measured_step(port: Questioner, case: Case, **changes: Any) -> np.ndarray:
    """The port's step from s0."""
    if not port.only_settings:
        changes["iterations"] = 2  # the last row may be wrong in a way of its own
    case = case.varied(**changes)
    return port.ask_or_nan(STAGE, case)[1] - case.s0
