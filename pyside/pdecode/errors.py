"""The error that bad input raises, and the checks that raise it."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np


class InputError(ValueError):
    """Bad input or a missing part. The message is one line, and names the cause."""


def shown(value: object) -> str:
    """A user's value, cut to fit in a message."""
    if type(value).__name__.endswith("Tracer"):
        return "traced by JAX, which this setting cannot be"
    text = repr(value.item() if isinstance(value, np.generic) else value)
    return text if len(text) <= 60 else text[:57] + "..."


def unknown(what: str, name: object, allowed: Iterable[str]) -> InputError:
    """The error for a name that is not in `allowed`, with the nearest one that is."""
    names = list(allowed)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=0.5)
    hint = f" (did you mean {nearest[0]!r}?)" if nearest else ""
    return InputError(f"unknown {what} {shown(name)}{hint}; allowed: {', '.join(names)}")


def one_of(what: str, name: Any, allowed: Iterable[str]) -> str:
    if not (isinstance(name, str) and name in allowed):
        raise unknown(what, name, allowed)
    return name


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _unwrapped(value: Any) -> Any:
    """The number in a NumPy or JAX array of no axes. A tracer has none, and stays as it is."""
    try:
        return value.item() if getattr(value, "shape", None) == () else value
    except TypeError:
        return value


def whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`."""
    value = _unwrapped(value)
    if _is_number(value) and low <= value <= high and value == int(value):
        return int(value)
    raise InputError(f"{name} is {shown(value)}; allowed: a whole number from {low:,} to {high:,}")


def real(name: str, value: Any, low: float = -math.inf, *, above: bool = False) -> float:
    """`value` as a finite float that is at least `low`, or with `above` more than `low`."""
    value = _unwrapped(value)
    if _is_number(value) and abs(value) < 1e100 and (value > low if above else value >= low):
        return float(value)
    bound = "" if low == -math.inf else f" {'above' if above else 'of at least'} {low:g}"
    raise InputError(f"{name} is {shown(value)}; allowed: a finite number{bound}")


def vector(name: str, value: Any) -> np.ndarray:
    """`value` as a read-only, non-empty vector of finite floats."""
    try:
        array = np.array(value)
    except (ValueError, TypeError):
        array = np.array([])
    if array.ndim != 1 or not array.size or array.dtype.kind not in "iuf" or not np.isfinite(array).all():
        raise InputError(f"{name} is {shown(value)}; allowed: a list of finite numbers")
    array = array.astype(np.float64)
    array.flags.writeable = False
    return array
