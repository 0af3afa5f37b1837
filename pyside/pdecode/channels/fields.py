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

_DATA_TYPES = (float, complex, np.inexact, np.ndarray, jax.Array)
_NUMBER_TYPES = (int, np.integer, *_DATA_TYPES)


def _types_in(hint: Any) -> list[Any]:
    """What a value of this type holds at the bottom, through aliases, unions and containers."""
    for attribute in ("__value__", "__supertype__"):  # of a `type` statement's alias, and of a NewType
        meant = getattr(hint, attribute, None)
        if meant:
            return _types_in(meant)

    origin = typing.get_origin(hint)
    if origin in (Callable, Literal, np.ndarray):  # whose arguments are not what they hold
        return [origin]
    arguments = typing.get_args(hint)
    if origin in (dict, Mapping):
        arguments = arguments[1:]  # without the keys

    held = []
    for argument in arguments:
        for found in _types_in(argument):
            if found not in (..., type(None)):
                held.append(found)
    if not held:
        return [hint]
    return held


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


def _allows_data(types: list[Any]) -> bool:
    return any(map(_is_data_type, types))


def _is_channel(value: Any) -> bool:
    """`Channel` itself cannot be named here, since its module imports this one."""
    return hasattr(type(value), "solve_with_pullback")


def _is_data(value: Any, types: list[Any] | None) -> bool:
    """`types` is what the field's annotation holds, or None for an attribute that has none."""
    # The commonest values come first, for speed: channels are taken apart at every call.
    if type(value) in (int, str):
        return False
    if type(value) is float:
        return types is None or float in types or _allows_data(types)
    return _is_data_tree(value, types)


def _is_data_tree(value: Any, types: list[Any] | None) -> bool:
    parts = jax.tree.leaves(value, is_leaf=_is_channel)
    holds_only_data = all(isinstance(part, _DATA_TYPES) or _is_channel(part) for part in parts)
    if not parts or not holds_only_data:
        return False
    if types is None:
        is_typed_as_data = isinstance(value, _DATA_TYPES)
    else:
        is_typed_as_data = _allows_data(types)
    return is_typed_as_data or is_traced(value) or any(map(_is_channel, parts))


def data_names(channel: Any) -> tuple[str, ...]:
    """The names of the channel's attributes that are data."""
    types = _field_types(channel.__class__)
    return tuple(name for name, value in attributes(channel).items() if _is_data(value, types.get(name)))


def _finite_array(name: str, value: Any) -> np.ndarray:
    """A read-only copy."""
    array = np.array(value)
    if array.dtype.kind not in "biufc" or not np.isfinite(array).all():
        raise InputError(f"{name} must hold only finite numbers")
    array.flags.writeable = False
    return array


def _list_shape(value: Any) -> tuple[int, ...] | None:
    """The shape of the array that a list or a plain tuple spells, if it spells one."""
    if type(value) not in (list, tuple):
        return None
    if not value:
        return (0,)
    shapes: set[tuple[int, ...] | None] = set()
    for part in value:
        if isinstance(part, _NUMBER_TYPES):
            shapes.add(np.shape(part))
        else:
            shapes.add(_list_shape(part))
    is_ragged = len(shapes) > 1
    part_shape = shapes.pop()
    if is_ragged or part_shape is None:
        return None
    return (len(value), *part_shape)


def _spells_an_array(value: Any) -> bool:
    return _list_shape(value) is not None


def checked_field(channel: Any, name: str) -> Any:
    """The field's value, with its numbers as floats and its arrays as finite, read-only copies."""
    value = getattr(channel, name)
    types = _field_types(channel.__class__).get(name, [])
    if _allows_data(types):
        return jax.tree.map(
            lambda part: _checked_part(part, name, value, types),
            value,
            is_leaf=lambda part: _spells_an_array(part) or _is_channel(part),
        )
    if is_traced(value):
        can_be_traced = types != [int] and _is_data(value, types)
        if not can_be_traced:
            raise InputError(f"{name} cannot be traced; only a setting that holds floats or arrays can")
    return value


def _checked_part(part: Any, name: str, whole_value: Any, types: list[Any]) -> Any:
    """One leaf of a field that is typed to hold data."""
    if _spells_an_array(part):
        if is_traced(part):
            return jnp.asarray(part)
        return _finite_array(name, part)
    if is_traced(part) or _is_channel(part):
        return part
    if getattr(part, "ndim", 0) or np.iscomplexobj(part):
        array = _finite_array(name, part)
        if array.ndim == 0:
            return complex(array)
        return array
    return _checked_scalar(part, name, whole_value, types)


def _checked_scalar(part: Any, name: str, whole_value: Any, types: list[Any]) -> Any:
    is_flag = isinstance(part, bool) and bool in types
    if isinstance(part, _NUMBER_TYPES) and not is_flag:
        return number(name, part)
    allows_only_data = all(map(_is_data_type, types))
    if allows_only_data:
        raise InputError(f"{name} is {shown(whole_value)}; allowed: finite numbers")
    return part
