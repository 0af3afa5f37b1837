"""ln x from a series, which XLA vectorizes where its own float64 logarithm is a scalar call."""

import math

import jax
import jax.numpy as jnp
import numpy as np


@jax.custom_jvp
def log(x: jax.Array) -> jax.Array:
    """To a few units in the last place, for x that is positive, finite and not subnormal."""
    info, whole = np.finfo(x.dtype), np.dtype(f"i{x.dtype.itemsize}")
    bits = jax.lax.bitcast_convert_type(x, whole)
    exponent = (bits - np.array(0.5**0.5, x.dtype).view(whole)) >> info.nmant
    mantissa = jax.lax.bitcast_convert_type(bits - (exponent << info.nmant), x.dtype)  # from √½ to √2
    z = (mantissa - 1) / (mantissa + 1)
    series = jnp.zeros_like(x)
    for term in reversed(range(10 if info.bits == 64 else 5)):
        series = series * (z * z) + 2 / (2 * term + 1)
    return exponent.astype(np.int32).astype(x.dtype) * math.log(2) + z * series


log.defjvps(lambda change, _, x: change / x)
