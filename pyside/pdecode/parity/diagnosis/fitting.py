"""Fitting the factor on one setting that turns our output into the port's."""

from collections.abc import Callable, Sequence

import numpy as np

from pdecode.parity.diagnosis.questions import is_finite, peak

_STARTS = (1, -1, 0.5, 2, 0)  # the usual slips
_MOST_ITERATIONS = 20
_DIFFERENCE = 1e-7
_LEAST_PROGRESS = 0.9  # the share of the misfit that a step may leave

Misfit = Callable[[complex], np.ndarray | None]


def _next_factor(misfit: Misfit, factor: complex, here: np.ndarray, directions: Sequence[complex]) -> complex | None:
    slopes = []
    for direction in directions:
        nearby = misfit(factor + _DIFFERENCE * direction)
        if nearby is None:
            return None
        slopes.append((nearby - here) / _DIFFERENCE)
    step = np.linalg.lstsq(np.column_stack(slopes), here)[0]
    return factor - step @ directions


def _best_start(misfit: Misfit, directions: Sequence[complex]) -> tuple[complex, np.ndarray] | None:
    starts = []
    for size in _STARTS:
        for direction in directions:
            left = misfit(size * direction)
            if left is not None:
                starts.append((size * direction, left))
    return min(starts, key=lambda start: float(np.linalg.norm(start[1])), default=None)


def fitted_factor(
    output_with: Callable[[complex], np.ndarray | None], target: np.ndarray, tolerance: float, is_complex: bool = False
) -> complex | None:
    """The c that minimises ‖output_with(c) − target‖, by Gauss and Newton's method with forward differences.

    It stops within the relative tolerance, or when it stalls, so the caller must judge the fit. `output_with` gives
    None for a factor that cannot be tried. The factor is a float unless `is_complex`.
    """

    def misfit(factor: complex) -> np.ndarray | None:
        output = output_with(factor)
        if output is None or not is_finite(output - target):
            return None
        return np.asarray(output - target, complex).ravel().view(float)

    directions: list[complex] = [1.0]
    if is_complex:
        directions.append(1j)
    start = _best_start(misfit, directions)
    if start is None:
        return None
    factor, here = start
    for _ in range(_MOST_ITERATIONS):
        if peak(here) <= tolerance * peak(target):
            break
        better = _next_factor(misfit, factor, here, directions)
        if better is None:
            break
        there = misfit(better)
        if there is None or np.linalg.norm(there) > _LEAST_PROGRESS * np.linalg.norm(here):
            break
        factor, here = better, there
    return factor
