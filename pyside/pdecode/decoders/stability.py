"""Warning when Algorithm 1 cannot come to rest on a codeword.

Near a codeword one iteration multiplies the error by I − η (gradient_scale · L + γ P), where L and P are the
slopes of the loss term and of the potential term. The error grows if an eigenvalue of η (…) is above 2.
"""

import math
import warnings
from collections.abc import Callable

import numpy as np

from pdecode.model.forward import Forward, forward_model
from pdecode.model.noise import GAUSSIAN
from pdecode.model.system import System, noise_of
from pdecode.numerics.compiling import compiled
from pdecode.numerics.memo import memoized
from pdecode.numerics.probing import probe
from pdecode.numerics.shapes import PerSymbol, Readings
from pdecode.numerics.trees import is_array, is_traced

_NUDGE = 1e-5


@compiled
def _loss_slope(forward: Forward, y: Readings, direction: PerSymbol) -> PerSymbol:
    """L times the direction, at the codeword of all +1, whose readings are y."""
    return forward.gradient(y)(1 + _NUDGE * direction[:, None])[:, 0] / _NUDGE


def _largest_eigenvalue(apply: Callable[[PerSymbol], PerSymbol], n: int) -> float:
    v, size = 1 + 0.5 * probe(n), 0.0
    for _ in range(20):
        v = apply(v / np.linalg.norm(v))
        before, size = size, float(np.linalg.norm(v))
        if not 0 < size < math.inf or abs(size - before) < 1e-4 * size:
            break
    return size


def _rounded_down(value: float) -> str:
    unit = 10.0 ** math.floor(math.log10(value))
    return f"{unit * math.floor(value / unit):.1g}"


@memoized
def _complaint(system: System) -> str | None:
    H, n, eta = system.code.matrix, system.code.n, float(system.step_size)
    forward, y = forward_model(system.channel, system.layout, exact=False), system.transmit(np.ones((1, n)))

    def potential_term(v: PerSymbol) -> PerSymbol:
        return eta * float(system.gamma) * (8 * float(system.alpha) * v + 2 * float(system.beta) * (H.T @ (H @ v)))

    def loss_term(v: PerSymbol) -> PerSymbol:
        if noise_of(system) is not GAUSSIAN:  # another loss need have no second derivative at a perfect fit
            return 0 * v
        return eta * float(system.gradient_scale) * np.asarray(_loss_slope(forward, y, v))

    both = _largest_eigenvalue(lambda v: loss_term(v) + potential_term(v), n)
    if not 2 < both < math.inf:
        return None
    if _largest_eigenvalue(loss_term, n) < 0.8:
        advice = f"gamma={_rounded_down(float(system.gamma) / _largest_eigenvalue(potential_term, n))}"
    else:
        advice = f"step_size={_rounded_down(eta / both)}"
    return (
        f"with this H and these settings a codeword is an unstable fixed point of gf: each iteration multiplies a "
        f"small error by {both - 1:.3g}, so words can fail without any noise; {advice} is stable"
    )


def warn_if_unstable(system: System) -> None:
    """Traced settings cannot be judged, and a schedule may well hold large steps on purpose."""
    if is_traced(system) or is_array(system.step_size) or is_array(system.gamma):
        return
    if complaint := _complaint(system):
        warnings.warn(complaint, stacklevel=3)
