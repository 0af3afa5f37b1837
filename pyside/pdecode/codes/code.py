"""A binary linear code, given by a parity-check matrix that is kept sparse."""

from functools import cached_property
from typing import Any

import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.codes.encoder import Encoder
from pdecode.errors import InputError, shown, whole


def check_size(rows: int, n: int, ones: int = 0) -> None:
    """Refuse a parity-check matrix past the limits, from its counts alone."""
    whole("the code length n", n, 1, limits.CODE_LENGTH)
    whole("the number of rows of H", rows, 1, limits.CODE_ROWS)
    whole("the number of ones in H", ones, 0, limits.CODE_ONES)


def _binary_matrix(H: Any) -> scipy.sparse.csr_array:
    sparse = scipy.sparse.issparse(H)
    try:
        H = H if sparse else np.asarray(H)
    except ValueError:
        raise InputError("H has rows of different lengths; allowed: a matrix of 0 and 1") from None
    if H.ndim != 2 or H.dtype.kind not in "biuf":
        raise InputError(f"H has shape {H.shape} and type {H.dtype}; allowed: a matrix of 0 and 1")
    check_size(H.shape[0], H.shape[1], H.nnz if sparse else int(np.count_nonzero(H)))
    if sparse:
        entries = H.astype(np.float64).tocoo()
    else:
        entries = scipy.sparse.coo_array((H[H != 0].astype(np.float64), np.nonzero(H)), shape=H.shape)
    entries.sum_duplicates()
    entries.eliminate_zeros()
    for i in np.flatnonzero(entries.data != 1)[:1]:
        raise InputError(
            f"H is not binary: it has {shown(entries.data[i])} in row {entries.row[i] + 1}, "
            f"column {entries.col[i] + 1}; allowed: 0 and 1"
        )
    return scipy.sparse.csr_array(entries, dtype=np.int32)


def _bits(name: str, value: Any, length: int) -> np.ndarray:
    bits = np.asarray(value)
    if bits.shape[-1:] != (length,):
        raise InputError(f"{name} has shape {bits.shape}; allowed: (words, {length}) or ({length},)")
    if not ((bits == 0) | (bits == 1)).all():
        raise InputError(f"{name} is not binary; allowed: 0 and 1")
    return bits.astype(np.uint8)


class Code:
    """The words b with H b = 0 over GF(2). H may be dense or sparse, and its rows may be dependent.

    H is kept row for row as given, because the decoder's path depends on it. Bit b is sent as 1 − 2b.
    """

    def __init__(self, H: Any, name: str = "custom") -> None:
        self.H = _binary_matrix(H)
        self.name = name

    def __repr__(self) -> str:
        return f"Code({self.name!r}, n={self.n}, rows={self.H.shape[0]})"

    @property
    def n(self) -> int:
        """The length."""
        return self.H.shape[1]

    @property
    def k(self) -> int:
        """The dimension: n less the rank of H."""
        return len(self._encoder.information)

    @cached_property
    def _encoder(self) -> Encoder:
        return Encoder(self.H)

    def encode(self, message: Any) -> np.ndarray:
        """The codewords (…, n) of the message bits (…, k)."""
        bits = _bits("message", message, self.k)
        words = self._encoder(bits.reshape(int(np.prod(bits.shape[:-1])), self.k))
        return words.reshape(*bits.shape[:-1], self.n).astype(np.int8)

    def syndrome(self, word: Any) -> np.ndarray:
        """H b over GF(2), (…, rows), for the bits (…, n). It is zero just for codewords."""
        bits = _bits("word", word, self.n)
        parity = (self.H @ bits.reshape(-1, self.n).T).T % 2
        return parity.reshape(*bits.shape[:-1], self.H.shape[0]).astype(np.int8)
