"""Systematic encoding straight from a sparse H, after Richardson and Urbanke.

Most checks are put in a triangular order, in which each one sets one bit. Only the few left over need
dense elimination, so long sparse codes never need a dense generator matrix.

A bit set is a Python int, whose bit i says whether i is a member.
"""

import heapq
import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.errors import InputError

_MOST_GENERATOR_ENTRIES = 2**16  # up to which one matrix product is the faster way to encode


def index_lists(matrix: scipy.sparse.csr_array) -> list[list[int]]:
    """The columns of the ones in each row."""
    columns = matrix.indices.tolist()
    return [columns[start:end] for start, end in pairwise(matrix.indptr.tolist())]


class _Triangle(NamedTuple):
    pivots: list[tuple[int, int]]  # (row, column), where no pivot's column is in a later pivot's row
    leftover: list[int]  # the rows that hold a pivot's column, but have no pivot of their own


def _triangulate(rows: list[list[int]], columns: list[list[int]], most_leftover: int) -> _Triangle:
    """Greedy triangulation. It gives up as soon as too many rows are left over.

    Each step takes the column that is in the fewest rows still free. The first of those becomes its pivot's row,
    and the others are left over.
    """
    n = len(columns)
    # A column's key is its degree × n, less its place: the least degree comes first, and then the last column.
    # So a key is positive just while its column is in a free row.
    keys = [len(column) * n - j for j, column in enumerate(columns)]
    queue = sorted(key for key in keys if key > 0)
    is_taken = [False] * len(rows)

    def take(row: int) -> None:
        """Lower the degree of each of the row's columns."""
        is_taken[row] = True
        for j in rows[row]:
            keys[j] -= n
            if keys[j] > 0:
                heapq.heappush(queue, keys[j])

    pivots: list[tuple[int, int]] = []
    leftover: list[int] = []
    while queue and len(leftover) <= most_leftover:
        key = heapq.heappop(queue)
        column = -key % n
        if key != keys[column]:  # its degree has fallen since this key was queued
            continue
        free_rows = [row for row in columns[column] if not is_taken[row]]
        pivots.append((free_rows[0], column))
        leftover += free_rows[1:]
        for row in free_rows:
            take(row)
    return _Triangle(pivots, leftover)


def _cleared_leftover(rows: list[list[int]], triangle: _Triangle, n: int) -> list[int]:
    """The leftover rows, once the pivots' rows have been added to clear the pivots' columns from them.

    They are given column by column: entry j is the bit set of the leftover rows that hold column j.
    """
    holders = [0] * n
    for bit, row in enumerate(triangle.leftover):
        for j in rows[row]:
            holders[j] |= 1 << bit
    for row, pivot in triangle.pivots:
        to_clear = holders[pivot]
        if to_clear:
            for j in rows[row]:
                holders[j] ^= to_clear
    return holders


def _as_integers(bits: np.ndarray) -> list[int]:
    """Rows of bits as bit sets."""
    packed = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row, "little") for row in map(bytes, packed)]


def _as_bits(integers: list[int], width: int) -> np.ndarray:
    """Bit sets as rows of bits."""
    size = math.ceil(width / 8)
    data = b"".join(integer.to_bytes(size, "little") for integer in integers)
    packed = np.frombuffer(data, np.uint8).reshape(len(integers), size)
    return np.unpackbits(packed, axis=1, count=width, bitorder="little")


def _packed(integers: list[int], width: int) -> np.ndarray:
    """Bit sets as rows of 64-bit numbers."""
    size = math.ceil(width / 64)
    data = bytearray().join(integer.to_bytes(8 * size, "little") for integer in integers)
    return np.frombuffer(data, "<u8").reshape(len(integers), size)


def _transposed(integers: list[int], width: int) -> list[int]:
    """Bit i of result j is bit j of integer i. Only 64 results at a time are spread out to a byte a bit."""
    results: list[int] = []
    for part in _packed(integers, width).T:
        as_bytes = part.copy()[:, None].view(np.uint8)
        bits = np.unpackbits(as_bytes, axis=1, bitorder="little")
        results += _as_integers(bits.T)
    return results[:width]


def _echelon_basis(rows: list[int]) -> dict[int, int]:
    """An echelon basis of the rows, which are bit sets, keyed by each one's highest bit."""
    basis: dict[int, int] = {}
    for row in rows:
        while row and row.bit_length() - 1 in basis:
            row ^= basis[row.bit_length() - 1]
        if row:
            basis[row.bit_length() - 1] = row
    return basis


class Encoder:
    """Maps messages (words × k) to codewords (words × n) that hold them at `information`.

    The dense checks set their parity bits first, from the message alone. Then each sparse check sets its pivot's bit.
    `work` bounds n times the square of the number of rows that need dense elimination.
    """

    def __init__(self, H: scipy.sparse.csr_array, name: str, work: int = limits.ELIMINATION_WORK) -> None:
        self.n = H.shape[1]
        rows = index_lists(H)
        most_leftover = math.isqrt(work // self.n)
        triangle = _triangulate(rows, index_lists(H.T.tocsr()), most_leftover)
        if len(triangle.leftover) > most_leftover:
            raise InputError(
                f"{name}: H is too dense to encode, as too many of its rows need Gaussian elimination; "
                f"allowed at this length: {most_leftover:,}"
            )
        self.sparse_checks = [(pivot, rows[row]) for row, pivot in reversed(triangle.pivots)]

        # The dense checks cover only the columns that are no pivots of the triangle, and number them from 0.
        sparse_pivots = [pivot for _, pivot in triangle.pivots]
        self.dense_columns = np.setdiff1d(np.arange(self.n), sparse_pivots)
        holders = _cleared_leftover(rows, triangle, self.n)
        dense_rows = _transposed([holders[j] for j in self.dense_columns], len(triangle.leftover))
        basis = _echelon_basis(dense_rows)
        self.dense_pivots = sorted(basis)
        self.dense_checks = _packed([basis[pivot] for pivot in self.dense_pivots], len(self.dense_columns))

        self.information = np.delete(self.dense_columns, self.dense_pivots)
        k = len(self.information)
        self.generator = None
        if k * self.n <= _MOST_GENERATOR_ENTRIES:
            self.generator = self._by_substitution(np.eye(k, dtype=np.uint8)).astype(np.float32)

    def __call__(self, messages: np.ndarray) -> np.ndarray:
        if self.generator is None:
            return self._by_substitution(messages)
        sums = messages.astype(np.float32) @ self.generator
        return sums.astype(np.int32).astype(np.uint8) & 1

    def _by_substitution(self, messages: np.ndarray) -> np.ndarray:
        bits = np.zeros((len(messages), self.n), np.uint8)
        bits[:, self.information] = messages
        bits[:, self.dense_columns] = self._with_dense_parity(bits[:, self.dense_columns])
        return self._with_sparse_parity(bits)

    def _with_dense_parity(self, bits: np.ndarray) -> np.ndarray:
        """The bits of the dense columns, with each dense check's pivot set to the parity of its other bits."""
        words = _packed(_as_integers(bits), bits.shape[1])
        for pivot, check in zip(self.dense_pivots, self.dense_checks):
            folded = np.bitwise_xor.reduce(words & check, axis=1)
            parity = np.bitwise_count(folded) & 1
            number, bit = divmod(pivot, 64)
            words[:, number] |= parity.astype(np.uint64) << bit
        return np.unpackbits(words.view(np.uint8), axis=1, count=bits.shape[1], bitorder="little")

    def _with_sparse_parity(self, bits: np.ndarray) -> np.ndarray:
        """The same for the sparse checks, on whole words."""
        # One integer a position, with one bit a word, so that each XOR serves the whole batch.
        positions = _as_integers(bits.T)
        for pivot, members in self.sparse_checks:
            parity = 0
            for j in members:
                parity ^= positions[j]
            positions[pivot] = parity
        return _as_bits(positions, len(bits)).T
