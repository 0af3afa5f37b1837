"""What is found of one answer: it agrees, it has a fault, or it proves nothing."""

from typing import NamedTuple

import numpy as np

from pdecode.parity.inputs.case import Case

STEPWISE = "compared step by step"
BESIDE_KINK = "at a kink, compared just beside it"

_OUTCOMES: dict[str | None, str] = {
    "timeout": "timeout",
    "crash": "crash",
    "garbled": "error",
    "raised": "error",
    "changed": "error",
    "missing": "error",
}


class Verdict(NamedTuple):
    case: Case
    stage: str
    got: np.ndarray | None  # None without an answer, or if it was judged by differences
    error: float  # relative to the size of the result; infinite where there is no number to compare
    limit: float  # that this error was held to
    fault: str | None = None  # type, shape, nan, value, or a key of _OUTCOMES
    detail: str = ""
    iteration: int | None = None
    remark: str = ""  # how it was judged, if not in the usual way
    doubt: str | None = None  # why it proves nothing: a key of the doubts in gaps.py
    seconds: float = 0.0  # that the subject took

    @property
    def agrees(self) -> bool:
        return self.fault is None and self.doubt is None

    @property
    def outcome(self) -> str:
        """Of a verdict that has a fault: disagrees, error, crash or timeout."""
        return _OUTCOMES.get(self.fault, "disagrees")
