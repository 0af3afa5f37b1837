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

_ALIGNMENT = 64  # bytes. JAX takes an array that starts on such a boundary without copying it.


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
    dtype = jnp.finfo(like.dtype).dtype
    if jnp.iscomplexobj(table):
        dtype = np.result_type(dtype, np.complex64)
    if isinstance(table, np.ndarray):
        table = table.astype(dtype, copy=False)
    return jnp.asarray(table, dtype)


def as_complex(x: Array) -> Array:
    return x.astype(np.result_type(x.dtype, np.complex64))


def aligned_zeros(shape: tuple[int, ...], dtype: Any = np.float64) -> np.ndarray:
    """Zeros that JAX can take without copying them."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = np.zeros(size + _ALIGNMENT, np.uint8)
    start = -memory.ctypes.data % _ALIGNMENT
    return memory[start : start + size].view(dtype).reshape(shape)


def _aligned_copy(array: Array, dtype: Any) -> np.ndarray:
    copy = aligned_zeros(array.shape, dtype)
    copy[...] = np.asarray(array)
    return copy


def on_host(tree: Any, narrow: bool = False) -> Any:
    """The tree with NumPy arrays, which are valid whether or not float64 is enabled. Tracers stay as they are.

    With `narrow`, arrays in double precision are rounded to single.
    """

    def moved(leaf: Any) -> Any:
        if isinstance(leaf, jax.core.Tracer) or not isinstance(leaf, jax.Array | np.ndarray):
            return leaf
        if narrow and leaf.dtype == np.float64:
            return _aligned_copy(leaf, np.float32)
        if narrow and leaf.dtype == np.complex128:
            return _aligned_copy(leaf, np.complex64)
        return np.asarray(leaf)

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
    if complex_allowed and value.dtype.kind not in "iufc":
        raise InputError(f"{name} has type {value.dtype}; allowed: real or complex numbers")
    if not complex_allowed and value.dtype.kind not in "iuf":
        raise InputError(f"{name} has type {value.dtype}; allowed: real numbers")
    if value.shape[-1:] != (length,):
        raise InputError(f"{name} has shape {value.shape}; allowed: (words, {length}) or ({length},)")
    if not isinstance(value, jax.core.Tracer) and not np.isfinite(value).all():
        where = tuple(np.argwhere(~np.isfinite(value))[0].tolist())
        raise InputError(f"{name} has NaN or infinity at index {where}; allowed: finite numbers")
    return value


def _leading_shape(arguments: tuple[Argument, ...], arrays: list[Array]) -> tuple[int, ...]:
    """The shape that the arrays' axes of words broadcast to."""
    try:
        return np.broadcast_shapes(*(array.shape[:-1] for array in arrays))
    except ValueError:
        shapes = [f"{argument.name} has shape {array.shape}" for argument, array in zip(arguments, arrays)]
        raise InputError(f"{' and '.join(shapes)}; allowed: the same number of words in each") from None


def _working_type(arrays: list[Array], can_use_float64: bool) -> Any:
    """The precision of the widest float among the arrays. Integers alone get the widest that can be had."""
    float_bits = [jnp.finfo(array.dtype).bits for array in arrays if array.dtype.kind in "fc"]
    if float_bits:
        is_wide = max(float_bits) > 32
    else:
        is_wide = can_use_float64
    if not is_wide:
        return np.float32
    if not can_use_float64:
        raise InputError(
            "float64 input would be rounded to float32 inside this JAX transformation; "
            "enable jax_enable_x64, or pass float32 arrays"
        )
    return np.float64


def _has_jax_array(arrays: list[Array]) -> bool:
    return any(isinstance(array, jax.Array) for array in arrays)


def _on_rows(function: Callable[..., Any], arrays: list[Array], words: tuple[int, ...], real_type: Any, xp: Any) -> Any:
    """Give `function` one row a word, and its results their leading axes back. `xp` is NumPy or jax.numpy."""
    matrices = []
    for array in arrays:
        length = array.shape[-1]
        dtype = real_type
        if array.dtype.kind == "c":
            dtype = np.result_type(real_type, np.complex64)
        rows = xp.broadcast_to(array, (*words, length)).reshape(-1, length)
        matrices.append(rows.astype(dtype))

    def with_leading_axes(result: Any) -> Any:
        return xp.asarray(result).reshape(words + result.shape[1:])

    return jax.tree.map(with_leading_axes, function(*matrices))


def call(function: Callable[..., Any], *arguments: Argument, settings: Any = None) -> Any:
    """Run `function`, which takes arrays of words × length, on arrays with any leading axes.

    `settings` is whatever else it depends on. If those are traced without float64, all of the work is float32.
    """
    arrays = [checked(argument) for argument in arguments]
    words = _leading_shape(arguments, arrays)
    is_x64_enabled = jax.dtypes.canonicalize_dtype(np.float64) == np.float64

    # Inside the caller's trace, the caller's setting of float64 holds.
    has_traced_settings = is_traced(settings)
    if has_traced_settings and not is_x64_enabled:
        return _on_rows(function, arrays, words, np.float32, jnp)
    if has_traced_settings or is_traced(arrays):
        real_type = _working_type(arrays, can_use_float64=is_x64_enabled)
        return _on_rows(function, arrays, words, real_type, jnp)

    real_type = _working_type(arrays, can_use_float64=True)
    jax_can_hold_result = is_x64_enabled or real_type is np.float32
    if _has_jax_array(arrays) and jax_can_hold_result:
        return _on_rows(function, arrays, words, real_type, jnp)

    arrays = [np.asarray(array) for array in arrays]
    with eager_float64():
        results = _on_rows(function, arrays, words, real_type, np)
        return jax.tree.map(np.array, results)  # copies, since a view of JAX's memory is read-only
