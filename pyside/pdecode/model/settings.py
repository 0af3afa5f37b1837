"""From the flat keys of a system file to the arguments of a System."""

import dataclasses
import math
import os
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pdecode.channels.base import Channel, settings_of
from pdecode.channels.kinds import KINDS, Kind, kind_of
from pdecode.codes.code import Code
from pdecode.errors import InputError, one_of, real, shown, unknown
from pdecode.files.matrices import load_code
from pdecode.model.fields import OPTIONAL_KEYS, SYSTEM_KEYS
from pdecode.model.pulses import MODULATIONS

Settings = Mapping[str, Any]

CODE_FILE_KEYS = ("transpose", "block_size", "shifts_from", "index_column")
_EVEN_PULSES = ("first_position", "spacing")


class Growth(NamedTuple):
    """How a grid was sized for another code. It is always sized from the grid that the user gave."""

    given_pulses: int
    given_samples: Any
    samples: int


def with_code_read(settings: Settings) -> dict[str, Any]:
    """The settings with a Code in place of its name, file or matrix, and of the keys that say how to read it."""
    result = dict(settings)
    if "code" not in result:
        return result
    code, options = result["code"], {key: result.pop(key) for key in CODE_FILE_KEYS if key in result}
    if options or isinstance(code, str | os.PathLike):
        return result | {"code": load_code(code, **options)}
    return result | {"code": code if isinstance(code, Code) else Code(code)}


def pulse_count(code: Code, modulation: str) -> int:
    pulses, odd = divmod(code.n, MODULATIONS[one_of("modulation", modulation, MODULATIONS)])
    if odd:
        raise InputError(f"qpsk puts two symbols on a pulse, and the code has n = {code.n}; allowed: an even n")
    return pulses


def _pulses(settings: Settings) -> int:
    return pulse_count(settings["code"], settings.get("modulation", "bpsk"))


def _kind(settings: Settings) -> Kind:
    return KINDS.get(str(settings.get("kind")), Kind(None))


def _check_keys(what: str, given: Iterable[str], channel_keys: Iterable[str]) -> None:
    allowed = ["kind", "format", *_EVEN_PULSES, *channel_keys, *SYSTEM_KEYS]
    for key in given:
        if key not in allowed:
            raise unknown(f"{what} setting", key, allowed)


def _merged(settings: Settings, changes: Settings) -> dict[str, Any]:
    """One way of placing the pulses replaces the other."""
    replaced: tuple[str, ...] = ()
    if "positions" in changes:
        replaced = _EVEN_PULSES
    elif all(key in changes for key in _EVEN_PULSES):
        replaced = ("positions",)
    return {key: value for key, value in settings.items() if key not in replaced} | dict(changes)


def with_changes(settings: Settings, changes: Settings, growth: Growth | None = None) -> tuple[dict[str, Any], Any]:
    """The changed settings, and their Growth. For more pulses the spacing, `dx` and the margins stay."""
    result = _merged(settings, changes)
    if "samples" in changes or not {"spacing", "dx", "samples"} <= result.keys() or "code" not in settings:
        return result, None if "samples" in changes else growth
    if (pulses := _pulses(result)) == _pulses(settings):
        return result, growth
    if growth is None or growth.samples != settings["samples"]:
        growth = Growth(_pulses(settings), settings["samples"], settings["samples"])
    result["samples"] = growth.given_samples
    if (extra := pulses - growth.given_pulses) > 0:
        cells = extra * real("spacing", result["spacing"], 0, above=True) / real("dx", result["dx"], 1e-50)
        result["samples"] = _kind(result).round_up(math.ceil(real("samples", result["samples"], 2) + cells - 1e-6))
    return result, growth._replace(samples=result["samples"])


def _without_channel(settings: Settings) -> dict[str, Any]:
    arguments = {key: settings[key] for key in SYSTEM_KEYS if key in settings}
    if "positions" not in settings:
        first, spacing = real("first_position", settings["first_position"]), settings["spacing"]
        arguments["positions"] = first + real("spacing", spacing, 0, above=True) * np.arange(_pulses(settings))
    elif any(key in settings for key in _EVEN_PULSES):
        raise InputError("the pulses are placed twice; allowed: positions, or first_position and spacing")
    return arguments


def system_arguments(settings: Settings) -> dict[str, Any]:
    """System's arguments, from a whole set of keys."""
    if (name := settings.get("kind")) is None:
        raise InputError(f"the setting kind is missing; allowed: {', '.join(KINDS)}")
    kind = KINDS[one_of("kind", name, KINDS)]
    fields = dataclasses.fields(kind.channel)
    _check_keys(name, settings, [field.name for field in fields])
    if "code" in settings:
        settings = _merged(kind.geometry(_pulses(settings), settings), settings)
    required = [field.name for field in fields if field.default is dataclasses.MISSING]
    required += ["code", *(() if settings.get("pulse") == "rrc" else ["pulse_width"])]
    required += () if "positions" in settings else _EVEN_PULSES
    if missing := [key for key in required if key not in settings]:
        raise InputError(f"missing settings: {', '.join(missing)}; `pdecode preset {name}` prints a whole system")
    channel = kind.channel(**{field.name: settings[field.name] for field in fields if field.name in settings})
    return {"channel": channel, **_without_channel(settings)}


def _even_pulses(positions: np.ndarray) -> dict[str, float]:
    spacing = float(f"{np.ptp(positions) / max(1, len(positions) - 1):.13g}")  # as it was typed
    is_even = spacing and np.allclose(np.diff(positions), spacing, rtol=1e-9, atol=0)
    return {"first_position": positions[0], "spacing": spacing} if is_even else {}


def changed_arguments(arguments: Settings, changes: Settings, growth: Growth | None) -> tuple[dict[str, Any], Any]:
    """A System's arguments and Growth, with some keys of a system file changed. `channel` is a key too."""
    changes = dict(changes)
    if "channel" in changes:
        growth = None
    channel = changes.pop("channel", arguments["channel"])
    name = kind_of(channel) or type(channel).__name__
    own = settings_of(channel) if isinstance(channel, Channel) else {}
    for key in changes.keys() & own.keys() & {*SYSTEM_KEYS, *_EVEN_PULSES} - set(OPTIONAL_KEYS):
        raise InputError(f"both the channel and the system have a setting {key}; change it with dataclasses.replace")
    # These keys of a user's channel would be taken for the system's, so they are kept out of the flat settings.
    apart = own.keys() & {"kind", "format", *SYSTEM_KEYS, *_EVEN_PULSES}
    new = {key: changes.pop(key) for key in apart & changes.keys()}
    if changes.get("format", 1) != 1:
        raise InputError(f"format is {shown(changes['format'])}; allowed: 1")
    current = {key: own[key] for key in own.keys() - apart} | {key: arguments[key] for key in SYSTEM_KEYS}
    current["kind"] = name
    wanted = current | changes
    geometry = _kind(current).geometry(_pulses(wanted), wanted)
    if geometry != _kind(current).geometry(_pulses(current), current):
        changes = _merged(geometry, changes)
    elif _pulses(wanted) != _pulses(current) or changes.keys() & set(_EVEN_PULSES):
        current = _merged(current, _even_pulses(current["positions"]))
    settings, growth = with_changes(current, changes, growth)
    if settings["kind"] != name:  # the new kind keeps those of the old one's settings that it has too
        theirs = {field.name for field in dataclasses.fields(KINDS[one_of("kind", settings["kind"], KINDS)].channel)}
        dropped = own.keys() - apart - theirs - changes.keys()
        return system_arguments({key: value for key, value in settings.items() if key not in dropped}), growth
    _check_keys(name, changes, own)
    new |= {key: settings[key] for key in own.keys() - apart if settings[key] is not own[key]}
    return {"channel": dataclasses.replace(channel, **new) if new else channel, **_without_channel(settings)}, growth
