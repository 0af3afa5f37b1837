"""Fitting symbols within the cube [−1, 1]ⁿ without the code, and reading the noise's level off that fit."""

import jax
import jax.numpy as jnp

from pdecode.decoders.base import in_chunks
from pdecode.decoders.curvature import loss_curvature
from pdecode.model.forward import Forward, forward_model
from pdecode.model.noise import GAUSSIAN, Noise
from pdecode.model.system import System
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerWord, Readings, Symbols
from pdecode.numerics.trees import pytree, static


@pytree
class CubeFit:
    forward: Forward
    step: Number
    n: int = static()

    def __call__(self, y: Readings, steps: int = 20) -> Symbols:
        """Descend the loss from 0. The last step may overshoot a face, which shows how sure that symbol is."""
        gradient = self.forward.gradient(y)

        def descend(_: jax.Array, s: jax.Array) -> jax.Array:
            s = jnp.clip(s, -1, 1)
            return s - constant(self.step, s) * gradient(s)

        return jax.lax.fori_loop(0, steps, descend, jnp.zeros((self.n, len(y)), y.real.dtype)).T

    def noise_level(self, y: Readings, sigma: Number | None) -> PerWord:
        """σ for each word: the one given, or else an estimate from what the fit leaves unexplained."""
        if sigma is not None:
            return jnp.broadcast_to(constant(sigma, y), len(y))
        return in_chunks(self._estimated, self.forward.chunk, y)

    def _estimated(self, y: Readings) -> PerWord:
        s = self(y, 40)
        residual = y - self.forward.transmit(jnp.clip(s, -1, 1))
        # Each symbol that is free to move has absorbed one real number of the noise.
        absorbed = (jnp.abs(s) < 1).sum(1) / (2 if jnp.iscomplexobj(residual) else 1)
        return constant(jnp.sqrt((jnp.abs(residual) ** 2).sum(1) / jnp.maximum(y.shape[1] - absorbed, 1)), y)


def cube_fit(system: System, noise: Noise = GAUSSIAN) -> CubeFit:
    forward = forward_model(system.channel, system.layout, noise, exact=True)
    return CubeFit(forward, 1 / loss_curvature(system, noise)[1], system.code.n)
