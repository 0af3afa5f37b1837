"""Running a stage's probes on its failing cases, and gathering what they find."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from pdecode.parity.diagnosis.pdes import KNOWN
from pdecode.parity.diagnosis.probes import loss, potential, stepping, trajectory, waveform
from pdecode.parity.diagnosis.questions import (
    NUMERIC,
    Finding,
    Findings,
    LostError,
    Questioner,
    UnansweredError,
    lifted,
)
from pdecode.parity.inputs.case import has_formula
from pdecode.parity.judging.compare import judge
from pdecode.parity.judging.verdict import Verdict

ERRATIC = "the same inputs give different results; look for an array that is not cleared, or state kept between calls"
_SECONDS = 30  # after which a slow port is probed on no more cases of a stage, beyond two a PDE
_PROBES = {"waveform": waveform, "loss_gradient": loss, "potential_gradient": potential, "trajectory": trajectory}


class Trial(NamedTuple):
    """The probes of one failing case."""

    verdict: Verdict
    needs_zeros: bool  # it fails only while some inputs are zero or tiny
    findings: list[Finding]


def can_vary(failure: Verdict) -> bool:
    """Whether the port may be asked with other sizes and settings, and the formulas then know the answer."""
    return not failure.case.is_fixed and has_formula(failure.case, failure.stage)


def _starting_points(port: Questioner, failure: Verdict) -> Iterator[Trial]:
    case = lifted(failure.case)
    verdict = judge(port.subject, case, failure.stage) if case else failure
    if verdict.fault == "timeout":
        raise LostError
    if verdict.fault in NUMERIC:
        yield Trial(verdict, False, [])
    if verdict.fault != failure.fault:
        yield Trial(failure, True, [])


def _probed(port: Questioner, stage: str, case: Any, got: Any) -> Findings:
    if not port.same(np.nan_to_num(port.ask(stage, case)), np.nan_to_num(got)):
        yield Finding(None, ERRATIC)  # no probe can be trusted then
    elif stage == "propagate" and (count := stepping.wrong_count(port, case)):
        yield count
    else:
        probes = _PROBES.get(stage) or KNOWN[case.p["kind"]]
        yield from (probes.probe_inputs if port.only_settings else probes.probe)(port, case)


def trials(port: Questioner, failures: Sequence[Verdict]) -> list[Trial]:
    """`failures` have outputs of the right shape. Those with the fewest symbols are probed first."""
    done: list[Trial] = []
    deadline = time.monotonic() + _SECONDS
    with suppress(LostError):
        for failure in sorted(failures, key=lambda one: len(one.case.s)):
            alike = sum(trial.verdict.case.p["kind"] == failure.case.p["kind"] for trial in done)
            if alike >= 2 and time.monotonic() > deadline:
                continue
            for trial in _starting_points(port, failure):
                done.append(trial)
                # Well below the error that is to be explained, and well above rounding.
                port.tolerance = 1e-4 if port.is_coarse else float(np.clip(trial.verdict.error / 30, 1e-11, 1e-6))
                port.only_settings = None if can_vary(failure) else trial.verdict.case.p
                with suppress(UnansweredError):
                    for finding in _probed(port, failure.stage, trial.verdict.case, trial.verdict.got):
                        trial.findings.append(finding)
                        port.named.add(finding.part)
    return done
