"""The gradient-flow recursion that `gf` and `gf-exact` share."""

import jax
import jax.numpy as jnp

from pdecode.decoders.base import Decoded, Decoder, decide, in_chunks
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled


def flow(system: System, exact: bool, loss_step: float, potential_step: float, states: bool) -> Decoder:
    """s ← s − loss_step · (loss gradient) − potential_step · h, for the system's number of iterations."""
    forward, potential = system._forward, system._potential

    def run(y: jax.Array, s0: jax.Array) -> Decoded:
        gradient = forward.gradient(y, exact)

        def step(carry: tuple[jax.Array, jax.Array], _: None) -> tuple[tuple[jax.Array, jax.Array], jax.Array | None]:
            s, alive = carry
            new = s - (loss_step * gradient(s) + potential_step * potential.gradient(s))
            row = jnp.where(alive, new, jnp.nan) if states else None
            alive = alive & jnp.isfinite(new).all(0)
            return (jnp.where(alive, new, s), alive), row

        (last, alive), rows = jax.lax.scan(step, (s0.T, jnp.ones(len(y), bool)), length=system.iterations)
        history = None if rows is None else jnp.concatenate([s0[:, None], rows.transpose(2, 0, 1)], axis=1)
        return Decoded(decide(last.T).symbols, ~alive, history)

    return compiled(in_chunks(run, forward.chunk))
