"""What can be compared with JAX: functions to call, or outputs that were stored."""

import math
import time
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from typing import Any, NamedTuple, Self

import numpy as np

from pdecode.parity.inputs.case import Case

# Who computes the other side of a stage.
PORT = "port"
REFERENCE = "reference"
DIFFERENCES = "differences"


class SubjectError(Exception):
    """The subject gave no array to compare."""

    def __init__(self, fault: str, detail: str, last_output: Sequence[str] = ()) -> None:
        if last_output:
            detail += f". Its last output: {' | '.join(last_output)}"
        super().__init__(detail)
        self.fault = fault


class Subject(ABC):
    against: str  # "julia", "recorded", or a path
    title: str
    stages: Sequence[str]
    versions: Mapping[str, str] = {}
    cases: Sequence[Case] | None = None  # set if it can answer these cases only
    gap: str | None = None  # what those cases leave out, as gaps.py words it
    timeout: float = math.inf  # the seconds that one call may take
    usual_source = PORT

    @abstractmethod
    def run(self, stage: str, case: Case) -> np.ndarray:
        """The output at one stage."""

    def source(self, stage: str) -> str:
        """It may change during a check, to DIFFERENCES, if the stage turns out to be unavailable."""
        return self.usual_source

    def notes(self) -> list[str]:
        """What a reader should know of whose code ran."""
        return []

    def __enter__(self) -> Self:
        return self

    def __exit__(self, failure: type[BaseException] | None, *_: object) -> None:
        """Free whatever it holds."""
        return None

    def quietly(self) -> AbstractContextManager[None]:
        """In this block, what it prints is not shown."""
        return nullcontext()

    @contextmanager
    def within(self, seconds: float) -> Iterator[None]:
        """In this block, a call times out sooner."""
        usual = self.timeout
        self.timeout = min(usual, seconds)
        try:
            yield
        finally:
            self.timeout = usual


class Answer(NamedTuple):
    output: np.ndarray
    seconds: float


def timed_answer(subject: Subject, stage: str, case: Case) -> Answer:
    began = time.monotonic()
    output = subject.run(stage, case)
    return Answer(output, time.monotonic() - began)


def numbers(value: Any) -> np.ndarray:
    """A subject's output as a float64 or complex128 array."""
    try:
        array = np.asarray(value)
    except Exception as failure:
        raise SubjectError("type", f"it returned a {type(value).__name__} that is no array: {failure}") from None
    if array.dtype.kind not in "iufc":
        raise SubjectError("type", f"it returned {type(value).__name__}, not an array of numbers")
    if array.dtype.kind == "c":
        return array.astype(np.complex128)
    return array.astype(np.float64)


class Stored(Subject):
    """Outputs that were computed elsewhere, for fixed cases."""

    def __init__(self, against: str, title: str, outputs: dict[Case, dict[str, Any]], stages: Sequence[str]) -> None:
        self.against = against
        self.title = title
        self.outputs = outputs
        self.cases = list(outputs)
        self.stages = [stage for stage in stages if any(stage in found for found in outputs.values())]

    def run(self, stage: str, case: Case) -> np.ndarray:
        if stage not in self.outputs[case]:
            number = list(self.outputs).index(case) + 1
            raise SubjectError("missing", f"it has this stage for other cases, but not for case {number}")
        got = numbers(self.outputs[case][stage])
        is_vector = got.ndim == 2 and 1 in got.shape and case.expected(stage).ndim == 1
        if is_vector:
            return got.ravel()  # a MAT file has no one-dimensional arrays
        return got
