"""jax.jit with the XLA options that the hot loops want, and no global flag."""

from collections.abc import Callable
from typing import Any

import jax

# XLA holds back to 256-bit vectors by default. On a processor without wider ones this changes nothing.
_OPTIONS = {"xla_cpu_prefer_vector_width": 512}


def compiled(function: Callable[..., Any]) -> Callable[..., Any]:
    """Options can be given to the outermost jit only, so inside a caller's trace a plain jit stands in."""
    tuned, plain = jax.jit(function, compiler_options=_OPTIONS), jax.jit(function)

    def run(*arguments: Any) -> Any:
        if any(isinstance(leaf, jax.core.Tracer) for leaf in jax.tree.leaves(arguments)):
            return plain(*arguments)
        with jax.core.eval_context():
            return tuned(*arguments)

    return run
