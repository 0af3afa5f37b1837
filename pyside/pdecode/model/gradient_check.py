"""`check_gradient`: one number that says whether a channel can be trusted."""

import numpy as np

from pdecode.model.channel_check import offer_gaps, slope_gap
from pdecode.model.system import System, up_to_date
from pdecode.numerics.precision import eager_float64


def check_gradient(system: System, seed: int = 0) -> float:
    """Hold the loss gradient, and all else that the channel offers, to its plain `solve` in float64.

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
    system, rng = up_to_date(system), np.random.default_rng(seed)
    u0 = system.waveform(rng.uniform(-1, 1, system.code.n))
    field = system.propagate(system.waveform(rng.choice([-1.0, 1.0], system.code.n)))
    if not np.isfinite(field).all():
        return np.inf
    y = system.observe(field)
    y = y + 0.1 * rng.standard_normal(y.shape)
    directions = rng.standard_normal((8, len(u0)))
    if system.channel.complex_input:
        directions = directions + 1j * rng.standard_normal(directions.shape)
    loss_gap = slope_gap(lambda u: system.loss(u, y), u0, system.loss_gradient(u0, y), directions)
    with eager_float64():
        return max([loss_gap, *offer_gaps(system.channel, system.layout, system.channel.complex_input, seed).values()])
