"""The gradient flow on many words at once: `gf`, which is the fast form of algorithm_1.py, and `gf-exact`."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from pdecode.decoders.base import Decoded, in_chunks, signs
from pdecode.decoders.curvature import loss_curvature
from pdecode.model.forward import Forward, forward_model
from pdecode.model.potential import Potential, code_potential, potential_curvature
from pdecode.model.system import System, noise_of
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, Readings, Schedule, States, Symbols
from pdecode.numerics.trees import least, pytree, static

_MOST_OF_THE_WAY = 0.15  # how far one step of `gf-exact` goes towards the loss's minimum, at its typical curvature
_LEAST_STIFFNESS = 1e-30  # added to the potential's curvature, which may be 0


@pytree
class Flow:
    """s ← s − η (scale · g + γ h), with η multiplied into its two factors beforehand.

    g is the loss's gradient and h the potential's. A word whose state stops being finite keeps its last finite one.
    """

    forward: Forward
    potential: Potential
    η_scale: Float[Any, " iterations"]
    η_γ: Float[Any, " iterations"]
    keeps_states: bool = static()
    is_differentiated: bool = static(default=False)  # it may be, as its caller is being traced

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return in_chunks(self._descend, self.forward.chunk, y, s0)

    def _descend(self, y: Readings, s0: Symbols) -> Decoded:
        loss_gradient = self.forward.gradient(y)

        def step(s: Any, η_scale: Any, η_γ: Any) -> Any:
            g = loss_gradient(s)  # lines 3 to 6: u₀, the field, z, and z at the pulses
            h = self.potential.gradient(s)  # line 7
            return s - (η_scale * g + η_γ * h)  # line 8

        def iteration(carry: tuple[Any, Any], factors: tuple[Any, Any]) -> tuple[tuple[Any, Any], Any]:
            s, is_finite = carry
            new = step(s, *factors)
            if self.is_differentiated:
                new = _without_runaway_gradients(lambda s: step(s, *factors), s, new)
            recorded = None
            if self.keeps_states:
                recorded = jnp.where(is_finite, new, jnp.nan)
            is_finite = is_finite & jnp.isfinite(new).all(0)
            s = jnp.where(is_finite, new, s)
            return (s, is_finite), recorded

        schedule = (constant(self.η_scale, s0), constant(self.η_γ, s0))
        start = (s0.T, jnp.ones(len(y), bool))
        (last, is_finite), history = jax.lax.scan(iteration, start, schedule)
        states = None
        if self.keeps_states:
            # The history is iterations × n × words, and the states have words first.
            states = jnp.concatenate([s0[:, None], history.transpose(2, 0, 1)], axis=1)
        return Decoded(signs(last.T), diverged=~is_finite, states=states)


def _without_runaway_gradients(step: Callable[[States], States], s: States, new: States) -> States:
    """The new states, of which those too large to be squared have no gradient.

    Masking such a word in a loss is not enough, since its 0 · ∞ would reach the settings that all words share. So
    the step that JAX differentiates starts that word from a harmless state.
    """
    new = jax.lax.stop_gradient(new)
    is_tame = (jnp.abs(new) < np.sqrt(np.finfo(new.dtype).max)).all(0)
    return jnp.where(is_tame, step(jnp.where(is_tame, s, 1)), new)


def _flow(system: System, loss_step: Schedule, potential_step: Schedule, *, exact: bool, states: bool) -> Flow:
    forward = forward_model(system.channel, system.layout, noise_of(system), exact)
    potential = code_potential(system.code, system.alpha, system.beta)
    each = np.ones(system.iterations)  # makes a schedule of a single number
    return Flow(forward, potential, loss_step * each, potential_step * each, states)


def gf(system: System, states: bool = False) -> Flow:
    """The loss gradient is read at the pulses' samples."""
    loss_step = system.step_size * system.gradient_scale
    potential_step = system.step_size * system.gamma
    return _flow(system, loss_step, potential_step, exact=False, states=states)


def gf_exact(system: System, states: bool = False) -> Flow:
    """The paper's recursion before its approximation: the loss is differentiated through the pulses too.

    The loss's step is at most the inverse of its largest curvature, and the potential's at most half the
    inverse of its own, so the recursion is stable near a codeword. The loss's step is also held to 15% of the
    way an iteration: a state that jumps straight to a noisy fit leaves the cube, where the potential explodes.
    """
    curvature = loss_curvature(system, noise_of(system))
    stiffness = potential_curvature(system.code.matrix, system.alpha, system.beta) + _LEAST_STIFFNESS
    potential_step = least(system.step_size * system.gamma, 0.5 / stiffness)
    loss_step = least(_MOST_OF_THE_WAY / curvature.typical, 1 / curvature.largest)
    return _flow(system, loss_step, potential_step, exact=True, states=states)
