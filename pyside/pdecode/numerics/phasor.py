"""exp(2πi t) from two polynomials, which XLA vectorizes where its own sine and cosine are scalar calls."""

import math
from functools import cache

import jax
import jax.numpy as jnp
from numpy.polynomial import Chebyshev, Polynomial

_TAYLOR_TERMS = 16  # before economizing
_FLOAT64_TERMS = 9
_FLOAT32_TERMS = 5


@cache
def _coefficients(first_power: int, terms: int) -> list[float]:
    """Of cos(πr) for a `first_power` of 0, or of sin(πr)/r for 1, in powers of r² and for |r| ≤ ½.

    This is Taylor's series, economized: written in Chebyshev's polynomials, it loses all but the first `terms`.
    """
    taylor = []
    for j in range(_TAYLOR_TERMS):
        power = 2 * j + first_power
        taylor.append((-1) ** j * math.pi**power / math.factorial(power))
    series = Polynomial(taylor).convert(kind=Chebyshev, domain=[0, 0.25])
    series.coef[:terms] = 0
    tail = series.convert(kind=Polynomial).coef  # subtracting this small part keeps the low terms exact
    return [float(taylor[j] - tail[j]) for j in range(terms)]


def _horner(coefficients: list[float], x: jax.Array) -> jax.Array:
    """The polynomial at x. Its constant term comes first."""
    value = jnp.full_like(x, coefficients[-1])
    for coefficient in reversed(coefficients[:-1]):
        value = value * x + coefficient
    return value


def cos_sin(turns: jax.Array) -> tuple[jax.Array, jax.Array]:
    """cos and sin of 2π · turns, to a few units in the last place.

    Taking the nearest whole turn away is exact in floating point, so this holds for every finite input.
    The polynomials give the cosine and the sine of half the angle, and the double-angle formulas do the rest.
    """
    terms = _FLOAT64_TERMS if turns.dtype == jnp.float64 else _FLOAT32_TERMS
    r = turns - jnp.round(turns)
    square = r * r
    cos_half = _horner(_coefficients(0, terms), square)
    sin_half = _horner(_coefficients(1, terms), square) * r
    return 1 - 2 * sin_half * sin_half, 2 * sin_half * cos_half
