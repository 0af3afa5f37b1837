"""The paper's idea with sum-product in place of the potential: the solver's gradient and the code feed each other.

A symbol's LLR is the fall in the squared error as it goes from −1 to +1, over N0. That fall is the integral of
the gradient, which is taken with the other symbols held at their present soft values. Symbols that are a few
places apart barely interact, so a whole comb of them is moved at once.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from pdecode.codes.sum_product import Graph, Messages, tanner_graph
from pdecode.decoders.base import Decoded
from pdecode.decoders.bp import soft_decision
from pdecode.decoders.cube import CubeFit, cube_fit
from pdecode.model.system import System
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import pytree, static

_ITERATIONS_A_ROUND = 3
_BOLDNESS = 1.5  # a soft symbol is too weak for a nonlinear medium, since a real one always has full power
_GAUSS = 3**-0.5


class _Round(NamedTuple):
    iterations: Any
    soft: PerSymbol
    posterior: PerSymbol
    messages: Messages
    finished: Any


@pytree
class Turbo:
    cube: CubeFit
    graph: Graph
    iterations: Any
    teeth: Bool[Any, "n combs"]  # the symbols that each comb moves
    values: Float[Any, "n combs"]  # where it puts them
    is_linear: bool = static()
    is_complex: bool = static()

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        n0 = (1 if self.is_complex else 2) * self.cube.noise_level(y, sigma) ** 2
        # One word at a time, so that each stops as soon as it is decoded.
        return soft_decision(jax.lax.map(lambda word: self._posterior(*word), (y, n0)))

    def _llr(self, fall: PerSymbol, n0: Number) -> PerSymbol:
        """Wrong neighbours act as more noise. So the scale is fitted to the falls themselves, up to 1 / N0."""
        curvature = 1 / constant(self.cube.step, fall)
        most = 1 / jnp.maximum(n0, 1e-12 * curvature)

        def refit(_: jax.Array, scale: Number) -> Number:
            mean = (fall * jnp.tanh(scale * fall / 2)).mean()
            return jnp.minimum(2 * mean / jnp.maximum((fall**2).mean() - mean**2, 1e-6 * curvature**2), most)

        return jax.lax.fori_loop(0, 10, refit, most) * fall

    def _posterior(self, y: Any, n0: Number) -> PerSymbol:
        gradient = self.cube.forward.gradient(y[None])
        boldness = 1 if self.is_linear else _BOLDNESS

        def play(last: _Round) -> _Round:
            slopes = gradient(jnp.where(self.teeth, constant(self.values, n0), last.soft[:, None]))
            fall = -2 * jnp.where(self.teeth, slopes, 0).sum(1) / constant(self.teeth.sum(1), n0)
            count = jnp.minimum(_ITERATIONS_A_ROUND, self.iterations - last.iterations)
            posterior, messages, solved = self.graph.decode(self._llr(fall, n0), count, last.messages)
            soft = (last.soft + jnp.tanh(boldness * posterior / 2)) / 2
            done = last.iterations + count
            return _Round(done, soft, posterior, messages, solved | (done >= self.iterations))

        soft = jnp.clip(self.cube(y[None])[0], -1, 1)
        first = _Round(0 * self.iterations, soft, soft, self.graph.no_messages(soft), False)
        return jax.lax.while_loop(lambda last: ~last.finished, play, first).posterior


def turbo(system: System) -> Turbo:
    """The gradient of a linear channel is linear, so one point gives its integral; otherwise Gauss's two are used."""
    channel, places = system.channel, np.arange(system.code.n)
    spacing, points = (8, [0.0]) if channel.linear else (3, [-_GAUSS, _GAUSS])
    signs = 1 - 2 * (places // spacing % 2)  # neighbouring teeth move in opposite directions
    teeth = np.stack([places % spacing == first for first in range(spacing) for _ in points], 1)
    values = np.stack([point * signs for _ in range(spacing) for point in points], 1)
    parts = cube_fit(system), tanner_graph(system.code), system.bp_iterations
    return Turbo(*parts, teeth, values, channel.linear, channel.complex_output)
