"""What can go unchecked, each in words that go on from "STAGES went unchecked" and say what to do."""

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.rounding import CEILINGS

LACKING = ", as the other side has no such stage; add what is missing, or pick the other stages with --stages"
NO_CASE = ", as none of these cases has such a stage; check another kind or system, or leave it out of --stages"
NO_VAST_CASES = " at sizes past 16 bits, of which the folder has no case; export the cases with --strict"

_DOUBTS = {
    "rounding": "where rounding alone could pass the ceiling of {ceiling:g}; "
    "check a shorter or milder system, or with more precision",
    "nan": "where both sides give NaN or infinity; mend that, or check settings at which the result is finite",
    "kink": "where the solver has no derivative and two right gradients may differ; "
    "check a port that can be asked just beside those inputs, or smooth the kink",
    "rough": "where differences of the solver are too rough to tell; check a milder system, or with more precision",
    "flat": "where the loss does not change with what is moved; check settings at which it does",
    "time": "where the port is too slow to answer in time; raise --timeout",
    "memory": "where the port ran out of memory or was killed; check it with more memory",
    "cost": "which may be too much work for this port; --strict tries that too",
}


def of_doubt(case: Case, doubt: str) -> str:
    where = f"the case of {case.name}" if case.is_large else "some cases"
    why = _DOUBTS[doubt].format(ceiling=CEILINGS[case.precision])
    return f" on {where}, {why}"


def of_no_control(where: str) -> str:
    return (
        f" on {where}, where no case would have failed both an answer of zeros and one that is a little off; "
        "check more cases, or settings at which the result is neither 0 nor lost in rounding"
    )


def of_unavailable(reason: str) -> str:
    return f": {reason.rstrip('.')}; mend that, or pick the other stages with --stages"


def of_undifferentiated(settings: str) -> str:
    return f" for {settings}, which JAX cannot follow into the solver; have `solve` read each setting itself"
