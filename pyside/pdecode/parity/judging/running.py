"""Putting every case to a subject, at every stage that both have."""

from collections.abc import Iterable, Sequence

from pdecode.model.port_settings import CUSTOM
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.options import TIMEOUT
from pdecode.parity.inputs.stages import floor_of
from pdecode.parity.judging import gaps
from pdecode.parity.judging.compare import judge
from pdecode.parity.judging.controls import could_have_failed, with_true_limit
from pdecode.parity.judging.pace import Pace, ran_out_of_memory
from pdecode.parity.judging.subject import DIFFERENCES, Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.judging.verdict import Verdict


class _StageRun:
    def __init__(self, subject: Subject, stage: str, is_strict: bool) -> None:
        self.subject = subject
        self.stage = stage
        self.is_strict = is_strict
        self.tally = Tally(stage)
        self.pace = Pace(subject, stage)
        self.is_available = True
        self.was_too_costly = False
        self.is_floor_enforced = False
        self.seconds_of_differences = 0.0

    def _is_too_costly(self, case: Case) -> bool:
        if self.is_strict:
            return False
        if case.is_fixed:  # one system's cases all cost the same
            return self.was_too_costly
        return self.pace.cannot_afford(case)

    def _judged(self, case: Case) -> Verdict:
        """With a doubt in place of the fault, if the case was only too much for the subject."""
        verdict = judge(self.subject, case, self.stage)
        if verdict.fault == "timeout":
            if self.pace.explains_time_out(case):
                return verdict._replace(fault=None, doubt="time")
            verdict = judge(self.subject, case, self.stage)  # the machine may have stalled
        if ran_out_of_memory(verdict):
            return verdict._replace(fault=None, doubt="memory")
        return verdict

    def take(self, case: Case, number: int) -> None:
        tally = self.tally
        would_cloud_diagnosis = case.is_large and tally.failures
        if tally.is_given_up or would_cloud_diagnosis or not self.is_available:
            return
        if self._is_too_costly(case):
            if not case.is_fixed:
                tally.add_gap(gaps.of_doubt(case, "cost"))
            return
        self._note(self._judged(case), number)

    def _note(self, verdict: Verdict, number: int) -> None:
        tally = self.tally
        if verdict.got is not None:
            self.pace.note(verdict)
        if verdict.fault == "unavailable":
            self.is_available = False
            tally.add_gap(gaps.of_unavailable(verdict.detail))
            return
        tally.was_answered = True
        if verdict.doubt in ("time", "memory"):
            self.was_too_costly = True
        if verdict.doubt:
            tally.add_gap(gaps.of_doubt(verdict.case, verdict.doubt))
        else:
            tally.add(verdict, number)
            self._control(verdict)
        if self.subject.source(self.stage) == DIFFERENCES:
            self._spend(verdict.seconds)

    def _spend(self, seconds: float) -> None:
        """Differences take many calls a case, so a slow port gets fewer cases once one has proved something."""
        self.seconds_of_differences += seconds
        if self.tally.is_checked and self.seconds_of_differences > TIMEOUT:
            self.was_too_costly = True

    def _control(self, verdict: Verdict) -> None:
        kind = verdict.case.p["kind"]
        if not verdict.agrees or kind in self.tally.controlled:
            return
        verdict = with_true_limit(verdict)
        if could_have_failed(verdict):
            self.tally.controlled.add(kind)
            if verdict.limit == floor_of(self.stage, verdict.case.precision):
                self.is_floor_enforced = True

    def finished(self) -> Tally:
        tally = self.tally
        tally.source = self.subject.source(self.stage)
        tally.patience = self.pace.patience
        if tally.worst and not self.is_floor_enforced:  # or the report would show a limit that no case has
            tally.worst = with_true_limit(tally.worst)
        for kind in sorted(tally.sizes.keys() - tally.controlled):
            del tally.sizes[kind]
            if not tally.failures:
                where = "your own channel" if kind == CUSTOM else kind
                tally.add_gap(gaps.of_no_control(where))
        if not self.is_available:
            tally.controlled.clear()
        return tally


def tallied(subject: Subject, cases: Iterable[Case], stages: Sequence[str], strict: bool = False) -> dict[str, Tally]:
    """With `strict`, no case is left out for its cost."""
    runs = {stage: _StageRun(subject, stage, strict) for stage in stages}
    for number, case in enumerate(cases, 1):
        for stage in filter(case.has, stages):
            runs[stage].take(case, number)
    return {stage: run.finished() for stage, run in runs.items()}
