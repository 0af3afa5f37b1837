"""Telling whether a user's function still computes what it did.

JAX knows a function by its identity, and so would go on using values that the function captured earlier.
A fingerprint in a pytree's structure makes JAX compile again when one of them has changed, and only then.
"""

import hashlib
import uuid
import weakref
from collections.abc import Callable, Iterator
from typing import Any, TypeVar

import jax
import numpy as np

from pdecode.errors import InputError
from pdecode.numerics.captured import snapshot
from pdecode.numerics.precision import eager_float64

T = TypeVar("T")
_last_traces: dict[tuple[int, Any], tuple[Any, Any]] = {}


def _constants(jaxpr: Any) -> Iterator[Any]:
    """The printed form of a program leaves out its arrays."""
    yield from getattr(jaxpr, "consts", ())
    jaxpr = getattr(jaxpr, "jaxpr", jaxpr)
    variables = [*jaxpr.outvars, *(variable for equation in jaxpr.eqns for variable in equation.invars)]
    yield from (variable.val for variable in variables if hasattr(variable, "val"))
    for inner in jax.tree.leaves([equation.params for equation in jaxpr.eqns]):
        if hasattr(inner, "eqns"):
            yield from _constants(inner)


def _digest(jaxpr: Any) -> str:
    digest = hashlib.sha256(str(jaxpr).encode())
    try:
        for value in _constants(jaxpr):
            is_key = isinstance(value, jax.Array) and jax.dtypes.issubdtype(value.dtype, jax.dtypes.prng_key)
            digest.update(np.asarray(jax.random.key_data(value) if is_key else value).tobytes())
    except (TypeError, AttributeError):  # it captured a tracer, or JAX has changed its programs' form
        return uuid.uuid4().hex
    return digest.hexdigest()


def _widest(leaf: Any) -> jax.ShapeDtypeStruct:
    dtype = leaf.dtype if hasattr(leaf, "dtype") else np.asarray(leaf).dtype
    return jax.ShapeDtypeStruct(np.shape(leaf), {"f": np.float64, "c": np.complex128}.get(dtype.kind, dtype))


def fingerprint(what: str, function: Callable[..., Any], *arguments: Any) -> tuple[str, Any]:
    """A digest of the function as it is now, and the shapes of its result. Only the arguments' shapes matter."""
    with eager_float64():
        try:
            # A new lambda, or JAX would answer from its cache.
            trace = jax.make_jaxpr(lambda *given: function(*given), return_shape=True)
            jaxpr, shapes = trace(*jax.tree.map(_widest, arguments))
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as failure:
            raise InputError(f"{what} cannot be traced; write it with jax.numpy") from failure
        return _digest(jaxpr), shapes


def unless_unchanged(owner: Any, trace: Callable[[], T], variant: Any = None) -> T:
    """What `trace` gives, which is run again only if something that the owner's code can reach has changed."""
    now, key = snapshot(owner), (id(owner), variant)
    if now is None:
        return trace()
    if key not in _last_traces:
        weakref.finalize(owner, _last_traces.pop, key, None)
    before, result = _last_traces.get(key, (None, None))
    if before != now:
        result = trace()
        _last_traces[key] = now, result
    return result
