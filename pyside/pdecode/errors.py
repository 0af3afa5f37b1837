"""The error that bad input raises, and the checks that raise it."""

import difflib
import math
import numbers
from collections.abc import Iterable
from typing import Any

import numpy as np

_LONGEST_SHOWN = 60  # characters of a user's value in a message
_LEAST_LIKENESS = 0.5  # by difflib's ratio, of a name that is suggested for an unknown one
_LARGEST_FINITE = 1e100  # a setting of this size or more is refused, as infinity is


class InputError(ValueError):
    """Bad input or a missing part. The message is one line, and names the cause."""


def shown(value: object) -> str:
    """A user's value, cut to fit in a message."""
    if type(value).__name__.endswith("Tracer"):
        return "traced by JAX, which this setting cannot be"
    if isinstance(value, np.generic):
        value = value.item()
    text = repr(value)
    if len(text) <= _LONGEST_SHOWN:
        return text
    return text[: _LONGEST_SHOWN - len("...")] + "..."


def shown_size(size: float) -> str:
    """Bytes, rounded up, so that a size that is past a limit never reads like the limit."""
    if size > 2**30:
        return f"{math.ceil(10 * size / 2**30) / 10:,.1f} GiB"
    return f"{math.ceil(size / 2**20):,} MiB"


def in_a_row(words: Iterable[str]) -> str:
    *others, last = words
    if not others:
        return last
    return f"{', '.join(others)} and {last}"


def in_backticks(names: Iterable[str]) -> str:
    return in_a_row(f"`{name}`" for name in names)


def unknown(what: str, name: object, allowed: Iterable[str]) -> InputError:
    """The error for a name that is not in `allowed`, with the nearest one that is."""
    names = list(allowed)
    nearest = difflib.get_close_matches(str(name).lower(), names, n=1, cutoff=_LEAST_LIKENESS)
    hint = ""
    if nearest:
        hint = f" (did you mean {nearest[0]!r}?)"
    return InputError(f"unknown {what} {shown(name)}{hint}; allowed: {', '.join(names)}")


def one_of(what: str, name: Any, allowed: Iterable[str]) -> str:
    """`name`, if it is in `allowed`."""
    if not (isinstance(name, str) and name in allowed):
        raise unknown(what, name, allowed)
    return name


def _is_number(value: object) -> bool:
    return isinstance(value, numbers.Real) and not isinstance(value, bool)


def _unwrapped(value: Any) -> Any:
    """The number in a NumPy or JAX array of no axes. A tracer has none, and stays as it is."""
    try:
        if getattr(value, "shape", None) == ():
            return value.item()
    except TypeError:
        pass
    return value


def whole(name: str, value: Any, low: int, high: int) -> int:
    """`value` as an int from `low` to `high`."""
    value = _unwrapped(value)
    is_in_range = _is_number(value) and low <= value <= high
    if is_in_range and value == int(value):
        return int(value)
    raise InputError(f"{name} is {shown(value)}; allowed: a whole number from {low:,} to {high:,}")


def real(name: str, value: Any, low: float = -math.inf, *, above: bool = False) -> float:
    """`value` as a finite float that is at least `low`, or with `above` more than `low`."""
    value = _unwrapped(value)
    is_finite = _is_number(value) and abs(value) < _LARGEST_FINITE
    if above:
        is_allowed = is_finite and value > low
    else:
        is_allowed = is_finite and value >= low
    if not is_allowed:
        raise InputError(f"{name} is {shown(value)}; allowed: {_allowed_numbers(low, above)}")
    return float(value)


def _allowed_numbers(low: float, above: bool) -> str:
    if low == -math.inf:
        return "a finite number"
    if above:
        return f"a finite number above {low:g}"
    return f"a finite number of at least {low:g}"


def vector(name: str, value: Any) -> np.ndarray:
    """`value` as a read-only, non-empty vector of finite floats."""
    try:
        array = np.array(value)
    except (ValueError, TypeError):
        array = np.array([])
    is_real_vector = array.ndim == 1 and array.size > 0 and array.dtype.kind in "iuf"
    if not (is_real_vector and np.isfinite(array).all()):
        raise InputError(f"{name} is {shown(value)}; allowed: a list of finite numbers")
    array = array.astype(np.float64)
    array.flags.writeable = False
    return array
