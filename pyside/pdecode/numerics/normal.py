"""Gaussian noise drawn inside the compiled program, several times faster than NumPy draws it."""

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.numerics.phasor import cos_sin

_ROTATIONS = (13, 15, 26, 6), (17, 29, 16, 24)


def threefry(key: jax.Array, a: jax.Array, b: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Threefry-2x32 with 20 rounds (Salmon et al., 2011), as in jax.random but unrolled so that XLA fuses it."""
    keys = key[0], key[1], key[0] ^ key[1] ^ np.uint32(0x1BD11BDA)
    a, b = a + keys[0], b + keys[1]
    for group in range(1, 6):
        for bits in _ROTATIONS[(group - 1) % 2]:
            a = a + b
            b = a ^ (b << bits | b >> 32 - bits)
        a, b = a + keys[group % 3], b + keys[(group + 1) % 3] + np.uint32(group)
    return a, b


def standard_normal(key: jax.Array, shape: tuple[int, int], is_complex: bool) -> jax.Array:
    """Unit variance, by Box and Muller's method in float32. 32 bits set the radius, which ends at 6.7."""
    a, b = threefry(key, *(jax.lax.broadcasted_iota(np.uint32, shape, axis) for axis in (0, 1)))
    energy = -jnp.log((a.astype(np.float32) + 0.5) * 2.0**-32)
    cos, sin = cos_sin(b.astype(np.float32) * 2.0**-32)
    if is_complex:
        return jax.lax.complex(jnp.sqrt(energy) * cos, jnp.sqrt(energy) * sin)
    return jnp.sqrt(2 * energy) * sin
