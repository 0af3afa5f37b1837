"""A fixed input for measuring a function, and a short stand-in for what comes out."""

from typing import Any

import numpy as np


def probe(length: int) -> np.ndarray:
    """A fixed word, sgn(sin i²), with no pattern that a channel could single out."""
    return np.sign(np.sin(np.arange(1, length + 1, dtype=np.float64) ** 2))


def signature(values: Any) -> str:
    """Nine digits that stand for a user's function in saved results, from its output on a probe."""
    flat = np.ravel(values)
    return f"{np.sum((flat.real + 0.7 * flat.imag) * (2 + np.sin(np.arange(flat.size)))):.8e}"
