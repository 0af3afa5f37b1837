"""What an experiment finds, and which findings a report gives.

A finding has no words. Its `id` is stable, and is the key of its sentence in sentences.toml.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any

from pdecode.parity.diagnosis.questions import Answer
from pdecode.parity.judging.verdict import Verdict

PARTS = (
    *("pulse_shape", "pulse_position", "sum"),
    *("steps", "stencil", "ends", "dispersion", "kerr", "splitting"),
    *("residual", "adjoint"),
    *("bipolar", "parity"),
    *("pulse_sample", "loss_term", "potential_term", "update"),
)
"""The parts of the five stages, a stage a line."""

_NO_EXPLANATION = ("unknown", "unknown-after-probes")


class Role(Enum):
    CAUSE = auto()  # a fault of this stage's own
    EVIDENT = auto()  # the same, where the port's error message says all that there is to say
    INHERITED = auto()  # some failures come from earlier stages
    REMARK = auto()  # on which cases it shows, or what to do


@dataclass(frozen=True)
class Finding:
    id: str
    values: Mapping[str, Any] = field(default_factory=dict)  # for the blanks of its sentence; some are findings
    role: Role = Role.CAUSE
    parts: tuple[str, ...] = ()
    read_back: Sequence[str] = ()  # what the port seems to do, beside what we do
    answer: Answer | None = None  # in which only the wrong part acts
    example: Verdict | None = None  # a failure that shows it
    is_final: bool = False  # whether it says more than a known slip would
    is_last_resort: bool = False  # whether any cause that was found before it says more
    explains: Callable[[Answer], bool] | None = None  # for a slip that later stages may share

    def with_inner(self) -> Iterator["Finding"]:
        """Itself, and the findings that its sentence is made of."""
        yield self
        for value in self.values.values():
            members = value if isinstance(value, list) else [value]
            for member in members:
                if isinstance(member, Finding):
                    yield from member.with_inner()


Findings = Iterator[Finding]


def found(id: str, /, **values: Any) -> Finding:
    """A cause that names no part, or a piece of another finding's sentence."""
    return Finding(id, values)


def wrong(
    part: str, id: str, /, *, read_back: Sequence[str] = (), answer: Answer | None = None, **values: Any
) -> Finding:
    return Finding(id, values, parts=(part,), read_back=read_back, answer=answer)


def remark(id: str, /, **values: Any) -> Finding:
    return Finding(id, values, Role.REMARK)


def follows(*stages: str) -> Finding:
    return Finding("follows", {"stages": list(stages)}, Role.INHERITED)


def _explains_nothing(finding: Finding) -> bool:
    return any(one.id in _NO_EXPLANATION for one in finding.with_inner())


def ranked(findings: Sequence[Finding]) -> list[Finding]:
    """Those that are worth saying: the causes in the order in which they were found, and then the remarks."""
    causes: list[Finding] = []
    for finding in findings:
        is_outranked = finding.is_last_resort and bool(causes)
        if finding.role is Role.CAUSE and not is_outranked:
            causes.append(finding)

    remarks = []
    for finding in findings:
        if finding.id == "convention":
            causes = [cause for cause in causes if not _explains_nothing(cause)]
            if not causes:
                finding = replace(finding, id="only-a-convention")
        if finding.role is Role.REMARK:
            remarks.append(finding)
    return causes + remarks
