"""Importing JAX for a check."""

import gc
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_ALLOCATIONS_PER_COLLECTION = 50_000  # tracing makes many objects, and few of them are garbage


@contextmanager
def starting_jax() -> Iterator[None]:
    """A quick check is mostly the import of JAX. Its objects last, so the collector need not visit them again."""
    if "jax" in sys.modules or not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        import jax

        jax.config.update("jax_platforms", "cpu")  # a port may need the accelerator's memory
        with suppress(AttributeError):  # this only saves time, so a JAX without the option is no fault
            jax.config.update("jax_traceback_in_locations_limit", 0)
        yield
    finally:
        gc.freeze()
        gc.set_threshold(_ALLOCATIONS_PER_COLLECTION)
        gc.enable()
