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

_MOST_UNROLLED_WEIGHT = 32

# One table serves for all rows while it has at most this many slots for each one of the matrix, and a few more.
_MOST_SLOTS_PER_ONE = 2
_FREE_SLOTS = 1024


def gathered(x: Shaped[Any, "..."], places: Int[Any, "..."]) -> Shaped[Any, "..."]:
    """x[places], for places that are known to be within range."""
    return jnp.asarray(x).at[places].get(mode="promise_in_bounds", wrap_negative_indices=False)


def with_filler(x: Shaped[Any, "..."], value: float) -> Shaped[Any, "..."]:
    """x with one more row, to which a table's padding points."""
    other_axes = [(0, 0)] * (x.ndim - 1)
    return jnp.pad(x, [(0, 1), *other_axes], constant_values=value)


@pytree
class Rows:
    """A matrix's rows, in groups of like weight so that little of each group's table is padding."""

    tables: list[IndexTable]
    places: Int[Any, " rows"]  # where each row stands once the groups are joined

    def combined(self, operation: Any, x: Shaped[Any, "..."]) -> Shaped[Any, "..."]:
        """For each row in the groups' order, the entries of x that it names, added or multiplied."""
        x = with_filler(x, operation.identity)

        def fold(table: IndexTable) -> Any:
            if len(table) > _MOST_UNROLLED_WEIGHT:
                return operation.reduce(gathered(x, table), axis=0)
            return reduce(operation, (gathered(x, line) for line in table))  # written out, it is one loop

        return jnp.concatenate([fold(table) for table in self.tables])

    def sums(self, x: Shaped[Any, "..."]) -> Shaped[Any, "..."]:
        """The matrix times x."""
        sums = self.combined(jnp.add, x)
        if len(self.tables) == 1:  # its rows are in their own order
            return sums
        return gathered(sums, self.places)


def _groups_of_like_weight(weights: np.ndarray, ones: int) -> list[np.ndarray]:
    """All rows together if their padding is cheap, and otherwise by the power of two that their weight rounds up to."""
    slots = int(weights.max()) * len(weights)
    if slots <= _MOST_SLOTS_PER_ONE * ones + _FREE_SLOTS:
        return [np.arange(len(weights))]
    powers = np.ceil(np.log2(np.maximum(weights, 1)))
    return [np.flatnonzero(powers == power) for power in np.unique(powers)]


def grouped_rows(matrix: scipy.sparse.csr_array, least_weight: int = 1) -> Rows:
    """Every row is padded to at least `least_weight`. Padding names the column after the matrix's last."""
    weights = np.diff(matrix.indptr)
    groups = _groups_of_like_weight(weights, int(matrix.nnz))
    columns_then_padding = np.append(matrix.indices, matrix.shape[1])
    tables = []
    for rows in groups:
        table_weight = max(least_weight, weights[rows].max())
        slots = np.arange(table_weight)[:, None]
        is_filled = slots < weights[rows]
        entries = np.where(is_filled, matrix.indptr[rows] + slots, matrix.nnz)
        tables.append(indices(columns_then_padding[entries]))
    places = np.argsort(np.concatenate(groups))
    return Rows(tables, indices(places))
