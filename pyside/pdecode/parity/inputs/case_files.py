"""A case's form in files."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from pdecode.errors import InputError, shown, unknown
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import read_arrays, read_variables
from pdecode.model.port_settings import CUSTOM, ENDS, Settings, flattened, key_of, port_settings, with_dotted
from pdecode.model.system import System, observation, state, waveform_input
from pdecode.numerics.precision import checked
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.conventions import checked_conventions
from pdecode.parity.inputs.problem import INPUTS
from pdecode.parity.inputs.stages import TABLE

FORMAT = 2  # format 1 had only our heat and our fibre, and no assume, stages or is_fixed
_VECTORS = (*INPUTS, "grid", "positions", "sensors", *ENDS)
_COUNTS = ("steps", "iterations", "spans", "samples_per_symbol")


def to_arrays(case: Case) -> dict[str, Any]:
    arrays = {"format": FORMAT, **flattened(case.p)}
    for name in INPUTS:
        arrays[name] = getattr(case, name)
    if case.assume:
        arrays["assume"] = ",".join(case.assume)
    if case.stages:
        arrays["stages"] = ",".join(case.stages)
    if case.is_fixed:
        arrays["is_fixed"] = 1
    return arrays


def _restored(key: str, value: np.ndarray) -> Any:
    """A value of one of our own systems, whatever shape and number type a MAT file gave it."""
    if key == "H":
        return value.astype(np.int64)
    if key in _VECTORS or value.size > 1:
        return value.ravel()
    if key in _COUNTS:
        return int(value.item())
    return value.item()


def _restored_like(model: Any, value: np.ndarray) -> Any:
    """The same for a user's channel, whose own setting shows the form."""
    if not isinstance(model, np.ndarray):
        return type(model)(value.item())
    return value.astype(model.dtype).reshape(model.shape)


def _is_users_own(arrays: Mapping[str, np.ndarray]) -> bool:
    kinds = [arrays[key].item() for key in ("kind", "noise") if key in arrays]
    return CUSTOM in kinds


def _own_settings(arrays: Mapping[str, np.ndarray], origin: System | None) -> Settings:
    """What a case says of a user's own channel. The channel itself is code, which a data file never holds."""
    if origin is None:
        raise InputError("it is a case of your own channel or noise; give the file that defines that with --system")
    settings = port_settings(origin)
    if origin.bandwidth is not None:
        bandwidth = key_of(settings, "bandwidth")
        if bandwidth not in arrays:
            del settings[bandwidth]  # 0.3.0 saved its cases without it
    models = flattened(settings)
    missing = sorted(models.keys() - arrays.keys())
    if missing:
        raise InputError(f"it is a case of another system than the one given: it has no {missing[0]}")
    return {key: _restored_like(model, arrays[key]) for key, model in models.items() if key not in ("H", "positions")}


def _checked_stages(names: str) -> tuple[str, ...]:
    stages = tuple(names.split(","))
    for stage in stages:
        if stage not in TABLE:
            raise unknown("stage", stage, TABLE)
    return stages


def from_arrays(arrays: Mapping[str, np.ndarray], origin: System | None = None) -> Case:
    """The inverse of `to_arrays`."""
    version = arrays["format"].item()
    if version not in (1, FORMAT):
        raise InputError(f"its format is {shown(version)}; this pdecode reads formats 1 and {FORMAT}")
    if _is_users_own(arrays):
        own_settings = _own_settings(arrays, origin)
    else:
        own_settings = {}
        origin = None  # the file describes the whole system

    values = {}
    for key, value in arrays.items():
        if key in own_settings:
            values[key] = own_settings[key]
        else:
            values[key] = _restored(key, value)

    del values["format"]
    s, u0, y, s0 = [values.pop(name) for name in INPUTS]
    assume = checked_conventions(values.pop("assume", "").replace(",", " ").split())
    stages = None
    if "stages" in values:
        stages = _checked_stages(values.pop("stages"))
    is_fixed = bool(values.pop("is_fixed", False))
    p = with_dotted({}, values)
    return Case(p, s, u0, y, s0, origin, assume, stages, is_fixed=is_fixed)


def checked_case(arrays: Mapping[str, np.ndarray], origin: System | None = None) -> Case:
    """`from_arrays`, for a file that may hold anything."""
    try:
        case = from_arrays(arrays, origin)
        system = case.system
    except InputError:
        raise
    except (KeyError, IndexError, ValueError, TypeError, AttributeError, OverflowError) as failure:
        raise InputError(f"it is not a case that pdecode wrote ({failure!r})") from None
    for argument in (state(system, "s", case.s), waveform_input(system, case.u0), observation(system, case.y)):
        checked(argument)
    checked(state(system, "s0", case.s0))
    return case


def _nested_settings(file: Path) -> dict[str, np.ndarray]:
    """A MAT file has a channel's nested settings in structs, which `read_arrays` leaves out."""
    variables = read_variables(file)
    if isinstance(variables, str):
        return {}
    return {key: value for key, value in variables.items() if "." in key and isinstance(value, np.ndarray)}


def load_case(path: PathLike, origin: System | None = None) -> Case:
    with reading(path) as file:
        nested = {}
        if origin is not None:
            nested = _nested_settings(file)
        return checked_case(read_arrays(file) | nested, origin)
