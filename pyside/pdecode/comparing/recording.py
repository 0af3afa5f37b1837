"""Outputs of the real Julia reference, shipped so that parity also runs where there is no Julia."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from pdecode.comparing.case import Case, from_arrays, to_arrays
from pdecode.comparing.generation import live_cases, seeded_cases
from pdecode.comparing.live import LiveJulia
from pdecode.comparing.stages import STAGES, TABLE
from pdecode.comparing.subjects import Stored
from pdecode.errors import InputError, shown
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import read_arrays, write_arrays
from pdecode.julia import bridge
from pdecode.versions import listed

FORMAT = 2  # format 1 had no outputs for a port's default cases
SHIPPED = Path(__file__).with_name("recording.npz")


def _digest(case: Case) -> str:
    parts = (name.encode() + np.asarray(value).tobytes() for name, value in to_arrays(case).items())
    return hashlib.sha256(b"".join(parts)).hexdigest()[:24]


def record(path: PathLike = SHIPPED) -> int:
    """Store what live Julia gives on a default live check's cases, and on a port's. Returns the former's number."""
    julia, cases = LiveJulia(), live_cases(0, 16, None)
    about = {"format": FORMAT, "versions": julia.versions, "source_hash": bridge.source_hash(), "cases": len(cases)}
    arrays = {"about": np.array(json.dumps(about))}
    for i, case in enumerate(cases):
        outputs = {stage: julia.run(stage, case) for stage in TABLE if case.has(stage)}
        arrays |= {f"{i}/{name}": value for name, value in (to_arrays(case) | outputs).items()}
    for case in seeded_cases(0, 32, None, ()):  # 16 of each kind, for --kind
        arrays |= {f"port/{_digest(case)}/{stage}": julia.run(stage, case) for stage in STAGES}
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


@cache
def _outputs_for_ports() -> dict[str, Any]:
    with np.load(SHIPPED) as arrays:
        if json.loads(arrays["about"].item())["source_hash"] != bridge.source_hash():
            return {}
        return {key: arrays[key] for key in arrays if key.startswith("port/")}


def with_recorded_outputs(cases: Iterable[Case]) -> Iterator[Case]:
    """The cases. One that is in the recording, to the last bit, expects Julia's outputs and so compiles nothing."""
    outputs = _outputs_for_ports()
    for case in cases:
        prefix = f"port/{_digest(case)}/"
        case.known.update({stage: outputs[prefix + stage] for stage in STAGES if prefix + stage in outputs})
        yield case
