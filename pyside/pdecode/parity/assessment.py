"""From a subject and its cases to a report: the tallies, the diagnoses and the gaps."""

from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace

from tqdm import tqdm

from pdecode.errors import InputError, in_a_row, in_backticks
from pdecode.model.port_settings import CUSTOM
from pdecode.parity.failures import Failure, explained, save_case
from pdecode.parity.inputs import jitter
from pdecode.parity.inputs.case import Case, computed_ahead, with_formulas
from pdecode.parity.inputs.options import Options
from pdecode.parity.inputs.physical import continuous_settings
from pdecode.parity.inputs.receivers import RECEIVER_STAGES
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging import gaps
from pdecode.parity.judging.running import tallied
from pdecode.parity.judging.subject import DIFFERENCES, Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.progress import progress_bar
from pdecode.parity.report import Report
from pdecode.parity.subjects.port import Port
from pdecode.versions import versions

Tallying = Callable[[], dict[str, Tally]]

SECOND_HALF = tuple(RECEIVER_STAGES)
"""The stages that another process may judge. They take about half of the compiling."""


class NoStageError(InputError):
    """The other side has none of the stages that were asked for."""

    def __init__(self, report: Report) -> None:
        super().__init__(f"no stage of {report.against} could be checked: {' '.join(report.gaps)}")
        self.report = report


def _ready(subject: Subject, cases: Sequence[Case], stages: Sequence[str], bar: tqdm) -> Iterator[Case]:
    compared_whole = [stage for stage in stages if subject.source(stage) != DIFFERENCES]
    for case in computed_ahead(cases, compared_whole):
        # A port's default cases have recorded outputs. With formulas, measuring their rounding compiles nothing either.
        if isinstance(subject, Port) and not case.is_fixed:
            yield with_formulas(case)
        else:
            yield case
        bar.update()


def tallied_with_progress(
    subject: Subject, cases: Sequence[Case], stages: Sequence[str], options: Options, bar: tqdm
) -> dict[str, Tally]:
    if not stages:
        return {}
    bar.reset()
    return tallied(subject, _ready(subject, cases, stages, bar), stages, options.strict)


def _tallied_in_halves(
    subject: Subject, cases: Sequence[Case], stages: Sequence[str], options: Options, bar: tqdm, others: Tallying
) -> dict[str, Tally]:
    """The first half is judged here, and so is any stage that the other process does not bring."""
    first_half = [stage for stage in stages if stage not in SECOND_HALF]
    tallies = tallied_with_progress(subject, cases, first_half, options, bar)
    bar.set_description("receivers")
    tallies |= others()
    remaining = [stage for stage in stages if stage not in tallies]
    tallies |= tallied_with_progress(subject, cases, remaining, options, bar)
    return {stage: tallies[stage] for stage in stages}


def _with_earlier_stages(
    subject: Subject, cases: Sequence[Case], tallies: dict[str, Tally], options: Options, bar: tqdm
) -> dict[str, Tally]:
    """A stage may fail only through an earlier one that was not asked for, which its diagnosis must then know."""
    order = list(subject.stages)
    failing = [stage for stage, tally in tallies.items() if tally.failures]
    last_failing = max(map(order.index, failing), default=0)
    unasked = [stage for stage in order[:last_failing] if stage in STAGES and stage not in tallies]
    found = tallied_with_progress(subject, cases, unasked, options, bar) | tallies
    return {stage: found[stage] for stage in order if stage in found}


def _failures_of(
    subject: Subject, cases: Sequence[Case], tallies: dict[str, Tally], options: Options, bar: tqdm
) -> list[Failure]:
    is_replay = options.replay is not None
    with subject.quietly():
        evidence = _with_earlier_stages(subject, cases, tallies, options, bar)
        failures = explained(subject, evidence, is_replay, bar)
    return [failure for failure in failures if failure.stage in tallies]


def _undifferentiated(case: Case) -> list[str]:
    """The settings of a user's channel that no gradient reaches."""
    if case.p["kind"] != CUSTOM:
        return []
    return [name for name in continuous_settings(case.system.channel) if name not in case.physical]


def _has_come_up(tally: Tally) -> bool:
    return tally.count() > 0 or bool(tally.gaps)


def _with_every_gap(subject: Subject, tallies: dict[str, Tally], asked: Iterable[str], case: Case) -> dict[str, Tally]:
    """The stages that were asked for or that came up, with the gaps that no single verdict shows."""
    if "settings_gradient" in tallies:
        names = _undifferentiated(case)
        if names:
            tallies["settings_gradient"].add_gap(gaps.of_undifferentiated(in_a_row(names)))
    every = {stage: tallies.get(stage, Tally(stage)) for stage in asked}
    every |= {stage: tally for stage, tally in tallies.items() if _has_come_up(tally)}
    for stage, tally in every.items():
        if not _has_come_up(tally):
            gap = gaps.NO_CASE if stage in subject.stages else gaps.LACKING
            tally.add_gap(gap)
        elif subject.gap:
            tally.add_gap(subject.gap)
    return every


def _of_jitter(cases: Sequence[Case], options: Options) -> Iterator[str]:
    """A port that is hard-wired to a setting which never moved has passed all the same."""
    if not options.jitter or options.replay is not None:
        return
    names = jitter.unmoved(cases, options.strict)
    if not names:
        return
    sentence = f"--jitter did not move {in_backticks(names)}"
    movable = list(jitter.moves_if_strict(cases[0]))
    if options.strict or not movable:
        yield f"{sentence}."
    elif set(movable) == set(names):
        yield f"{sentence}, which --strict moves."
    else:
        yield f"{sentence}; --strict moves {in_backticks(movable)}."


def _stages_to_run(subject: Subject, asked: Collection[str], options: Options) -> list[str]:
    """All that the subject has, unless the options restrict them."""
    if options.stages is None and not options.quick:
        return list(subject.stages)
    return [stage for stage in subject.stages if stage in asked]


def report_on(
    subject: Subject, cases: Sequence[Case], asked: Collection[str], options: Options, others: Tallying | None = None
) -> Report:
    """`others` gives the tallies of the second half."""
    stages = _stages_to_run(subject, asked, options)
    with progress_bar(len(cases), options.progress) as bar:
        if others is None:
            tallies = tallied_with_progress(subject, cases, stages, options, bar)
        else:
            tallies = _tallied_in_halves(subject, cases, stages, options, bar, others)
        failures = _failures_of(subject, cases, tallies, options, bar)

    first_case = cases[0]
    was_answered = any(tally.was_answered for tally in tallies.values())
    tallies = _with_every_gap(subject, tallies, asked, first_case)
    if options.case_dir is not None:
        for failure in failures:
            if not failure.diagnosis.follows_from:
                save_case(failure, options.case_dir)

    versions_used = versions() | dict(subject.versions)
    options = replace(options, assume=first_case.assume)  # a stored case brings its own
    remarks = [*subject.notes(), *_of_jitter(cases, options)]
    report = Report(subject.against, subject.title, versions_used, options, tallies, failures, remarks)
    if not was_answered:
        raise NoStageError(report)
    return report
