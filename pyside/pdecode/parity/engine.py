"""Running a whole check: choose the subject and the cases, assess it, and save what was asked for."""

import os
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import islice
from pathlib import Path

from tqdm import tqdm

from pdecode.errors import InputError, unknown
from pdecode.files.access import PathLike, write_text
from pdecode.julia import bridge
from pdecode.julia.settings import CUSTOM, check_has_reference
from pdecode.model.system import System
from pdecode.numerics.cores import cores
from pdecode.parity.failures import explained, save_case
from pdecode.parity.inputs.case import Case, prepared, with_formulas
from pdecode.parity.inputs.case_files import load_case
from pdecode.parity.inputs.catalogue import Cases, as_asked
from pdecode.parity.inputs.options import COUNT, TIMEOUT, Options
from pdecode.parity.inputs.pdes import DRAWN, allowing_coarse_solvers
from pdecode.parity.inputs.physical import continuous_settings
from pdecode.parity.inputs.receivers import RECEIVER_STAGES
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging import gaps
from pdecode.parity.judging.running import tallied
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.progress import progress_bar, say
from pdecode.parity.report import Report
from pdecode.parity.subjects.exchange import exchanged
from pdecode.parity.subjects.launch import is_port_folder
from pdecode.parity.subjects.live import LiveJulia
from pdecode.parity.subjects.port import Port, port_at, port_run_by
from pdecode.parity.subjects.recording import recorded, with_recording
from pdecode.parity.wording import in_a_row
from pdecode.versions import versions

Tallying = Callable[[], dict[str, Tally]]
Elsewhere = Callable[[Options], Tallying]
"""Starts to judge some stages of the recording in another process, and gives a function that waits for them."""

_MOST_QUICK_CASES = 64
_SECOND_HALF = tuple(RECEIVER_STAGES)  # about half of the compiling


class NoStageError(InputError):
    """The other side has none of the stages that were asked for."""

    def __init__(self, report: Report) -> None:
        super().__init__(f"no stage of {report.against} could be checked: {' '.join(report.gaps)}")
        self.report = report


def _reference(against: PathLike | None, options: Options) -> Subject:
    if options.own_system is not None:
        check_has_reference(options.own_system)
    if "wirtinger" in options.assume:
        raise InputError("wirtinger is assumed, but our Julia reference has the whole gradient; give a port")
    if against == "julia" or (against is None and not bridge.missing()):
        return LiveJulia()
    if options.system is not None or options.assume:
        raise InputError("the recording has fixed cases; system and assume need a port or live Julia")
    return recorded(precision=options.precision)


def _is_reference(against: PathLike | Subject | None, options: Options) -> bool:
    return options.command is None and against in (None, "julia", "recorded")


def subject_for(against: PathLike | Subject | None, options: Options) -> Subject:
    if options.quick and not _is_reference(against, options):
        raise InputError("quick is for the recording or live Julia; to shorten a port's check, pick stages")
    is_twin = options.own_system is not None
    if options.command is not None:
        if against is not None:
            raise InputError("both a port and a command are given; allowed: one of them")
        return port_run_by(options.command, options.timeout, is_twin)
    if isinstance(against, Subject):
        return against
    if against is None or _is_reference(against, options):
        return _reference(against, options)
    if os.path.isdir(against) and not is_port_folder(against):
        return exchanged(against, options)
    if not os.path.exists(against) and not Path(against).suffix:
        raise unknown("target or folder", str(against), ["julia", "recorded", "a port's path"])
    return port_at(against, options.timeout, is_twin)


def _stored_cases(subject: Subject, options: Options, is_replay: bool) -> list[Case]:
    if is_replay or (options.seed, options.count, options.extras) != (0, COUNT, ()):
        raise InputError(f"{subject.against} has fixed cases; seed, cases, extras and replay need a port or live Julia")
    cases = [case for case in subject.cases or () if options.kinds == DRAWN or case.p["kind"] in options.kinds]
    if not cases:
        raise InputError(f"{subject.against} has no case of kind {options.kinds[0]}")
    if options.system is not None and not all(case.is_fixed for case in cases):
        raise InputError(f"the cases in {subject.against} were exported without a system; export them again with it")
    return cases


def _cases_for(subject: Subject, options: Options, replayed: Case | None) -> Sequence[Case]:
    if subject.cases is not None:
        return _stored_cases(subject, options, replayed is not None)
    if replayed is not None:
        return [replayed]
    if isinstance(subject, LiveJulia):
        return Cases(options, "reference")
    return with_recording(Cases(options, "port"))


def _ready(subject: Subject, cases: Sequence[Case], stages: Sequence[str], bar: tqdm) -> Iterator[Case]:
    for case in prepared(cases, stages):
        # A port's default cases have recorded outputs. With formulas, measuring their rounding compiles nothing either.
        yield with_formulas(case) if isinstance(subject, Port) and not case.is_fixed else case
        bar.update()


def _tallied(
    subject: Subject, cases: Sequence[Case], stages: Sequence[str], options: Options, bar: tqdm
) -> dict[str, Tally]:
    if not stages:
        return {}
    bar.reset()
    return tallied(subject, _ready(subject, cases, stages, bar), stages, options.strict)


def _with_earlier_stages(
    subject: Subject, cases: Sequence[Case], tallies: dict[str, Tally], options: Options, bar: tqdm
) -> dict[str, Tally]:
    """A stage may fail only through an earlier one that was not asked for, which its diagnosis must then know."""
    order = list(subject.stages)
    last_failing = max((order.index(stage) for stage, tally in tallies.items() if tally.failures), default=0)
    unasked = [stage for stage in order[:last_failing] if stage in STAGES and stage not in tallies]
    found = _tallied(subject, cases, unasked, options, bar) | tallies
    return {stage: found[stage] for stage in order if stage in found}


def _undifferentiated(case: Case) -> list[str]:
    names = continuous_settings(case.system.channel) if case.p["kind"] == CUSTOM else ()
    return [name for name in names if name not in case.physical]


def _with_every_gap(subject: Subject, tallies: dict[str, Tally], asked: Iterable[str], case: Case) -> dict[str, Tally]:
    """The stages that were asked for or that came up, with the gaps that no single verdict shows."""
    if "settings_gradient" in tallies and (names := _undifferentiated(case)):
        tallies["settings_gradient"].add_gap(gaps.of_undifferentiated(in_a_row(names)))
    every = {stage: tallies.get(stage, Tally(stage)) for stage in asked}
    every |= {stage: tally for stage, tally in tallies.items() if tally.count() or tally.gaps}
    for stage, tally in every.items():
        if not (tally.count() or tally.gaps):
            tally.add_gap(gaps.NO_CASE if stage in subject.stages else gaps.LACKING)
        elif subject.gap:
            tally.add_gap(subject.gap)
    return every


def _of_first_shapes(cases: Sequence[Case]) -> list[Case]:
    """For each PDE, the cases that share the compiled code of its first one. Only the default cases are looked at."""
    shapes: dict[str, tuple[object, ...]] = {}
    chosen = []
    for case in islice(cases, _MOST_QUICK_CASES):
        if case.shape == shapes.setdefault(case.p["kind"], case.shape):
            chosen.append(case)
    return chosen


def _report(
    subject: Subject, cases: Sequence[Case], asked: Collection[str], options: Options, others: Tallying | None = None
) -> Report:
    """`others` gives the tallies of the second half."""
    is_restricted = options.stages is not None or options.quick
    stages = [stage for stage in subject.stages if stage in asked or not is_restricted]
    with progress_bar(len(cases), options.progress) as bar:
        tallies = {}
        if others:
            tallies = _tallied(subject, cases, [stage for stage in stages if stage not in _SECOND_HALF], options, bar)
            bar.set_description("receivers")
            tallies |= others()
        tallies |= _tallied(subject, cases, [stage for stage in stages if stage not in tallies], options, bar)
        tallies = {stage: tallies[stage] for stage in stages}
        with subject.quietly():
            evidence = _with_earlier_stages(subject, cases, tallies, options, bar)
            explained_failures = explained(subject, evidence, options.replay is not None, bar)
    failures = [failure for failure in explained_failures if failure.stage in tallies]
    first = cases[0]
    was_answered = any(tally.was_answered for tally in tallies.values())
    tallies = _with_every_gap(subject, tallies, asked, first)
    for failure in failures:
        if options.case_dir is not None and not failure.diagnosis.follows_from:
            save_case(failure, options.case_dir)
    used = versions() | dict(subject.versions)
    options = replace(options, assume=first.assume)  # a stored case brings its own
    report = Report(subject.against, subject.title, used, options, tallies, failures)
    if not was_answered:
        raise NoStageError(report)
    return report


def _first_verdict(subject: Subject, cases: Sequence[Case], options: Options) -> str:
    quick = replace(options, quick=True, case_dir=None)
    report = _report(subject, _of_first_shapes(cases), STAGES, quick)
    heading, *_, verdict = str(report).splitlines()
    if not report.agree:
        verdict = f"{report.first_disagreement} disagrees."
    return f"{heading}\nFirst verdict: {verdict}\nThe whole check follows.\n"


@allowing_coarse_solvers()
def recorded_tallies(options: Options) -> dict[str, Tally]:
    subject = recorded(precision=options.precision)
    cases = _stored_cases(subject, options, is_replay=False)
    return _tallied(subject, cases, list(options.stages or STAGES), options, progress_bar(len(cases), is_wanted=False))


@allowing_coarse_solvers()
def assess(
    subject: Subject,
    options: Options,
    announce: Callable[[str], object] | None = None,
    elsewhere: Elsewhere | None = None,
) -> Report:
    """The whole check of our own reference takes long, so `announce` is given a first verdict of it."""
    replayed, asked = None, options.stages or STAGES
    if options.replay is not None:
        replayed = as_asked(load_case(options.replay, options.own_system), options)
        asked = options.stages or tuple(filter(replayed.has, STAGES))
    cases = _cases_for(subject, options, replayed)
    if options.quick:
        cases = _of_first_shapes(cases)
    is_whole = options.stages is None and replayed is None and not options.quick
    others = None
    if elsewhere and is_whole and subject.against == "recorded" and cores() > 1:
        others = elsewhere(replace(options, stages=_SECOND_HALF))
    if announce and is_whole and _is_reference(subject.against, options):
        announce(_first_verdict(subject, cases, options))
    report = _report(subject, cases, asked, options, others)
    if options.report_dir is not None:
        write_text(Path(options.report_dir) / "report.html", report.to_html())
    return report


def run_check(
    against: PathLike | Subject | None,
    options: Options,
    announce: Callable[[str], object] | None = None,
    elsewhere: Elsewhere | None = None,
) -> Report:
    with subject_for(against, options) as subject:
        return assess(subject, options, announce, elsewhere)


def check(
    against: PathLike | Subject | None = None,
    *,
    command: str | None = None,
    timeout: float = TIMEOUT,
    seed: int = 0,
    count: int = COUNT,
    kind: str | None = None,
    extras: Collection[str] = (),
    system: System | PathLike | None = None,
    jitter: bool = False,
    assume: Collection[str] = (),
    precision: str = "float64",
    stages: Collection[str] | None = None,
    strict: bool = False,
    quick: bool = False,
    replay: PathLike | None = None,
    case_dir: PathLike | None = None,
    report_dir: PathLike | None = None,
    progress: bool = True,
) -> Report:
    """Compare JAX, stage by stage, with live Julia, its recording, or a port.

    Args:
        against: "julia", "recorded", a port's .py, .jl or .m file or executable, or a folder of exported cases and
            their outputs. With neither this nor `command`, it is live Julia if that is set up, or else the recording.
        command: a command line that starts a port.
        timeout: the seconds that a port has for one call.
        seed: chooses the drawn cases.
        count: how many cases are drawn. Without a system, a port gets the large cases too.
        kind: "heat" or "nlse", or None for both.
        extras: any of "ends", "sensors", "laplacian" and "unstable". Live Julia gets them all.
        system: a System, a preset's name, or a TOML or .py file. The check is then of that system alone.
        jitter: whether the system's real numbers are moved too, by up to a fifth.
        assume: the port's conventions, out of "dispersion-outside", "dispersion-first", "kerr-first",
            "nearest-sample", "wirtinger", "no-zeros" and "power-of-two".
        precision: the port's, "float64" or "float32", which sets the limits.
        stages: the only stages to check. The others are then no gap.
        strict: whether to try even the cases that may be too much work for the port.
        quick: for the recording or live Julia, whether to check only the five main stages, on one shape of each PDE.
        replay: a saved case, to be run in place of all the others.
        case_dir: the folder in which failing cases are saved, if they are to be.
        report_dir: the folder in which report.html is written, if it is to be.
        progress: whether a terminal or a notebook shows a progress bar, and a first verdict of our own reference.

    Returns:
        A `Report`, whose `agree` is the verdict, and whose `complete` says whether anything went unchecked.

    Example:
        >>> import pathlib, tempfile
        >>> port = pathlib.Path(tempfile.mkdtemp(), "port.py")
        >>> _ = port.write_text("def propagate(p, u0):\\n    return u0")
        >>> report = pdecode.parity.check(port, system="awgn", count=2, stages=["propagate"])
        >>> report.agree, report.complete
        (True, True)
    """
    options = Options(
        command=command,
        timeout=timeout,
        seed=seed,
        count=count,
        kind=kind,
        extras=extras,
        system=system,
        jitter=jitter,
        assume=assume,
        precision=precision,
        stages=stages,
        strict=strict,
        quick=quick,
        replay=replay,
        case_dir=case_dir,
        report_dir=report_dir,
        progress=progress,
    )
    return run_check(against, options, say if progress else None)
