"""Checking a channel's gradient against finite differences."""

import numpy as np

from pdecode.model.system import System


def check_gradient(system: System, seed: int = 0) -> float:
    """The worst relative gap between `system.loss_gradient` and central differences of `system.loss`.

    It is taken in float64 along eight random directions, each at the best of three step lengths. A right
    gradient gives less than 1e-6. A gradient or a loss that is not finite gives infinity.
    """
    rng = np.random.default_rng(seed)
    u0 = system.waveform(rng.uniform(-1, 1, system.code.n))
    y = system.transmit(rng.choice([-1.0, 1.0], system.code.n))
    y = y + 0.1 * rng.standard_normal(y.shape)
    if not np.isfinite(y).all():
        return np.inf
    directions = rng.standard_normal((8, len(u0)))
    if system.channel.complex_input:
        directions = directions + 1j * rng.standard_normal(directions.shape)
    slopes = (directions @ system.loss_gradient(u0, y).conj()).real
    lengths = np.array([1e-4, 1e-6, 1e-8])[:, None]
    moves = lengths[..., None] * directions
    differences = (system.loss(u0 + moves, y) - system.loss(u0 - moves, y)) / (2 * lengths)
    if not (np.isfinite(slopes).all() and np.isfinite(differences).all()):
        return np.inf
    return float(np.abs(differences - slopes).min(0).max() / max(np.abs(differences).max(), 1e-300))
