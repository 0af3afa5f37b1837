"""Regular LDPC codes: three ones a column, no 4-cycle, full rank, and row weights that differ by at most one.

A column is a triple of rows, and H has no 4-cycle when no two triples share a pair of rows.
Saved results name these codes, so no change here may alter a matrix. Nothing depends on a library's random
numbers or on the order of a set.
"""

import copy
from functools import lru_cache
from itertools import permutations
from typing import NamedTuple, TypeVar

import numpy as np
import scipy.sparse

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.codes.encoder import Encoder
from pdecode.errors import InputError

_LEAST_LENGTH = 11
_CANDIDATES = 32  # how many of the lightest rows are tried for each one of H
_CLIMBS_A_COLUMN = 100  # the steps of hill climbing, for each column of H, before an attempt is given up
_ATTEMPTS = 200
_ELIMINATION_WORK = 5 * 10**12  # enough for every k up to n = 64,800
_Item = TypeVar("_Item")


class _Random:
    """A linear congruential generator with the constants of Knuth's MMIX. Only its high bits are used."""

    def __init__(self, seed: int) -> None:
        self.state = seed

    def below(self, bound: int) -> int:
        self.state = (self.state * 6364136223846793005 + 1442695040888963407) % 2**64
        return (self.state * bound) >> 64

    def take(self, items: list[_Item]) -> _Item:
        """Remove a random item."""
        return items.pop(self.below(len(items)))

    def shuffled(self, items: list[_Item]) -> list[_Item]:
        """Shuffle the list in place, and return it."""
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
        """Each column once, with its rows in order."""
        found = []
        for a, pairs in enumerate(self.third):
            for b, c in pairs.items():
                if a < b < c:
                    found.append((a, b, c))
        return sorted(found)


def _best_place(triples: _Triples, column: list[int], candidates: list[int]) -> int | None:
    """The place of the first candidate row that closes no 6-cycle, or else of the first that closes no 4-cycle."""
    near = set(column)  # these rows, and all that share a column with one of them
    for row in column:
        near.update(triples.third[row])
    fallback = None
    for place, row in enumerate(candidates):
        if row in near:
            continue
        if near.isdisjoint(triples.third[row]):
            return place
        if fallback is None:
            fallback = place
    return fallback


def _grow(triples: _Triples, n: int, random: _Random) -> None:
    """Progressive edge growth, which looks as far as 6-cycles. It stops early if H gets too crowded."""
    waiting: list[int] = []  # rows take their turns in shuffled rounds, from the end of this list
    while triples.count < n:
        column: list[int] = []
        while len(column) < 3:
            if len(waiting) < _CANDIDATES:
                next_round = random.shuffled(list(range(len(triples.third))))
                waiting = next_round + waiting
            candidates = waiting[-_CANDIDATES:][::-1]
            place = _best_place(triples, column, candidates)
            if place is None:
                return
            column.append(waiting.pop(-1 - place))
        triples.add(*column)


def _squeeze_in(triples: _Triples, n: int, random: _Random) -> bool:
    """Stinson's hill climbing: a new column may push out one old one. Returns whether n columns were reached."""
    rows = set(range(len(triples.third)))
    for _ in range(_CLIMBS_A_COLUMN * n + 1):
        if triples.count == n:
            break
        a = random.below(len(rows))
        stranger_count = len(rows) - 1 - len(triples.third[a])  # the rows that share no column with a
        if stranger_count < 2:
            continue
        strangers = sorted(rows.difference(triples.third[a], [a]))
        b = random.take(strangers)
        c = random.take(strangers)
        if c in triples.third[b]:
            triples.remove(b, c, triples.third[b][c])
        triples.add(a, b, c)
    return triples.count == n


class _Link(NamedTuple):
    """The column (owner, b, c) of a chain, which a swap turns into (other, b, c)."""

    owner: int
    other: int
    b: int
    c: int


def _chain(triples: _Triples, heavy: int, light: int, start: int) -> list[_Link]:
    """Columns of the heavy and the light row in turn, each sharing a third row with the one before."""
    chain = []
    owner, other = heavy, light
    row = start
    while row in triples.third[owner]:
        next_row = triples.third[owner][row]
        chain.append(_Link(owner, other, row, next_row))
        row = next_row
        owner, other = other, owner
    return chain


def _move_a_one(triples: _Triples, heavy: int, light: int) -> None:
    """Swap the two rows along a chain of columns that starts and ends with one of the heavy row's.

    Neighbours in the chain share a third row, so no 4-cycle arises. Such a chain exists if the weights differ.
    """
    starts = triples.third[heavy].keys() - triples.third[light].keys() - {light}
    for start in sorted(starts):
        chain = _chain(triples, heavy, light, start)
        ends_with_heavy = len(chain) % 2 == 1
        if ends_with_heavy:
            for link in chain:
                triples.remove(link.owner, link.b, link.c)
            for link in chain:
                triples.add(link.other, link.b, link.c)
            return


def _even_out(triples: _Triples) -> None:
    """Move ones from the heaviest row to the lightest, until the weights differ by at most one."""
    while True:
        weights = [len(pairs) // 2 for pairs in triples.third]
        heaviest = max(weights)
        lightest = min(weights)
        if heaviest - lightest <= 1:
            return
        _move_a_one(triples, weights.index(heaviest), weights.index(lightest))


def _most_columns(rows: int) -> int:
    """The size of the largest packing of triples (Schönheim, 1966)."""
    most_row_weight = (rows - 1) // 2
    bound = rows * most_row_weight // 3
    if rows % 6 == 5:
        return bound - 1
    return bound


def _fewest_rows(n: int) -> int:
    rows = 3
    while _most_columns(rows) < n:
        rows += 1
    return rows


def check_ldpc(n: int, k: int) -> None:
    """Refuse a size at which no such code exists."""
    if not _LEAST_LENGTH <= n <= limits.CODE_LENGTH:
        raise InputError(
            f"there is no code ldpc-{n}-{k}; allowed: a length from {_LEAST_LENGTH} to {limits.CODE_LENGTH:,}"
        )
    fewest_rows = _fewest_rows(n)
    if not 1 <= k <= n - fewest_rows:
        raise InputError(
            f"there is no code ldpc-{n}-{k}: {n} columns of weight 3 need at least {fewest_rows} rows to avoid "
            f"4-cycles; allowed for n = {n}: k from 1 to {n - fewest_rows}"
        )


def _random_matrix(rows: int, n: int, random: _Random) -> scipy.sparse.coo_array | None:
    """One attempt at H, of any rank. It is None if fewer than n columns found room."""
    triples = _Triples(rows)
    _grow(triples, n, random)
    if not _squeeze_in(triples, n, random):
        return None
    _even_out(triples)
    row_of_each_one = np.ravel(random.shuffled(triples.columns()))
    column_of_each_one = np.arange(3 * n) // 3
    return scipy.sparse.coo_array((np.ones(3 * n), (row_of_each_one, column_of_each_one)), shape=(rows, n))


@lru_cache(maxsize=2)
def _built(n: int, k: int) -> Code:
    random = _Random(seed=(n << 32) | k)
    for _ in range(_ATTEMPTS):
        H = _random_matrix(n - k, n, random)
        if H is None:
            continue
        code = Code(H, f"ldpc-{n}-{k}")
        code.encoder = Encoder(code.matrix, code.name, _ELIMINATION_WORK)
        has_full_rank = code.k == k
        if has_full_rank:
            return code
    raise InputError(f"no matrix of full rank was found for ldpc-{n}-{k}; choose another k")


def ldpc_code(n: int, k: int) -> Code:
    """The code called `ldpc-N-K`."""
    check_ldpc(n, k)
    return copy.copy(_built(n, k))  # a caller may rename its own
