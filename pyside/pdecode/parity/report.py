"""What a parity check found, as text and as JSON."""

import json
import math
from dataclasses import dataclass, field
from typing import Any

from pdecode.comparing.compare import Verdict
from pdecode.comparing.stages import limit_of

FORMAT = 1


def printable(text: str) -> str:
    """A port's words, without the control characters that would steer a terminal."""
    return "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


@dataclass(frozen=True, repr=False)
class Report:
    """What `check` returns. Printing it gives the table and the diagnosis."""

    against: str
    """Either "julia", "recorded", or the port's path."""
    not_checked: list[str]
    """The stages that the port does not have."""
    cause: str | None
    """The likely cause of the first disagreement, in words."""
    _title: str
    _precision: str
    _versions: dict[str, str]
    _verdicts: dict[str, list[Verdict]]
    _failure: Verdict | None
    _saved: list[str] = field(default_factory=list)

    @property
    def agree(self) -> bool:
        return self._failure is None

    @property
    def first_disagreement(self) -> str | None:
        """A stage's name."""
        return self._failure.stage if self._failure else None

    def _rows(self) -> list[dict[str, Any]]:
        return [
            {
                "stage": stage,
                "cases": len(verdicts),
                "failed": sum(v.fault is not None for v in verdicts),
                "stepwise": sum(v.stepwise for v in verdicts),
                "worst_error": max(v.error for v in verdicts),
                "limit": limit_of(stage, self._precision),
            }
            for stage, verdicts in self._verdicts.items()
        ]

    def _table(self) -> list[list[str]]:
        table = [["stage", "cases", "worst error", "limit", "verdict"]]
        for row in self._rows():
            verdict = f"FAILS {row['failed']}" if row["failed"] else "agrees"
            verdict += f" ({row['stepwise']} unstable, compared step by step)" if row["stepwise"] else ""
            table.append([row["stage"], str(row["cases"]), f"{row['worst_error']:.1e}", f"{row['limit']:.0e}", verdict])
        return table + [[stage, "0", "", "", "not checked"] for stage in self.not_checked]

    def _findings(self) -> list[str]:
        if (failure := self._failure) is None:
            kinds = sorted({v.case.p["kind"] for verdicts in self._verdicts.values() for v in verdicts})
            return [f"All checked stages agree, on {' and '.join(kinds)}."]
        iteration = "" if failure.iteration is None else f", at iteration {failure.iteration}"
        lines = [
            f"First disagreement: {failure.stage}{iteration}: {failure.detail}",
            f"Likely cause: {self.cause}",
            f"Smallest failing case: {failure.case.summary}",
            *(f"Saved; run it again with --replay {path}" for path in self._saved),
        ]
        return [printable(line) for line in lines]

    def __str__(self) -> str:
        table = [f"{a:20}{b:>5}{c:>13}{d:>7}  {e}" for a, b, c, d, e in self._table()]
        return "\n".join([printable(f"JAX against {self._title}"), "", *table, "", *self._findings()])

    def to_json(self) -> str:
        """One object. An error that is not a number is null."""
        rows = [
            row | {"worst_error": row["worst_error"] if math.isfinite(row["worst_error"]) else None}
            for row in self._rows()
        ]
        failure = self._failure and {
            "iteration": self._failure.iteration,
            "detail": self._failure.detail,
            "cause": self.cause,
            "case": self._failure.case.summary,
            "saved_case": self._saved[0] if self._saved else None,
        }
        about = {
            "format": FORMAT,
            "against": self.against,
            "precision": self._precision,
            "versions": self._versions,
        }
        found = {"agree": self.agree, "first_disagreement": self.first_disagreement, "failure": failure}
        return json.dumps(about | found | {"stages": rows, "not_checked": self.not_checked}, allow_nan=False)
