"""Fitting symbols within the cube [−1, 1]ⁿ, without the code."""

import jax
import jax.numpy as jnp

from pdecode.decoders.curvature import loss_curvature
from pdecode.model.forward import Forward, forward_model
from pdecode.model.noise import GAUSSIAN, Noise
from pdecode.model.system import System
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, Readings, Symbols
from pdecode.numerics.trees import pytree, static

_STEPS = 20


@pytree
class CubeFit:
    forward: Forward
    step: Number
    n: int = static()

    def __call__(self, y: Readings, steps: int = _STEPS) -> Symbols:
        """Projected gradient descent from 0: s ← clip(s) − step · ∇loss(clip(s)).

        The last step may overshoot a face, which shows how sure that symbol is.
        """
        gradient = self.forward.gradient(y)

        def descend(_: jax.Array, s: jax.Array) -> jax.Array:
            s = jnp.clip(s, -1, 1)
            return s - constant(self.step, s) * gradient(s)

        origin = jnp.zeros((self.n, len(y)), y.real.dtype)
        return jax.lax.fori_loop(0, steps, descend, origin).T


def cube_fit(system: System, noise: Noise = GAUSSIAN) -> CubeFit:
    forward = forward_model(system.channel, system.layout, noise, exact=True)
    step = 1 / loss_curvature(system, noise).largest
    return CubeFit(forward, step, system.code.n)
