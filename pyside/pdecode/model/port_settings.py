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
from pdecode.channels.nlse import USUAL_SPLITTING
from pdecode.codes.code import Code
from pdecode.errors import InputError, shown, shown_size, unknown
from pdecode.model.fields import CHOICE_KEYS, DEFAULTS, Role, keys_with
from pdecode.model.system import System

Settings = dict[str, Any]

CUSTOM = "custom"
"""What `p` calls a user's own channel or noise."""
ENDS = ("left_end", "right_end")

_NUMBERS = keys_with(Role.PORT_NUMBER)
_SYSTEM_ARGUMENTS = ("positions", "sensors", "iterations", "roll_off", *CHOICE_KEYS, *_NUMBERS)
_TRAITS = ("complex_input", "complex_output", "linear")

# The names that no field of a channel may have: those of the system in `p`, and those that travel beside them.
_SYSTEM_NAMES = ("kind", "H", "grid", "positions", "sensors", "iterations", "roll_off", *CHOICE_KEYS)
_INPUT_NAMES = ("s", "u0", "y", "s0")
_PROTOCOL_NAMES = ("format", "assume", "stages", "is_fixed", "derivative", "differentiated")
_RESERVED = frozenset(_SYSTEM_NAMES + _INPUT_NAMES + _PROTOCOL_NAMES)

# For each kind of NumPy type, the type in which an array of it is sent.
_SENT_TYPES = {"b": np.int64, "i": np.int64, "u": np.int64, "f": np.float64, "c": np.complex128}

_SHARED_CODES = 512
_SHARED_CODE_ENTRIES = 1024  # of the largest H that is shared


def key_of(p: Mapping[str, Any], name: str) -> str:
    """The key of one of the system's settings. A channel's field keeps its name, and may displace a usual key."""
    displaced = f"system_{name}"
    if displaced in p:
        return displaced
    return name


def flattened(settings: Mapping[str, Any], prefix: str = "") -> Settings:
    """With dotted names in place of nested dictionaries."""
    flat: Settings = {}
    for name, value in settings.items():
        if isinstance(value, Mapping):
            flat |= flattened(value, f"{prefix}{name}.")
        else:
            flat[prefix + name] = value
    return flat


def with_dotted(settings: Mapping[str, Any], changes: Mapping[str, Any]) -> Settings:
    """A copy in which the values that have these dotted names are changed."""
    result = dict(settings)
    for name, value in changes.items():
        outer, _, inner = name.partition(".")
        if inner:
            result[outer] = with_dotted(result.get(outer, {}), {inner: value})
        else:
            result[outer] = value
    return result


# One field of a channel, there and back


def _as_numbers(value: Any) -> np.ndarray | None:
    """The value as an array, or None if it is not made of numbers alone."""
    try:
        array = np.asarray(value)
    except (ValueError, TypeError):
        return None
    if array.dtype.kind not in _SENT_TYPES:
        return None
    return array


def _is_dataclass_instance(value: Any) -> bool:
    return is_dataclass(value) and not isinstance(value, type)


def _parts(value: Any) -> dict[Any, Any] | None:
    """What a channel, another dataclass, a dictionary or a mixed list holds. None for anything else."""
    if _is_dataclass_instance(value) and not hasattr(value, "__array__"):
        parts = {field.name: getattr(value, field.name) for field in fields(value) if field.init}
        if isinstance(value, CustomChannel):
            del parts["function"]  # it is the solver, which the other side has its own of
        return parts
    if isinstance(value, Mapping):
        return dict(value)
    if isinstance(value, list | tuple) and _as_numbers(value) is None:
        return dict(enumerate(value))
    return None


def _sent(value: Any, name: str = "") -> Any:
    """A field in the form that `p` has it: a container becomes a dictionary, without its parts that are None."""
    parts = _parts(value)
    if parts is None:
        return _sent_leaf(value, name)
    prefix = f"{name}." if name else ""
    present = {str(key): part for key, part in parts.items() if part is not None}
    return {key: _sent(part, prefix + key) for key, part in present.items()}


def _sent_leaf(value: Any, name: str) -> Any:
    """One word of text, a Python number, or an array of 64-bit numbers."""
    if isinstance(value, str) and re.fullmatch(r"\S+", value):
        return value
    array = _as_numbers(value)
    if array is None:
        what = "a function" if callable(value) else shown(value)
        raise InputError(
            f"the channel's field {name} is {what}, which cannot be sent to a port; allowed: numbers, arrays, "
            "one word of text, and dictionaries or channels of those"
        )
    if array.ndim == 0:
        return array.item()
    return array.astype(_SENT_TYPES[array.dtype.kind])


def with_sent(value: Any, sent: Any) -> Any:
    """The inverse of `_sent`: something like `value` that holds what was sent. It is `value` if nothing differs."""
    parts = _parts(value)
    if parts is None:
        return _leaf_with_sent(value, sent)

    changed = {}
    for key, part in parts.items():
        if str(key) in sent:
            new_part = with_sent(part, sent[str(key)])
            if new_part is not part:
                changed[key] = new_part

    if not changed:
        return value
    if _is_dataclass_instance(value):
        return replace(value, **changed)
    if isinstance(value, Mapping):
        return parts | changed
    return type(value)((parts | changed).values())


def _leaf_with_sent(value: Any, sent: Any) -> Any:
    if np.array_equal(value, sent):
        return value
    if type(value) in (list, tuple):
        return type(value)(np.asarray(sent).tolist())
    return sent


# From a system to `p`


def channel_settings(channel: Channel) -> Settings:
    """A channel's own part of `p`."""
    settings = _sent(channel)
    if kind_of(channel) is None:
        return settings

    # Our own channels leave out what `grid` says already, ends that are zero and the usual splitting.
    settings.pop("samples", None)
    settings.pop("first_sample", None)
    for end in ENDS:
        values = settings.pop(end, 0)
        if np.any(values):
            settings[end] = np.zeros(settings["steps"]) + values
    if settings.get("splitting") == USUAL_SPLITTING:
        del settings["splitting"]
    return settings


def port_settings(system: System) -> Settings:
    """The dictionary `p` for a system. A key that most systems leave at its default appears only if it is not."""
    channel = system.channel
    channel_fields = channel_settings(channel)
    _refuse_reserved_names(channel_fields)

    p = {"kind": kind_of(channel) or CUSTOM, "dx": channel.dx, **channel_fields}
    p["H"] = _dense_matrix(system.code)
    p["grid"] = channel.grid
    p["positions"] = np.array(system.positions)
    p["iterations"] = system.iterations
    p |= _system_numbers(system, channel_fields)
    p |= _unusual_choices(system)
    if "pulse" in p:
        p["roll_off"] = system.roll_off
    if system.sensors is not None:
        p["sensors"] = np.array(system.sensors)
    if p["kind"] == CUSTOM:
        for name in _TRAITS:
            p[name] = bool(getattr(channel, name))
    return p


def _refuse_reserved_names(channel_fields: Settings) -> None:
    for name in channel_fields:
        if name in _RESERVED:
            raise InputError(
                f"the channel's field {name} cannot be sent to a port, where that name is taken; rename it"
            )


def _dense_matrix(code: Code) -> np.ndarray:
    size = np.dtype(np.int64).itemsize * code.n * code.matrix.shape[0]
    if size > limits.ARRAY_BYTES:
        raise InputError(
            f"H would take {shown_size(size)} as the dense matrix that Julia and ports get; "
            f"allowed: {limits.ARRAY_BYTES / 2**30:g} GiB"
        )
    return code.matrix.toarray().astype(np.int64)


def _system_numbers(system: System, channel_fields: Settings) -> Settings:
    """Under the keys that `key_of` finds. One that is None, as `bandwidth` may be, is left out."""
    sent = _sent({name: getattr(system, name) for name in _NUMBERS})
    numbers = {}
    for name, value in sent.items():
        if name in channel_fields:
            numbers[f"system_{name}"] = value
        else:
            numbers[name] = value
    return numbers


def _unusual_choices(system: System) -> Settings:
    choices = {}
    for name in CHOICE_KEYS:
        value = getattr(system, name)
        if not isinstance(value, str):
            choices[name] = CUSTOM
        elif value != DEFAULTS[name]:
            choices[name] = value
    return choices


# From `p` to a system


@lru_cache(_SHARED_CODES)
def _shared_code(rows: int, entries: bytes) -> Code:
    return Code(np.frombuffer(entries, np.int64).reshape(rows, -1))


def code_of(H: np.ndarray) -> Code:
    """Cases that have one small H share its code, and so its tables."""
    if H.dtype == np.int64 and H.size <= _SHARED_CODE_ENTRIES:
        return _shared_code(len(H), H.tobytes())
    return Code(H)


def _our_channel(p: Mapping[str, Any]) -> Channel:
    if p["kind"] not in KINDS:
        raise unknown("kind", p["kind"], KINDS)
    given = {"samples": len(p["grid"]), "first_sample": p["grid"][0], **p}
    cls = KINDS[p["kind"]].channel
    names = [field.name for field in fields(cls) if field.init]
    return cls(**{name: given[name] for name in names if name in given})


def system_of(p: Mapping[str, Any], origin: System | None = None) -> System:
    """The inverse of `port_settings`. A user's own channel or noise is code, so it comes from `origin`."""
    arguments = {}
    for name in _SYSTEM_ARGUMENTS:
        key = key_of(p, name)
        if key in p:
            arguments[name] = p[key]
    if origin is None:
        return System(code=code_of(p["H"]), channel=_our_channel(p), **arguments)

    if p.get("noise") == CUSTOM:
        arguments["noise"] = origin.noise
    if "bandwidth" in channel_settings(origin.channel):
        # A system's bandwidth of None is not in `p`, so `key_of` may have found the channel's.
        arguments["bandwidth"] = p.get("system_bandwidth")

    if p["kind"] == CUSTOM:
        channel = with_sent(origin.channel, p)
    else:
        channel = _our_channel(p)
    if np.array_equal(p["H"], origin.code.matrix.toarray()):
        code = origin.code
    else:
        code = code_of(p["H"])
    return System(code=code, channel=channel, **arguments)
