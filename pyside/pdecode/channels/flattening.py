"""A channel as a pytree: which of its fields are data, and which are compiled in."""

import re
from dataclasses import fields
from functools import cache
from typing import Any

from pdecode.numerics.trees import Key, assign


@cache
def data_names(cls: Any) -> tuple[str, ...]:
    """The fields whose annotation allows a float, a complex number or an array."""

    def holds_data(annotation: str) -> bool:
        return bool(re.search(r"float|complex|Array|ndarray", annotation)) and not re.match(
            r"[\w.]*Callable", annotation
        )

    return tuple(field.name for field in fields(cls) if holds_data(str(field.type)))


def take_apart(channel: Any, fixed: tuple[str, ...] = ()) -> tuple[list[Any], Any]:
    """The channel's data, less the `fixed` settings, and the structure that holds the rest."""
    cls: Any = type(channel)
    names = tuple(name for name in data_names(cls) if name not in fixed)
    rest = [field.name for field in fields(channel) if field.name not in names]
    rest += getattr(channel, "compiled_in", ())
    structure = cls, names, tuple((name, Key(getattr(channel, name))) for name in rest)
    return [getattr(channel, name) for name in names], structure


def put_together(structure: Any, data: Any) -> Any:
    """The inverse of `take_apart`. JAX passes tracers and placeholders here, so nothing is checked."""
    cls, names, rest = structure
    return assign(object.__new__(cls), dict(zip(names, data)) | {name: key.value for name, key in rest})
