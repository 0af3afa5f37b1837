"""Checking a port in any language: cases go out as files, and its outputs come back as files."""

import difflib
import warnings
from collections.abc import Collection
from pathlib import Path
from typing import Any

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
_LEAST_LIKENESS = 0.7  # by difflib's measure, from which a name is taken for a misspelt stage


def _matlab_variables(arrays: dict[str, Any]) -> dict[str, Any]:
    """With structs for dotted names, and in floats, since MATLAB rounds any arithmetic that touches an integer type."""
    variables = {}
    for key, value in arrays.items():
        if isinstance(value, str):
            variables[key] = value
        else:
            variables[key] = value * 1.0
    return with_dotted({}, variables)


def _check_is_unused(folder: Path) -> None:
    for pattern in ("case-*", "out-*", "README.txt"):
        if any(folder.glob(pattern)):
            raise InputError(f"{folder} already holds cases, outputs or a README.txt; choose another folder")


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
    _check_is_unused(folder)
    # A script that answers every file cannot be spared the cases that it cannot afford.
    cases = (case for case in with_recording(Cases(options, "port")) if options.strict or not is_vast(case))
    for number, case in enumerate(cases, 1):
        arrays = to_arrays(case)
        if format == "mat":
            arrays = _matlab_variables(arrays)
        write_arrays(folder / f"case-{number:03}.{format}", arrays)
    readme = (TEMPLATES / "cases.txt").read_text("utf-8")
    write_text(folder / "README.txt", readme.replace("EXT", format))


def _stage_resembled(name: str, stages: list[str]) -> str | None:
    """The first stage that is a part of the name, or else the one that is spelt most like it."""
    letters = name.lower().replace("_", "")
    for stage in stages:
        if stage.replace("_", "") in letters:
            return stage
    close = difflib.get_close_matches(name.lower(), stages, n=1, cutoff=_LEAST_LIKENESS)
    if close:
        return close[0]
    return None


def _unread_names(names: Collection[str], case: Case) -> set[str]:
    """The variables that are no stage. One that looks like a missing stage is refused, lest it pass unchecked."""
    others = set(names) - {*STAGES, *to_arrays(case)}
    missing = [stage for stage in STAGES if stage not in names]
    for name in sorted(others):
        stage = _stage_resembled(name, missing)
        if stage is not None:
            raise InputError(f"it holds {name!r} and no {stage!r}; only these names are checked: {', '.join(STAGES)}")
    return others


def _files(folder: PathLike, stem: str) -> list[Path]:
    """Those of any format whose stem fits the pattern."""
    paths: list[Path] = []
    for format in _FORMATS:
        paths += Path(folder).glob(f"{stem}.{format}")
    return sorted(paths)


def _answer_to(case_file: Path) -> Path | None:
    stem = "out" + case_file.stem[len("case") :]
    candidates = [case_file.with_name(f"{stem}.{format}") for format in _FORMATS]
    answers = [path for path in candidates if path.exists()]
    if not answers:
        return None
    if len(answers) > 1:
        raise InputError(f"both {answers[0]} and {answers[1]} answer {case_file.name}; remove one")
    return answers[0]


def _warn_of_unchecked(folder: PathLike, what: str, names: set[str]) -> None:
    if names:
        warnings.warn(f"{folder}: these {what}, are not checked: {', '.join(sorted(names))}", stacklevel=3)


def exchanged(folder: PathLike, options: Options) -> Stored:
    """The outputs that a user's program wrote beside the exported cases."""
    outputs: dict[Case, dict[str, Any]] = {}
    unread_variables: set[str] = set()
    unread_files = {path.name for path in _files(folder, "[oO][uU][tT]*")}
    for case_file in _files(folder, "case-*"):
        case = as_asked(load_case(case_file, options.own_system), options)
        answer = _answer_to(case_file)
        if answer is None:
            outputs[case] = {}
            continue
        with reading(answer):
            outputs[case] = read_arrays(answer)
            unread_variables |= _unread_names(outputs[case], case)
        unread_files.discard(answer.name)
    if not outputs:
        raise InputError(f"{folder} holds no case files; write them with `pdecode port export`")

    subject = Stored(str(folder), f"the outputs in {folder}", outputs, STAGES)
    if not subject.stages:
        raise InputError(f"{folder} has no stage to check; write out-001 and so on, with any of: {', '.join(STAGES)}")
    if not any(case.is_fixed or is_vast(case) for case in outputs):
        subject.gap = NO_VAST_CASES
    _warn_of_unchecked(folder, "variables, which are no stage", unread_variables)
    _warn_of_unchecked(folder, "files, which answer no case", unread_files)
    return subject
