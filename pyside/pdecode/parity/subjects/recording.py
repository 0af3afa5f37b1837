"""Outputs of the real Julia reference, shipped so that parity also runs where there is no Julia."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import read_arrays, write_arrays
from pdecode.julia import bridge
from pdecode.parity.inputs.case import Case, from_arrays, to_arrays
from pdecode.parity.inputs.generation import live_cases, seeded_cases
from pdecode.parity.inputs.stages import STAGES, TABLE
from pdecode.parity.judging.compare import relative_error
from pdecode.parity.judging.subject import Stored
from pdecode.parity.subjects.live import LiveJulia
from pdecode.versions import listed

FORMAT = 2  # format 1 had no outputs for a port's default cases
SHIPPED = Path(__file__).with_name("recording.npz")
_PORT_CASES = 32  # 16 of each kind, for --kind
_ROUNDING = 1e-13  # a seed gives the same case on every processor, but not to the last bit


def _entries(julia: LiveJulia, prefix: str, cases: Iterable[Case], stages: Iterable[str]) -> dict[str, Any]:
    entries: dict[str, Any] = {}
    for i, case in enumerate(cases):
        outputs = {stage: julia.run(stage, case) for stage in filter(case.has, stages)}
        entries |= {f"{prefix}{i}/{name}": value for name, value in (to_arrays(case) | outputs).items()}
    return entries


def record(path: PathLike = SHIPPED) -> int:
    """Store what live Julia gives on a default live check's cases, and on a port's. Returns the former's number."""
    julia, cases = LiveJulia(), live_cases(0, 16, None)
    about = {"format": FORMAT, "versions": julia.versions, "source_hash": bridge.source_hash(), "cases": len(cases)}
    arrays = {"about": np.array(json.dumps(about))}
    arrays |= _entries(julia, "", cases, TABLE)
    arrays |= _entries(julia, "port/", seeded_cases(0, _PORT_CASES, None, ()), STAGES)
    write_arrays(path, arrays, compressed=True)
    return len(cases)


def opened(path: PathLike) -> tuple[Stored, str]:
    """A recording of any format, and the hash of the reference that made it."""
    with reading(path) as file:
        arrays = read_arrays(file)
        about = json.loads(arrays["about"].item())
        if about["format"] not in (1, FORMAT):
            raise InputError(f"its format is {shown(about['format'])}; this pdecode reads formats 1 and {FORMAT}")
        outputs: dict[Case, dict[str, np.ndarray]] = {}
        for i in range(about["cases"]):
            own = {key.partition("/")[2]: value for key, value in arrays.items() if key.startswith(f"{i}/")}
            stages = {stage: own.pop(stage) for stage in TABLE if stage in own}
            outputs[from_arrays(own)] = stages
    title = f"recorded outputs; no Julia ran (made by {listed(about['versions'])})"
    subject = Stored("recorded", title, outputs, list(TABLE))
    subject.versions = about["versions"]
    return subject, about["source_hash"]


def recorded(path: PathLike = SHIPPED) -> Stored:
    subject, source_hash = opened(path)
    if source_hash != bridge.source_hash():
        raise InputError(f"{path}: the recording is stale: julia_ref has changed since; run `pdecode julia record`")
    return subject


def _is_twin(ours: Any, theirs: np.ndarray) -> bool:
    if np.shape(ours) != theirs.shape:
        return False
    if theirs.dtype.kind not in "fc":
        return np.array_equal(ours, theirs)
    return relative_error(ours, theirs) <= _ROUNDING


def with_recorded_outputs(cases: Iterable[Case]) -> Iterator[Case]:
    """The cases, with the recorded ones in place of their twins. Those expect Julia's outputs and compile nothing."""
    with np.load(SHIPPED) as arrays:
        is_fresh = json.loads(arrays["about"].item())["source_hash"] == bridge.source_hash()
        starts = {f"port/{i}/": arrays[f"port/{i}/s0"] for i in range(_PORT_CASES) if is_fresh}

        def twin_of(case: Case) -> Case:
            ours = to_arrays(case)
            for prefix in (prefix for prefix, s0 in starts.items() if _is_twin(case.s0, s0)):
                theirs = {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}
                outputs = {stage: theirs.pop(stage) for stage in STAGES}
                if ours.keys() == theirs.keys() and all(_is_twin(ours[name], theirs[name]) for name in ours):
                    twin = from_arrays(theirs)
                    twin.known.update(outputs)
                    return twin
            return case

        yield from map(twin_of, cases)
