"""Which subject a check is of, and which cases it gets."""

import os
from collections.abc import Sequence
from functools import partial
from itertools import islice
from pathlib import Path

from pdecode.errors import InputError, unknown
from pdecode.files.access import PathLike
from pdecode.julia import bridge
from pdecode.julia.decoding import check_has_reference
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.catalogue import Cases
from pdecode.parity.inputs.options import COUNT, Options
from pdecode.parity.inputs.pdes import DRAWN
from pdecode.parity.judging.subject import Subject
from pdecode.parity.subjects.exchange import exchanged
from pdecode.parity.subjects.launch import is_port_folder
from pdecode.parity.subjects.live import LiveJulia
from pdecode.parity.subjects.port import Opening, Port, port_at, port_run_by
from pdecode.parity.subjects.recording import recorded, with_recording
from pdecode.parity.subjects.twin import Twin

_MOST_QUICK_CASES = 64


def _reference(against: PathLike | None, options: Options) -> Subject:
    if options.own_system is not None:
        check_has_reference(options.own_system)
    if "wirtinger" in options.assume:
        raise InputError("wirtinger is assumed, but our Julia reference has the whole gradient; give a port")
    if against == "julia":
        return LiveJulia()
    if against is None and not bridge.missing():
        return LiveJulia()
    if options.system is not None or options.assume:
        raise InputError("the recording has fixed cases; system and assume need a port or live Julia")
    return recorded(precision=options.precision)


def is_reference(against: PathLike | Subject | None, options: Options) -> bool:
    return options.command is None and against in (None, "julia", "recorded")


def _opening(options: Options) -> Opening:
    if options.own_system is None:
        return Port
    return partial(Twin, options=options)


def _subject_at(path: PathLike, options: Options) -> Subject:
    if os.path.isdir(path) and not is_port_folder(path):
        return exchanged(path, options)
    if not os.path.exists(path) and not Path(path).suffix:
        raise unknown("target or folder", str(path), ["julia", "recorded", "a port's path"])
    return port_at(path, options.timeout, _opening(options))


def subject_for(against: PathLike | Subject | None, options: Options) -> Subject:
    if options.quick and not is_reference(against, options):
        raise InputError("quick is for the recording or live Julia; to shorten a port's check, pick stages")
    if options.command is not None:
        if against is not None:
            raise InputError("both a port and a command are given; allowed: one of them")
        return port_run_by(options.command, options.timeout, _opening(options))
    if isinstance(against, Subject):
        return against
    if against is None or is_reference(against, options):
        return _reference(against, options)
    return _subject_at(against, options)


def _asks_for_other_cases(options: Options) -> bool:
    return options.seed != 0 or options.count != COUNT or bool(options.extras)


def _of_kinds(cases: Sequence[Case], kinds: tuple[str, ...]) -> list[Case]:
    """If no one kind is asked for, even the kinds that are not drawn count."""
    if kinds == DRAWN:
        return list(cases)
    return [case for case in cases if case.p["kind"] in kinds]


def _stored_cases(subject: Subject, options: Options, is_replay: bool) -> list[Case]:
    assert subject.cases is not None
    if is_replay or _asks_for_other_cases(options):
        raise InputError(f"{subject.against} has fixed cases; seed, cases, extras and replay need a port or live Julia")
    cases = _of_kinds(subject.cases, options.kinds)
    if not cases:
        raise InputError(f"{subject.against} has no case of kind {options.kinds[0]}")
    if options.system is not None and not all(case.is_fixed for case in cases):
        raise InputError(f"the cases in {subject.against} were exported without a system; export them again with it")
    return cases


def cases_for(subject: Subject, options: Options, replayed: Case | None) -> Sequence[Case]:
    if subject.cases is not None:
        return _stored_cases(subject, options, replayed is not None)
    if replayed is not None:
        return [replayed]
    if isinstance(subject, LiveJulia):
        return Cases(options, "reference")
    return with_recording(Cases(options, "port"))


def of_first_shapes(cases: Sequence[Case]) -> list[Case]:
    """For each PDE, the cases that share the compiled code of its first one. Only the default cases are looked at."""
    shapes: dict[str, tuple[object, ...]] = {}
    chosen = []
    for case in islice(cases, _MOST_QUICK_CASES):
        first_shape = shapes.setdefault(case.p["kind"], case.shape)
        if case.shape == first_shape:
            chosen.append(case)
    return chosen
