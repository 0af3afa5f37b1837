"""Calling JAX code from the public API without changing JAX's settings or losing precision.

NumPy in gives NumPy out, computed in float64 unless every input is float32. JAX in gives JAX out.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, contextmanager
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.errors import InputError
from pdecode.numerics.trees import is_traced

Array = Any
"""A NumPy or JAX array. The last axis runs over one word; any axes before it run over words."""


class Argument(NamedTuple):
    """An array from the caller, with the length and the kind of number that it must have."""

    name: str
    value: Array
    length: int
    complex_allowed: bool = False


def outside_any_trace() -> AbstractContextManager[None]:
    """JAX does not document `eval_context`. Its public relative also serves, but folds constants as it traces."""
    return getattr(jax.core, "eval_context", jax.ensure_compile_time_eval)()


@contextmanager
def eager_float64() -> Iterator[None]:
    """Compute at once, with float64 available, even inside the caller's trace. Thread-local."""
    with jax.enable_x64(True), outside_any_trace():
        yield


def constant(table: Array, like: Array) -> jax.Array:
    """A real or complex number or table in the precision of `like`."""
    real = jnp.finfo(like.dtype).dtype
    dtype = np.result_type(real, np.complex64) if jnp.iscomplexobj(table) else real
    return jnp.asarray(table.astype(dtype, copy=False) if isinstance(table, np.ndarray) else table, dtype)


def as_complex(x: Array) -> Array:
    return x.astype(np.result_type(x.dtype, np.complex64))


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """JAX takes an array that starts on a 64-byte boundary without copying it."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + 64, np.uint8)
    return memory[-memory.ctypes.data % 64 :][:size].view(dtype).reshape(shape)


def on_host(tree: Any, narrow: bool = False) -> Any:
    """The tree with NumPy arrays, which are valid whether or not float64 is enabled. Tracers stay as they are."""

    def moved(leaf: Any) -> Any:
        if isinstance(leaf, jax.core.Tracer) or not isinstance(leaf, jax.Array | np.ndarray):
            return leaf
        if not (narrow and leaf.dtype in (np.float64, np.complex128)):
            return np.asarray(leaf)
        copy = aligned_zeros(leaf.shape, np.float32 if leaf.dtype == np.float64 else np.complex64)
        copy[...] = np.asarray(leaf)
        return copy

    return jax.tree.map(moved, tree)


def indices(table: Array) -> np.ndarray:
    """A table of indices, in a type that is the same with and without float64."""
    return np.asarray(table, np.int32)


def checked(argument: Argument) -> Array:
    """The argument as an array, once its shape and, unless it is traced, its values are valid."""
    name, value, length, complex_allowed = argument
    if not isinstance(value, jax.Array):
        try:
            value = np.asarray(value)
        except ValueError:
            raise InputError(f"{name} is ragged; allowed: (words, {length}) or ({length},)") from None
    if value.dtype.kind not in ("iufc" if complex_allowed else "iuf"):
        allowed = "real or complex" if complex_allowed else "real"
        raise InputError(f"{name} has type {value.dtype}; allowed: {allowed} numbers")
    if value.shape[-1:] != (length,):
        raise InputError(f"{name} has shape {value.shape}; allowed: (words, {length}) or ({length},)")
    if not isinstance(value, jax.core.Tracer) and not np.isfinite(value).all():
        where = tuple(np.argwhere(~np.isfinite(value))[0].tolist())
        raise InputError(f"{name} has NaN or infinity at index {where}; allowed: finite numbers")
    return value


def call(function: Callable[..., Any], *arguments: Argument, settings: Any = None) -> Any:
    """Run `function`, which takes arrays of words × length, on arrays with any leading axes.

    `settings` is whatever else it depends on. If those are traced without float64, all of the work is float32.
    """
    arrays = [checked(argument) for argument in arguments]
    try:
        words = np.broadcast_shapes(*(a.shape[:-1] for a in arrays))
    except ValueError:
        shapes = " and ".join(f"{arg.name} has shape {a.shape}" for arg, a in zip(arguments, arrays))
        raise InputError(f"{shapes}; allowed: the same number of words in each") from None
    floats = [jnp.finfo(a.dtype).bits for a in arrays if a.dtype.kind in "fc"]
    traced = is_traced((arrays, settings))
    x64 = jax.dtypes.canonicalize_dtype(np.float64) == np.float64
    wide = max(floats) > 32 if floats else x64 or not traced
    if not x64 and is_traced(settings):
        wide = False
    if traced and wide and not x64:
        raise InputError(
            "float64 input would be rounded to float32 inside this JAX transformation; "
            "enable jax_enable_x64, or pass float32 arrays"
        )

    def run(xp: Any) -> Any:
        real = np.float64 if wide else np.float32
        flat = [
            xp.broadcast_to(a, (*words, a.shape[-1]))
            .reshape(-1, a.shape[-1])
            .astype(np.result_type(real, np.complex64) if a.dtype.kind == "c" else real)
            for a in arrays
        ]
        return jax.tree.map(lambda out: xp.asarray(out).reshape(words + out.shape[1:]), function(*flat))

    if traced or (any(isinstance(a, jax.Array) for a in arrays) and (x64 or not wide)):
        return run(jnp)
    arrays = [np.asarray(a) for a in arrays]
    with eager_float64():
        return jax.tree.map(np.array, run(np))
