"""LLRs for a word whose scale and noise are both unknown, as a measured word's are."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.codes.sum_product import Graph
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol

LEAST_SPREAD = 1e-30  # added to a spread before dividing by it, as a symbol that no sensor sees has none

_EM_STEPS = 20
_MOST_SPARE = 128  # enough to steady a short word's estimate, yet a long word's own symbols have the last say
_STANDARD_ERRORS = 3  # within so many of 1, the model's own scale is a better guess than the fitted one
_LEAST_SIGNAL = 1e-6  # the fitted signal's norm, relative to the largest estimate; it keeps the scale above 0
_LEAST_NOISE = 1e-12  # relative to the largest estimate's square; it keeps LLRs finite

_LARGEST_MEAN_LLR = 30.0  # well below the largest message of a check, so that the code can overrule any symbol
_HALF_OCTAVES = np.arange(9)  # by which the LLRs may be lowered from there
_LEAST_CHECK_EVIDENCE = 1e-5  # keeps the logarithm finite for a check that is surely broken


class ScaleAndNoise(NamedTuple):
    scale: Any
    noise: Any


def scale_and_noise(x: PerSymbol, gain: PerSymbol, spread: PerSymbol, spare_noise: Any, spare: int) -> ScaleAndNoise:
    """Fit x = scale · gain · s + noise of variance noise · spread, by expectation maximization.

    `spare` is how many more real readings there are than symbols, and `spare_noise` the variance seen in those.
    With x and gain divided by √spread, and with w of the spare readings counted, a step is

        s̄ = tanh(scale · gain · x / noise),
        scale = Σ gain · x · s̄ / Σ gain²,
        noise = (Σ [(x − scale · gain · s̄)² + (scale · gain)² (1 − s̄²)] + w · spare_noise) / (readings counted).

    If the scale comes out within three standard errors of 1, the noise is fitted again with the scale held at 1.
    """
    tiny = np.finfo(x.dtype).tiny
    spare_counted = min(max(spare, 0), _MOST_SPARE)
    readings_counted = len(x) + min(spare, 0) + spare_counted

    x = x / jnp.sqrt(spread + LEAST_SPREAD)
    gain = gain / jnp.sqrt(spread + LEAST_SPREAD)
    size = jnp.abs(x).max() + tiny**0.25  # the fit runs in this unit, lest squares overflow or vanish
    x = x / size
    energy = (gain**2).sum() + tiny

    def maximize(soft_symbols: PerSymbol, scale_is_free: Any) -> ScaleAndNoise:
        scale = (gain * x * soft_symbols).sum() / energy
        scale = jnp.maximum(scale, _LEAST_SIGNAL / jnp.sqrt(energy))
        scale = jnp.where(scale_is_free, scale, 1 / size)
        residual = x - scale * gain * soft_symbols
        misfit = (residual**2 + (scale * gain) ** 2 * (1 - soft_symbols**2)).sum()
        noise = (misfit + spare_counted * spare_noise / size**2) / readings_counted
        return ScaleAndNoise(scale, jnp.maximum(noise, _LEAST_NOISE))

    def fit(scale_is_free: Any) -> ScaleAndNoise:
        def em_step(_: Any, last: ScaleAndNoise) -> ScaleAndNoise:
            soft_symbols = jnp.tanh(last.scale * gain * x / last.noise)
            return maximize(soft_symbols, scale_is_free)

        first = maximize(jnp.sign(x), scale_is_free)
        last = jax.lax.fori_loop(0, _EM_STEPS, em_step, first)
        return ScaleAndNoise(last.scale * size, last.noise * size**2)

    free = fit(scale_is_free=True)
    distance_from_1 = jnp.abs(free.scale - 1)
    standard_error = jnp.sqrt(free.noise / energy)
    is_far_from_1 = distance_from_1 > _STANDARD_ERRORS * standard_error
    return fit(scale_is_free=is_far_from_1)


def llr_scaling(graph: Graph, llr: PerSymbol) -> Number:
    """A factor of at most 1 for LLRs that were fitted to the word itself. The Julia reference calls it `credence`.

    Clipped or hard readings look almost free of noise, but they break checks all the same. So the factor
    is lowered for as long as each half octave makes the checks' all holding e times as likely. Of the factors
    cₖ = c₀ · 2^(−k/2), where c₀ holds the LLRs to their largest mean size, it is the one with the largest

        Σ over the checks of ln(1 + ∏ tanh(cₖ · llr / 2)) − k.
    """
    largest = _LARGEST_MEAN_LLR / jnp.maximum(jnp.abs(llr).mean(), _LARGEST_MEAN_LLR)
    factors = largest * constant(2 ** (-_HALF_OCTAVES / 2), llr)
    soft_symbols = jnp.tanh(llr[:, None] * factors / 2)
    soft_parities = graph.checks.combined(jnp.multiply, soft_symbols)
    evidence = jnp.log(jnp.maximum(1 + soft_parities, _LEAST_CHECK_EVIDENCE)).sum(0)
    best = (evidence - constant(_HALF_OCTAVES, llr)).argmax()
    return factors[best]
