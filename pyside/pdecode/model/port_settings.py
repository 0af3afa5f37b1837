"""A system as `p`, the dictionary that Julia and ports are given, and back again."""

import re
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from functools import lru_cache
from typing import Any

import numpy as np

from pdecode import limits
from pdecode.channels.base import Channel
from pdecode.channels.custom import CustomChannel
from pdecode.channels.kinds import KINDS, kind_of
from pdecode.codes.code import Code
from pdecode.errors import InputError, shown, unknown
from pdecode.model.fields import CHOICE_KEYS, DEFAULTS, Role, keys_with
from pdecode.model.system import System

Settings = dict[str, Any]

CUSTOM = "custom"
"""What `p` calls a user's own channel or noise."""
ENDS = ("left_end", "right_end")

_NUMBERS = keys_with(Role.PORT_NUMBER)
_TRAITS = ("complex_input", "complex_output", "linear")
_RESERVED = (
    *("kind", "H", "grid", "positions", "sensors", "iterations", "roll_off", *CHOICE_KEYS),
    *("s", "u0", "y", "s0", "format", "assume", "stages", "is_fixed", "derivative", "differentiated"),
)
_NUMBER_TYPES = {"b": np.int64, "i": np.int64, "u": np.int64, "f": np.float64, "c": np.complex128}


def key_of(p: Mapping[str, Any], name: str) -> str:
    """The key of one of the system's settings. A channel's field keeps its name, and may displace a usual key."""
    return f"system_{name}" if f"system_{name}" in p else name


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Settings:
    """With dotted names in place of nested dictionaries."""
    flat: Settings = {}
    for name, value in settings.items():
        flat |= flattened(value, f"{prefix}{name}.") if isinstance(value, Mapping) else {prefix + name: value}
    return flat


def with_dotted(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> Settings:
    """A copy in which the values that have these dotted names are changed."""
    result = dict(settings)
    for name, value in changes.items():
        outer, _, inner = name.partition(".")
        result[outer] = with_dotted(result.get(outer, {}), {inner: value}) if inner else value
    return result


def _as_numbers(value: Any) -> np.ndarray | None:
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        return None
    return array if array.dtype.kind in _NUMBER_TYPES else None


def _parts(value: Any) -> dict[Any, Any] | None:
    """What a channel, another dataclass, a dictionary or a mixed list holds. None for anything else."""
    if is_dataclass(value) and not isinstance(value, type) and not hasattr(value, "__array__"):
        parts = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        if isinstance(value, CustomChannel):
            del parts["function"]  # it is the solver, which the other side has its own of
        return parts
    if isinstance(value, Mapping):
        return dict(value)
    return dict(enumerate(value)) if isinstance(value, list | tuple) and _as_numbers(value) is None else None


def _sent(value: Any, name: str = "") -> Any:
    """A field in the form that `p` has it."""
    if (parts := _parts(value)) is not None:
        named = {str(key): part for key, part in parts.items() if part is not None}
        return {key: _sent(part, f"{name}.{key}" if name else key) for key, part in named.items()}
    if isinstance(value, str) and re.fullmatch(r"\S+", value):
        return value
    if (array := _as_numbers(value)) is not None:
        return array.astype(_NUMBER_TYPES[array.dtype.kind]) if array.ndim else array.item()
    what = "a function" if callable(value) else shown(value)
    raise InputError(
        f"the channel's field {name} is {what}, which cannot be sent to a port; allowed: numbers, arrays, "
        "one word of text, and dictionaries or channels of those"
    )


def with_sent(value: Any, sent: Any) -> Any:
    """The inverse of `_sent`: something like `value` that holds what was sent. It is `value` if nothing differs."""
    if (parts := _parts(value)) is None:
        if np.array_equal(value, sent):
            return value
        return type(value)(np.asarray(sent).tolist()) if type(value) in (list, tuple) else sent
    new = {key: with_sent(part, sent[str(key)]) for key, part in parts.items() if str(key) in sent}
    if not (changed := {key: part for key, part in new.items() if part is not parts[key]}):
        return value
    if is_dataclass(value) and not isinstance(value, type):
        return replace(value, **changed)
    return parts | changed if isinstance(value, Mapping) else type(value)((parts | changed).values())


def channel_settings(channel: Channel) -> Settings:
    """A channel's own part of `p`."""
    if not kind_of(channel):
        return _sent(channel)
    ours = {key: value for key, value in _sent(channel).items() if key not in ("samples", "first_sample")}
    for end in ENDS:
        if np.any(values := ours.pop(end, 0)):
            ours[end] = np.zeros(ours["steps"]) + values
    if ours.get("splitting") == "kerr-outside":
        del ours["splitting"]
    return ours


def port_settings(system: System) -> Settings:
    """The dictionary `p` for a system. A key that most systems leave at its default appears only if it is not."""
    channel, own = system.channel, channel_settings(system.channel)
    for name in own.keys() & set(_RESERVED):
        raise InputError(f"the channel's field {name} cannot be sent to a port, where that name is taken; rename it")
    if (size := 8 * system.code.n * system.code.matrix.shape[0]) > limits.ARRAY_BYTES:
        raise InputError(
            f"H would take {size / 2**30:.1f} GiB as the dense matrix that Julia and ports get; "
            f"allowed: {limits.ARRAY_BYTES / 2**30:g} GiB"
        )
    p = {"kind": kind_of(channel) or CUSTOM, "dx": channel.dx, **own}
    p |= {"H": system.code.matrix.toarray().astype(np.int64), "grid": channel.grid}
    p |= {"positions": np.array(system.positions), "iterations": system.iterations}
    numbers = _sent({name: getattr(system, name) for name in _NUMBERS})  # which leaves out a bandwidth of None
    p |= {f"system_{name}" if name in own else name: value for name, value in numbers.items()}
    for name in CHOICE_KEYS:
        if (value := getattr(system, name)) != DEFAULTS[name]:
            p[name] = value if isinstance(value, str) else CUSTOM
    if "pulse" in p:
        p["roll_off"] = system.roll_off
    if system.sensors is not None:
        p["sensors"] = np.array(system.sensors)
    if p["kind"] == CUSTOM:
        p |= {name: bool(getattr(channel, name)) for name in _TRAITS}
    return p


@lru_cache(512)
def _small_code(rows: int, entries: bytes) -> Code:
    return Code(np.frombuffer(entries, np.int64).reshape(rows, -1))


def code_of(H: np.ndarray) -> Code:
    """Cases that have one small H share its code, and so its tables."""
    return _small_code(len(H), H.tobytes()) if H.dtype == np.int64 and H.size <= 1024 else Code(H)


def _our_channel(p: Mapping[str, Any]) -> Channel:
    if p["kind"] not in KINDS:
        raise unknown("kind", p["kind"], KINDS)
    given = {"samples": len(p["grid"]), "first_sample": p["grid"][0], **p}
    channel = KINDS[p["kind"]].channel
    return channel(**{field.name: given[field.name] for field in fields(channel) if field.init and field.name in given})


def system_of(p: Mapping[str, Any], origin: System | None = None) -> System:
    """The inverse of `port_settings`. A user's own channel or noise is code, so it comes from `origin`."""
    names = "positions", "sensors", "iterations", "roll_off", *CHOICE_KEYS, *_NUMBERS
    arguments = {name: p[key_of(p, name)] for name in names if key_of(p, name) in p}
    if origin is None:
        return System(code=code_of(p["H"]), channel=_our_channel(p), **arguments)
    if p.get("noise") == CUSTOM:
        arguments["noise"] = origin.noise
    if "bandwidth" in channel_settings(origin.channel):
        arguments["bandwidth"] = p.get("system_bandwidth")
    is_same_code = np.array_equal(p["H"], origin.code.matrix.toarray())
    channel = with_sent(origin.channel, p) if p["kind"] == CUSTOM else _our_channel(p)
    return System(code=origin.code if is_same_code else code_of(p["H"]), channel=channel, **arguments)
