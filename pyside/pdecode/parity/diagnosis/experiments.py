"""Running a stage's probes on its failing cases, and gathering what they find."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from pdecode.parity.diagnosis.formulas import Probe, as_probe
from pdecode.parity.diagnosis.probes import fibre, heat, loss, potential, trajectory, waveform
from pdecode.parity.diagnosis.probes.bench import (
    Bench,
    Finding,
    Findings,
    Inherited,
    LostError,
    UnansweredError,
    ordinary,
)
from pdecode.parity.inputs.case import INPUTS
from pdecode.parity.judging.compare import Verdict, judge
from pdecode.parity.judging.subject import Subject

TINY = 1e-7
_SECONDS = 30  # after which a slow port is probed on no more cases of a stage, beyond two a PDE
_PROBES: dict[str, Callable[[Bench, Probe], Findings]] = {
    "waveform": waveform.probe,
    "propagate": lambda bench, case: (heat if case.p["kind"] == "heat" else fibre).probe(bench, case),
    "loss_gradient": loss.probe,
    "potential_gradient": potential.probe,
    "trajectory": trajectory.probe,
}


@dataclass
class Trial:
    """The probes of one failing case."""

    verdict: Verdict
    needs_zeros: bool  # it fails only while some inputs are zero or tiny
    is_erratic: bool = False  # the same question gets different answers, so that no probe can be trusted
    findings: list[Finding] = field(default_factory=list)
    inherited: frozenset[str] = frozenset()


def _tolerance(bench: Bench, failure: Verdict) -> float:
    """Well below the error that is to be explained, and well above rounding."""
    return 1e-4 if bench.is_coarse else float(np.clip(failure.error / 30, 1e-11, 1e-6))


def _lifted(case: Probe) -> Probe | None:
    """With ordinary values in place of zero and tiny ones, which would hide most faults. None if it has none."""
    inputs = {name: getattr(case, name) for name in INPUTS}
    if all(np.abs(x).min() >= TINY for x in inputs.values()):
        return None
    fill = {name: ordinary(len(x), seed, np.iscomplexobj(x)) for seed, (name, x) in enumerate(inputs.items())}
    return case.varied(**{name: np.where(np.abs(x) < TINY, fill[name], x) for name, x in inputs.items()})


def _starting_points(bench: Bench, failure: Verdict, precision: str) -> Iterator[Trial]:
    own = failure._replace(case=as_probe(failure.case))
    if (case := _lifted(as_probe(failure.case))) is None:
        yield Trial(own, False)
        return
    lifted = judge(bench.subject, case, failure.stage, precision)
    if lifted.fault == "timeout":
        raise LostError
    if lifted.fault in ("value", "nan"):
        yield Trial(lifted, False)
    if lifted.fault != failure.fault:
        yield Trial(own, True)


def passes_with_one_more_sample(subject: Subject, failure: Verdict, precision: str) -> bool:
    case = as_probe(failure.case)
    y = case.y if "sensors" in case.p else np.append(case.y, 0.1)
    grid = np.append(case.p["grid"], case.p["grid"][-1] + case.p["dx"])
    return (
        judge(subject, case.varied(grid=grid, u0=np.append(case.u0, 0.1), y=y), failure.stage, precision).fault is None
    )


def _run(bench: Bench, trial: Trial) -> None:
    stage, case = trial.verdict.stage, as_probe(trial.verdict.case)
    if not bench.same(np.nan_to_num(bench.ask(stage, case)), np.nan_to_num(np.asarray(trial.verdict.got))):
        trial.is_erratic = True
        return
    for found in _PROBES[stage](bench, case):
        if isinstance(found, Inherited):
            trial.inherited = found.stages
        else:
            trial.findings.append(found)


def trials(bench: Bench, failures: Sequence[Verdict], precision: str) -> list[Trial]:
    """`failures` have outputs of the right shape."""
    done: list[Trial] = []
    deadline = time.monotonic() + _SECONDS
    with suppress(LostError):
        for failure in failures:
            alike = sum(trial.verdict.case.p["kind"] == failure.case.p["kind"] for trial in done)
            if alike >= 2 and time.monotonic() > deadline:
                continue
            for trial in _starting_points(bench, failure, precision):
                done.append(trial)
                bench.tolerance = _tolerance(bench, trial.verdict)
                with suppress(UnansweredError):
                    _run(bench, trial)
    return done
