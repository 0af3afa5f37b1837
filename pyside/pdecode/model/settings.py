"""From the flat keys of a system file to the arguments of a System.

A system file has one flat set of keys, for the channel, the pulses and the decoder together. `System.replace` takes
the same keys. It flattens the system, changes the keys, and sorts them into the channel's and the System's again.
"""

import dataclasses
import math
import os
from collections.abc import Collection, Iterable, Mapping
from typing import Any, NamedTuple

import numpy as np

from pdecode.channels.base import SHORTEST_LENGTH, Channel, settings_of
from pdecode.channels.kinds import KINDS, Kind, kind_of
from pdecode.codes.code import Code
from pdecode.errors import InputError, one_of, real, shown, unknown
from pdecode.files.matrices import load_code
from pdecode.model.fields import OPTIONAL_KEYS, SYSTEM_KEYS
from pdecode.model.pulses import MODULATIONS, is_evenly_spaced

Settings = Mapping[str, Any]

FORMAT = 1
"""The version of system files."""
CODE_FILE_KEYS = ("transpose", "block_size", "shifts_from", "index_column")
"""The keys that say how to read a code."""

_EVEN_PULSES = ("first_position", "spacing")  # these two stand for `positions`

# A user's channel may have a field with the name of a key that is not a channel's. Such a field is kept out of the
# flat settings, and a change of that name goes to it, unless the change could as well be meant for the system.
_RESERVED_KEYS = frozenset({"kind", "format", *SYSTEM_KEYS, *_EVEN_PULSES})
_AMBIGUOUS_KEYS = frozenset({*SYSTEM_KEYS, *_EVEN_PULSES}) - frozenset(OPTIONAL_KEYS)

_CELL_SLACK = 1e-6  # lest rounding add a sample to a grid that grows by a whole number of cells
_TYPED_DIGITS = 13  # a spacing that is found from the positions is rounded to these, to be as it was typed


class Growth(NamedTuple):
    """How a grid was sized for another code. It is always sized from the grid that the user gave."""

    given_pulses: int
    given_samples: Any
    samples: int


def with_code_read(settings: Settings) -> dict[str, Any]:
    """The settings with a Code in place of its name, file or matrix, and of the keys that say how to read it."""
    if "code" not in settings:
        return dict(settings)
    code = settings["code"]
    options = _only(settings, CODE_FILE_KEYS)
    if options or isinstance(code, str | os.PathLike):
        code = load_code(code, **options)
    elif not isinstance(code, Code):
        code = Code(code)
    return _without(settings, CODE_FILE_KEYS) | {"code": code}


def pulse_count(code: Code, modulation: str) -> int:
    """How many pulses carry one word."""
    symbols_per_pulse = MODULATIONS[one_of("modulation", modulation, MODULATIONS)]
    pulses, left_over = divmod(code.n, symbols_per_pulse)
    if left_over:
        raise InputError(f"qpsk puts two symbols on a pulse, and the code has n = {code.n}; allowed: an even n")
    return pulses


def _only(settings: Settings, keys: Iterable[str]) -> dict[str, Any]:
    return {key: settings[key] for key in keys if key in settings}


def _without(settings: Settings, keys: Collection[str]) -> dict[str, Any]:
    return {key: value for key, value in settings.items() if key not in keys}


def _pulses(settings: Settings) -> int:
    return pulse_count(settings["code"], settings.get("modulation", "bpsk"))


def _kind(settings: Settings) -> Kind:
    """A user's channel has a kind that derives no geometry, and whose grid may have any length."""
    return KINDS.get(str(settings.get("kind")), Kind(channel=None))


def _geometry(settings: Settings) -> dict[str, Any]:
    """The settings of the grid and the pulses that this kind of channel derives from the code's length."""
    return _kind(settings).geometry(_pulses(settings), settings)


def _channel_keys(kind: Kind) -> list[str]:
    return [field.name for field in dataclasses.fields(kind.channel)]


def _merged(settings: Settings, changes: Settings) -> dict[str, Any]:
    """`settings | changes`, in which one way of placing the pulses replaces the other."""
    if "positions" in changes:
        settings = _without(settings, _EVEN_PULSES)
    elif all(key in changes for key in _EVEN_PULSES):
        settings = _without(settings, ["positions"])
    return {**settings, **changes}


# From a whole set of keys


def system_arguments(settings: Settings) -> dict[str, Any]:
    """System's arguments, from a whole set of keys."""
    kind_name = settings.get("kind")
    if kind_name is None:
        raise InputError(f"the setting kind is missing; allowed: {', '.join(KINDS)}")
    kind = KINDS[one_of("kind", kind_name, KINDS)]
    channel_keys = _channel_keys(kind)
    _refuse_unknown_keys(kind_name, settings, channel_keys)

    if "code" in settings:
        settings = _merged(_geometry(settings), settings)
    missing = [key for key in _required_keys(kind, settings) if key not in settings]
    if missing:
        raise InputError(f"missing settings: {', '.join(missing)}; `pdecode preset {kind_name}` prints a whole system")

    channel = kind.channel(**_only(settings, channel_keys))
    return _arguments_around(channel, settings)


def _refuse_unknown_keys(kind_name: str, given: Iterable[str], channel_keys: Iterable[str]) -> None:
    allowed = ["kind", "format", *_EVEN_PULSES, *channel_keys, *SYSTEM_KEYS]
    for key in given:
        if key not in allowed:
            raise unknown(f"{kind_name} setting", key, allowed)


def _required_keys(kind: Kind, settings: Settings) -> list[str]:
    required = [field.name for field in dataclasses.fields(kind.channel) if field.default is dataclasses.MISSING]
    required.append("code")
    if settings.get("pulse") != "rrc":
        required.append("pulse_width")
    if "positions" not in settings:
        required.extend(_EVEN_PULSES)
    return required


def _arguments_around(channel: Any, settings: Settings) -> dict[str, Any]:
    """System's arguments, from a finished channel and the rest of the flat settings."""
    arguments = {"channel": channel, **_only(settings, SYSTEM_KEYS)}
    if "positions" not in settings:
        first_position = real("first_position", settings["first_position"])
        spacing = real("spacing", settings["spacing"], 0, above=True)
        arguments["positions"] = first_position + spacing * np.arange(_pulses(settings))
    elif any(key in settings for key in _EVEN_PULSES):
        raise InputError("the pulses are placed twice; allowed: positions, or first_position and spacing")
    return arguments


# Changing keys, and sizing the grid for another code


def with_changes(
    settings: Settings, changes: Settings, growth: Growth | None = None
) -> tuple[dict[str, Any], Growth | None]:
    """The changed settings, and their Growth. For more pulses the spacing, `dx` and the margins stay."""
    changed = _merged(settings, changes)
    if "samples" in changes:
        return changed, None
    can_size_grid = "code" in settings and all(key in changed for key in ("spacing", "dx", "samples"))
    if not can_size_grid or _pulses(changed) == _pulses(settings):
        return changed, growth

    if growth is None or growth.samples != settings["samples"]:
        # The present grid was not grown, so it is the one that the user gave.
        growth = Growth(given_pulses=_pulses(settings), given_samples=settings["samples"], samples=settings["samples"])
    changed["samples"] = _samples_needed(changed, growth)
    return changed, growth._replace(samples=changed["samples"])


def _samples_needed(settings: Settings, growth: Growth) -> Any:
    """The given grid, lengthened by one spacing for each pulse that it was not made for. It never shrinks."""
    extra_pulses = _pulses(settings) - growth.given_pulses
    if extra_pulses <= 0:
        return growth.given_samples
    spacing = real("spacing", settings["spacing"], 0, above=True)
    dx = real("dx", settings["dx"], SHORTEST_LENGTH)
    given_samples = real("samples", growth.given_samples, 2)
    extra_cells = extra_pulses * spacing / dx
    return _kind(settings).round_up(math.ceil(given_samples + extra_cells - _CELL_SLACK))


# Changing a finished System


def changed_arguments(
    arguments: Settings, changes: Settings, growth: Growth | None
) -> tuple[dict[str, Any], Growth | None]:
    """A System's arguments and Growth, with some keys of a system file changed. `channel` is a key too."""
    channel = arguments["channel"]
    if "channel" in changes:
        channel = changes["channel"]
        changes = _without(changes, ["channel"])
        growth = None

    channel_fields = {}
    if isinstance(channel, Channel):  # System refuses anything else
        channel_fields = settings_of(channel)
    flat_fields = _without(channel_fields, _RESERVED_KEYS)
    channel_changes, changes = _split_changes(changes, channel_fields)

    class_name = type(channel).__name__
    if class_name in KINDS:  # a user's class of that name must not get the geometry of ours
        class_name = f"custom {class_name}"
    kind_name = kind_of(channel) or class_name
    current: Settings = {**flat_fields, **_only(arguments, SYSTEM_KEYS), "kind": kind_name}
    current, changes = _with_pulses_placed_anew(current, changes)
    settings, growth = with_changes(current, changes, growth)

    if settings["kind"] != kind_name:
        unchanged_fields = flat_fields.keys() - changes.keys()
        return _arguments_of_new_kind(settings, unchanged_fields), growth

    _refuse_unknown_keys(kind_name, changes, channel_fields)
    for key, value in flat_fields.items():
        if settings[key] is not value:
            channel_changes[key] = settings[key]
    if channel_changes:
        channel = dataclasses.replace(channel, **channel_changes)
    return _arguments_around(channel, settings), growth


def _split_changes(changes: Settings, channel_fields: Settings) -> tuple[dict[str, Any], dict[str, Any]]:
    """The changes to those fields of a channel that have reserved names, and the changes to the flat settings."""
    reserved = [key for key in changes if key in channel_fields and key in _RESERVED_KEYS]
    for key in reserved:
        if key in _AMBIGUOUS_KEYS:
            raise InputError(
                f"both the channel and the system have a setting {key}; change it with dataclasses.replace"
            )
    flat_changes = _without(changes, reserved)
    if flat_changes.get("format", FORMAT) != FORMAT:
        raise InputError(f"format is {shown(flat_changes['format'])}; allowed: {FORMAT}")
    return _only(changes, reserved), flat_changes


def _with_pulses_placed_anew(current: Settings, changes: Settings) -> tuple[Settings, Settings]:
    """A System keeps only `positions`. Where those cannot stay, this adds the keys from which new ones follow."""
    wanted = {**current, **changes}
    kind = _kind(current)
    wanted_pulses = _pulses(wanted)
    wanted_geometry = kind.geometry(wanted_pulses, wanted)
    if wanted_geometry != _geometry(current):
        return current, _merged(wanted_geometry, changes)

    moves_pulses = any(key in changes for key in _EVEN_PULSES)
    if moves_pulses or wanted_pulses != _pulses(current):
        return _merged(current, _as_even_pulses(current["positions"])), changes
    return current, changes


def _as_even_pulses(positions: np.ndarray) -> dict[str, float]:
    """The `first_position` and `spacing` that give these positions, or nothing if they are not evenly spaced."""
    mean_spacing = np.ptp(positions) / max(1, len(positions) - 1)
    spacing = float(f"{mean_spacing:.{_TYPED_DIGITS}g}")
    if spacing == 0 or not is_evenly_spaced(positions, spacing):
        return {}
    return {"first_position": positions[0], "spacing": spacing}


def _arguments_of_new_kind(settings: Settings, inherited_keys: set[str]) -> dict[str, Any]:
    """Of the settings that it inherits from the old channel, the new kind keeps those that it has too."""
    kind = KINDS[one_of("kind", settings["kind"], KINDS)]
    dropped = inherited_keys - set(_channel_keys(kind))
    return system_arguments(_without(settings, dropped))
