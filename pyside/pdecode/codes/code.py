"""A binary linear code, given by a parity-check matrix that is kept sparse."""

import copy
import hashlib
from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.codes.encoder import Encoder
from pdecode.errors import InputError, shown, whole

_MOST_TINY_ENTRIES = 64


def check_size(rows: int, n: int, ones: int = 0) -> None:
    """Refuse a parity-check matrix past the limits, from its counts alone."""
    whole("the code length n", n, 1, limits.CODE_LENGTH)
    whole("the number of rows of H", rows, 1, limits.CODE_ROWS)
    whole("the number of ones in H", ones, 0, limits.CODE_ONES)


def _entries(H: Any) -> scipy.sparse.coo_array:
    """The entries of a real matrix, dense or sparse, that is within the limits."""
    is_sparse = scipy.sparse.issparse(H)
    if not is_sparse:
        try:
            H = np.asarray(H)
        except ValueError:
            raise InputError("H has rows of different lengths; allowed: a matrix of 0 and 1") from None
    if H.ndim != 2 or H.dtype.kind not in "biuf":
        raise InputError(f"H has shape {H.shape} and type {H.dtype}; allowed: a matrix of 0 and 1")
    rows, n = H.shape
    if is_sparse:
        check_size(rows, n, H.nnz)
        return H.astype(np.float64).tocoo()
    check_size(rows, n, int(np.count_nonzero(H)))
    values = H[H != 0].astype(np.float64)
    return scipy.sparse.coo_array((values, np.nonzero(H)), shape=H.shape)


def _binary_matrix(H: Any) -> scipy.sparse.csr_array:
    entries = _entries(H)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    not_ones = np.flatnonzero(entries.data != 1)
    if len(not_ones) > 0:
        i = not_ones[0]
        raise InputError(
            f"H is not binary: it has {shown(entries.data[i])} in row {entries.row[i] + 1}, "
            f"column {entries.col[i] + 1}; allowed: 0 and 1"
        )
    return scipy.sparse.csr_array(entries, dtype=np.int32)


def _bits(name: str, value: Any, length: int) -> np.ndarray:
    bits = np.asarray(value)
    if bits.shape[-1:] != (length,):
        raise InputError(f"{name} has shape {bits.shape}; allowed: (words, {length}) or ({length},)")
    is_bit = (bits == 0) | (bits == 1)
    if not is_bit.all():
        raise InputError(f"{name} is not binary; allowed: 0 and 1")
    return bits.astype(np.uint8)


class Code:
    """The words b with H b = 0 over GF(2). Bit b is sent as the symbol 1 − 2b.

    Args:
        H: a matrix of 0 and 1, dense or sparse, whose rows may be dependent. It is kept row for row as given,
            because a decoder's path depends on it.
        name: what messages call the code.

    Example:
        >>> code = pdecode.Code([[1, 1, 0], [0, 1, 1]])
        >>> code.n, code.k, code.encode([1]).tolist()
        (3, 1, [1, 1, 1])
    """

    def __init__(self, H: Any, name: str = "custom") -> None:
        self._matrix = _binary_matrix(H)
        for part in (self._matrix.data, self._matrix.indices, self._matrix.indptr):
            part.flags.writeable = False
        self.name = name

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Code):
            return False
        return self.name == other.name and self.digest == other.digest

    def __hash__(self) -> int:
        return hash(self.digest)

    @property
    def H(self) -> scipy.sparse.csr_array:
        """A copy of the parity-check matrix. Changing it leaves the code, and every system that has it, alone."""
        return self._matrix.copy()

    @property
    def matrix(self) -> scipy.sparse.csr_array:
        """H for reading only, without the cost of a copy."""
        return copy.copy(self._matrix)

    @cached_property
    def digest(self) -> bytes:
        """A hash of H alone."""
        parts = (self._matrix.shape, self._matrix.indptr, self._matrix.indices)
        return hashlib.sha256(np.concatenate(parts, dtype=np.int64).tobytes()).digest()

    def __repr__(self) -> str:
        return f"Code({self.name!r}, n={self.n}, rows={self._matrix.shape[0]})"

    @property
    def n(self) -> int:
        """The length."""
        return self._matrix.shape[1]

    @property
    def k(self) -> int:
        """The dimension: n less the rank of H."""
        return len(self.encoder.information)

    @property
    def is_tiny(self) -> bool:
        """Tables of a tiny H are padded to its full size, so that all such H of one size share compiled code."""
        return self._matrix.shape[0] * self.n <= _MOST_TINY_ENTRIES

    @cached_property
    def encoder(self) -> Encoder:
        return Encoder(self._matrix, self.name)

    def encode(self, message: Any) -> np.ndarray:
        """Encode messages.

        Args:
            message: bits (…, k).

        Returns:
            The codewords' bits (…, n).
        """
        bits = _bits("message", message, self.k)
        batch_shape = bits.shape[:-1]
        count = int(np.prod(batch_shape))  # reshape cannot infer it if k is 0
        words = self.encoder(bits.reshape(count, self.k))
        return words.reshape(*batch_shape, self.n).astype(np.int8)

    def syndrome(self, word: Any) -> np.ndarray:
        """H b over GF(2), which is zero just for codewords.

        Args:
            word: bits (…, n).

        Returns:
            One bit for each row of H (…, rows).
        """
        bits = _bits("word", word, self.n)
        words = bits.reshape(-1, self.n)
        parity = (self._matrix @ words.T).T % 2
        return parity.reshape(*bits.shape[:-1], self._matrix.shape[0]).astype(np.int8)
