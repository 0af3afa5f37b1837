"""A source of random choices, which a seeded generator or Hypothesis can drive."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np


class Chooser(NamedTuple):
    """Both ranges include their ends."""

    integer: Callable[[int, int], int]
    real: Callable[[float, float], float]

    def pick(self, options: Sequence[Any]) -> Any:
        return options[self.integer(0, len(options) - 1)]

    def not_one(self, low: float, high: float) -> float:
        """Away from 1, so that a port that drops the factor is caught."""
        is_below_one = self.pick([True, False])
        if is_below_one:
            return self.real(low, 0.8)
        return self.real(1.25, high)

    def generator(self) -> np.random.Generator:
        """For whole arrays, which Hypothesis need not shrink."""
        return np.random.default_rng(self.integer(0, 2**32 - 1))


def seeded(*seed: int) -> Chooser:
    rng = np.random.default_rng(seed)

    def integer(low: int, high: int) -> int:
        return int(rng.integers(low, high + 1))

    return Chooser(integer, rng.uniform)
