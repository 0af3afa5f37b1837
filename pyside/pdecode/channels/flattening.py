"""A channel as a pytree: which of its attributes are data, and which are compiled in."""

import re
from dataclasses import fields
from functools import cache, cached_property
from typing import Any

import jax
import numpy as np

from pdecode.numerics.trees import Key, assign


@cache
def data_names(cls: Any) -> tuple[str, ...]:
    """The fields whose annotation allows a float, a complex number or an array."""

    def holds_data(annotation: str) -> bool:
        is_function = re.match(r"[\w.]*Callable", annotation)
        return bool(re.search(r"float|complex|Array|ndarray", annotation)) and not is_function

    return tuple(field.name for field in fields(cls) if holds_data(str(field.type)))


def take_apart(channel: Any, fixed: tuple[str, ...] = ()) -> tuple[list[Any], Any]:
    """The channel's data, less the `fixed` settings, and the structure that holds the rest.

    An attribute that is no field, such as a table made in __post_init__, is data if it is a float or an array.
    """
    cls: Any = type(channel)
    values = {field.name: getattr(channel, field.name) for field in fields(channel)}
    names = [name for name in data_names(cls) if name not in fixed]
    for name, value in vars(channel).items():
        if name not in values and not isinstance(getattr(cls, name, None), cached_property):
            values[name] = value
            names += [name] if isinstance(value, float | complex | np.ndarray | jax.Array) else []
    data = [values.pop(name) for name in names]
    return data, (cls, tuple(names), tuple((name, Key(values[name])) for name in sorted(values)))


def put_together(structure: Any, data: Any) -> Any:
    """The inverse of `take_apart`. JAX passes tracers and placeholders here, so nothing is checked."""
    cls, names, rest = structure
    return assign(object.__new__(cls), dict(zip(names, data)) | {name: key.value for name, key in rest})
