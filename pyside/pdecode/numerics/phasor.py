"""exp(2πi t) from two polynomials, which XLA vectorizes where its own sine and cosine are scalar calls."""

import math
from functools import cache

import jax
import jax.numpy as jnp
from numpy.polynomial import Chebyshev, Polynomial


@cache
def _coefficients(odd: int, terms: int) -> list[float]:
    """cos(πr), or sin(πr)/r when `odd`, in powers of r² for |r| ≤ ½: Taylor's series, economized."""
    taylor = [(-1) ** j * math.pi ** (2 * j + odd) / math.factorial(2 * j + odd) for j in range(16)]
    series = Polynomial(taylor).convert(kind=Chebyshev, domain=[0, 0.25])
    series.coef[:terms] = 0
    tail = series.convert(kind=Polynomial).coef  # subtracting this small part keeps the low terms exact
    return [float(taylor[j] - tail[j]) for j in range(terms)]


def cos_sin(turns: jax.Array) -> tuple[jax.Array, jax.Array]:
    """cos and sin of 2π · turns, to a few units in the last place.

    Taking the nearest whole turn away is exact in floating point, so this holds for every finite input.
    """
    r = turns - jnp.round(turns)
    square = r * r
    halves = []
    for odd in (0, 1):
        *rest, top = _coefficients(odd, 9 if turns.dtype == jnp.float64 else 5)
        value = jnp.full_like(r, top)
        for coefficient in reversed(rest):
            value = value * square + coefficient
        halves.append(value)
    cos, sin = halves[0], halves[1] * r
    return 1 - 2 * sin * sin, 2 * sin * cos
