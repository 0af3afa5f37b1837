"""The code potential α Σ (sⱼ² − 1)² + β Σᵢ (∏ of check i − 1)², for states that are n × words."""

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse


def _tables(matrix: scipy.sparse.csr_array, values: np.ndarray, filler: int) -> list[tuple[np.ndarray, np.ndarray]]:
    """Rows of like weight, each group with a weight × rows table of its entries' `values`, padded."""
    weights = np.diff(matrix.indptr)
    padding_is_cheap = weights.max() * len(weights) <= 2 * matrix.nnz + 1024
    group = np.zeros(len(weights)) if padding_is_cheap else np.ceil(np.log2(np.maximum(weights, 1)))
    tables = []
    for label in np.unique(group):
        rows = np.flatnonzero(group == label)
        slots = np.arange(max(1, weights[rows].max()))[:, None]
        entries = np.where(slots < weights[rows], matrix.indptr[rows] + slots, len(values))
        tables.append((rows, np.append(values, filler)[entries].astype(np.int32)))
    return tables


def _with_row(x: jax.Array, value: float) -> jax.Array:
    return jnp.pad(x, ((0, 1), (0, 0)), constant_values=value)


class Potential:
    """h and its gradient. Nothing is divided by a state, so both are right where one is 0 or tiny."""

    def __init__(self, H: scipy.sparse.csr_array, alpha: float, beta: float) -> None:
        self.alpha, self.beta = alpha, beta
        n = H.shape[1]
        self.checks = [table for _, table in _tables(H, H.indices, n)]
        self.members = np.concatenate([table.ravel() for table in self.checks])
        # The Hessian at a codeword is 8α I + 2β HᵀH, up to signs; this is Gershgorin's bound on it.
        self.curvature = 8 * alpha + 2 * beta * float((H.T @ np.diff(H.indptr)).max())

    def value(self, s: jax.Array) -> jax.Array:
        """One number a word."""
        parity = sum(((_with_row(s, 1)[table].prod(0) - 1) ** 2).sum(0) for table in self.checks)
        return self.alpha * ((s**2 - 1) ** 2).sum(0) + self.beta * parity

    def gradient(self, s: jax.Array) -> jax.Array:
        """n × words."""
        terms = []
        for table in self.checks:
            factors = _with_row(s, 1)[table]
            one = jnp.ones_like(factors[0])
            product, before = jax.lax.scan(lambda p, f: (p * f, p), one, factors)
            _, term = jax.lax.scan(lambda p, f: (p * f[0], p * f[1]), product - 1, (factors, before), reverse=True)
            terms.append(term.reshape(table.size, s.shape[1]))
        parity = jax.ops.segment_sum(jnp.concatenate(terms), self.members, len(s) + 1)[:-1]
        return 4 * self.alpha * (s**2 - 1) * s + 2 * self.beta * parity
