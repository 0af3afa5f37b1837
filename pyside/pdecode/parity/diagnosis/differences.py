"""Holding a gradient to finite differences of the solver that it is said to belong to."""

from collections.abc import Callable

import numpy as np

_DIRECTIONS = 3


def is_gradient(
    z: np.ndarray, solve: Callable[[np.ndarray], np.ndarray], u0: np.ndarray, slope: np.ndarray, is_coarse: bool = False
) -> bool | None:
    """Whether z is the gradient at u0 of a loss whose gradient at `solve(u0)` is `slope`.

    None if central differences of two lengths do not agree with each other, as in a chaotic solver. `is_coarse` says
    that `solve` has only about seven digits.
    """
    rng, shape = np.random.default_rng(0), (_DIRECTIONS, len(u0))
    directions = rng.uniform(-1, 1, shape) + (1j * rng.uniform(-1, 1, shape) if np.iscomplexobj(u0) else 0)
    length, tolerance = (1e-2, 3e-3) if is_coarse else (1e-5, 1e-6)
    size = np.abs(u0).max()
    length *= size if size > 1e-6 else 1

    def differences(h: float) -> np.ndarray:
        return np.array([np.vdot(solve(u0 + h * v) - solve(u0 - h * v), slope).real / (2 * h) for v in directions])

    with np.errstate(all="ignore"):
        rough, fine = differences(length), differences(length / 2)
        doubt, scale = np.abs(rough - fine).max(), np.abs(fine).max()
        if not doubt <= 10 * tolerance * scale:
            return None
        return bool(np.abs((directions.conj() @ z).real - fine).max() <= tolerance * scale + 3 * doubt)
