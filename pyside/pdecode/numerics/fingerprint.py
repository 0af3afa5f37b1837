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

# By an owner's id and a variant: the owner's snapshot when it was last traced, and the result of that.
_last_traces: dict[tuple[int, Any], tuple[Any, Any]] = {}

_WIDEST_TYPES = {"f": np.float64, "c": np.complex128}  # by the kind of a NumPy type


def _constants(jaxpr: Any) -> Iterator[Any]:
    """The arrays and numbers in a program and in those inside it. Its printed form leaves out the arrays."""
    yield from getattr(jaxpr, "consts", ())
    jaxpr = getattr(jaxpr, "jaxpr", jaxpr)  # a closed program wraps an open one

    variables = list(jaxpr.outvars)
    for equation in jaxpr.eqns:
        variables.extend(equation.invars)
    for variable in variables:
        if hasattr(variable, "val"):  # it is a literal
            yield variable.val

    parameters = jax.tree.leaves([equation.params for equation in jaxpr.eqns])
    for parameter in parameters:
        if hasattr(parameter, "eqns"):
            yield from _constants(parameter)


def _bytes_of(constant: Any) -> bytes:
    is_random_key = isinstance(constant, jax.Array) and jax.dtypes.issubdtype(constant.dtype, jax.dtypes.prng_key)
    if is_random_key:
        constant = jax.random.key_data(constant)
    return np.asarray(constant).tobytes()


def _digest(jaxpr: Any) -> str:
    """Of a program and its constants. If those cannot be read it is random, and so equals no other."""
    digest = hashlib.sha256(str(jaxpr).encode())
    try:
        for constant in _constants(jaxpr):
            digest.update(_bytes_of(constant))
    except (TypeError, AttributeError):  # it captured a tracer, or JAX has changed its programs' form
        return uuid.uuid4().hex
    return digest.hexdigest()


def _widest(leaf: Any) -> jax.ShapeDtypeStruct:
    """The leaf's shape, with its type in double precision."""
    if hasattr(leaf, "dtype"):
        dtype = leaf.dtype
    else:
        dtype = np.asarray(leaf).dtype
    return jax.ShapeDtypeStruct(np.shape(leaf), _WIDEST_TYPES.get(dtype.kind, dtype))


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


def traced_if_changed(owner: Any, trace: Callable[[], T], variant: Any = None) -> T:
    """What `trace` gives, which is run again only if something that the owner's code can reach has changed."""
    snapshot_now = snapshot(owner)
    if snapshot_now is None:
        return trace()

    key = (id(owner), variant)
    if key in _last_traces:
        snapshot_then, result = _last_traces[key]
        if snapshot_then == snapshot_now:
            return result
    else:
        weakref.finalize(owner, _last_traces.pop, key, None)
    result = trace()
    _last_traces[key] = (snapshot_now, result)
    return result
