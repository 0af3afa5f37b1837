"""The gradient flow on many words at once: `gf`, which is the fast form of algorithm_1.py, and `gf-exact`."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from pdecode.decoders.base import Decoded, decide, in_chunks
from pdecode.decoders.curvature import loss_curvature
from pdecode.model.forward import Forward, forward_model
from pdecode.model.potential import Potential, code_potential, potential_curvature
from pdecode.model.system import System, noise_of
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, Readings, Schedule, Symbols
from pdecode.numerics.trees import least, pytree, static


@pytree
class Flow:
    """s ← s − η (scale · g + γ h), with η multiplied into its two factors beforehand."""

    forward: Forward
    potential: Potential
    η_scale: Float[Any, " iterations"]
    η_γ: Float[Any, " iterations"]
    keeps_states: bool = static()

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return in_chunks(self._descend, self.forward.chunk, y, s0)

    def _descend(self, y: Readings, s0: Symbols) -> Decoded:
        loss_gradient = self.forward.gradient(y)

        def iteration(carry: tuple[Any, Any], factors: tuple[Any, Any]) -> tuple[tuple[Any, Any], Any]:
            s, alive = carry
            η_scale, η_γ = factors
            g = loss_gradient(s)  # lines 3 to 6: u₀, the field, z, and z at the pulses
            h = self.potential.gradient(s)  # line 7
            new = s - (η_scale * g + η_γ * h)  # line 8
            row = jnp.where(alive, new, jnp.nan) if self.keeps_states else None
            alive = alive & jnp.isfinite(new).all(0)
            return (jnp.where(alive, new, s), alive), row

        schedule = constant(self.η_scale, s0), constant(self.η_γ, s0)
        (last, alive), rows = jax.lax.scan(iteration, (s0.T, jnp.ones(len(y), bool)), schedule)
        states = None if rows is None else jnp.concatenate([s0[:, None], rows.transpose(2, 0, 1)], axis=1)
        return Decoded(decide(last.T).symbols, ~alive, states)


def _flow(system: System, exact: bool, loss_step: Schedule, potential_step: Schedule, states: bool) -> Flow:
    forward = forward_model(system.channel, system.layout, noise_of(system), exact)
    potential, each = code_potential(system.code, system.alpha, system.beta), np.ones(system.iterations)
    return Flow(forward, potential, loss_step * each, potential_step * each, states)


def gf(system: System, states: bool = False) -> Flow:
    """The loss gradient is read at the pulses' samples."""
    return _flow(system, False, system.step_size * system.gradient_scale, system.step_size * system.gamma, states)


def gf_exact(system: System, states: bool = False) -> Flow:
    """The paper's recursion before its approximation: the loss is differentiated through the pulses too.

    The loss's step is at most the inverse of its largest curvature, and the potential's at most half the
    inverse of its own, so the recursion is stable near a codeword. The loss's step is also held to 15% of the
    way an iteration: a state that jumps straight to a noisy fit leaves the cube, where the potential explodes.
    """
    typical, largest = loss_curvature(system, noise_of(system))
    stiffness = potential_curvature(system.code.matrix, system.alpha, system.beta) + 1e-30  # it may be 0
    potential_step = least(system.step_size * system.gamma, 0.5 / stiffness)
    return _flow(system, True, least(0.15 / typical, 1 / largest), potential_step, states)
