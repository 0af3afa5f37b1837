"""Gaussian noise drawn inside the compiled program, several times faster than NumPy draws it."""

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.numerics.phasor import cos_sin

# Threefry's constants. Its rounds come in groups of four, which take these two sets of rotations in turn.
_ROTATIONS = ((13, 15, 26, 6), (17, 29, 16, 24))
_KEY_PARITY = np.uint32(0x1BD11BDA)
_GROUPS = 5


def _rotated_left(x: jax.Array, bits: int) -> jax.Array:
    return (x << bits) | (x >> (32 - bits))


def threefry(key: jax.Array, a: jax.Array, b: jax.Array) -> tuple[jax.Array, jax.Array]:
    """Threefry-2x32 with 20 rounds (Salmon et al., 2011), as in jax.random but unrolled so that XLA fuses it."""
    keys = (key[0], key[1], key[0] ^ key[1] ^ _KEY_PARITY)
    a = a + keys[0]
    b = b + keys[1]
    for group in range(1, _GROUPS + 1):
        for bits in _ROTATIONS[(group - 1) % 2]:
            a = a + b
            b = a ^ _rotated_left(b, bits)
        a = a + keys[group % 3]
        b = b + keys[(group + 1) % 3] + np.uint32(group)
    return a, b


def standard_normal(key: jax.Array, shape: tuple[int, int], is_complex: bool) -> jax.Array:
    """Unit variance, by Box and Muller's method in float32. 32 bits set the radius, which ends at 6.7.

    From uniform u and v, a real number is √(−2 ln u) sin 2πv, and a complex one is √(−ln u) exp(2πi v).
    Each entry's u and v are Threefry's bits for its row and its column.
    """
    rows = jax.lax.broadcasted_iota(np.uint32, shape, 0)
    columns = jax.lax.broadcasted_iota(np.uint32, shape, 1)
    radius_bits, angle_bits = threefry(key, rows, columns)
    u = (radius_bits.astype(np.float32) + 0.5) * 2.0**-32  # never 0
    energy = -jnp.log(u)
    v = angle_bits.astype(np.float32) * 2.0**-32
    cos, sin = cos_sin(v)
    if is_complex:
        return jax.lax.complex(jnp.sqrt(energy) * cos, jnp.sqrt(energy) * sin)
    return jnp.sqrt(2 * energy) * sin
