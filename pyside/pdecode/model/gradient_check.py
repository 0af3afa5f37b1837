"""`check_gradient`: one number that says whether a channel can be trusted."""

import numpy as np

from pdecode.model.channel_check import gaps_from_solve, random_normal, slope_gap
from pdecode.model.system import System, up_to_date
from pdecode.numerics.precision import eager_float64

_DIRECTIONS = 8
_NOISE_LEVEL = 0.1  # of the observation that the loss is taken against


def check_gradient(system: System, seed: int = 0) -> float:
    """Hold the loss gradient, and the channel's other solvers and promises, to its plain `solve` in float64.

    `system.loss_gradient` and the channel's own adjoint are held to central differences along random directions.
    `solve_backwards`, `solve_with_noise`, `linear` and `reach` are tried on random words.

    Args:
        system: the system whose channel and noise are checked.
        seed: fixes the words and the directions.

    Returns:
        The worst relative gap. A right channel gives less than 1e-6, and one that is not finite gives infinity.

    Example:
        >>> pdecode.check_gradient(pdecode.load_system("heat-demo")) < 1e-6
        True
    """
    system = up_to_date(system)
    channel = system.channel
    rng = np.random.default_rng(seed)

    u0 = system.waveform(rng.uniform(-1, 1, system.code.n))
    symbols = rng.choice([-1.0, 1.0], system.code.n)
    field = system.propagate(system.waveform(symbols))
    if not np.isfinite(field).all():
        return np.inf
    readings = system.observe(field)
    y = readings + _NOISE_LEVEL * rng.standard_normal(readings.shape)

    directions = random_normal(rng, (_DIRECTIONS, len(u0)), channel.complex_input)
    gradient = system.loss_gradient(u0, y)
    loss_gap = slope_gap(lambda u: system.loss(u, y), u0, gradient, directions)
    with eager_float64():
        channel_gaps = gaps_from_solve(channel, system.layout, complex_moves=channel.complex_input, seed=seed)
    return max([loss_gap, *channel_gaps.values()])
