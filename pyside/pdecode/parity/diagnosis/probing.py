"""Running a stage's probes on its failing cases, and gathering what they find."""

import time
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pdecode.parity.diagnosis.findings import Finding, Findings, found
from pdecode.parity.diagnosis.pdes import KNOWN
from pdecode.parity.diagnosis.probes import loss, potential, stepping, trajectory, waveform
from pdecode.parity.diagnosis.questions import NUMERIC, LostError, Questioner, UnansweredError, lifted
from pdecode.parity.inputs.case import has_formula
from pdecode.parity.judging.compare import judge
from pdecode.parity.judging.verdict import Verdict

_PROBES = {"waveform": waveform, "loss_gradient": loss, "potential_gradient": potential, "trajectory": trajectory}

# After this time a slow port is probed on no more cases of a stage, once each PDE has had its least number.
_SECONDS = 30
_LEAST_TRIALS = 2

# A probe's tolerance lies well below the error that is to be explained, and well above rounding.
_SHARE_OF_ERROR = 1 / 30
_FINEST_TOLERANCE = 1e-11
_WIDEST_TOLERANCE = 1e-6
_COARSE_TOLERANCE = 1e-4


class Trial(NamedTuple):
    """The probes of one failing case."""

    verdict: Verdict
    needs_zeros: bool  # it fails only while some inputs are zero or tiny
    findings: list[Finding]


def can_vary(failure: Verdict) -> bool:
    """Whether the port may be asked with other sizes and settings, and the formulas then know the answer."""
    return not failure.case.is_fixed and has_formula(failure.case, failure.stage)


def _starting_points(port: Questioner, failure: Verdict) -> Iterator[Trial]:
    """The case without its zeros if it still fails, and with them if it then fails in another way."""
    without_zeros = failure
    if case := lifted(failure.case):
        without_zeros = judge(port.subject, case, failure.stage)
    if without_zeros.fault == "timeout":
        raise LostError
    if without_zeros.fault in NUMERIC:
        yield Trial(without_zeros, needs_zeros=False, findings=[])
    if without_zeros.fault != failure.fault:
        yield Trial(failure, needs_zeros=True, findings=[])


def _tolerance(port: Questioner, failure: Verdict) -> float:
    if port.is_coarse:
        return _COARSE_TOLERANCE
    return float(np.clip(_SHARE_OF_ERROR * failure.error, _FINEST_TOLERANCE, _WIDEST_TOLERANCE))


def _probed(port: Questioner, failure: Verdict) -> Findings:
    case, stage = failure.case, failure.stage
    again = port.ask(stage, case)
    if not port.same(np.nan_to_num(again), np.nan_to_num(np.asarray(failure.got))):
        yield found("erratic")  # no probe can be trusted then
        return
    if stage == "propagate" and (miscount := stepping.wrong_count(port, case)):
        yield miscount
        return
    probes = _PROBES.get(stage) or KNOWN[case.p["kind"]]
    if port.only_settings:
        yield from probes.probe_inputs(port, case)
    else:
        yield from probes.probe(port, case)


def _run(port: Questioner, trial: Trial) -> None:
    """What was found before a question went unanswered is kept."""
    port.tolerance = _tolerance(port, trial.verdict)
    port.only_settings = None
    if not can_vary(trial.verdict):
        port.only_settings = trial.verdict.case.p
    with suppress(UnansweredError):
        for finding in _probed(port, trial.verdict):
            trial.findings.append(finding)
            port.named.update(finding.parts)


def trials(port: Questioner, failures: Sequence[Verdict]) -> list[Trial]:
    """`failures` have outputs of the right shape. Those with the fewest symbols are probed first."""
    done: list[Trial] = []
    deadline = time.monotonic() + _SECONDS
    with suppress(LostError):
        for failure in sorted(failures, key=lambda one: len(one.case.s)):
            of_this_pde = [trial for trial in done if trial.verdict.case.p["kind"] == failure.case.p["kind"]]
            if len(of_this_pde) >= _LEAST_TRIALS and time.monotonic() > deadline:
                continue
            for trial in _starting_points(port, failure):
                done.append(trial)
                _run(port, trial)
    return done
