"""Banded matrices as a row of dense tiles, so that a product is linear in size and still a matmul."""

import math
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

_TILE_SIDE = 16  # a tile has at least this many rows, and enough for the diagonal to cross this many columns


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
            """The rows of x that one tile meets."""
            return jax.lax.dynamic_slice_in_dim(x, start, self.tiles.shape[2])

        def tile_product(tile_and_start: tuple[jax.Array, jax.Array]) -> jax.Array:
            tile, start = tile_and_start
            return jnp.matmul(tile, window(start), precision="highest")

        tiles = constant(self.tiles, x)
        count, height, _ = tiles.shape
        words = x.shape[1]
        if words == 1:  # one word cannot repay a call of matmul for each tile
            windows = jax.vmap(window)(self.starts)
            products = (tiles * windows.mT).sum(2)
        else:
            products = jax.lax.map(tile_product, (tiles, self.starts))
        return products.reshape(count * height, words)[: self.rows]


def one_tile(matrix: Float[Any, "rows columns"]) -> Banded:
    return Banded(matrix[None], np.zeros(1, np.int32), len(matrix))


def banded(matrix: scipy.sparse.sparray) -> Banded:
    """The matrix as tiles of one shape, which are just wide enough to hold every entry of their rows."""
    rows, columns = matrix.shape
    height = max(_TILE_SIDE, _TILE_SIDE * rows // columns)
    if rows * columns <= DENSE_ENTRIES or rows <= height:
        return one_tile(matrix.toarray())

    entries = matrix.tocoo()
    tile_of_entry = entries.row // height
    count = math.ceil(rows / height)
    first_columns = np.full(count, columns)
    last_columns = np.zeros(count, int)
    np.minimum.at(first_columns, tile_of_entry, entries.col)
    np.maximum.at(last_columns, tile_of_entry, entries.col)
    width = max(1, int((last_columns - first_columns).max()) + 1)
    starts = np.minimum(first_columns, columns - width).astype(np.int32)  # so that no tile ends past the matrix

    tiles = aligned_zeros((count, height, width))
    tiles[tile_of_entry, entries.row % height, entries.col - starts[tile_of_entry]] = entries.data
    return Banded(tiles, starts, rows)
