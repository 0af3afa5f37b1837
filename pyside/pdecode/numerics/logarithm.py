"""ln x from a series, which XLA vectorizes where its own float64 logarithm is a scalar call."""

import math

import jax
import jax.numpy as jnp
import numpy as np

# Terms of the series, whose ratio z² is at most 0.03.
_FLOAT64_TERMS = 10
_FLOAT32_TERMS = 5


def _exponent_and_mantissa(x: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The whole number e and the m from √½ to √2 for which x = m · 2ᵉ, from the bits of x."""
    integer_type = np.dtype(f"i{x.dtype.itemsize}")
    mantissa_bits = np.finfo(x.dtype).nmant
    bits = jax.lax.bitcast_convert_type(x, integer_type)
    bits_of_root_half = np.array(0.5**0.5, x.dtype).view(integer_type)
    exponent = (bits - bits_of_root_half) >> mantissa_bits
    mantissa = jax.lax.bitcast_convert_type(bits - (exponent << mantissa_bits), x.dtype)
    return exponent, mantissa


@jax.custom_jvp
def log(x: jax.Array) -> jax.Array:
    """To a few units in the last place, for x that is positive, finite and not subnormal.

    With x = m · 2ᵉ and z = (m − 1) / (m + 1), ln x = e ln 2 + 2 (z + z³/3 + z⁵/5 + …).
    """
    exponent, mantissa = _exponent_and_mantissa(x)
    z = (mantissa - 1) / (mantissa + 1)
    terms = _FLOAT64_TERMS if x.dtype == np.float64 else _FLOAT32_TERMS
    series = jnp.zeros_like(x)
    for term in reversed(range(terms)):
        series = series * (z * z) + 2 / (2 * term + 1)
    return exponent.astype(np.int32).astype(x.dtype) * math.log(2) + z * series


log.defjvps(lambda tangent, _, x: tangent / x)
