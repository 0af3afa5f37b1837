"""Additive noise, with the loss that follows from it."""

from collections.abc import Callable
from copy import copy
from dataclasses import dataclass
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.errors import InputError, one_of, real
from pdecode.numerics.fingerprint import fingerprint, traced_if_changed
from pdecode.numerics.memo import memoized
from pdecode.numerics.shapes import Number, PerWord, Readings

_LARGEST_SNR_DB = 300  # in size


@jax.tree_util.register_static
@dataclass(frozen=True, eq=False)
class Noise:
    """A user's own noise at the sensors.

    Args:
        loss: a JAX function f(y, readings): the negative log-likelihood of one word's observation y, given its
            noiseless readings, up to a positive factor. It may return one term a sensor; they are summed.
        sample: f(rng, shape) draws real noise of unit variance from a NumPy generator. Only simulation needs it.
    """

    loss: Callable[[jax.Array, jax.Array], jax.Array]
    sample: Callable[[np.random.Generator, tuple[int, ...]], np.ndarray] | None = None

    def __init_subclass__(cls) -> None:
        jax.tree_util.register_static(cls)

    def losses(self, y: Readings, readings: Readings) -> PerWord:
        """`loss` on many words.

        Args:
            y: observations (words, sensors).
            readings: their noiseless readings.

        Returns:
            One loss a word.
        """

        def of_one_word(its_y: Any, its_readings: Any) -> Any:
            return jnp.sum(self.loss(its_y, its_readings))

        losses = jax.vmap(of_one_word)(y, readings)
        if jnp.iscomplexobj(losses):
            raise InputError("the noise's loss is complex; allowed: a real number")
        return losses.astype(readings.real.dtype)

    def slope(self, y: Readings, readings: Readings) -> Readings:
        """The slope of `losses`.

        Args:
            y: observations (words, sensors).
            readings: their noiseless readings.

        Returns:
            The gradient with respect to the readings.
        """
        gradient = jax.grad(lambda r: self.losses(y, r).sum())(readings)
        return gradient.conj()  # JAX's is ∂/∂Re − i ∂/∂Im

    def draw(self, rng: np.random.Generator, words: int, sensors: int, is_complex: bool) -> np.ndarray:
        """`sample` for many words.

        Args:
            rng: the source of random numbers.
            words: how many words.
            sensors: how many readings a word.
            is_complex: whether the noise is complex, with half of its variance in each part.

        Returns:
            Noise of unit variance (words, sensors).
        """
        if self.sample is None:
            raise InputError("this noise cannot be simulated; give Noise a `sample` function")
        if is_complex:
            shape = (words, 2 * sensors)
        else:
            shape = (words, sensors)
        values = np.asarray(self.sample(rng, shape))
        if values.shape != shape or values.dtype.kind not in "iuf":
            raise InputError(f"the noise's sample gave {values.dtype} {values.shape}; allowed: real {shape}")
        values = np.ascontiguousarray(values, np.float64)
        if is_complex:
            return (values * 0.5**0.5).view(np.complex128)
        return values


def _residual_parts(y: jax.Array, readings: jax.Array) -> list[jax.Array]:
    """y − readings, as one real array or two."""
    residual = y - readings
    if jnp.iscomplexobj(residual):
        return [residual.real, residual.imag]
    return [residual]


def _squared_error(y: jax.Array, readings: jax.Array) -> jax.Array:
    total = jnp.zeros((), jnp.float32)
    for part in _residual_parts(y, readings):
        total = total + part**2
    return total


def _absolute_error(y: jax.Array, readings: jax.Array) -> jax.Array:
    total = jnp.zeros((), jnp.float32)
    for part in _residual_parts(y, readings):
        # x · sgn x has slope 0 at 0, so a perfect fit stays put. JAX's abs has slope 1 there.
        total = total + part * jnp.sign(part)
    return total


GAUSSIAN = Noise(_squared_error, lambda rng, shape: rng.standard_normal(shape))
LAPLACIAN = Noise(_absolute_error, lambda rng, shape: rng.laplace(0, 0.5**0.5, shape))  # the variance is 2 scale²
NOISES = {"gaussian": GAUSSIAN, "laplacian": LAPLACIAN}


@memoized
def _copy_of(noise: Noise, *, digest: str) -> Noise:
    """One copy for each digest that the noise has had."""
    return copy(noise)


def current_noise(noise: str | Noise, y: jax.ShapeDtypeStruct) -> Noise:
    """JAX knows a noise by its identity, so a user's gets a new one whenever its loss has changed."""
    if not isinstance(noise, Noise):
        return NOISES[one_of("noise", noise, NOISES)]
    digest, _ = traced_if_changed(noise, lambda: fingerprint("the noise's loss", noise.loss, y, y), variant=y)
    return _copy_of(noise, digest=digest)


def checked_snr(value: float, name: str = "snr_db") -> float:
    snr_db = real(name, value)
    if abs(snr_db) > _LARGEST_SNR_DB:
        raise InputError(f"{name} is {snr_db:g}; allowed: -{_LARGEST_SNR_DB} to {_LARGEST_SNR_DB}")
    return snr_db + 0.0  # no negative zero


def noise_level(snr_db: Number) -> Number:
    """σ, for an SNR of 10 log₁₀(1/σ²)."""
    return 10 ** (-snr_db / 20)
