"""A sparse matrix of ones as padded tables of indices, which XLA can gather from in vectorized loops."""

from functools import reduce
from typing import Any

import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Int, Shaped

from pdecode.numerics.precision import indices
from pdecode.numerics.shapes import IndexTable
from pdecode.numerics.trees import pytree


def gathered(x: Shaped[Any, "..."], places: Int[Any, "..."]) -> Shaped[Any, "..."]:
    """x[places], for places that are known to be within range."""
    return jnp.asarray(x).at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def with_filler(x: Shaped[Any, "..."], value: float) -> Shaped[Any, "..."]:
    """x with one more row, to which a table's padding points."""
    return jnp.pad(x, [(0, 1)] + [(0, 0)] * (x.ndim - 1), constant_values=value)


@pytree
class Rows:
    """A matrix's rows, in groups of like weight so that little of each group's table is padding."""

    tables: list[IndexTable]
    places: Int[Any, " rows"]  # where each row stands once the groups are joined

    def combined(self, operation: Any, x: Shaped[Any, "..."]) -> Shaped[Any, "..."]:
        """For each row in the groups' order, the entries of x that it names, added or multiplied."""
        x = with_filler(x, operation.identity)

        def fold(table: IndexTable) -> Any:
            if len(table) > 32:
                return operation.reduce(gathered(x, table), axis=0)
            return reduce(operation, (gathered(x, line) for line in table))  # written out, it is one loop

        return jnp.concatenate([fold(table) for table in self.tables])

    def sums(self, x: Shaped[Any, "..."]) -> Shaped[Any, "..."]:
        """The matrix times x."""
        sums = self.combined(jnp.add, x)
        return sums if len(self.tables) == 1 else gathered(sums, self.places)


def grouped_rows(matrix: scipy.sparse.csr_array, least_weight: int = 1) -> Rows:
    weights = np.diff(matrix.indptr)
    padding_is_cheap = int(weights.max()) * len(weights) <= 2 * matrix.nnz + 1024
    labels = np.zeros(len(weights)) if padding_is_cheap else np.ceil(np.log2(np.maximum(weights, 1)))
    groups = [np.flatnonzero(labels == label) for label in np.unique(labels)]
    tables = []
    for rows in groups:
        slots = np.arange(max(least_weight, weights[rows].max()))[:, None]
        entries = np.where(slots < weights[rows], matrix.indptr[rows] + slots, matrix.nnz)
        tables.append(indices(np.append(matrix.indices, matrix.shape[1])[entries]))
    return Rows(tables, indices(np.argsort(np.concatenate(groups))))
