"""Keeping tables that are costly to derive for as long as the immutable objects that they come from."""

import weakref
from collections.abc import Callable
from functools import wraps
from typing import Any, ParamSpec, TypeVar

from pdecode.numerics.precision import eager_float64
from pdecode.numerics.trees import is_traced

P = ParamSpec("P")
T = TypeVar("T")


def memoized(derive: Callable[P, T]) -> Callable[P, T]:
    """Positional arguments are known by identity and keyword arguments by value.

    The result is computed at once in float64, and dropped with any positional argument, to which it must
    therefore not refer. With a tracer among those, it is computed within that trace and not kept.
    """
    kept: dict[tuple[Any, ...], T] = {}

    @wraps(derive)
    def lookup(*owners: P.args, **options: P.kwargs) -> T:
        key = (*map(id, owners), *options.items())
        if key in kept:
            return kept[key]
        if is_traced(owners):
            return derive(*owners, **options)
        with eager_float64():
            kept[key] = derive(*owners, **options)
        for owner in owners:
            weakref.finalize(owner, kept.pop, key, None)
        return kept[key]

    return lookup
