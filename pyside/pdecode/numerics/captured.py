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
_NUMPY_ATOMS = (np.number, np.bool_, np.dtype)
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
    if not callable(value):
        return False
    module_name = getattr(value, "__module__", None)
    if not _is_library(module_name):
        return False
    found = sys.modules.get(str(module_name))
    names = getattr(value, "__qualname__", "").split(".")
    for name in names:
        found = getattr(found, name, None)
    is_accessor = isinstance(found, property) and found.fget is value
    return (found is value or is_accessor) and _IMPURE.isdisjoint(names)


@lru_cache(1024)
def _global_names(code: CodeType) -> tuple[str, ...] | None:
    """Those that the code reads, with the functions inside it. None if it imports or uses anything impure."""
    if not _IMPURE.isdisjoint(code.co_names):
        return None
    names = []
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            return None
        if instruction.opname in ("LOAD_GLOBAL", "LOAD_NAME"):
            names.append(instruction.argval)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            inner_names = _global_names(constant)
            if inner_names is None:
                return None
            names.extend(inner_names)
    return tuple(dict.fromkeys(names))


def _parts_of_function(function: FunctionType) -> list[Any]:
    names = _global_names(function.__code__)
    if names is None:
        raise _OpaqueError
    package = str(function.__globals__.get("__name__")).partition(".")[0]
    if package in _LIBRARIES:  # and yet not a library's own: it is impure, or a wrapper such as jax.vmap returns
        raise _OpaqueError
    cells = function.__closure__ or ()
    try:
        captured = [cell.cell_contents for cell in cells]
    except ValueError:  # a variable that is not yet assigned
        raise _OpaqueError from None
    global_values = [function.__globals__.get(name, vars(builtins).get(name)) for name in names]
    return [captured, global_values, function.__defaults__, function.__kwdefaults__, vars(function)]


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
    return _parts_of_namespace(value)


def _parts_of_namespace(value: Any) -> list[Any]:
    """Of a module, a class or an object whose attributes are all of its state."""
    if isinstance(value, ModuleType) or type(value) is SimpleNamespace:
        return [_members(value)]
    if isinstance(value, type) and value.__basicsize__ == _Plain.__basicsize__:
        return [type(value), value.__bases__, _members(value)]
    if type(value).__basicsize__ == _Plain.__basicsize__ and hasattr(value, "__dict__"):
        return [type(value), vars(value)]
    raise _OpaqueError


def _array_mark(array: Any) -> tuple[Any, ...]:
    if isinstance(array, jax.core.Tracer):
        raise _OpaqueError
    has_plain_bytes = isinstance(array.dtype, np.dtype) and not array.dtype.hasobject
    if not has_plain_bytes:
        raise _OpaqueError
    digest = hashlib.sha256(np.asarray(array).tobytes()).digest()
    return array.shape, array.dtype, getattr(array, "weak_type", None), digest


def _container_mark(value: Any, parts: list[Any]) -> tuple[Any, ...]:
    """What there is to know of an object beyond its parts, which have marks of their own."""
    code = value.__code__ if isinstance(value, FunctionType) else None
    return type(value), len(parts), ByIdentity(code)


def _never_changes(value: Any) -> bool:
    if _is_librarys_own(value):
        return True
    return isinstance(value, Enum) and type(value.value) in _ATOMS


def _marks(root: Any) -> list[Any]:
    """One comparable mark for each object that can be reached from the root, depth first."""
    marks: list[Any] = []
    waiting = [root]
    # By id: an object's number in the order of visits, and the object, which is held so that its id is not used again.
    seen: dict[int, tuple[int, Any]] = {}
    while waiting:
        value = waiting.pop()
        if len(marks) > _MOST_OBJECTS:
            raise _OpaqueError
        if type(value) in _ATOMS or isinstance(value, _NUMPY_ATOMS):
            marks.append((type(value), repr(value)))
        elif type(value) is np.ndarray or isinstance(value, jax.Array):
            marks.append(_array_mark(value))
        elif id(value) in seen:
            visit_number, _ = seen[id(value)]
            marks.append(visit_number)
        elif _never_changes(value):
            marks.append(ByIdentity(value))
        else:
            seen[id(value)] = (len(seen), value)
            parts = _parts(value)
            marks.append(_container_mark(value, parts))
            waiting.extend(parts)
    return marks


def snapshot(source: Any) -> list[Any] | None:
    """Of a function, or of an object with its methods. None if a change could pass unseen."""
    try:
        return _marks(source)
    except _OpaqueError:
        return None
