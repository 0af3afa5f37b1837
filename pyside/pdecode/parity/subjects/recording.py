"""Outputs of the real Julia reference, shipped so that parity also runs where there is no Julia."""

import io
import json
from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import write_arrays
from pdecode.julia import bridge
from pdecode.parity.inputs.case import Case, in_precision
from pdecode.parity.inputs.case_files import checked_case, from_arrays, to_arrays
from pdecode.parity.inputs.catalogue import Cases, Entry
from pdecode.parity.inputs.options import Options
from pdecode.parity.inputs.pdes import DRAWN
from pdecode.parity.inputs.stages import STAGES, TABLE
from pdecode.parity.judging.subject import REFERENCE, Stored
from pdecode.parity.subjects.live import LiveJulia
from pdecode.versions import versions_in_words

FORMAT = 3  # format 1 had no outputs for a port's cases, and format 2 none for its large ones
SHIPPED = Path(__file__).with_name("recording.npz")
# On how many shapes of each kind a stage is recorded. The first five, and those that reuse their code, have no limit.
_USUAL_SHAPES = 1
_SHAPES = {
    **dict.fromkeys([*STAGES, "algorithm_1", "paper_potential_gradient", "scheduled_trajectory"], np.inf),
    **dict.fromkeys(["transmit", "ls", "bp"], 2),  # for the sensors, and for an odd grid
}


def _adds_little(entry: Entry, case: Case) -> bool:
    """Other cases have the sensors and the Laplacian noise, and heat covers heat-demo. But these may diverge."""
    return {"sensors", "noise"} <= case.p.keys() or entry.name == "the preset heat-demo"


def _thinned(cases: Cases) -> Iterator[Case]:
    """A recorded check is nearly all compiling, once a stage and shape. So most stages keep only their first shapes."""
    shapes: dict[tuple[str, str], set[tuple[Any, ...]]] = defaultdict(set)

    def is_kept(case: Case, stage: str) -> bool:
        seen = shapes[stage, case.p["kind"]]
        if len(seen) < _SHAPES.get(stage, _USUAL_SHAPES):
            seen.add(case.shape)
        return case.shape in seen

    for index, case in enumerate(cases):
        kept: tuple[str, ...]
        if _adds_little(cases.entry(index), case):
            kept = ("trajectory",)
        elif case.stages:
            kept = case.stages
        else:
            kept = tuple(stage for stage in TABLE if case.has(stage) and is_kept(case, stage))
        yield replace(case, stages=kept)


def _entries(julia: LiveJulia, prefix: str, case: Case, stages: Collection[str]) -> dict[str, Any]:
    outputs = {stage: julia.run(stage, case) for stage in filter(case.has, stages)}
    return {prefix + name: value for name, value in (to_arrays(case) | outputs).items()}


def default_port_cases() -> dict[str, Case]:
    """By their keys. Each kind is taken alone, as with --kind, which covers the check of both."""
    by_key = {}
    for kind in DRAWN:
        cases = Cases(Options(kind=kind), "port")
        for index in range(len(cases)):
            by_key[cases.entry(index).key] = cases[index]
    return by_key


def record(path: PathLike = SHIPPED) -> int:
    """Store what live Julia gives on a default live check's cases, and on a port's. Returns the former's number."""
    julia = LiveJulia()
    for_ports = default_port_cases()
    cases = list(_thinned(Cases(Options(), "reference")))
    about = {
        "format": FORMAT,
        "versions": julia.versions,
        "source_hash": bridge.source_hash(),
        "cases": len(cases),
        "port_cases": {key: case.name for key, case in for_ports.items()},
    }
    arrays = {"about": np.array(json.dumps(about))}
    for i, case in enumerate(cases):
        arrays |= _entries(julia, f"{i}/", case, TABLE)
    for key, case in for_ports.items():
        arrays |= _entries(julia, f"port/{key}/", case, STAGES)
    write_arrays(path, arrays, compressed=True)
    return len(cases)


def _under(arrays: Mapping[str, np.ndarray], prefix: str) -> tuple[dict[str, np.ndarray], dict[str, np.ndarray]]:
    """One case's own arrays, and its outputs."""
    own = {key.removeprefix(prefix): arrays[key] for key in arrays if key.startswith(prefix)}
    outputs = {}
    for stage in TABLE:
        if stage in own:
            outputs[stage] = own.pop(stage)
    return own, outputs


def opened(path: PathLike, precision: str = "float64") -> tuple[Stored, str]:
    """A recording of any format, and the hash of the reference that made it."""
    with reading(path) as file, np.load(file) as arrays:  # which reads only the arrays that are asked for
        about = json.loads(arrays["about"].item())
        if about["format"] not in range(1, FORMAT + 1):
            raise InputError(f"its format is {shown(about['format'])}; this pdecode reads formats 1 to {FORMAT}")
        outputs = {}
        for i in range(about["cases"]):
            own, by_stage = _under(arrays, f"{i}/")
            case = in_precision(checked_case(own), precision)
            outputs[case] = by_stage
    title = f"recorded outputs; no Julia ran (made by {versions_in_words(about['versions'])})"
    subject = Stored("recorded", title, outputs, list(TABLE))
    subject.usual_source = REFERENCE
    subject.versions = about["versions"]
    return subject, about["source_hash"]


def recorded(path: PathLike = SHIPPED, precision: str = "float64") -> Stored:
    subject, source_hash = opened(path, precision)
    if source_hash != bridge.source_hash():
        raise InputError(f"{path}: the recording is stale: julia_ref has changed since; run `pdecode julia record`")
    return subject


def with_recording(cases: Cases) -> Cases:
    """The same cases. Those that were recorded expect Julia's outputs, and so compile nothing."""
    arrays = np.load(io.BytesIO(SHIPPED.read_bytes()))
    about = json.loads(arrays["about"].item())
    names = {}
    is_current = about["source_hash"] == bridge.source_hash()
    if is_current:
        names = about.get("port_cases", {})

    def lookup(key: str) -> Case | None:
        if key not in names:
            return None
        own, outputs = _under(arrays, f"port/{key}/")
        case = replace(from_arrays(own), name=names[key])
        case.known.update(outputs)
        return case

    return replace(cases, recorded=lookup)
