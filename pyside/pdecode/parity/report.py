"""What a parity check found, as text and as JSON."""

import json
import math
from dataclasses import dataclass
from typing import Any

from pdecode.julia.settings import CUSTOM
from pdecode.parity.assessment import Assessment, Failure
from pdecode.parity.diagnosis.diagnosis import NO_CAUSE
from pdecode.parity.inputs.conventions import CONVENTIONS, SPLITTINGS
from pdecode.parity.inputs.stages import STAGES, limit_of
from pdecode.parity.judging.compare import STEPWISE
from pdecode.parity.judging.tally import largest
from pdecode.parity.subjects.launch import joined
from pdecode.parity.subjects.process import printable

FORMAT = 1
_SIZES = {
    "samples": "samples",
    "steps": "steps",
    "iterations": "iterations",
    "n": "n",
    "rows": "checks",
    "weight": "check weight",
}


def _listed(words: list[str]) -> str:
    return " and ".join(filter(None, [", ".join(words[:-1]), *words[-1:]]))


@dataclass(frozen=True)
class Account:
    """An assessment in words."""

    found: Assessment
    options: dict[str, str | None]  # the flags that would run this check again, but for --assume

    @property
    def heading(self) -> str:
        return printable(f"JAX against {self.found.title}")

    @property
    def not_checked(self) -> list[str]:
        stages = dict.fromkeys([*STAGES, *self.found.unavailable])
        return [stage for stage in stages if stage not in self.found.tallies]

    @property
    def sizes(self) -> dict[str, dict[str, int]]:
        """For each kind, the largest sizes on which some stage agreed."""
        each = [tally.sizes for tally in self.found.tallies.values()]
        kinds = sorted({kind for sizes in each for kind in sizes})
        return {kind: largest(*(sizes.get(kind, {}) for sizes in each)) for kind in kinds}

    @property
    def agreement(self) -> str:
        where = _listed(list(self.sizes)).replace(CUSTOM, "your own channel")
        if "--system" in self.options:
            moved = "with its settings moved" if "--jitter" in self.options else "at its own settings"
            where = f"{self.options['--system']} alone, {moved}"
        assumed = f", assuming {_listed(list(self.found.assume))}" if self.found.assume else ""
        return printable(f"All checked stages agree, on {where}{assumed}.")

    @property
    def suggested_command(self) -> str | None:
        """With the conventions that the diagnosis has recognised."""
        seen = {name for failure in self.found.failures for name in failure.diagnosis.assume}
        if not seen - set(self.found.assume):
            return None
        kept = set(self.found.assume) - (set(SPLITTINGS) if seen & set(SPLITTINGS) else set())
        options = self.options | {"--assume": ",".join(name for name in CONVENTIONS if name in seen | kept)}
        return joined(["pdecode", "parity", *(word for pair in options.items() for word in pair if word is not None)])

    @property
    def notes(self) -> list[str]:
        """The lines under the verdict or the findings."""
        found, notes = self.found, []
        for kind, sizes in {} if found.failures else self.sizes.items():
            counts = ", ".join(f"{_SIZES[name]} {size:,}" for name, size in sizes.items())
            notes.append(f"Largest sizes covered{f' on {kind}' * (len(self.sizes) > 1)}: {counts}.")
        for name in dict.fromkeys(name for tally in found.tallies.values() for name in tally.left_out):
            stages = _listed([stage for stage, tally in found.tallies.items() if name in tally.left_out])
            notes.append(f"Left out of {stages}, as too much work for this port: {name}.")
        for reason in dict.fromkeys(found.unavailable.values()):
            stages = _listed([stage for stage, own in found.unavailable.items() if own == reason])
            notes.append(f"Not checked: {stages}. {reason[:1].upper()}{reason[1:].rstrip('.')}.")
        if found.undifferentiated:
            names = _listed(found.undifferentiated)
            notes.append(f"Left out of settings_gradient, as JAX cannot follow them into the solver: {names}.")
        if found.failures and found.assume:
            notes.append(f"This check assumed {_listed(list(found.assume))}.")
        if command := self.suggested_command:
            notes.append(f"If the port means to follow that convention, run: {command}")
        return list(map(printable, notes))

    def table(self) -> list[list[str]]:
        table = [["stage", "cases", "worst error", "limit", "verdict"]]
        for stage, tally in self.found.tallies.items():
            verdict = f"FAILS {tally.failed()}" if tally.failures else "agrees"
            verdict += "".join(f" ({count} {remark})" for remark, count in tally.remarks.items())
            verdict += " (and was then given up)" if tally.is_given_up else ""
            limit = limit_of(stage, self.found.precision)
            table.append([stage, str(tally.count()), f"{tally.worst_error:.1e}", f"{limit:.0e}", verdict])
        return table + [[stage, "0", "", "", "not checked"] for stage in self.not_checked]

    def rows(self) -> list[dict[str, Any]]:
        return [
            {
                "stage": stage,
                "cases": tally.count(),
                "failed": tally.failed(),
                "stepwise": tally.remarks[STEPWISE],
                "worst_error": tally.worst_error if math.isfinite(tally.worst_error) else None,
                "limit": limit_of(stage, self.found.precision),
                "sizes": tally.sizes,
            }
            for stage, tally in self.found.tallies.items()
        ]

    def about(self, failure: Failure) -> tuple[str, list[str], list[str]]:
        """A headline, the sentences below it, and the lines that were read back from the port."""
        verdict, diagnosis, case = failure.verdict, failure.diagnosis, failure.verdict.case
        iteration = "" if verdict.iteration is None else f", at iteration {verdict.iteration}"
        parts = diagnosis.parts
        lines = [f"Wrong part{'s' * (len(parts) > 1)}: {', '.join(parts)}"] if parts else []
        if diagnosis.cause:
            lines.append(f"Likely cause: {diagnosis.cause}")
        label = "Smallest failing case" if failure.number is None else f"Failing case, number {failure.number}"
        lines.append(f"{label}: {case.summary}" + f" (from the case of {case.name})" * bool(case.name))
        if failure.saved:
            system = ["--system", str(self.options["--system"])] if "--system" in self.options else []
            lines.append(f"Saved; run it again with {joined([*system, '--replay', failure.saved])}")
        headline = f"{failure.stage}{iteration}: {verdict.detail}"
        return printable(headline), list(map(printable, lines)), diagnosis.read_back

    def as_text(self, failure: Failure) -> str:
        if failure.diagnosis.follows_from and failure.outcome == "disagrees":
            return f"{failure.stage}: {failure.diagnosis.cause}"
        headline, lines, read_back = self.about(failure)
        return "\n  ".join([headline, *lines[:2], *read_back, *lines[2:]])


def _as_data(failure: Failure) -> dict[str, Any]:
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


@dataclass(frozen=True, repr=False)
class Report:
    """What `check` returns. Printing it gives the table, the verdict and the diagnoses.

    Args:
        against: "julia", "recorded", the port's path, or its command.
        not_checked: the stages that the port does not have.
        cause: the likely cause of the first disagreement, in words, or None.
    """

    against: str
    not_checked: list[str]
    cause: str | None
    _account: Account

    @property
    def agree(self) -> bool:
        """Whether every stage that was checked agrees."""
        return not self._account.found.failures

    @property
    def first_disagreement(self) -> str | None:
        """A stage's name."""
        return None if self.agree else self._account.found.failures[0].stage

    @property
    def failures(self) -> list[dict[str, Any]]:
        """One dictionary for each stage that fails, as in the JSON."""
        return list(map(_as_data, self._account.found.failures))

    def __str__(self) -> str:
        account, rows = self._account, self._account.table()
        width = max(20, *(len(row[0]) + 2 for row in rows))
        table = "\n".join(f"{a:{width}}{b:>5}{c:>13}{d:>7}  {e}" for a, b, c, d, e in rows)
        findings = "\n\n".join(map(account.as_text, account.found.failures))
        verdict = f"First disagreement: {findings}\n" if findings else account.agreement
        return "\n\n".join([account.heading, table, "\n".join([verdict, *account.notes]).rstrip()])

    def to_json(self) -> str:
        """The report for a program to read.

        Returns:
            One JSON object. An error that is not a number is null.
        """
        account, found, failures = self._account, self._account.found, self.failures
        keys = "iteration", "detail", "case", "saved_case"
        first = {key: failures[0][key] for key in keys} | {"cause": self.cause} if failures else None
        about = {"format": FORMAT, "against": self.against, "precision": found.precision, "versions": found.versions}
        scope = {"system": account.options.get("--system"), "jitter": "--jitter" in account.options}
        covered = {"assume": found.assume, "sizes": account.sizes}
        verdict = {"agree": self.agree, "first_disagreement": self.first_disagreement, "failure": first}
        details = {"failures": failures, "stages": account.rows(), "not_checked": self.not_checked}
        advice = {"notes": account.notes, "suggested_command": account.suggested_command}
        return json.dumps(about | scope | covered | verdict | details | advice, allow_nan=False)


def report_of(against: str, account: Account) -> Report:
    failures = account.found.failures
    cause = (failures[0].diagnosis.cause or NO_CAUSE) if failures else None
    return Report(against, account.not_checked, cause, account)
