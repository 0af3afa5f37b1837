"""jax.jit with the XLA options that suit the work, and no global flag."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import jax
import numpy as np

from pdecode.numerics.trees import is_traced

_OPTIONS: dict[str, dict[str, Any]] = {
    # XLA holds back to 256-bit vectors by default. On a processor without wider ones this changes nothing.
    "fast code": {"xla_cpu_prefer_vector_width": 512},
    "fast compiling": {"xla_backend_optimization_level": 0, "xla_cpu_use_fusion_emitters": False},
}
_aim = ContextVar("aim", default="fast code")
_shelves: list[Callable[..., Callable[..., Any]]] = []


@contextmanager
def compiling_quickly() -> Iterator[None]:
    """For small one-off inputs, on which optimizing takes far longer than it saves. Thread-local."""
    token = _aim.set("fast compiling")
    try:
        yield
    finally:
        _aim.reset(token)


@contextmanager
def shelved(shelf: Callable[..., Callable[..., Any]]) -> Iterator[None]:
    """On every thread, `shelf(function, jitted, arguments)` supplies the code that would be compiled quickly."""
    _shelves.append(shelf)
    try:
        yield
    finally:
        _shelves.pop()


def _unseen(leaf: Any) -> Any:
    """JAX remembers, by identity, that it once narrowed a NumPy array, and then trips on it in float64 mode."""
    return leaf.view() if isinstance(leaf, np.ndarray) else leaf


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Options can be given to the outermost jit only, so inside a caller's trace a plain jit stands in."""
    plain = jax.jit(function)
    tuned = {aim: jax.jit(function, compiler_options=options) for aim, options in _OPTIONS.items()}

    def run(*arguments: Any) -> Any:
        arguments = jax.tree.map(_unseen, arguments)
        if is_traced(arguments):
            return plain(*arguments)
        with jax.core.eval_context():
            code: Callable[..., Any] = tuned[_aim.get()]
            if _shelves and _aim.get() == "fast compiling":
                code = _shelves[-1](function, code, arguments)
            return code(*arguments)

    return run
