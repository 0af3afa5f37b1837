"""Systematic encoding straight from a sparse H, after Richardson and Urbanke.

Most checks are put in a triangular order, in which each one sets one bit. Only the few left over need
dense elimination, so long sparse codes never need a dense generator matrix.
"""

import heapq

import numpy as np
import scipy.sparse

from pdecode.errors import InputError

_DENSE_GENERATOR = 2**16  # entries up to which one matrix product is the faster way to encode
_ELIMINATION_WORK = 2 * 10**12  # leftover rows² × n: about a minute


def index_lists(matrix: scipy.sparse.csr_array) -> list[list[int]]:
    """The columns of the ones in each row."""
    flat, bounds = matrix.indices.tolist(), matrix.indptr.tolist()
    return [flat[a:b] for a, b in zip(bounds, bounds[1:])]  # noqa: RUF007


def _triangulate(rows: list[list[int]], columns: list[list[int]]) -> tuple[list[tuple[int, int]], list[int]]:
    """(row, column) pivots, where no pivot's column is in a later pivot's row, and the leftover rows."""
    degree = [len(column) for column in columns]
    queue = [(d, -j) for j, d in enumerate(degree) if d]
    heapq.heapify(queue)
    taken = [False] * len(rows)
    pivots, leftover = [], []
    while queue:
        d, j = heapq.heappop(queue)
        if d != degree[-j]:
            continue
        live = [i for i in columns[-j] if not taken[i]]
        pivots.append((live[0], -j))
        leftover += live[1:]
        for i in live:
            taken[i] = True
            for other in rows[i]:
                degree[other] -= 1
                if degree[other]:
                    heapq.heappush(queue, (degree[other], -other))
    return pivots, leftover


def _as_integers(bits: np.ndarray) -> list[int]:
    packed = np.packbits(bits, axis=1, bitorder="little")
    return [int.from_bytes(row, "little") for row in map(bytes, packed)]


def _as_bits(integers: list[int], width: int) -> np.ndarray:
    size = -(-width // 8)
    packed = np.frombuffer(b"".join(i.to_bytes(size, "little") for i in integers), np.uint8)
    return np.unpackbits(packed.reshape(len(integers), size), axis=1, count=width, bitorder="little")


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

    def __init__(self, H: scipy.sparse.csr_array) -> None:
        self.n = H.shape[1]
        rows = index_lists(H)
        pivots, leftover = _triangulate(rows, index_lists(H.T.tocsr()))
        if len(leftover) ** 2 * self.n > _ELIMINATION_WORK:
            raise InputError(
                f"H is too dense to encode: {len(leftover):,} rows need elimination; "
                f"allowed at this length: {int((_ELIMINATION_WORK / self.n) ** 0.5):,}"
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
        self.dense_checks = sorted(_reduce(_as_integers(_as_bits(member, len(leftover)).T)).items())
        self.sparse_checks = [(pivot, rows[i]) for i, pivot in reversed(pivots)]
        parity = [pivot for pivot, _ in self.dense_checks] + [pivot for pivot, _ in self.sparse_checks]
        self.information = np.setdiff1d(np.arange(self.n), parity)
        self.generator = None
        if len(self.information) * self.n <= _DENSE_GENERATOR:
            self.generator = self(np.eye(len(self.information), dtype=np.uint8)).astype(np.float32)

    def __call__(self, messages: np.ndarray) -> np.ndarray:
        if self.generator is not None:
            return (messages.astype(np.float32) @ self.generator).astype(np.int32).astype(np.uint8) & 1
        bits = np.zeros((len(messages), self.n), np.uint8)
        bits[:, self.information] = messages
        words = _as_integers(bits)
        for pivot, check in self.dense_checks:
            words = [word | ((word & check).bit_count() & 1) << pivot for word in words]
        # One integer a position, with one bit a word, so that each XOR serves the whole batch.
        positions = _as_integers(_as_bits(words, self.n).T)
        for pivot, members in self.sparse_checks:
            parity = 0
            for j in members:
                parity ^= positions[j]
            positions[pivot] = parity
        return _as_bits(positions, len(messages)).T
