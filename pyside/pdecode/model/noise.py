"""Additive noise, with the loss that follows from it."""

from collections.abc import Callable
from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.errors import InputError, real
from pdecode.numerics.shapes import Number, PerWord, Readings


@jax.tree_util.register_static
@dataclass(frozen=True, eq=False)
class Noise:
    """A user's own noise.

    `loss(y, readings)` is a JAX function: the negative log-likelihood of one word's observation y, given
    its noiseless readings, up to a positive factor. It may return one term a sensor; they are summed.
    `sample(rng, shape)` draws real noise of unit variance from a NumPy generator. Only simulation needs it.
    """

    loss: Callable[[jax.Array, jax.Array], jax.Array]
    sample: Callable[[np.random.Generator, tuple[int, ...]], np.ndarray] | None = None

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_static(cls)

    def losses(self, y: Readings, readings: Readings) -> PerWord:
        """One loss a word."""
        losses = jax.vmap(lambda a, b: jnp.sum(self.loss(a, b)))(y, readings)
        if jnp.iscomplexobj(losses):
            raise InputError("the noise's loss is complex; allowed: a real number")
        return losses.astype(readings.real.dtype)

    def slope(self, y: Readings, readings: Readings) -> Readings:
        """The loss's gradient with respect to the readings."""
        return jax.grad(lambda r: self.losses(y, r).sum())(readings).conj()

    def draw(self, rng: np.random.Generator, words: int, sensors: int, is_complex: bool) -> np.ndarray:
        """words × sensors of unit variance. Complex noise has half of it in each part."""
        if self.sample is None:
            raise InputError("this noise cannot be simulated; give Noise a `sample` function")
        shape = words, 2 * sensors if is_complex else sensors
        values = np.asarray(self.sample(rng, shape))
        if values.shape != shape or values.dtype.kind not in "iuf":
            raise InputError(f"the noise's sample gave {values.dtype} {values.shape}; allowed: real {shape}")
        values = np.ascontiguousarray(values, np.float64)
        return (values * 0.5**0.5).view(np.complex128) if is_complex else values


def _parts(y: jax.Array, readings: jax.Array) -> list[jax.Array]:
    residual = y - readings
    return [residual.real, residual.imag] if jnp.iscomplexobj(residual) else [residual]


def _squared_error(y: jax.Array, readings: jax.Array) -> jax.Array:
    return sum((part**2 for part in _parts(y, readings)), jnp.zeros((), jnp.float32))


def _absolute_error(y: jax.Array, readings: jax.Array) -> jax.Array:
    # x · sgn x has slope 0 at 0, so a perfect fit stays put. JAX's abs has slope 1 there.
    return sum((part * jnp.sign(part) for part in _parts(y, readings)), jnp.zeros((), jnp.float32))


GAUSSIAN = Noise(_squared_error, lambda rng, shape: rng.standard_normal(shape))
LAPLACIAN = Noise(_absolute_error, lambda rng, shape: rng.laplace(0, 0.5**0.5, shape))
NOISES = {"gaussian": GAUSSIAN, "laplacian": LAPLACIAN}


def checked_snr(value: float, name: str = "snr_db") -> float:
    if abs(snr_db := real(name, value)) > 300:
        raise InputError(f"{name} is {snr_db:g}; allowed: -300 to 300")
    return snr_db + 0.0  # no negative zero


def noise_level(snr_db: Number) -> Number:
    """σ, for an SNR of 10 log₁₀(1/σ²)."""
    return 10 ** (-snr_db / 20)
