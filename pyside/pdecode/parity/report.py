"""What a parity check found, as text and as JSON."""

import json
import math
from dataclasses import dataclass
from typing import Any

from pdecode.parity.diagnosis.diagnosis import NO_CAUSE
from pdecode.parity.examining import Failure
from pdecode.parity.inputs.stages import STAGES, limit_of
from pdecode.parity.judging.tally import Tally
from pdecode.parity.subjects.process import printable

FORMAT = 1


def described(failure: Failure) -> tuple[str, list[str], list[str]]:
    """A headline, the sentences below it, and the lines that were read back from the port."""
    verdict, diagnosis = failure.verdict, failure.diagnosis
    iteration = "" if verdict.iteration is None else f", at iteration {verdict.iteration}"
    lines = [f"Wrong part{'s' * (len(diagnosis.parts) > 1)}: {', '.join(diagnosis.parts)}"] if diagnosis.parts else []
    if diagnosis.cause:
        lines.append(f"Likely cause: {diagnosis.cause}")
    label = "Smallest failing case" if failure.number is None else f"Failing case, number {failure.number}"
    lines.append(f"{label}: {verdict.case.summary}")
    if failure.saved:
        lines.append(f"Saved; run it again with --replay {failure.saved}")
    headline = f"{failure.stage}{iteration}: {verdict.detail}"
    return printable(headline), list(map(printable, lines)), diagnosis.read_back


def as_text(failure: Failure) -> str:
    if failure.diagnosis.follows_from and failure.outcome == "disagrees":
        return f"{failure.stage}: {failure.diagnosis.cause}"
    headline, lines, read_back = described(failure)
    return "\n  ".join([headline, *lines[:2], *read_back, *lines[2:]])


def _as_data(failure: Failure) -> dict[str, Any]:
    diagnosis = failure.diagnosis
    return {
        "stage": failure.stage,
        "outcome": failure.outcome,
        "follows_from": diagnosis.follows_from,
        "parts": diagnosis.parts,
        "cause": diagnosis.cause,
        "read_back": diagnosis.read_back,
        "iteration": failure.verdict.iteration,
        "detail": failure.verdict.detail,
        "case": failure.verdict.case.summary,
        "saved_case": failure.saved,
    }


@dataclass(frozen=True)
class Examination:
    title: str
    precision: str
    versions: dict[str, str]
    tallies: dict[str, Tally]
    failures: list[Failure]

    @property
    def heading(self) -> str:
        return printable(f"JAX against {self.title}")

    @property
    def not_checked(self) -> list[str]:
        return [stage for stage in STAGES if stage not in self.tallies]

    @property
    def cause(self) -> str | None:
        return self.failures[0].diagnosis.cause or NO_CAUSE if self.failures else None

    @property
    def agreement(self) -> str:
        kinds = sorted({kind for tally in self.tallies.values() for kind, _, _ in tally.counts})
        return f"All checked stages agree, on {' and '.join(kinds)}."

    def table(self) -> list[list[str]]:
        table = [["stage", "cases", "worst error", "limit", "verdict"]]
        for stage, tally in self.tallies.items():
            verdict = f"FAILS {tally.failed()}" if tally.failures else "agrees"
            verdict += f" ({tally.stepwise} unstable, compared step by step)" if tally.stepwise else ""
            verdict += " (and was then given up)" if tally.is_given_up else ""
            limit = limit_of(stage, self.precision)
            table.append([stage, str(tally.count()), f"{tally.worst_error:.1e}", f"{limit:.0e}", verdict])
        return table + [[stage, "0", "", "", "not checked"] for stage in self.not_checked]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "stage": stage,
                "cases": tally.count(),
                "failed": tally.failed(),
                "stepwise": tally.stepwise,
                "worst_error": tally.worst_error if math.isfinite(tally.worst_error) else None,
                "limit": limit_of(stage, self.precision),
            }
            for stage, tally in self.tallies.items()
        ]


@dataclass(frozen=True, repr=False)
class Report:
    """What `check` returns. Printing it gives the table and the diagnoses."""

    against: str
    """Either "julia", "recorded", the port's path, or its command."""
    not_checked: list[str]
    """The stages that the port does not have."""
    cause: str | None
    """The likely cause of the first disagreement, in words."""
    _found: Examination

    @property
    def agree(self) -> bool:
        return not self._found.failures

    @property
    def first_disagreement(self) -> str | None:
        """A stage's name."""
        return None if self.agree else self._found.failures[0].stage

    @property
    def failures(self) -> list[dict[str, Any]]:
        """One dictionary for each stage that fails, as in the JSON."""
        return list(map(_as_data, self._found.failures))

    def __str__(self) -> str:
        found = self._found
        width = max(20, *(len(stage) + 2 for stage in found.tallies))
        table = "\n".join(f"{a:{width}}{b:>5}{c:>13}{d:>7}  {e}" for a, b, c, d, e in found.table())
        findings = "\n\n".join(map(as_text, found.failures))
        return "\n\n".join([found.heading, table, f"First disagreement: {findings}" if findings else found.agreement])

    def to_json(self) -> str:
        """One object. An error that is not a number is null."""
        found, failures = self._found, self.failures
        keys = "iteration", "detail", "case", "saved_case"
        first = {key: failures[0][key] for key in keys} | {"cause": self.cause} if failures else None
        about = {"format": FORMAT, "against": self.against, "precision": found.precision, "versions": found.versions}
        verdict = {"agree": self.agree, "first_disagreement": self.first_disagreement, "failure": first}
        details = {"failures": failures, "stages": found.rows(), "not_checked": self.not_checked}
        return json.dumps(about | verdict | details, allow_nan=False)
