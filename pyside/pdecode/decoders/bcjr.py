"""The algorithm of Bahl, Cocke, Jelinek and Raviv, on a trellis whose branches are the patterns of a sliding window.

Branch (a, …, z) at pulse k leaves the state (a, …, y) and enters the state (b, …, z). With γ the branches' log
likelihoods, and Σ* standing for ln Σ exp,

    α[k+1](b, …, z) = Σ* over a of α[k](a, …, y) + γ[k](a, …, z),
    β[k](a, …, y)   = Σ* over z of γ[k](a, …, z) + β[k+1](b, …, z),

and a branch's log posterior is α[k] + γ[k] + β[k+1], up to a constant. Any state may be the first or the last.
"""

from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
from jaxtyping import Float

from pdecode.numerics.logarithm import log

Branches = Float[Any, "pulses patterns"]


def log_sum_exp(terms: Any, axis: int) -> Any:
    largest = terms.max(axis, keepdims=True)
    return largest.squeeze(axis) + log(jnp.exp(terms - largest).sum(axis))


def _log_sum_of_rows(terms: Any) -> Any:
    """Σ* down the few rows, less a constant. It is written out, so that XLA makes one loop of it."""
    largest = reduce(jnp.maximum, terms)
    total = reduce(jnp.add, [jnp.exp(row - largest) for row in terms])
    return largest + log(total) - largest[0]


def log_posteriors(gamma: Branches, values: int) -> Branches:
    """`values` is how many a pulse can take."""
    states = gamma.shape[1] // values

    def step(last: tuple[Any, Any], branches: tuple[Any, Any]) -> tuple[tuple[Any, Any], tuple[Any, Any]]:
        alpha, beta = last
        ahead, behind = branches
        entering = (jnp.repeat(alpha, values) + ahead).reshape(values, states)
        leaving = (jnp.tile(beta, values) + behind).reshape(states, values).T
        return (_log_sum_of_rows(entering), _log_sum_of_rows(leaving)), last

    # Both recursions share one loop.
    any_state = jnp.zeros(states, gamma.dtype)
    _, (alpha, beta) = jax.lax.scan(step, (any_state, any_state), (gamma, gamma[::-1]))
    return jnp.repeat(alpha, values, axis=1) + gamma + jnp.tile(beta[::-1], (1, values))
