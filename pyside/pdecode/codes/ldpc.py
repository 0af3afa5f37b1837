"""Regular LDPC codes: three ones a column, no 4-cycle, full rank, and row weights that differ by at most one.

A column is a triple of rows, and H has no 4-cycle when no two triples share a pair of rows.
Saved results name these codes, so no change here may alter a matrix. Nothing depends on a library's random
numbers or on the order of a set.
"""

import copy
from functools import lru_cache
from itertools import count, permutations
from typing import TypeVar

import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.codes.encoder import Encoder
from pdecode.errors import InputError

_CANDIDATES = 32  # how many of the lightest rows are tried for each one of H
_ATTEMPTS = 200
_ELIMINATION_WORK = 5 * 10**12  # enough for every k up to n = 64,800
_Item = TypeVar("_Item")


class _Random:
    """A linear congruential generator with the constants of Knuth's MMIX. Only its high bits are used."""

    def __init__(self, seed: int) -> None:
        self.state = seed

    def below(self, bound: int) -> int:
        self.state = (self.state * 6364136223846793005 + 1442695040888963407) % 2**64
        return self.state * bound >> 64

    def take(self, items: list[_Item]) -> _Item:
        return items.pop(self.below(len(items)))

    def shuffled(self, items: list[_Item]) -> list[_Item]:
        for i in range(1, len(items)):
            j = self.below(i + 1)
            items[i], items[j] = items[j], items[i]
        return items


class _Triples:
    """The columns so far. If one has its ones in rows a, b and c, then third[a][b] is c."""

    def __init__(self, rows: int) -> None:
        self.third: list[dict[int, int]] = [{} for _ in range(rows)]
        self.count = 0

    def add(self, *column: int) -> None:
        for a, b, c in permutations(column):
            self.third[a][b] = c
        self.count += 1

    def remove(self, *column: int) -> None:
        for a, b in permutations(column, 2):
            del self.third[a][b]
        self.count -= 1

    def columns(self) -> list[tuple[int, int, int]]:
        return sorted((a, b, c) for a, pairs in enumerate(self.third) for b, c in pairs.items() if a < b < c)


def _best_place(triples: _Triples, column: list[int], candidates: list[int]) -> int | None:
    """The place of the first candidate row that closes no 6-cycle, or else of the first that closes no 4-cycle."""
    near = set(column).union(*(triples.third[row] for row in column))
    fallback = None
    for place, row in enumerate(candidates):
        if row not in near:
            if near.isdisjoint(triples.third[row]):
                return place
            fallback = place if fallback is None else fallback
    return fallback


def _grow(triples: _Triples, n: int, random: _Random) -> None:
    """Progressive edge growth, which looks as far as 6-cycles. It stops early if H gets too crowded."""
    waiting: list[int] = []  # rows take their turns in shuffled rounds, from the end of this list
    while triples.count < n:
        column: list[int] = []
        while len(column) < 3:
            if len(waiting) < _CANDIDATES:
                waiting[:0] = random.shuffled(list(range(len(triples.third))))
            place = _best_place(triples, column, waiting[: -_CANDIDATES - 1 : -1])
            if place is None:
                return
            column.append(waiting.pop(-1 - place))
        triples.add(*column)


def _squeeze_in(triples: _Triples, n: int, random: _Random) -> bool:
    """Stinson's hill climbing: a new column may push out one old one. Returns whether n columns were reached."""
    rows = set(range(len(triples.third)))
    for step in count():
        if triples.count == n or step > 100 * n:
            break
        a = random.below(len(rows))
        if len(triples.third[a]) < len(rows) - 2:
            strangers = sorted(rows.difference(triples.third[a], [a]))
            b, c = random.take(strangers), random.take(strangers)
            if c in triples.third[b]:
                triples.remove(b, c, triples.third[b][c])
            triples.add(a, b, c)
    return triples.count == n


def _move_a_one(triples: _Triples, heavy: int, light: int) -> None:
    """Swap the two rows along a chain of columns that starts and ends with one of the heavy row's.

    Neighbours in the chain share a third row, so no 4-cycle arises. Such a chain exists if the weights differ.
    """
    for row in sorted(triples.third[heavy].keys() - triples.third[light].keys() - {light}):
        chain, owner, other = [], heavy, light
        while row in triples.third[owner]:
            chain.append((owner, other, row, row := triples.third[owner][row]))
            owner, other = other, owner
        if len(chain) % 2:
            for owner, _, b, c in chain:
                triples.remove(owner, b, c)
            for _, other, b, c in chain:
                triples.add(other, b, c)
            return


def _even_out(triples: _Triples) -> None:
    while True:
        weights = [len(pairs) // 2 for pairs in triples.third]
        if max(weights) - min(weights) <= 1:
            return
        _move_a_one(triples, weights.index(max(weights)), weights.index(min(weights)))


def _most_columns(rows: int) -> int:
    """The size of the largest packing of triples (Schönheim, 1966)."""
    return rows * ((rows - 1) // 2) // 3 - (rows % 6 == 5)


def check_ldpc(n: int, k: int) -> None:
    """Refuse a size at which no such code exists."""
    if not 11 <= n <= limits.CODE_LENGTH:
        raise InputError(f"there is no code ldpc-{n}-{k}; allowed: a length from 11 to {limits.CODE_LENGTH:,}")
    fewest_rows = next(rows for rows in count(3) if _most_columns(rows) >= n)
    if not 1 <= k <= n - fewest_rows:
        raise InputError(
            f"there is no code ldpc-{n}-{k}: {n} columns of weight 3 need at least {fewest_rows} rows to avoid "
            f"4-cycles; allowed for n = {n}: k from 1 to {n - fewest_rows}"
        )


@lru_cache(maxsize=2)
def _built(n: int, k: int) -> Code:
    random = _Random(n << 32 | k)
    for _ in range(_ATTEMPTS):
        triples = _Triples(n - k)
        _grow(triples, n, random)
        if _squeeze_in(triples, n, random):
            _even_out(triples)
            rows = np.ravel(random.shuffled(triples.columns()))
            H = scipy.sparse.coo_array((np.ones(3 * n), (rows, np.arange(3 * n) // 3)), (n - k, n))
            code = Code(H, f"ldpc-{n}-{k}")
            code.encoder = Encoder(code.matrix, code.name, _ELIMINATION_WORK)
            if code.k == k:
                return code
    raise InputError(f"no matrix of full rank was found for ldpc-{n}-{k}; choose another k")


def ldpc_code(n: int, k: int) -> Code:
    """The code called `ldpc-N-K`."""
    check_ldpc(n, k)
    return copy.copy(_built(n, k))  # a caller may rename its own
