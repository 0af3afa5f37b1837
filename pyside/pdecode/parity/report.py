"""What a parity check found, as an object, as text and as JSON."""

import json
import math
from dataclasses import dataclass, replace
from typing import Any

from pdecode.notebook import html_table
from pdecode.parity import wording
from pdecode.parity.diagnosis.diagnosis import NO_CAUSE
from pdecode.parity.failures import Failure
from pdecode.parity.inputs.options import Options
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import STEPWISE, Verdict
from pdecode.parity.subjects.process import printable

FORMAT = 1


def _failure_data(failure: Failure) -> dict[str, Any]:
    diagnosis = failure.diagnosis
    return {
        "stage": failure.stage,
        "outcome": failure.outcome,
        "follows_from": diagnosis.follows_from,
        "parts": diagnosis.parts,
        "cause": diagnosis.cause,
        "conventions": list(diagnosis.assume),
        "read_back": diagnosis.read_back,
        "iteration": failure.verdict.iteration,
        "detail": failure.verdict.detail,
        "case": failure.verdict.case.summary,
        "saved_case": failure.saved,
    }


def _stage_data(tally: Tally, worst: Verdict) -> dict[str, Any]:
    worst_error = worst.error if math.isfinite(worst.error) else None
    return {
        "stage": tally.stage,
        "source": tally.source,
        "cases": tally.count(),
        "failed": tally.failed(),
        "stepwise": tally.remarks[STEPWISE],
        "remarks": dict(tally.remarks),
        "worst_error": worst_error,
        "limit": worst.limit,
        "sizes": tally.sizes,
    }


def _aligned(rows: list[list[str]]) -> str:
    width = max(20, *(len(row[0]) + 2 for row in rows))
    lines = []
    for stage, cases, error, limit, verdict in rows:
        lines.append(f"{stage:{width}}{cases:>5}{error:>13}{limit:>9}  {verdict}")
    return "\n".join(lines)


@dataclass(frozen=True, repr=False)
class Report:
    """What `check` returns. Printing it gives the table, the diagnoses and the verdict.

    Args:
        against: "julia", "recorded", the port's path, or its command.
    """

    against: str
    _title: str
    _versions: dict[str, str]
    _options: Options
    _tallies: dict[str, Tally]  # of every stage that was asked for
    _failures: list[Failure]
    _remarks: list[str]  # on whose code ran, and on which settings

    @property
    def agree(self) -> bool:
        """Whether no stage disagrees. `complete` says whether that covers all that was asked for."""
        return not self._failures

    @property
    def complete(self) -> bool:
        """False if anything that was asked for went unchecked, or was checked too weakly to tell."""
        return not self.gaps

    @property
    def gaps(self) -> list[str]:
        """One sentence for each thing that went unchecked, with what to do about it."""
        return wording.gap_sentences(self._tallies)

    @property
    def checked(self) -> list[str]:
        """The stages that failed, or whose agreement could have failed."""
        return [stage for stage, tally in self._tallies.items() if tally.is_checked]

    @property
    def not_checked(self) -> list[str]:
        """The stages that were asked for, and that the other side lacks or that no case proved anything of."""
        return [stage for stage, tally in self._tallies.items() if not tally.is_checked]

    @property
    def first_disagreement(self) -> str | None:
        """A stage's name."""
        if self.agree:
            return None
        return self._failures[0].stage

    @property
    def cause(self) -> str | None:
        """The likely cause of the first disagreement, in words."""
        if self.agree:
            return None
        return self._failures[0].diagnosis.cause or NO_CAUSE

    @property
    def failures(self) -> list[dict[str, Any]]:
        """One dictionary for each stage that fails, as in the JSON."""
        return list(map(_failure_data, self._failures))

    def only(self, *stages: str) -> "Report":
        """What was found of some stages.

        Args:
            stages: their names.

        Returns:
            A report with the rows, failures and gaps of those stages alone.
        """
        tallies = {stage: tally for stage, tally in self._tallies.items() if stage in stages}
        failures = [failure for failure in self._failures if failure.stage in stages]
        return replace(self, _tallies=tallies, _failures=failures)

    @property
    def _heading(self) -> str:
        return printable(f"JAX against {self._title}")

    @property
    def _table(self) -> list[list[str]]:
        return wording.table(self._tallies, is_of_port=self.against not in ("julia", "recorded"))

    @property
    def _notes(self) -> list[str]:
        notes = wording.notes(self.against, self._tallies, self._failures, self._options)
        return [*map(printable, self._remarks), *notes]

    @property
    def _last_line(self) -> str:
        return wording.last_line(self._tallies, self._options)

    @property
    def _closing_lines(self) -> list[str]:
        last_line = self._last_line
        if last_line:
            return [*self._notes, last_line]
        return self._notes

    def __str__(self) -> str:
        table = _aligned(self._table)
        findings = [wording.finding(failure, self._options) for failure in self._failures]
        if findings:
            findings[0] = f"First disagreement: {findings[0]}"
        paragraphs = [self._heading, table, *findings, "\n".join(self._closing_lines)]
        return "\n\n".join(filter(None, paragraphs))

    def __repr__(self) -> str:
        if not self.agree:
            verdict = f"{self.first_disagreement} disagrees"
        elif self.complete:
            verdict = "agrees"
        else:
            verdict = "agrees, but is not complete"
        return f"<Report of {self._heading}: {verdict}>"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        remarks = []
        for failure in self._failures:
            remarks += [wording.headline(failure), *wording.diagnosis_lines(failure)]
        return html_table(self._table, self._heading, [*remarks, *self._closing_lines])

    def to_html(self) -> str:
        """The report with a plot of each stage.

        Returns:
            One page that needs no other file.
        """
        from pdecode.parity.page import page  # matplotlib is slow to import

        return page(self._heading, self._closing_lines, self._table, self._tallies, self._failures, self._options)

    def to_json(self) -> str:
        """The report for a program to read.

        Returns:
            One JSON object. An error that is not a number is null.
        """
        options = self._options
        failures = self.failures
        first = None
        if failures:
            first = {key: failures[0][key] for key in ("iteration", "detail", "case", "saved_case")}
            first["cause"] = self.cause
        data = {
            "format": FORMAT,
            "against": self.against,
            "precision": options.precision,
            "versions": self._versions,
            "system": options.system_name,
            "jitter": options.jitter,
            "quick": options.quick,
            "assume": options.assume,
            "sizes": wording.sizes_covered(self._tallies),
            "agree": self.agree,
            "complete": self.complete,
            "gaps": self.gaps,
            "first_disagreement": self.first_disagreement,
            "failure": first,
            "failures": failures,
            "stages": [_stage_data(tally, tally.worst) for tally in self._tallies.values() if tally.worst],
            "not_checked": self.not_checked,
            "notes": self._notes,
            "suggested_command": wording.suggested_command(self.against, self._failures, options),
        }
        return json.dumps(data, allow_nan=False)


def first_verdict(report: Report) -> str:
    """What is announced of a quick check, while the whole one is still to come."""
    heading = report._heading  # noqa: SLF001 (of this file's own class)
    if report.agree:
        verdict = report._last_line  # noqa: SLF001
    else:
        verdict = f"{report.first_disagreement} disagrees."
    return f"{heading}\nFirst verdict: {verdict}\nThe whole check follows.\n"
