"""Banded matrices as a row of dense tiles, so that a product is linear in size and still a matmul."""

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse

from pdecode.numerics.precision import constant

DENSE_ENTRIES = 2**16
"""A matrix up to this size is one tile, and nothing in it is cut off."""


class Banded:
    """A real sparse matrix whose rows' entries lie near those of the rows beside them."""

    def __init__(self, matrix: scipy.sparse.sparray) -> None:
        self.rows, columns = matrix.shape
        entries = matrix.tocoo()
        height = self.rows if self.rows * columns <= DENSE_ENTRIES else max(16, 16 * self.rows // columns)
        tile = entries.row // height
        count = -(-self.rows // height)
        first, last = np.full(count, columns), np.zeros(count, int)
        np.minimum.at(first, tile, entries.col)
        np.maximum.at(last, tile, entries.col)
        width = columns if count == 1 else max(1, int((last - first).max()) + 1)
        self.starts = np.minimum(first, columns - width).astype(np.int32)
        self.tiles = np.zeros((count, height, width))
        self.tiles[tile, entries.row % height, entries.col - self.starts[tile]] = entries.data

    def __matmul__(self, x: jax.Array) -> jax.Array:
        """The product with x, which is columns × words."""
        if len(self.tiles) == 1:
            return jnp.matmul(constant(self.tiles[0, : self.rows], x), x, precision="highest")

        def product(part: tuple[jax.Array, jax.Array]) -> jax.Array:
            tile, start = part
            window = jax.lax.dynamic_slice_in_dim(x, start, tile.shape[1])
            return jnp.matmul(tile, window, precision="highest")

        products = jax.lax.map(product, (constant(self.tiles, x), self.starts))
        return products.reshape(products.shape[0] * products.shape[1], x.shape[1])[: self.rows]
