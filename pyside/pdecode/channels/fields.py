"""Which of a channel's attributes are data, and checking them.

An attribute is data if it holds only numbers, arrays and channels, in any containers. A field must also be typed
as such, or be traced: `steps: int` and `taps: tuple` stay plain Python values, which `solve` may branch on.
"""

import typing
from collections.abc import Callable, Mapping
from dataclasses import fields
from functools import cache
from typing import Any, Literal

import jax
import jax.numpy as jnp
import jaxtyping
import numpy as np

from pdecode.errors import InputError, shown
from pdecode.numerics.trees import attributes, is_traced, number

_DATA_TYPES = float, complex, np.inexact, np.ndarray, jax.Array


def _types_in(hint: Any) -> list[Any]:
    """What a value of this type holds at the bottom, through aliases, unions and containers."""
    origin, parts = typing.get_origin(hint), typing.get_args(hint)
    if meant := getattr(hint, "__value__", None) or getattr(hint, "__supertype__", None):
        return _types_in(meant)
    if origin in (Callable, Literal, np.ndarray):
        return [origin]
    parts = parts[1:] if origin in (dict, Mapping) else parts
    return [found for part in parts for found in _types_in(part) if found not in (..., type(None))] or [hint]


def _is_data_type(hint: Any) -> bool:
    return isinstance(hint, type) and issubclass(hint, (*_DATA_TYPES, jaxtyping.AbstractArray))


@cache
def _field_types(cls: Any) -> dict[str, list[Any]]:
    """A field whose type cannot be looked up is left out, and is judged by its value."""
    try:
        hints = typing.get_type_hints(cls)
    except (NameError, TypeError, AttributeError):
        hints = {field.name: field.type for field in fields(cls) if not isinstance(field.type, str)}
    return {field.name: _types_in(hints[field.name]) for field in fields(cls) if field.name in hints}


def _is_channel(value: Any) -> bool:
    return hasattr(type(value), "solve_with_pullback")


def _is_data(value: Any, types: list[Any] | None) -> bool:
    if type(value) in (int, str, float):  # for speed: channels are taken apart at every call
        return type(value) is float and (types is None or float in types or any(map(_is_data_type, types)))
    parts = jax.tree.leaves(value, is_leaf=_is_channel)
    if not parts or not all(isinstance(part, _DATA_TYPES) or _is_channel(part) for part in parts):
        return False
    is_typed_so = isinstance(value, _DATA_TYPES) if types is None else any(map(_is_data_type, types))
    return is_typed_so or is_traced(value) or any(map(_is_channel, parts))


def data_names(channel: Any) -> tuple[str, ...]:
    types = _field_types(channel.__class__)
    return tuple(name for name, value in attributes(channel).items() if _is_data(value, types.get(name)))


def _array(name: str, value: Any) -> np.ndarray:
    array = np.array(value)
    if array.dtype.kind not in "biufc" or not np.isfinite(array).all():
        raise InputError(f"{name} must hold only finite numbers")
    array.flags.writeable = False
    return array


def _is_number(value: Any) -> bool:
    return isinstance(value, (int, np.integer, *_DATA_TYPES))


def _list_shape(value: Any) -> tuple[int, ...] | None:
    """The shape of the array that a list or a plain tuple spells, if it spells one."""
    if type(value) not in (list, tuple):
        return None
    shapes = {np.shape(part) if _is_number(part) else _list_shape(part) for part in value} or {()}
    shape = shapes.pop()
    return None if shapes or shape is None else (len(value), *shape)


def checked_field(channel: Any, name: str) -> Any:
    """The field's value, with its numbers as floats and its arrays as finite, read-only copies."""
    value, types = getattr(channel, name), _field_types(channel.__class__).get(name, [])
    if not any(map(_is_data_type, types)):
        if is_traced(value) and (types == [int] or not _is_data(value, types)):
            raise InputError(f"{name} cannot be traced; only a setting that holds floats or arrays can")
        return value

    def checked(part: Any) -> Any:
        if _list_shape(part):
            return jnp.asarray(part) if is_traced(part) else _array(name, part)
        if is_traced(part) or _is_channel(part):
            return part
        if getattr(part, "ndim", 0) or np.iscomplexobj(part):
            return _array(name, part) if np.ndim(part) else complex(_array(name, part))
        if _is_number(part) and not (isinstance(part, bool) and bool in types):
            return number(name, part)
        if all(map(_is_data_type, types)):
            raise InputError(f"{name} is {shown(value)}; allowed: finite numbers")
        return part

    return jax.tree.map(checked, value, is_leaf=lambda part: bool(_list_shape(part)) or _is_channel(part))
