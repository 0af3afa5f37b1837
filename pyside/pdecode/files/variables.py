"""What a file holds by name, and which of it the user means."""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

from pdecode.errors import InputError, shown

# A value is an array, a sparse matrix, a Table or Unread. The field b of a struct a is also listed, as "a.b".
Variables = dict[str, Any]
NAMELESS = ""  # the key of an array to which its file gives no name
GENERATOR = re.compile(r"(?:.*\.)?(?:G[^A-Z.]{0,4}|g|(?i:g_[^.]*|gen(?:(?:erator|mat|_)[^.]*)?))")
DEEPEST_FIELD = 8

_Fits = Callable[[tuple[int, ...]], bool]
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
    if isinstance(value, Unreadable):
        return "not read"
    if isinstance(value, Unread):
        return value.what
    if not is_numeric(value):
        return "text"
    if value.shape == ():
        return "a number"
    return " × ".join(map(str, value.shape))


def _listing(variables: Mapping[str, Any]) -> str:
    if not variables:
        return "nothing"
    items = []
    for key, value in variables.items():
        name = "one unnamed" if key == NAMELESS else shown(key)
        items.append(f"{name} ({_summary(value)})")
    listing = ", ".join(items[:_MOST_LISTED])
    if len(items) > _MOST_LISTED:
        listing += f" and {len(items) - _MOST_LISTED} more"
    return listing


def _keys_called(variables: Mapping[str, Any], name: str) -> list[str]:
    if name in variables:
        return [name]
    return [key for key in variables if key.lower() == name.lower()]


def _may_hide_an_array(value: Any) -> bool:
    return isinstance(value, Unread) and value not in (STRUCT, PICKLED)


def _surest_group(variables: Mapping[str, Any], numeric: list[str], name: str, fits: _Fits) -> list[str]:
    """Of the numeric variables: fields of that name, those whose shape fits, or the nameless one."""
    fields_so_named = [key for key in numeric if key.endswith(f".{name}")]
    fitting = [key for key in numeric if fits(variables[key].shape)]
    fitting_outside_structs = [key for key in fitting if "." not in key]
    for group in (fields_so_named, fitting_outside_structs, fitting):
        if group:
            return group
    if NAMELESS in numeric:
        return [NAMELESS]
    return []


def _last_resort(variables: Mapping[str, Any], numeric: list[str]) -> list[str]:
    """Arrays of any shape, or else single numbers, unless the wanted array could be in what was not read."""
    if any(_may_hide_an_array(value) for value in variables.values()):
        return []
    arrays = [key for key in numeric if math.prod(variables[key].shape) > 1]
    if arrays:
        return arrays
    return numeric


def _numeric_keys(variables: Mapping[str, Any], prefix: str = "") -> list[str]:
    return [key for key, value in variables.items() if key.startswith(prefix) and is_numeric(value)]


def _candidates(variables: Mapping[str, Any], name: str, fits: _Fits) -> list[str]:
    """The variables that are likeliest to be the one meant by `name`."""
    named = _keys_called(variables, name)
    if named:
        if variables[named[0]] is not STRUCT:
            return named
        fields = _numeric_keys(variables, prefix=f"{named[0]}.")
        return _surest_group(variables, fields, name, fits)
    faulty = [key for key, value in variables.items() if key.startswith(name) and isinstance(value, Unreadable)]
    if faulty:
        return faulty  # the readable ones may be just the parts of such a one as Hmat
    numeric = _numeric_keys(variables)
    surest = _surest_group(variables, numeric, name, fits)
    if surest:
        return surest
    return _last_resort(variables, numeric)


def pick(variables: Mapping[str, Any], name: str, fits: _Fits) -> str:
    """The variable called `name` in any letter case, or else the only one whose shape fits."""
    candidates = _candidates(variables, name, fits)
    if len(candidates) == 1 and is_numeric(variables[candidates[0]]):
        return candidates[0]
    if not candidates and len(variables) == 1:
        candidates = list(variables)
    for key in candidates:
        if isinstance(variables[key], Unreadable):
            raise InputError(variables[key].what)
    raise InputError(f"it has no numeric array named {name}; it holds: {_listing(variables)}")


def announcement(variables: Mapping[str, Any], key: str, name: str) -> list[str]:
    """Which variable was taken, if it is not the one called `name`."""
    if key in (name, NAMELESS):
        return []
    taking = f"taking {shown(key)} as {name}"
    if name == "H" and GENERATOR.fullmatch(key):
        taking += "; G is usually a generator, and no parity-check matrix"
    return [f"{taking}; it holds: {_listing(variables)}"]
