"""Immutable objects that JAX can take apart: numbers are leaves, and shapes and counts are static."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, TypeVar, dataclass_transform

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.errors import InputError, real, vector

T = TypeVar("T")


def static() -> Any:
    """A field of a `pytree` that is part of its structure, so that a new value compiles anew."""
    return field(metadata={"static": True})


@dataclass_transform(frozen_default=True, field_specifiers=(static,))
def pytree(cls: type[T]) -> type[T]:
    """A frozen dataclass that compiled functions take as an argument."""
    return jax.tree_util.register_dataclass(dataclass(frozen=True, eq=False)(cls))


def assign(frozen: T, values: Mapping[str, Any]) -> T:
    """Set a frozen dataclass's attributes, while it is being made."""
    for name, value in values.items():
        object.__setattr__(frozen, name, value)
    return frozen


def is_traced(tree: Any) -> bool:
    return any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(tree))


def least(a: Any, b: Any) -> Any:
    """The elementwise minimum, on the host unless a tracer is involved."""
    return jnp.minimum(a, b) if is_traced((a, b)) else np.minimum(a, b)


def is_array(value: Any) -> bool:
    """Whether a setting is given as several numbers."""
    return isinstance(value, list | tuple) or getattr(value, "ndim", 0) > 0


def number(name: str, value: Any, low: float = -np.inf, *, above: bool = False) -> Any:
    """A setting as a checked float. A tracer has no value yet, so only its shape and type are checked."""
    if not isinstance(value, jax.core.Tracer):
        return real(name, value, low, above=above)
    return _traced(name, value, ())


def numbers(name: str, value: Any, count_name: str, count: int, low: float = -np.inf) -> Any:
    """A setting that is one number, or `count` of them."""
    if not is_array(value):
        return number(name, value, low)
    if len(value) != count:
        raise InputError(f"{name} has {len(value)} values; allowed: a number, or {count_name} = {count} values")
    if is_traced(value):
        return _traced(name, jnp.asarray(value), (count,))
    values = vector(name, value)
    real(name, values.min(), low)
    return values


def _traced(name: str, value: Any, shape: tuple[int, ...]) -> Any:
    if value.shape != shape or value.dtype.kind not in "iuf":
        raise InputError(f"{name} is traced with shape {value.shape} and type {value.dtype}; allowed: real {shape}")
    return value if value.dtype.kind == "f" else value * 1.0


class Key:
    """Any object as part of a pytree's structure. One that cannot be hashed is known by its identity."""

    def __init__(self, value: Any) -> None:
        self.value = value
        try:
            hash(value)
            self.identity = type(value), value
        except TypeError:
            self.identity = type(value), id(value)

    def __hash__(self) -> int:
        return hash(self.identity)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Key) and self.identity == other.identity

    def __repr__(self) -> str:
        return repr(self.value)
