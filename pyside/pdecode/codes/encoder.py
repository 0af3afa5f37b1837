"""Systematic encoding straight from a sparse H, after Richardson and Urbanke.

Most checks are put in a triangular order, in which each one sets one bit. Only the few left over need
dense elimination, so long sparse codes never need a dense generator matrix.
"""

import heapq
import math

import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.errors import InputError

_DENSE_GENERATOR = 2**16  # entries up to which one matrix product is the faster way to encode


def index_lists(matrix: scipy.sparse.csr_array) -> list[list[int]]:
    """The columns of the ones in each row."""
    flat, bounds = matrix.indices.tolist(), matrix.indptr.tolist()
    return [flat[a:b] for a, b in zip(bounds, bounds[1:])]  # noqa: RUF007


def _triangulate(
    rows: list[list[int]], columns: list[list[int]], most_leftover: int
) -> tuple[list[tuple[int, int]], list[int]]:
    """(row, column) pivots, where no pivot's column is in a later pivot's row, and the leftover rows.

    It gives up as soon as too many rows are left over.
    """
    n = len(columns)
    # A column's key is its degree × n, less its place: the least degree comes first, and then the last column.
    keys = [len(column) * n - j for j, column in enumerate(columns)]
    queue = sorted(key for key in keys if key > 0)
    taken = [False] * len(rows)
    pivots: list[tuple[int, int]] = []
    leftover: list[int] = []
    while queue and len(leftover) <= most_leftover:
        key = heapq.heappop(queue)
        column = -key % n
        if key != keys[column]:
            continue
        live = [i for i in columns[column] if not taken[i]]
        pivots.append((live[0], column))
        leftover += live[1:]
        for i in live:
            taken[i] = True
            for j in rows[i]:
                keys[j] -= n
                if keys[j] > 0:
                    heapq.heappush(queue, keys[j])
    return pivots, leftover


def _as_integers(bits: np.ndarray) -> list[int]:
    packed = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row, "little") for row in map(bytes, packed)]


def _as_bits(integers: list[int], width: int) -> np.ndarray:
    size = -(-width // 8)
    packed = np.frombuffer(b"".join(i.to_bytes(size, "little") for i in integers), np.uint8)
    return np.unpackbits(packed.reshape(len(integers), size), axis=1, count=width, bitorder="little")


def _packed(integers: list[int], width: int) -> np.ndarray:
    """Bit sets as rows of 64-bit numbers."""
    size = -(-width // 64)
    data = bytearray().join(i.to_bytes(8 * size, "little") for i in integers)
    return np.frombuffer(data, "<u8").reshape(len(integers), size)


def _transposed(integers: list[int], width: int) -> list[int]:
    """Bit i of result j is bit j of integer i. Only 64 results at a time are spread out to a byte a bit."""
    results: list[int] = []
    for part in _packed(integers, width).T:
        results += _as_integers(np.unpackbits(part.copy()[:, None].view(np.uint8), axis=1, bitorder="little").T)
    return results[:width]


def _reduce(rows: list[int]) -> dict[int, int]:
    """An echelon basis of the rows, which are bit sets, keyed by each one's highest bit."""
    basis: dict[int, int] = {}
    for row in rows:
        while row and row.bit_length() - 1 in basis:
            row ^= basis[row.bit_length() - 1]
        if row:
            basis[row.bit_length() - 1] = row
    return basis


class Encoder:
    """Maps messages (words × k) to codewords (words × n) that hold them at `information`."""

    def __init__(self, H: scipy.sparse.csr_array, name: str, work: int = limits.ELIMINATION_WORK) -> None:
        self.n = H.shape[1]
        rows = index_lists(H)
        most_leftover = math.isqrt(work // self.n)
        pivots, leftover = _triangulate(rows, index_lists(H.T.tocsr()), most_leftover)
        if len(leftover) > most_leftover:
            raise InputError(
                f"{name}: H is too dense to encode, as too many of its rows need Gaussian elimination; "
                f"allowed at this length: {most_leftover:,}"
            )
        # Clear the pivots' columns from the leftover rows. member[j] is the set of those that hold j.
        member = [0] * self.n
        for bit, i in enumerate(leftover):
            for j in rows[i]:
                member[j] |= 1 << bit
        for i, pivot in pivots:
            if holders := member[pivot]:
                for j in rows[i]:
                    member[j] ^= holders
        self.sparse_checks = [(pivot, rows[i]) for i, pivot in reversed(pivots)]
        # The dense checks cover only the other columns, and number them from 0.
        self.dense_columns = np.setdiff1d(np.arange(self.n), [pivot for _, pivot in pivots])
        basis = _reduce(_transposed([member[j] for j in self.dense_columns], len(leftover)))
        self.dense_pivots = sorted(basis)
        self.dense_checks = _packed([basis[pivot] for pivot in self.dense_pivots], len(self.dense_columns))
        self.information = np.delete(self.dense_columns, self.dense_pivots)
        self.generator = None
        if len(self.information) * self.n <= _DENSE_GENERATOR:
            self.generator = self(np.eye(len(self.information), dtype=np.uint8)).astype(np.float32)

    def __call__(self, messages: np.ndarray) -> np.ndarray:
        if self.generator is not None:
            return (messages.astype(np.float32) @ self.generator).astype(np.int32).astype(np.uint8) & 1
        bits = np.zeros((len(messages), self.n), np.uint8)
        bits[:, self.information] = messages
        bits[:, self.dense_columns] = self._with_dense_parity(bits[:, self.dense_columns])
        # One integer a position, with one bit a word, so that each XOR serves the whole batch.
        positions = _as_integers(bits.T)
        for pivot, members in self.sparse_checks:
            parity = 0
            for j in members:
                parity ^= positions[j]
            positions[pivot] = parity
        return _as_bits(positions, len(messages)).T

    def _with_dense_parity(self, bits: np.ndarray) -> np.ndarray:
        words = _packed(_as_integers(bits), bits.shape[1])
        for pivot, check in zip(self.dense_pivots, self.dense_checks):
            parity = np.bitwise_count(np.bitwise_xor.reduce(words & check, axis=1)) & 1
            words[:, pivot // 64] |= parity.astype(np.uint64) << pivot % 64
        return np.unpackbits(words.view(np.uint8), axis=1, count=bits.shape[1], bitorder="little")
