"""LLRs for a word whose scale and noise are both unknown, as a measured word's are."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.codes.sum_product import Graph
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol

_MOST_SPARE = 128  # enough to steady a short word's estimate, yet a long word's own symbols have the last say
_LARGEST_MEAN_LLR = 30.0  # well below the largest message of a check, so that the code can overrule any symbol
_STANDARD_ERRORS = 3  # within so many of 1, the model's own scale is a better guess than the fitted one
_HALF_OCTAVES = np.arange(9)


def scale_and_noise(
    x: PerSymbol, gain: PerSymbol, spread: PerSymbol, spare_noise: Any, spare: int
) -> tuple[Number, Number]:
    """Fit x = scale · gain · s + noise of variance noise · spread, by expectation maximization.

    `spare` is how many more real readings there are than symbols, and `spare_noise` the variance seen in those.
    """
    tiny, weight = np.finfo(x.dtype).tiny, min(max(spare, 0), _MOST_SPARE)
    x, gain = (part / jnp.sqrt(spread + 1e-30) for part in (x, gain))
    size = jnp.abs(x).max() + tiny**0.25
    x, energy, count = x / size, (gain**2).sum() + tiny, len(x) + min(spare, 0) + weight

    def fit(is_free: Any) -> tuple[Any, Any]:
        def fitted(soft: PerSymbol) -> tuple[Any, Any]:
            scale = jnp.maximum((gain * x * soft).sum() / energy, 1e-6 / jnp.sqrt(energy))
            scale = jnp.where(is_free, scale, 1 / size)
            misfit = ((x - scale * gain * soft) ** 2 + (scale * gain) ** 2 * (1 - soft**2)).sum()
            return scale, jnp.maximum((misfit + weight * spare_noise / size**2) / count, 1e-12)

        def refit(_: Any, last: tuple[Any, Any]) -> tuple[Any, Any]:
            return fitted(jnp.tanh(last[0] * gain * x / last[1]))

        scale, noise = jax.lax.fori_loop(0, 20, refit, fitted(jnp.sign(x)))
        return scale * size, noise * size**2

    scale, noise = fit(True)
    return fit(jnp.abs(scale - 1) > _STANDARD_ERRORS * jnp.sqrt(noise / energy))


def credence(graph: Graph, llr: PerSymbol) -> Number:
    """A factor of at most 1 for LLRs that were fitted to the word itself.

    Clipped or hard readings look almost free of noise, but they break checks all the same. So the factor
    is lowered for as long as each half octave makes the checks' all holding e times as likely.
    """
    largest = _LARGEST_MEAN_LLR / jnp.maximum(jnp.abs(llr).mean(), _LARGEST_MEAN_LLR)
    factors = largest * constant(2 ** (-_HALF_OCTAVES / 2), llr)
    parities = graph.checks.combined(jnp.multiply, jnp.tanh(llr[:, None] * factors / 2))
    evidence = jnp.log(jnp.maximum(1 + parities, 1e-5)).sum(0)
    return factors[(evidence - constant(_HALF_OCTAVES, llr)).argmax()]
