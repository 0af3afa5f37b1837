"""What a file holds by name, and which of it the user means."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pdecode.errors import InputError, shown

# A value is an array, a sparse matrix, a Table or Unread. The field b of a struct a is also listed, as "a.b".
Variables = dict[str, Any]
GENERATOR = re.compile(r"(?:.*\.)?(?:G[^A-Z.]{0,4}|g|(?i:g_[^.]*|gen(?:(?:erator|mat|_)[^.]*)?))")
DEEPEST_FIELD = 8
_MOST_LISTED = 12


class Unread(NamedTuple):
    """Stands for a variable that is no array of numbers."""

    what: str


class Unreadable(Unread):
    """Stands for a matrix with a fault, which matters only if that matrix is the one wanted."""


STRUCT = Unread("a struct")
CELL = Unread("a cell array")
OBJECT = Unread("an object")
PICKLED = Unread("pickled Python objects, which are never loaded")


def is_numeric(value: Any) -> bool:
    return not isinstance(value, Unread) and value.dtype.kind not in "SU"


def is_matrix(shape: tuple[int, ...]) -> bool:
    return len(shape) == 2 and min(shape) > 1


def _summary(value: Any) -> str:
    if isinstance(value, Unread):
        return "not read" if isinstance(value, Unreadable) else value.what
    return (" × ".join(map(str, value.shape)) or "a number") if is_numeric(value) else "text"


def _listing(variables: Mapping[str, Any]) -> str:
    items = [f"{shown(key) if key else 'one unnamed'} ({_summary(value)})" for key, value in variables.items()]
    more = f" and {len(items) - _MOST_LISTED} more" if len(items) > _MOST_LISTED else ""
    return ", ".join(items[:_MOST_LISTED]) + more or "nothing"


def _choices(variables: Mapping[str, Any], name: str, fits: Callable[[tuple[int, ...]], bool]) -> list[list[str]]:
    """Groups of variables, from the surest to the least sure."""
    named = [key for key in variables if key == name] or [key for key in variables if key.lower() == name.lower()]
    if named and variables[named[0]] is not STRUCT:
        return [named]
    unread = [key for key in variables if key.startswith(name) and isinstance(variables[key], Unreadable)]
    if unread and not named:
        return [unread]  # the readable ones may be just the parts of such a one as Hmat
    inside = f"{named[0]}." if named else ""
    numeric = [key for key in variables if key.startswith(inside) and is_numeric(variables[key])]
    fitting = [key for key in numeric if fits(variables[key].shape)]
    may_hide_it = any(isinstance(value, Unread) and value not in (STRUCT, PICKLED) for value in variables.values())
    return [
        [key for key in numeric if key.endswith(f".{name}")],
        [key for key in fitting if "." not in key],
        fitting,
        [key for key in numeric if not key],
        [] if may_hide_it or named else [key for key in numeric if math.prod(variables[key].shape) > 1] or numeric,
    ]


def pick(variables: Mapping[str, Any], name: str, fits: Callable[[tuple[int, ...]], bool]) -> str:
    """The variable called `name` in any letter case, or else the only one whose shape fits."""
    choice = next(filter(None, _choices(variables, name, fits)), [])
    if len(choice) == 1 and is_numeric(variables[choice[0]]):
        return choice[0]
    for key in choice or [key for key in variables if len(variables) == 1]:
        if isinstance(variables[key], Unreadable):
            raise InputError(variables[key].what)
    raise InputError(f"it has no numeric array named {name}; it holds: {_listing(variables)}")


def announcement(variables: Mapping[str, Any], key: str, name: str) -> list[str]:
    """Which variable was taken, if it is not the one called `name`."""
    doubt = "; G is usually a generator, and no parity-check matrix" * bool(name == "H" and GENERATOR.fullmatch(key))
    return [] if key in (name, "") else [f"taking {shown(key)} as {name}{doubt}; it holds: {_listing(variables)}"]
