"""Showing that a verdict could have failed: the same judging must reject spoilt answers on the same case."""

import numpy as np

from pdecode.parity.inputs.rounding import row_scales
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.judging.compare import judge_output
from pdecode.parity.judging.verdict import Verdict

_LIMITS_OFF = 3


def with_true_limit(verdict: Verdict) -> Verdict:
    """An agreement within the floor needs no rounding to be measured, and so may not know its case's limit."""
    if not verdict.agrees or verdict.got is None:
        return verdict
    measured = judge_output(verdict.case, verdict.stage, np.asarray(verdict.got), measures=True)
    return verdict._replace(error=measured.error, limit=measured.limit)


def could_have_failed(agreement: Verdict) -> bool:
    """Whether zeros, and an answer that is off by a few times the verdict's limit, would both have been faults."""
    if agreement.got is None:
        return True  # differences agree only where they could have failed
    case = agreement.case
    stage = agreement.stage
    got = np.asarray(agreement.got)
    scales = row_scales(got, case.precision, TABLE[stage].least_size)
    with np.errstate(all="ignore"):
        offsets = _LIMITS_OFF * agreement.limit * scales[:, None]
        spoilt_answers = [np.zeros_like(got), (got + offsets).reshape(got.shape)]
    if got.ndim == 2:
        for states in spoilt_answers:
            states[0] = got[0]  # any port can copy s0
        never_moving = np.tile(got[0], (len(got), 1))
        spoilt_answers.append(never_moving)
    return all(judge_output(case, stage, spoilt).fault for spoilt in spoilt_answers)
