"""How JAX computes its side of a check."""

from collections.abc import Iterator
from contextlib import contextmanager

import jax

from pdecode.errors import InputError
from pdecode.numerics.compiling import compiling_quickly
from pdecode.numerics.precision import eager_float64


@contextmanager
def reference_arithmetic() -> Iterator[None]:
    """In float64 on the first CPU, since an accelerator may round otherwise. Thread-local."""
    try:
        cpu = jax.local_devices(backend="cpu")[0]
    except RuntimeError:
        raise InputError(
            "parity runs on the CPU, which JAX has been told to leave out; add cpu to JAX_PLATFORMS"
        ) from None
    with jax.default_device(cpu), eager_float64(), compiling_quickly():
        yield
