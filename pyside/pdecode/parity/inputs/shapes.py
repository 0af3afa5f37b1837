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


def shape_at(seed: int, kind: str, place: int, extras: Collection[str], assume: Collection[str]) -> Shape:
    """The pool has even and odd grids, two each, and one named code."""
    rng = np.random.default_rng([seed, DRAWN.index(kind), place])
    code = _CODES[(seed + DRAWN.index(kind) - 1) % len(_CODES)] if place == 2 + seed // 4 % 2 else None
    rows, n = named_matrix(code).shape if code else (int(rng.integers(2, 6)), int(rng.integers(4, 10)))
    samples = int(rng.integers(3 * n + 6, 5 * n + 6))
    samples = samples_allowed(kind, samples + (samples + place) % 2, assume)
    own = frozenset(extras) & _EXTRAS[place]
    iterations = rng.integers(12, 31) if "unstable" in own else rng.integers(2, 9)
    steps, sensors = rng.integers(2, 13), rng.integers(1, samples + 1)
    return Shape(code, rows, n, samples, int(steps), int(iterations), int(sensors), own)
