"""jax.jit with the XLA options that suit the work, and no global flag."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache, wraps
from threading import Lock
from typing import Any

import jax
import numpy as np

from pdecode.numerics.precision import outside_any_trace
from pdecode.numerics.trees import is_traced

# These are XLA's debugging options, which come and go between its releases.
OPTIONS: dict[str, dict[str, Any]] = {
    # XLA holds back to 256-bit vectors by default. On a processor without wider ones this changes nothing.
    "fast code": {"xla_cpu_prefer_vector_width": 512},
    "fast compiling": {
        "xla_backend_optimization_level": 0,
        "xla_cpu_use_fusion_emitters": False,
        "xla_cpu_parallel_codegen_split_count": 1,
    },
}
_aim = ContextVar("aim", default="fast code")
_asking_xla = Lock()


@contextmanager
def compiling_quickly() -> Iterator[None]:
    """For small one-off inputs, on which optimizing takes far longer than it saves. Thread-local."""
    token = _aim.set("fast compiling")
    try:
        yield
    finally:
        _aim.reset(token)


@cache
def _xla_accepts(option: str, value: Any) -> bool:
    try:
        jax.jit(lambda: ()).lower().compile({option: value})
    except Exception:  # the type of XLA's refusal is not part of its interface either
        return False
    return True


def known_options(aim: str) -> dict[str, Any]:
    """Those of the options for this aim that the installed XLA accepts."""
    with _asking_xla:  # or each thread would try each option
        return {option: value for option, value in OPTIONS[aim].items() if _xla_accepts(option, value)}


def _fresh_view(leaf: Any) -> Any:
    """JAX remembers, by identity, that it once narrowed a NumPy array, and then trips on it in float64 mode."""
    if isinstance(leaf, np.ndarray):
        return leaf.view()
    return leaf


def in_full_precision(function: Callable[..., Any]) -> Callable[..., Any]:
    """By default a recent GPU multiplies float32 matrices in TF32, which has three digits."""

    @wraps(function)
    def run(*arguments: Any) -> Any:
        with jax.default_matmul_precision("highest"):
            return function(*arguments)

    return run


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Options can be given to the outermost jit only, so inside a caller's trace a plain jit stands in."""
    function = in_full_precision(function)
    plain = jax.jit(function)

    @cache
    def tuned(aim: str) -> Any:
        return jax.jit(function, compiler_options=known_options(aim))

    def run(*arguments: Any) -> Any:
        leaves, structure = jax.tree.flatten(arguments)
        arguments = jax.tree.unflatten(structure, map(_fresh_view, leaves))
        if is_traced(leaves):
            return plain(*arguments)
        with outside_any_trace():
            return tuned(_aim.get())(*arguments)

    return run
