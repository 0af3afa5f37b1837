"""Checking a port in any language: cases go out as files, and its outputs come back as files."""

import difflib
import warnings
from collections.abc import Collection
from pathlib import Path

from pdecode.errors import InputError, unknown
from pdecode.files.access import PathLike, reading, write_text
from pdecode.files.arrays import read_arrays, write_arrays
from pdecode.model.port_settings import with_dotted
from pdecode.model.system import System
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.case_files import load_case, to_arrays
from pdecode.parity.inputs.catalogue import Cases, as_asked
from pdecode.parity.inputs.large import is_vast
from pdecode.parity.inputs.options import COUNT, Options
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.judging.gaps import NO_VAST_CASES
from pdecode.parity.judging.subject import Stored
from pdecode.parity.subjects.recording import with_recording

TEMPLATES = Path(__file__).with_name("templates")
_FORMATS = ("npz", "mat")


def export_cases(
    folder: PathLike,
    format: str = "npz",
    *,
    seed: int = 0,
    count: int = COUNT,
    kind: str | None = None,
    extras: Collection[str] = (),
    system: System | PathLike | None = None,
    jitter: bool = False,
    assume: Collection[str] = (),
    strict: bool = False,
) -> None:
    """Write case-001 and so on, with a README.txt that describes them, for `check(folder)` to judge the answers.

    Args:
        folder: where they go. It must hold no cases yet.
        format: "npz" or "mat".
        seed: chooses the drawn cases.
        count: how many cases are drawn. Without a system, the large cases are added.
        kind: "heat" or "nlse", or None for both.
        extras: any of "ends", "sensors", "laplacian" and "unstable".
        system: a System, a preset's name or a file. The cases are then of that system alone.
        jitter: whether the system's real numbers are moved too, by up to a fifth.
        assume: the names of the port's conventions.
        strict: whether to write the cases of 66,000 samples and symbols too, which a plain port may not afford.

    Returns:
        None.
    """
    options = Options(
        seed=seed, count=count, kind=kind, extras=extras, system=system, jitter=jitter, assume=assume, strict=strict
    )
    if format not in _FORMATS:
        raise unknown("format", format, _FORMATS)
    folder = Path(folder)
    if any(any(folder.glob(pattern)) for pattern in ("case-*", "out-*", "README.txt")):
        raise InputError(f"{folder} already holds cases, outputs or a README.txt; choose another folder")
    # A script that answers every file cannot be spared the cases that it cannot afford.
    cases = (case for case in with_recording(Cases(options, "port")) if options.strict or not is_vast(case))
    for number, case in enumerate(cases, 1):
        arrays = to_arrays(case)
        if format == "mat":  # MATLAB rounds any arithmetic that touches an integer type
            floats = {key: value if isinstance(value, str) else value * 1.0 for key, value in arrays.items()}
            arrays = with_dotted({}, floats)
        write_arrays(folder / f"case-{number:03}.{format}", arrays)
    write_text(folder / "README.txt", (TEMPLATES / "cases.txt").read_text("utf-8").replace("EXT", format))


def _unread_names(names: Collection[str], case: Case) -> set[str]:
    """The variables that are no stage. One that looks like a missing stage is refused, lest it pass unchecked."""
    others = set(names) - {*STAGES, *to_arrays(case)}
    missing = [stage for stage in STAGES if stage not in names]
    for name in sorted(others):
        plain = name.lower().replace("_", "")
        holds = [stage for stage in missing if stage.replace("_", "") in plain]
        for stage in holds or difflib.get_close_matches(name.lower(), missing, 1, 0.7):
            raise InputError(f"it holds {name!r} and no {stage!r}; only these names are checked: {', '.join(STAGES)}")
    return others


def exchanged(folder: PathLike, options: Options) -> Stored:
    """The outputs that a user's program wrote beside the exported cases."""
    outputs, unread = {}, set()
    files = {path.name for format in _FORMATS for path in Path(folder).glob(f"[oO][uU][tT]*.{format}")}
    for path in sorted(path for format in _FORMATS for path in Path(folder).glob(f"case-*.{format}")):
        answers = [path.with_name(f"out{path.stem[4:]}.{format}") for format in _FORMATS]
        case, found = as_asked(load_case(path, options.own_system), options), {}
        if len(answers := [answer for answer in answers if answer.exists()]) > 1:
            raise InputError(f"both {answers[0]} and {answers[1]} answer {path.name}; remove one")
        for answer in answers:
            with reading(answer):
                found = read_arrays(answer)
                unread |= _unread_names(found, case)
            files.discard(answer.name)
        outputs[case] = found
    if not outputs:
        raise InputError(f"{folder} holds no case files; write them with `pdecode port export`")
    subject = Stored(str(folder), f"the outputs in {folder}", outputs, STAGES)
    if not subject.stages:
        raise InputError(f"{folder} has no stage to check; write out-001 and so on, with any of: {', '.join(STAGES)}")
    if not any(case.is_fixed or is_vast(case) for case in outputs):
        subject.gap = NO_VAST_CASES
    for what, names in (("variables, which are no stage", unread), ("files, which answer no case", files)):
        if names:
            warnings.warn(f"{folder}: these {what}, are not checked: {', '.join(sorted(names))}", stacklevel=2)
    return subject
