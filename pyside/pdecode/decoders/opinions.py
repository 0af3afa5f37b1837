"""What the solver of a nonlinear channel tells `turbo` of each symbol, and how such opinions are weighed.

An opinion is one number a symbol that says something of it. It need not be an LLR, as its weight is fitted to the word.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from pdecode.decoders.mmse import Mmse
from pdecode.model.forward import Forward
from pdecode.model.layout import Layout
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import PerSymbol
from pdecode.numerics.trees import pytree

_PULSES_BETWEEN_TEETH = 4  # pulses so far apart barely interact
_GAUSS_POINT = 3**-0.5  # Gauss's rule of two points has its nodes at ± this, and weights of 1

_EM_STEPS = 3
_RELATIVE_RIDGE = 1e-4  # keeps the covariance invertible when two opinions are alike
_ABSOLUTE_RIDGE = 1e-20  # and when all are 0


def leaked_distortion(linear: Mmse, forward: Forward, decisions: PerSymbol, noise: Any, variance: Any) -> PerSymbol:
    """What the distortion that these decisions ŝ would cause adds to the equaliser's LLRs.

    The distortion is readings(ŝ) − offset − A ŝ. `noise` and `variance` are as in `Mmse.estimate`.
    """
    actual = linear.centred(forward.transmit(decisions[None]))
    distortion = actual - linear.response.apply(decisions[None])
    z = linear.response.adjoint(distortion)[0]
    return linear.estimate(z, noise, variance=variance).llr


@pytree
class Combs:
    """Symbols a few pulses apart barely interact, so one gradient serves a whole comb of them."""

    teeth: Bool[Any, "n combs"]  # the symbols that each comb moves
    values: Float[Any, "n combs"]  # where it puts them

    def loss_drops(self, forward: Forward, y: Any, decisions: PerSymbol) -> PerSymbol:
        """How far the squared error E falls as each symbol goes from −1 to +1, while the others keep their decisions.

        By Gauss's rule of two points, E(−1) − E(+1) = −∫ E′(s) ds ≈ −E′(−1/√3) − E′(1/√3).
        """
        gradient = forward.gradient(y[None])
        states = jnp.where(self.teeth, constant(self.values, decisions), decisions[:, None])
        slopes = gradient(states)
        return -jnp.where(self.teeth, slopes, 0).sum(1)


def combs_for(layout: Layout) -> Combs:
    """Each symbol is a tooth of two combs, one for each of Gauss's points."""
    symbols_a_pulse = 2 if layout.is_complex else 1
    spacing = _PULSES_BETWEEN_TEETH * symbols_a_pulse
    places = np.arange(layout.n)
    directions = 1 - 2 * (places // spacing % 2)  # neighbouring teeth move in opposite directions
    teeth = []
    values = []
    for first in range(spacing):
        for point in (-_GAUSS_POINT, _GAUSS_POINT):
            teeth.append(places % spacing == first)
            values.append(point * directions)
    return Combs(np.stack(teeth, axis=1), np.stack(values, axis=1))


def combined_llr(opinions: Float[Any, "opinions n"], posterior: PerSymbol, from_the_checks: PerSymbol) -> PerSymbol:
    """One LLR for each symbol, from all the opinions of it.

    The opinions xᵢ of symbol i are modelled as μ sᵢ plus Gaussian noise of covariance Σ, so its LLR is 2 μᵀ Σ⁻¹ xᵢ.
    Expectation maximization fits both to the word, with the checks' LLRs as a prior:

        s̄ᵢ = tanh((LLRᵢ + from_the_checksᵢ)/2),    μ = mean(xᵢ s̄ᵢ),    Σ = mean(xᵢ xᵢᵀ) − μ μᵀ.

    Its first s̄ comes from `posterior`.
    """
    n = len(posterior)
    dtype = from_the_checks.dtype
    opinions = opinions / (jnp.abs(opinions).max() + np.finfo(dtype).tiny)
    moments = opinions @ opinions.T / n
    ridge = _RELATIVE_RIDGE * moments.diagonal().max() + _ABSOLUTE_RIDGE
    moments = moments + ridge * jnp.eye(len(moments), dtype=dtype)

    def em_step(_: Any, llr: PerSymbol) -> PerSymbol:
        soft_symbols = jnp.tanh((llr + from_the_checks) / 2)
        mean = opinions @ soft_symbols / n
        covariance = moments - jnp.outer(mean, mean)
        weights = 2 * jnp.linalg.solve(covariance, mean)
        return weights @ opinions

    return jax.lax.fori_loop(0, _EM_STEPS, em_step, posterior - from_the_checks)
