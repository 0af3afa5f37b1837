"""The pool of shapes that cases are drawn from. JAX compiles once a shape, so a small pool makes cases cheap."""

from collections.abc import Collection
from functools import cache
from typing import NamedTuple

import numpy as np

from pdecode.codes.cyclic import named_code
from pdecode.parity.inputs.conventions import samples_allowed
from pdecode.parity.inputs.pdes import DRAWN

_CODES = ("hamming-7-4", "bch-15-7", "bch-15-10", "bch-31-15")
# The extras that each place in the pool has, if they are asked for.
_EXTRAS = ({"ends"}, {"sensors", "laplacian", "unstable"}, {"sensors", "ends", "unstable"}, {"laplacian"})
POOL = len(_EXTRAS)


class Shape(NamedTuple):
    """All that is compiled in."""

    code: str | None  # a name, or None for any H of this size
    rows: int
    n: int
    samples: int
    steps: int
    iterations: int
    sensors: int  # how many are drawn, if that extra is here
    extras: frozenset[str]


@cache
def named_matrix(name: str) -> np.ndarray:
    return named_code(name).H.toarray().astype(np.int64)


def _code_at(seed: int, kind: str, place: int) -> str | None:
    """One of the pool's last two places has a named code. The seed says which place, and which code."""
    named_place = 2 + seed // 4 % 2
    if place != named_place:
        return None
    return _CODES[(seed + DRAWN.index(kind) - 1) % len(_CODES)]


def shape_at(seed: int, kind: str, place: int, extras: Collection[str], assume: Collection[str]) -> Shape:
    """The pool has even and odd grids, two each, and one named code."""
    rng = np.random.default_rng([seed, DRAWN.index(kind), place])
    code = _code_at(seed, kind, place)
    if code is None:
        rows = int(rng.integers(2, 6))
        n = int(rng.integers(4, 10))
    else:
        rows, n = named_matrix(code).shape

    samples = int(rng.integers(3 * n + 6, 5 * n + 6))
    if samples % 2 != place % 2:
        samples += 1
    samples = samples_allowed(kind, samples, assume)

    own_extras = frozenset(extras) & _EXTRAS[place]
    if "unstable" in own_extras:
        iterations = int(rng.integers(12, 31))
    else:
        iterations = int(rng.integers(2, 9))
    steps = int(rng.integers(2, 13))
    sensors = int(rng.integers(1, samples + 1))
    return Shape(code, rows, n, samples, steps, iterations, sensors, own_extras)
