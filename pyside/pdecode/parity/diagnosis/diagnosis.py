"""All that was found of one failing stage."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from pdecode.parity.diagnosis.findings import PARTS, Finding, Role, follows, found, ranked
from pdecode.parity.diagnosis.wording import worded
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import Verdict

NO_CAUSE = worded([found("unknown")])


@dataclass(frozen=True)
class Diagnosis:
    tally: Tally
    findings: Sequence[Finding] = ()
    assume: Sequence[str] = ()  # the conventions that would explain the failures
    example: Verdict | None = None  # a failure that shows a fault of the stage's own

    def _sources(self) -> list[str]:
        """The earlier stages that explain every failure, if they do."""
        if any(finding.role in (Role.CAUSE, Role.EVIDENT) for finding in self.findings):
            return []
        stages = set()
        for finding in self.findings:
            if finding.role is Role.INHERITED:
                stages.update(finding.values["stages"])
        return sorted(stages, key=STAGES.index)

    @property
    def follows_from(self) -> str | None:
        return next(iter(self._sources()), None)

    @property
    def said(self) -> list[Finding]:
        """The findings that `cause` puts into words."""
        if sources := self._sources():
            return [follows(*sources)]
        return ranked(self.findings)

    @property
    def cause(self) -> str | None:
        return worded(self.said) or None

    @property
    def parts(self) -> list[str]:
        named = {part for finding in self.said for part in finding.parts}
        return [part for part in PARTS if part in named]

    @property
    def read_back(self) -> list[str]:
        return [line for finding in self.findings for line in finding.read_back]


Earlier = Mapping[str, Diagnosis]
"""The failing stages that a stage calls."""


def origin_of(stage: str, earlier: Earlier) -> str:
    """The stage in which an earlier stage's fault lies."""
    return earlier[stage].follows_from or stage
