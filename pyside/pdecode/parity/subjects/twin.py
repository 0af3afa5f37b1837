"""A port of one system, whose gradients are checked even if it has only a solver.

A Julia twin gets the stages that it lacks from our reference, with Zygote. Where that fails, and in any other
language, the gradients are judged by differences of the port's `propagate`.
"""

from collections import defaultdict

import numpy as np

from pdecode.errors import in_a_row, in_backticks
from pdecode.model.port_settings import CUSTOM
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.options import Options
from pdecode.parity.inputs.stages import TABLE
from pdecode.parity.judging.subject import DIFFERENCES, REFERENCE, SubjectError
from pdecode.parity.subjects.launch import Launch
from pdecode.parity.subjects.port import Port

_LACKING = "the port has none of its own"


class Twin(Port):
    def __init__(self, against: str, launch: Launch, timeout: float, options: Options) -> None:
        self._is_of_users_channel = options.kinds == (CUSTOM,)
        self._differenceable = ["loss_gradient"]
        if options.jitter:  # or else the port may be hard-wired to its settings
            self._differenceable.append("settings_gradient")
        self._by_differences: dict[str, str] = {}  # each such stage, with the reason
        super().__init__(against, launch.as_twin(), timeout)
        self._complete()

    def reload(self) -> None:
        super().reload()
        self._complete()

    def _complete(self) -> None:
        self._by_differences = {}
        if self._is_of_users_channel and "propagate" in self.stages and "loss_gradient" not in self.stages:
            self._by_differences = {stage: _LACKING for stage in self._differenceable if stage not in self.stages}
            self.stages = [stage for stage in TABLE if stage in self.stages or stage in self._by_differences]

    def source(self, stage: str) -> str:
        if stage in self._by_differences:
            return DIFFERENCES
        if stage in self.told["supplied"]:
            return REFERENCE
        return super().source(stage)

    def _refuse_if_unreached(self, case: Case) -> None:
        """Zygote gives 0 for a setting that is hidden from it, as by `ignore_derivatives`, or is hard-wired."""
        ours = case.by_setting(case.expected("settings_gradient"))
        names = [name for name in self.told.pop("unreached", ()) if ours[name].any()]
        if names:
            raise SubjectError("unavailable", f"Zygote finds no way from {in_backticks(names)} to the twin's field")

    def run(self, stage: str, case: Case) -> np.ndarray:
        if stage in self._by_differences:
            raise SubjectError("unavailable", self._by_differences[stage])
        try:
            output = super().run(stage, case)
            if stage == "settings_gradient":
                self._refuse_if_unreached(case)
        except SubjectError as failure:
            if failure.fault == "unavailable" and stage in self._differenceable:
                self._by_differences[stage] = str(failure)
            elif failure.fault == "unavailable" and stage == "settings_gradient":
                raise SubjectError("unavailable", f"{failure}; with --jitter it is checked by differences") from None
            raise
        return output

    def notes(self) -> list[str]:
        stages_by_reason = defaultdict(list)
        for stage, reason in self._by_differences.items():
            if reason != _LACKING:
                stages_by_reason[reason.rstrip(".")].append(stage)
        lines = [f"{in_a_row(stages)} went by differences: {reason}." for reason, stages in stages_by_reason.items()]
        if self.told["lent"]:
            lines.append(
                f"We lent Zygote our rules for {in_backticks(sorted(self.told['lent']))}. In a program of your own it "
                "needs such rules too, which docs/own-pde.md gives."
            )
        return lines + super().notes()
