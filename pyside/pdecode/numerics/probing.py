"""A fixed input for measuring a function, and a short stand-in for what comes out."""

from typing import Any

import numpy as np


def probe(length: int) -> np.ndarray:
    """A fixed word, sgn(sin i²), with no pattern that a channel could single out."""
    return np.sign(np.sin(np.arange(1, length + 1, dtype=np.float64) ** 2))


def signature(values: Any) -> str:
    """Nine digits that stand for a user's function in saved results, from its output on a probe.

    They are a sum with uneven weights. Saved results hold them, so none of the numbers here may change.
    """
    flat = np.ravel(values)
    as_real = flat.real + 0.7 * flat.imag
    weights = 2 + np.sin(np.arange(flat.size))
    return f"{np.sum(as_real * weights):.8e}"
