"""The code potential α Σ (sⱼ² − 1)² + β Σᵢ (∏ of check i − 1)², for states that are n × words."""

from functools import reduce
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse

from pdecode.numerics.precision import indices


def _tables(matrix: scipy.sparse.csr_array, filler: int) -> tuple[np.ndarray, list[np.ndarray]]:
    """The rows in groups of like weight: their order, and each group's padded weight × rows table of columns."""
    weights = np.diff(matrix.indptr)
    padding_is_cheap = int(weights.max()) * len(weights) <= 2 * matrix.nnz + 1024
    labels = np.zeros(len(weights)) if padding_is_cheap else np.ceil(np.log2(np.maximum(weights, 1)))
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    tables = []
    for rows in groups:
        slots = np.arange(max(1, weights[rows].max()))[:, None]
        entries = np.where(slots < weights[rows], matrix.indptr[rows] + slots, matrix.nnz)
        tables.append(indices(np.append(matrix.indices, filler)[entries]))
    return np.concatenate(groups), tables


def _with_row(x: jax.Array, value: float) -> jax.Array:
    return jnp.pad(x, ((0, 1), (0, 0)), constant_values=value)


def _fold(operation: Any, x: jax.Array, table: np.ndarray) -> jax.Array:
    """The rows of x that each column of the table names, combined. Written out, it is one vectorized loop."""
    if len(table) > 32:
        return operation.reduce(x[table], axis=0)
    return reduce(operation, (x.at[rows].get(mode="promise_in_bounds", wrap_negative_indices=False) for rows in table))


class Potential:
    """h and its gradient, which is finite and right where a state is 0 or tiny."""

    def __init__(self, H: scipy.sparse.csr_array, alpha: float, beta: float) -> None:
        self.alpha, self.beta = alpha, beta
        rows, n = H.shape
        row_order, self.checks = _tables(H, n)
        self.members = np.concatenate([table.ravel() for table in self.checks])
        column_order, self.memberships = _tables(H[row_order].T.tocsr(), rows)
        self.column_places = indices(np.argsort(column_order))
        # The Hessian at a codeword is 8α I + 2β HᵀH, up to signs; this is Gershgorin's bound on it.
        self.curvature = 8 * alpha + 2 * beta * float((H.T @ np.diff(H.indptr)).max())

    def _products(self, s: jax.Array) -> jax.Array:
        return jnp.concatenate([_fold(jnp.multiply, _with_row(s, 1), table) for table in self.checks])

    def value(self, s: jax.Array) -> jax.Array:
        """One number a word."""
        return self.alpha * ((s**2 - 1) ** 2).sum(0) + self.beta * ((self._products(s) - 1) ** 2).sum(0)

    def gradient(self, s: jax.Array) -> jax.Array:
        """n × words. Division is much faster, and is used unless a state is near 0 or near overflow."""
        info, weight = jnp.finfo(s.dtype), max(map(len, self.checks))
        safe = (jnp.abs(s) > float(info.tiny) ** (1 / 3)) & (jnp.abs(s) < float(info.max) ** (1 / (2 * weight + 1)))
        # Under vmap both branches run, so the division must not see what it cannot take.
        parity = jax.lax.cond(
            safe.all(), lambda: self._by_division(jnp.where(safe, s, 1)), lambda: self._by_product_rule(s)
        )
        return 4 * self.alpha * (s**2 - 1) * s + 2 * self.beta * parity

    def _by_division(self, s: jax.Array) -> jax.Array:
        d = self._products(s)
        excess = _with_row(d * (d - 1), 0)
        sums = [_fold(jnp.add, excess, table) for table in self.memberships]
        return (sums[0] if len(sums) == 1 else jnp.concatenate(sums)[self.column_places]) / s

    def _by_product_rule(self, s: jax.Array) -> jax.Array:
        terms = []
        for table in self.checks:
            factors = _with_row(s, 1)[table]
            product, before = jax.lax.scan(lambda p, f: (p * f, p), jnp.ones_like(factors[0]), factors)
            _, term = jax.lax.scan(lambda p, f: (p * f[0], p * f[1]), product - 1, (factors, before), reverse=True)
            terms.append(term.reshape(table.size, s.shape[1]))
        return jax.ops.segment_sum(jnp.concatenate(terms), self.members, len(s) + 1)[:-1]
