"""Banded matrices as a row of dense tiles, so that a product is linear in size and still a matmul."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Float, Int

from pdecode.numerics.precision import aligned_zeros, constant
from pdecode.numerics.trees import pytree, static

DENSE_ENTRIES = 2**16
"""A matrix up to this size is one tile, and nothing in it is cut off."""


@pytree
class Banded:
    """A real matrix whose rows' entries lie near those of the rows beside them."""

    tiles: Float[Any, "tiles height width"]
    starts: Int[Any, " tiles"]  # each tile's first column
    rows: int = static()

    def __matmul__(self, x: Float[Any, "columns words"]) -> Float[Any, "rows words"]:
        if len(self.tiles) == 1:
            return jnp.matmul(constant(self.tiles[0, : self.rows], x), x, precision="highest")

        def window(start: jax.Array) -> jax.Array:
            return jax.lax.dynamic_slice_in_dim(x, start, self.tiles.shape[2])

        tiles = constant(self.tiles, x)
        if x.shape[1] == 1:  # one word cannot repay a call of matmul for each tile
            return (tiles * jax.vmap(window)(self.starts).mT).sum(2).reshape(-1, 1)[: self.rows]
        products = jax.lax.map(
            lambda part: jnp.matmul(part[0], window(part[1]), precision="highest"), (tiles, self.starts)
        )
        return products.reshape(products.shape[0] * products.shape[1], x.shape[1])[: self.rows]


def one_tile(matrix: Float[Any, "rows columns"]) -> Banded:
    return Banded(matrix[None], np.zeros(1, np.int32), len(matrix))


def banded(matrix: scipy.sparse.sparray) -> Banded:
    rows, columns = matrix.shape
    height = max(16, 16 * rows // columns)
    if rows * columns <= DENSE_ENTRIES or rows <= height:
        return one_tile(matrix.toarray())
    entries = matrix.tocoo()
    tile, count = entries.row // height, -(-rows // height)
    first, last = np.full(count, columns), np.zeros(count, int)
    np.minimum.at(first, tile, entries.col)
    np.maximum.at(last, tile, entries.col)
    width = max(1, int((last - first).max()) + 1)
    starts = np.minimum(first, columns - width).astype(np.int32)
    tiles = aligned_zeros((count, height, width))
    tiles[tile, entries.row % height, entries.col - starts[tile]] = entries.data
    return Banded(tiles, starts, rows)
