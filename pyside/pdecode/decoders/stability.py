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

_NUDGE = 1e-5  # the step of the difference that gives L
_MOST_POWER_STEPS = 20
_POWER_TOLERANCE = 1e-4
_UNSTABLE = 2  # the eigenvalue above which an error grows
_SMALL_LOSS_TERM = 0.8  # below this eigenvalue of the loss term alone, lowering gamma is enough


@compiled
def _loss_slope(forward: Forward, y: Readings, direction: PerSymbol) -> PerSymbol:
    """L times the direction, at the codeword of all +1, whose readings are y."""
    gradient = forward.gradient(y)
    nudged = 1 + _NUDGE * direction[:, None]
    return gradient(nudged)[:, 0] / _NUDGE


def _largest_eigenvalue(apply: Callable[[PerSymbol], PerSymbol], n: int) -> float:
    """Its size, by power iteration."""
    v = 1 + 0.5 * probe(n)
    size = 0.0
    for _ in range(_MOST_POWER_STEPS):
        v = apply(v / np.linalg.norm(v))
        last_size = size
        size = float(np.linalg.norm(v))
        can_go_on = 0 < size < math.inf
        has_settled = abs(size - last_size) < _POWER_TOLERANCE * size
        if has_settled or not can_go_on:
            break
    return size


def _rounded_down(value: float) -> str:
    """To one significant digit."""
    unit = 10.0 ** math.floor(math.log10(value))
    return f"{unit * math.floor(value / unit):.1g}"


@memoized
def _complaint(system: System) -> str | None:
    """The warning's text, or None if a codeword is stable."""
    H = system.code.matrix
    n = system.code.n
    eta = float(system.step_size)
    gamma = float(system.gamma)
    forward = forward_model(system.channel, system.layout, exact=False)
    y = system.transmit(np.ones((1, n)))

    def potential_term(v: PerSymbol) -> PerSymbol:
        """η γ P v, where P = 8 α I + 2 β HᵀH."""
        slope = 8 * float(system.alpha) * v + 2 * float(system.beta) * (H.T @ (H @ v))
        return eta * gamma * slope

    def loss_term(v: PerSymbol) -> PerSymbol:
        """η · gradient_scale · L v"""
        if noise_of(system) is not GAUSSIAN:  # another loss need have no second derivative at a perfect fit
            return 0 * v
        return eta * float(system.gradient_scale) * np.asarray(_loss_slope(forward, y, v))

    of_both = _largest_eigenvalue(lambda v: loss_term(v) + potential_term(v), n)
    if not _UNSTABLE < of_both < math.inf:
        return None
    # Either advice brings the eigenvalue that it acts on down to 1 or below.
    if _largest_eigenvalue(loss_term, n) < _SMALL_LOSS_TERM:
        stable_gamma = gamma / _largest_eigenvalue(potential_term, n)
        advice = f"gamma={_rounded_down(stable_gamma)}"
    else:
        advice = f"step_size={_rounded_down(eta / of_both)}"
    return (
        f"with this H and these settings a codeword is an unstable fixed point of gf: each iteration multiplies a "
        f"small error by {of_both - 1:.3g}, so words can fail without any noise; {advice} is stable"
    )


def warn_if_unstable(system: System) -> None:
    """Traced settings cannot be judged, and a schedule may well hold large steps on purpose."""
    if is_traced(system) or is_array(system.step_size) or is_array(system.gamma):
        return
    complaint = _complaint(system)
    if complaint is not None:
        warnings.warn(complaint, stacklevel=3)
