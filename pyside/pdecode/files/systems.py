"""Systems from presets, TOML files and flat dictionaries of settings."""

import math
import os
import tomllib
from collections.abc import Mapping
from dataclasses import MISSING, fields
from pathlib import Path
from typing import Any

import numpy as np

from pdecode import limits
from pdecode.channels.heat import Heat
from pdecode.channels.nlse import Nlse
from pdecode.codes.code import Code
from pdecode.codes.cyclic import NAME
from pdecode.errors import InputError, real, shown, unknown
from pdecode.files.access import PathLike, reading
from pdecode.files.matrices import load_code
from pdecode.files.text import read_text
from pdecode.model.system import System

FORMAT = 1
KINDS: dict[str, Any] = {"heat": Heat, "nlse": Nlse}
PRESETS = ("heat-demo", "heat", "nlse")
_EVEN_PULSES = ("first_position", "spacing")


def preset_text(name: str) -> str:
    """A preset's TOML, to start a system file from."""
    if name not in PRESETS:
        raise unknown("preset", name, PRESETS)
    return (Path(__file__).parent / "presets" / f"{name}.toml").read_text("utf-8")


def _read(path: Path) -> dict[str, Any]:
    try:
        written = tomllib.loads(read_text(path, limits.SYSTEM_FILE_BYTES))
    except InputError:
        raise
    except (ValueError, RecursionError) as failure:
        raise InputError(
            f"it is not TOML: {failure}; write key = value, with decimal points, and # before a title"
        ) from None
    settings = {key.lower(): value for key, value in written.items()}
    if len(settings) != len(written):
        raise InputError("a setting is given twice, in different letter cases")
    if (version := settings.get("format", FORMAT)) != FORMAT:
        raise InputError(f"format is {shown(version)}; this pdecode reads format {FORMAT}, written as a bare number")
    code = settings.get("code")
    if isinstance(code, str) and not NAME.fullmatch(code) and os.path.exists(path.parent / code):
        settings["code"] = path.parent / code
    return settings


def _as_code(value: Any) -> Code:
    if isinstance(value, Code):
        return value
    return load_code(value) if isinstance(value, str | os.PathLike) else Code(value)


def _grown(settings: Mapping[str, Any], extra_pulses: int) -> int:
    """The samples of a grid that keeps its margins around more pulses."""
    cells = extra_pulses * real("spacing", settings["spacing"], 0, above=True) / real("dx", settings["dx"], 1e-50)
    samples = math.ceil(real("samples", settings["samples"], 2) + cells - 1e-6)
    if settings.get("kind") != "nlse":
        return samples
    return min(odd << max(0, (samples - 1) // odd).bit_length() for odd in (1, 3, 5))  # a quick FFT length


def from_settings(settings: Mapping[str, Any]) -> System:
    """The system that a flat dictionary describes."""
    if (kind := settings.get("kind")) is None:
        raise InputError(f"the setting kind is missing; allowed: {', '.join(KINDS)}")
    if kind not in list(KINDS):
        raise unknown("kind", kind, KINDS)
    channel_fields = fields(KINDS[kind])
    system_fields = [field for field in fields(System) if field.name != "channel"]
    allowed = ["kind", "format", *_EVEN_PULSES, *(field.name for field in (*channel_fields, *system_fields))]
    for key in settings:
        if key not in allowed:
            raise unknown(f"{kind} setting", key, allowed)
    required = [field.name for field in (*channel_fields, *system_fields) if field.default is MISSING]
    if "positions" not in settings:
        required = [*(key for key in required if key != "positions"), *_EVEN_PULSES]
    elif any(key in settings for key in _EVEN_PULSES):
        raise InputError("the pulses are placed twice; allowed: positions, or first_position and spacing")
    if missing := [key for key in required if key not in settings]:
        raise InputError(f"missing settings: {', '.join(missing)}; `pdecode preset {kind}` prints a whole system")
    values = {**settings, "code": _as_code(settings["code"])}
    channel = KINDS[kind](**{field.name: values[field.name] for field in channel_fields if field.name in values})
    if "positions" not in values:
        spacing = real("spacing", values["spacing"], 0, above=True)
        values["positions"] = real("first_position", values["first_position"]) + spacing * np.arange(values["code"].n)
    return System(
        channel=channel, **{field.name: values[field.name] for field in system_fields if field.name in values}
    )


def load_system(source: PathLike, /, **changes: Any) -> System:
    """A preset (`heat-demo`, `heat`, `nlse`) or a TOML file, with any settings changed.

    `code` may be a name, a file, a matrix or a Code. For a longer code the pulse spacing and the grid
    step stay, and the grid grows, unless `samples` is given too.
    """
    if isinstance(source, str) and source in PRESETS:
        settings = tomllib.loads(preset_text(source))
    elif os.path.exists(source) or Path(source).suffix:
        with reading(source) as path:
            settings = _read(path)
    else:
        raise unknown("preset or file", str(source), PRESETS)
    usual_code = settings.get("code")
    if "positions" in changes:
        settings = {key: value for key, value in settings.items() if key not in _EVEN_PULSES}
    elif all(key in changes for key in _EVEN_PULSES):
        settings.pop("positions", None)
    settings |= changes
    if (
        "code" in changes
        and "samples" not in changes
        and usual_code
        and {"spacing", "dx", "samples"} <= settings.keys()
    ):
        settings["code"] = _as_code(changes["code"])
        if (extra := settings["code"].n - _as_code(usual_code).n) > 0:
            settings["samples"] = _grown(settings, extra)
    return from_settings(settings)
