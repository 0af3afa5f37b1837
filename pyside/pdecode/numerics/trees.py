"""Immutable objects that JAX can take apart: numbers are named leaves, and everything else is structure."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, fields
from functools import cache, cached_property
from typing import Any, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.errors import InputError, real, vector

T = TypeVar("T")

# JAX rebuilds objects around placeholders, so a rebuilt one is told which of its attributes are data.
_DATA = "_data_names"


class ByIdentity:
    """Compares and hashes any object by its identity. It keeps that object alive, so no other can take its id."""

    def __init__(self, value: Any) -> None:
        self.value = value

    def __hash__(self) -> int:
        return id(self.value)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, ByIdentity) and self.value is other.value


def _hashable(value: Any) -> Any:
    try:
        hash(value)
    except TypeError:
        return ByIdentity(value)
    return value


def static(**options: Any) -> Any:
    """A field of a `pytree` that is part of its structure, so that a new value compiles anew."""
    return field(metadata={"static": True}, **options)


def assign(frozen: T, values: Mapping[str, Any]) -> T:
    """Set a frozen dataclass's attributes, while it is being made."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
    return frozen


def attributes(node: Any) -> dict[str, Any]:
    """A dataclass's fields, and whatever else it was given as it was made."""
    found = {name: getattr(node, name) for name in _field_names(node.__class__)}
    others = vars(node).keys() - found.keys() - {_DATA}
    for name in sorted(others):
        is_cached = isinstance(getattr(type(node), name, None), cached_property)
        if not is_cached:
            found[name] = vars(node)[name]
    return found


@cache
def _field_names(cls: Any) -> tuple[str, ...]:
    return tuple(field.name for field in fields(cls))


def register(
    cls: type[T], data_names: Callable[[Any], tuple[str, ...]], child: Callable[[Any], Any] = lambda value: value
) -> type[T]:
    """Make a dataclass a pytree. `data_names` picks an object's attributes that are data, and `child` adapts each.

    `jax.tree_util.register_dataclass` would pick them once for a class, and rebuild objects by their constructors.
    A user's channel may hold a number or a function in one field, and its constructor checks real values.
    """

    def take_apart(node: Any) -> tuple[list[Any], Any]:
        """The data, and the structure: the data's names, and the name, type and value of each other attribute."""
        names = vars(node).get(_DATA)
        if names is None:
            names = data_names(node)
        others = attributes(node)
        data = [child(others.pop(name)) for name in names]
        # With its type, since 1, 1.0 and True are equal but need not give the same program.
        static_parts = [(name, type(value), _hashable(value)) for name, value in others.items()]
        return data, (names, tuple(static_parts))

    def take_apart_with_names(node: Any) -> tuple[list[Any], Any]:
        data, structure = take_apart(node)
        names, _ = structure
        keys = map(jax.tree_util.GetAttrKey, names)
        return list(zip(keys, data)), structure

    def put_together(structure: Any, data: Any) -> T:
        names, static_parts = structure
        values = {_DATA: names}
        values.update(zip(names, data))
        for name, _, value in static_parts:
            if type(value) is ByIdentity:
                value = value.value
            values[name] = value
        return assign(object.__new__(cls), values)

    jax.tree_util.register_pytree_with_keys(cls, take_apart_with_names, put_together, take_apart)
    return cls


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    """A frozen dataclass that compiled functions take as an argument."""
    frozen: Any = dataclass(frozen=True, eq=False)(cls)
    names = tuple(field.name for field in fields(frozen) if not field.metadata.get("static"))
    return register(frozen, data_names=lambda _: names)


def with_data(node: T, data: Mapping[str, Any]) -> T:
    """A copy of the object that has just these attributes as its data."""
    values = {**attributes(node), _DATA: tuple(data), **data}
    return assign(object.__new__(type(node)), values)


def data_of(node: Any, without: Collection[str] = ()) -> dict[str, Any]:
    """The object's attributes that are data, by name."""
    children, _ = jax.tree.flatten_with_path(node, is_leaf=lambda part: part is not node)
    return {key.name: value for (key,), value in children if key.name not in without}


def is_traced(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def least(a: Any, b: Any) -> Any:
    """The elementwise minimum, on the host unless a tracer is involved."""
    if is_traced((a, b)):
        return jnp.minimum(a, b)
    return np.minimum(a, b)


def is_array(value: Any) -> bool:
    """Whether a setting is given as several numbers."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def number(name: str, value: Any, low: float = -np.inf, *, above: bool = False) -> Any:
    """A setting as a checked float. A tracer has no value yet, so only its shape and type are checked."""
    if not isinstance(value, jax.core.Tracer):
        return real(name, value, low, above=above)
    return _checked_tracer(name, value, ())


def numbers(name: str, value: Any, count_name: str, count: int, low: float = -np.inf) -> Any:
    """A setting that is one number, or `count` of them."""
    if not is_array(value):
        return number(name, value, low)
    if len(value) != count:
        raise InputError(f"{name} has {len(value)} values; allowed: a number, or {count_name} = {count} values")
    if is_traced(value):
        return _checked_tracer(name, jnp.asarray(value), (count,))
    values = vector(name, value)
    real(name, values.min(), low)  # which refuses a value below the bound
    return values


def _checked_tracer(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    if value.shape != shape or value.dtype.kind not in "iuf":
        raise InputError(f"{name} is traced with shape {value.shape} and type {value.dtype}; allowed: real {shape}")
    if value.dtype.kind == "f":
        return value
    return value * 1.0  # as a float
