"""Running a whole check: choose the subject and the cases, assess it, and save what was asked for."""

from collections.abc import Callable, Collection, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from pathlib import Path

from pdecode.files.access import PathLike, write_text
from pdecode.model.system import System
from pdecode.numerics.cores import cores
from pdecode.parity.assessment import SECOND_HALF, Tallying, report_on, tallied_with_progress
from pdecode.parity.choosing import cases_for, is_reference, of_first_shapes, subject_for
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.case_files import load_case
from pdecode.parity.inputs.catalogue import Cases, as_asked
from pdecode.parity.inputs.options import COUNT, TIMEOUT, Options
from pdecode.parity.inputs.pdes import allowing_coarse_solvers
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.subject import Subject
from pdecode.parity.judging.tally import Tally
from pdecode.parity.progress import progress_bar, say
from pdecode.parity.report import Report, first_verdict
from pdecode.parity.subjects.recording import recorded

Elsewhere = Callable[[Options], Tallying]
"""Starts `second_half` in another process, and gives a function that waits for its result."""


def _quick_report(subject: Subject, cases: Sequence[Case], options: Options) -> Report:
    quick = replace(options, quick=True, case_dir=None)
    return report_on(subject, of_first_shapes(cases), STAGES, quick)


def _replayed_case(options: Options) -> Case | None:
    if options.replay is None:
        return None
    return as_asked(load_case(options.replay, options.own_system), options)


def _stages_asked_for(options: Options, replayed: Case | None) -> Collection[str]:
    if options.stages is not None:
        return options.stages
    if replayed is not None:
        return tuple(filter(replayed.has, STAGES))
    return STAGES


def _is_whole_check(options: Options) -> bool:
    return options.stages is None and options.replay is None and not options.quick


@allowing_coarse_solvers()
def second_half(options: Options) -> dict[str, Tally]:
    """What another process does for a whole check of the recording."""
    subject = recorded(precision=options.precision)
    cases = cases_for(subject, options, replayed=None)
    bar = progress_bar(len(cases), is_wanted=False)
    return tallied_with_progress(subject, cases, SECOND_HALF, options, bar)


@allowing_coarse_solvers()
def assess(
    subject: Subject,
    options: Options,
    announce: Callable[[str], object] | None = None,
    elsewhere: Elsewhere | None = None,
) -> Report:
    """The whole check of our own reference takes long, so `announce` is given a first verdict of it."""
    replayed = _replayed_case(options)
    asked = _stages_asked_for(options, replayed)
    cases = cases_for(subject, options, replayed)
    if options.quick:
        cases = of_first_shapes(cases)
    others = None
    if _is_whole_check(options):
        if elsewhere and subject.against == "recorded" and cores() > 1:
            others = elsewhere(options)
        if announce and is_reference(subject.against, options):
            announce(first_verdict(_quick_report(subject, cases, options)))
    report = report_on(subject, cases, asked, options, others)
    if options.report_dir is not None:
        write_text(Path(options.report_dir) / "report.html", report.to_html())
    return report


def warm_up(options: Options) -> None:
    """Drawing a system's first case compiles its solver, which can go on while a port starts."""
    if options.own_system is not None and options.replay is None:
        pool = ThreadPoolExecutor(1)
        pool.submit(lambda: Cases(options)[0])  # any error comes again when the case is drawn for use
        pool.shutdown(wait=False)


@allowing_coarse_solvers()
def run_check(
    against: PathLike | Subject | None,
    options: Options,
    announce: Callable[[str], object] | None = None,
    elsewhere: Elsewhere | None = None,
) -> Report:
    warm_up(options)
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
    announce = say if progress else None
    return run_check(against, options, announce)
