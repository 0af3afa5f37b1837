"""A snapshot of everything that a user's function can reach, which is far quicker to take than a trace.

While the snapshot stays the same, so does the trace. That holds only if nothing is missed, so whatever is not known
to be plain data or plain code makes the snapshot fail, and the function is then traced at every call.
"""

import builtins
import dis
import hashlib
import sys
from enum import Enum
from functools import cached_property, lru_cache, partial
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import jax
import numpy as np

from pdecode.numerics.trees import ByIdentity

_LIBRARIES = frozenset(
    {"jax", "jaxlib", "numpy", "scipy", "pdecode", "builtins", "math", "cmath"}
    | {"abc", "dataclasses", "functools", "_functools", "itertools", "operator", "_operator", "typing"}
)
# The names through which those libraries read a file, a random state or a namespace.
_IMPURE = frozenset(
    {"random", "rvs", "stats", "io", "datasets", "config", "ctypeslib", "datetime64", "empty", "empty_like"}
    | {"open", "load", "loadtxt", "genfromtxt", "fromfile", "fromregex", "memmap", "open_memmap", "load_npz"}
    | {"load_code", "load_received", "load_results", "load_system"}
    | {"eval", "exec", "globals", "input", "__import__", "__globals__"}
)
_ATOMS = (type(None), type(...), bool, int, float, complex, str, bytes, range)
_MADE_BY_PYTHON = frozenset(
    {"__dict__", "__weakref__", "__doc__", "_abc_impl", "__abstractmethods__", "__builtins__", "__loader__", "__spec__"}
    | {"__annotations__", "__annotations_cache__", "__annotate_func__", "__annotate__", "__conditional_annotations__"}
)
_MADE_BY_DATACLASS = frozenset(
    {"__dataclass_fields__", "__dataclass_params__", "__repr__", "__eq__", "__hash__"}
    | {"__setattr__", "__delattr__", "__replace__"}
)
_MOST_OBJECTS = 5000  # past which a trace is quicker


class _OpaqueError(Exception):
    """Something can be reached whose changes would not show."""


class _Plain:
    """An object of this size has no state but its attributes."""


def _is_library(module_name: Any) -> bool:
    parts = str(module_name).split(".")
    return parts[0] in _LIBRARIES and _IMPURE.isdisjoint(parts)


def _is_librarys_own(value: Any) -> bool:
    """A wrapper of a user's function may copy a library's names, but is not the object that they lead to."""
    if isinstance(value, ModuleType):
        return _is_library(value.__name__)
    if isinstance(value, np.ufunc):
        return "vectorized" not in value.__name__  # one from np.frompyfunc
    if not callable(value) or not _is_library(module := getattr(value, "__module__", None)):
        return False
    found = sys.modules.get(str(module))
    names = getattr(value, "__qualname__", "").split(".")
    for name in names:
        found = getattr(found, name, None)
    is_accessor = isinstance(found, property) and found.fget is value
    return (found is value or is_accessor) and _IMPURE.isdisjoint(names)


@lru_cache(1024)
def _global_names(code: CodeType) -> tuple[str, ...] | None:
    """Those that the code reads, with the functions inside it. None if it imports or uses anything impure."""
    instructions = list(dis.get_instructions(code))
    if not _IMPURE.isdisjoint(code.co_names) or any(one.opname == "IMPORT_NAME" for one in instructions):
        return None
    names = [one.argval for one in instructions if one.opname in ("LOAD_GLOBAL", "LOAD_NAME")]
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            if (its_names := _global_names(inner)) is None:
                return None
            names += its_names
    return tuple(dict.fromkeys(names))


def _parts_of_function(function: FunctionType) -> list[Any]:
    names = _global_names(function.__code__)
    is_librarys = str(function.__globals__.get("__name__")).partition(".")[0] in _LIBRARIES
    if names is None or is_librarys:  # which is then impure, or a wrapper such as jax.vmap returns
        raise _OpaqueError
    try:
        captured = [cell.cell_contents for cell in function.__closure__ or ()]
    except ValueError:  # a variable that is not yet assigned
        raise _OpaqueError from None
    read = [function.__globals__.get(name, vars(builtins).get(name)) for name in names]
    return [captured, read, function.__defaults__, function.__kwdefaults__, vars(function)]


def _members(namespace: Any) -> dict[str, Any]:
    """Without the bookkeeping of Python and of dataclasses."""
    is_dataclass = "__dataclass_fields__" in vars(namespace)
    members = {}
    for name, value in vars(namespace).items():
        is_generated = name in _MADE_BY_PYTHON or (is_dataclass and name in _MADE_BY_DATACLASS)
        if not is_generated:
            members[name] = value
    return members


def _parts(value: Any) -> list[Any]:
    """All that a value holds or can call."""
    if isinstance(value, FunctionType):
        return _parts_of_function(value)
    if type(value) is dict:
        return [*value, *value.values()]
    if type(value) in (list, tuple, set, frozenset):
        return list(value)
    if isinstance(value, slice):
        return [value.start, value.stop, value.step]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if type(value) is partial:
        return [value.func, value.args, value.keywords]
    if type(value) in (staticmethod, classmethod):
        return [value.__func__]
    if type(value) is property:
        return [value.fget]
    if type(value) is cached_property:
        return [value.func]
    if isinstance(value, ModuleType) or type(value) is SimpleNamespace:
        return [_members(value)]
    if isinstance(value, type) and value.__basicsize__ == _Plain.__basicsize__:
        return [type(value), value.__bases__, _members(value)]
    if type(value).__basicsize__ == _Plain.__basicsize__ and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    raise _OpaqueError


def _content(array: Any) -> tuple[Any, ...]:
    if isinstance(array, jax.core.Tracer) or not isinstance(array.dtype, np.dtype) or array.dtype.hasobject:
        raise _OpaqueError
    digest = hashlib.sha256(np.asarray(array).tobytes()).digest()
    return array.shape, array.dtype, getattr(array, "weak_type", None), digest


def _marks(root: Any) -> list[Any]:
    marks: list[Any] = []
    waiting, seen = [root], dict[int, tuple[int, Any]]()
    while waiting:
        value = waiting.pop()
        if len(marks) > _MOST_OBJECTS:
            raise _OpaqueError
        if type(value) in _ATOMS or isinstance(value, np.number | np.bool_ | np.dtype):
            marks.append((type(value), repr(value)))
        elif type(value) is np.ndarray or isinstance(value, jax.Array):
            marks.append(_content(value))
        elif id(value) in seen:
            marks.append(seen[id(value)][0])
        elif _is_librarys_own(value) or (isinstance(value, Enum) and type(value.value) in _ATOMS):
            marks.append(ByIdentity(value))
        else:
            seen[id(value)] = len(seen), value
            parts = _parts(value)
            code = value.__code__ if isinstance(value, FunctionType) else None
            marks.append((type(value), len(parts), ByIdentity(code)))
            waiting += parts
    return marks


def snapshot(source: Any) -> list[Any] | None:
    """Of a function, or of an object with its methods. None if a change could pass unseen."""
    try:
        return _marks(source)
    except _OpaqueError:
        return None
