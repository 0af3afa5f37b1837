"""Outputs of the real Julia reference, shipped so that parity also runs where there is no Julia."""

import json
from pathlib import Path

import numpy as np

from pdecode.comparing.case import Case, from_arrays, to_arrays
from pdecode.comparing.generation import EXTRAS, preset_cases, seeded_cases
from pdecode.comparing.live import LiveJulia
from pdecode.comparing.stages import TABLE
from pdecode.comparing.subjects import Stored
from pdecode.errors import InputError
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import read_arrays, write_arrays
from pdecode.julia import bridge
from pdecode.versions import listed

FORMAT = 1
SHIPPED = Path(__file__).with_name("recording.npz")


def record(path: PathLike = SHIPPED) -> int:
    """Run live Julia on the cases of a default live check, and store what it gives. Returns their number."""
    julia = LiveJulia()
    cases = seeded_cases(0, 16, None, EXTRAS) + preset_cases(0)
    about = {
        "format": FORMAT,
        "versions": julia.versions,
        "source_hash": bridge.source_hash(),
        "cases": len(cases),
    }
    arrays = {"about": np.array(json.dumps(about))}
    for i, case in enumerate(cases):
        outputs = {stage: julia.run(stage, case) for stage in TABLE if case._has(stage)}
        arrays |= {f"{i}/{name}": value for name, value in (to_arrays(case) | outputs).items()}
    write_arrays(path, arrays, compressed=True)
    return len(cases)


def recorded(path: PathLike = SHIPPED) -> Stored:
    with reading(path) as file:
        arrays = read_arrays(file)
        about = json.loads(arrays["about"].item())
        if about["format"] != FORMAT or about["source_hash"] != bridge.source_hash():
            raise InputError("the recording is stale: julia_ref has changed since; run `pdecode julia record`")
        outputs: dict[Case, dict[str, np.ndarray]] = {}
        for i in range(about["cases"]):
            own = {key.partition("/")[2]: value for key, value in arrays.items() if key.startswith(f"{i}/")}
            stages = {stage: own.pop(stage) for stage in TABLE if stage in own}
            outputs[from_arrays(own)] = stages
    subject = Stored(
        "recorded",
        f"recorded outputs; no Julia ran (made by {listed(about['versions'])})",
        outputs,
        list(TABLE),
    )
    subject.versions = about["versions"]
    return subject
