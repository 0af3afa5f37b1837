"""From the flat keys of a system file to the arguments of a System."""

import dataclasses
import math
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

import pdecode
from pdecode.channels.awgn import Awgn
from pdecode.channels.base import Channel, settings_of
from pdecode.channels.heat import Heat
from pdecode.channels.nlse import Nlse
from pdecode.codes.code import Code
from pdecode.errors import InputError, real, shown, unknown

KINDS: dict[str, Any] = {"heat": Heat, "nlse": Nlse, "awgn": Awgn}
_EVEN_PULSES = ("first_position", "spacing")
CODE_FILE_KEYS = ("transpose", "block_size")
_SYSTEM_KEYS = (
    *("code", "positions", "pulse_width", "sensors", "noise", "step_size", "gamma", "alpha", "beta"),
    *("iterations", "gradient_scale", "sigma_s", "bp_iterations"),
)


def _as_code(value: Any) -> Code:
    if isinstance(value, Code):
        return value
    # The core reads no file itself. A name or a path goes to the public function, as a user's call would.
    return pdecode.load_code(value) if isinstance(value, str) or hasattr(value, "__fspath__") else Code(value)


def with_code_read(settings: Mapping[str, Any]) -> dict[str, Any]:
    """The settings with the code in place of its file, if any of them say how to read that."""
    options = {key: settings[key] for key in CODE_FILE_KEYS if key in settings}
    if not options or "code" not in settings:
        return dict(settings)
    others = {key: value for key, value in settings.items() if key not in options}
    return others | {"code": pdecode.load_code(settings["code"], **options)}


def _check_keys(what: str, given: Iterable[str], channel_keys: Iterable[str]) -> None:
    allowed = ["kind", "format", *_EVEN_PULSES, *channel_keys, *_SYSTEM_KEYS]
    for key in given:
        if key not in allowed:
            raise unknown(f"{what} setting", key, allowed)


def _grown(settings: Mapping[str, Any], extra_pulses: int) -> int:
    """The samples of a grid that keeps its margins around more pulses."""
    cells = extra_pulses * real("spacing", settings["spacing"], 0, above=True) / real("dx", settings["dx"], 1e-50)
    samples = math.ceil(real("samples", settings["samples"], 2) + cells - 1e-6)
    if settings.get("kind") != "nlse":
        return samples
    return min(odd << max(0, (samples - 1) // odd).bit_length() for odd in (1, 3, 5))  # a quick FFT length


def with_changes(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """For a longer code the pulse spacing and the grid step stay, and the grid grows unless `samples` is given."""
    replaced: tuple[str, ...] = ()
    if "positions" in changes:
        replaced = _EVEN_PULSES
    elif all(key in changes for key in _EVEN_PULSES):
        replaced = ("positions",)
    result = {key: value for key, value in settings.items() if key not in replaced} | dict(changes)
    can_grow = "samples" not in changes and {"spacing", "dx", "samples"} <= result.keys()
    if "code" in changes and "code" in settings and can_grow:
        result["code"] = _as_code(changes["code"])
        if (extra := result["code"].n - _as_code(settings["code"]).n) > 0:
            result["samples"] = _grown(result, extra)
    return result


def _without_channel(settings: Mapping[str, Any]) -> dict[str, Any]:
    arguments = {key: settings[key] for key in _SYSTEM_KEYS if key in settings} | {"code": _as_code(settings["code"])}
    if "positions" not in settings:
        first, spacing = real("first_position", settings["first_position"]), settings["spacing"]
        arguments["positions"] = first + real("spacing", spacing, 0, above=True) * np.arange(arguments["code"].n)
    elif any(key in settings for key in _EVEN_PULSES):
        raise InputError("the pulses are placed twice; allowed: positions, or first_position and spacing")
    return arguments


def _one_sample_a_symbol(code: Code) -> dict[str, Any]:
    """A pulse this narrow is exactly 1 on its sample and exactly 0 on the others."""
    return {"code": code, "samples": max(2, code.n), "dx": 1, "positions": np.arange(code.n), "pulse_width": 0.01}


def system_arguments(settings: Mapping[str, Any]) -> dict[str, Any]:
    """System's arguments, from a whole set of keys."""
    if (kind := settings.get("kind")) is None:
        raise InputError(f"the setting kind is missing; allowed: {', '.join(KINDS)}")
    if kind not in list(KINDS):
        raise unknown("kind", kind, KINDS)
    fields = dataclasses.fields(KINDS[kind])
    _check_keys(kind, settings, [field.name for field in fields])
    if kind == "awgn" and "code" in settings:
        code = _as_code(settings["code"])
        settings = with_changes(_one_sample_a_symbol(code), {**settings, "code": code})
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    required += ["code", "pulse_width", *(() if "positions" in settings else _EVEN_PULSES)]
    if missing := [key for key in required if key not in settings]:
        raise InputError(f"missing settings: {', '.join(missing)}; `pdecode preset {kind}` prints a whole system")
    channel = KINDS[kind](**{field.name: settings[field.name] for field in fields if field.name in settings})
    return {"channel": channel, **_without_channel(settings)}


def _even_pulses(positions: np.ndarray) -> dict[str, float] | None:
    spacing = float(f"{np.ptp(positions) / max(1, len(positions) - 1):.13g}")  # as it was typed
    is_even = spacing and np.allclose(np.diff(positions), spacing, rtol=1e-9, atol=0)
    return {"first_position": positions[0], "spacing": spacing} if is_even else None


def changed_arguments(arguments: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """A System's arguments, with some keys of a system file changed. `channel` is a key too."""
    changes = with_code_read(changes)
    channel = changes.pop("channel", arguments["channel"])
    kind = next((name for name, cls in KINDS.items() if type(channel) is cls), type(channel).__name__)
    own = settings_of(channel) if isinstance(channel, Channel) else {}
    for key in changes.keys() & own.keys() & {*_SYSTEM_KEYS, *_EVEN_PULSES}:
        raise InputError(f"both the channel and the system have a setting {key}; change it with dataclasses.replace")
    if changes.get("format", 1) != 1:
        raise InputError(f"format is {shown(changes['format'])}; allowed: 1")
    current = {**own, **{key: arguments[key] for key in _SYSTEM_KEYS}, "kind": kind}
    if "code" in changes:
        changes["code"] = _as_code(changes["code"])
    resized = changes.get("code", current["code"]).n != current["code"].n
    if resized and kind == "awgn":
        current |= _one_sample_a_symbol(changes["code"])
    elif (resized or changes.keys() & set(_EVEN_PULSES)) and (even := _even_pulses(current["positions"])):
        current = {key: value for key, value in current.items() if key != "positions"} | even
    settings = with_changes(current, changes)
    if settings["kind"] != kind:  # the new kind keeps those of the old one's settings that it has too
        kept = {field.name for field in dataclasses.fields(KINDS.get(str(settings["kind"]), Awgn))} | changes.keys()
        return system_arguments({key: value for key, value in settings.items() if key in kept or key not in own})
    _check_keys(kind, changes, own)
    new = {key: settings[key] for key in own if key not in _SYSTEM_KEYS and settings[key] is not own[key]}
    return {"channel": dataclasses.replace(channel, **new) if new else channel, **_without_channel(settings)}
