"""The linear receiver: `mmse` without the code, and `mmse-bp` with sum-product after it."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.channels.base import Channel
from pdecode.codes.sum_product import Graph, tanner_graph
from pdecode.decoders.base import Decoded
from pdecode.decoders.blind import scale_and_noise
from pdecode.decoders.bp import soft_decision, sum_product
from pdecode.decoders.linear_fit import Response, distortion_of, fitted_response
from pdecode.decoders.ridge import Ridge, ridge_solver
from pdecode.errors import InputError
from pdecode.model.layout import Layout
from pdecode.model.system import System
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import as_complex, constant, on_host
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import is_traced, pytree


class Matched(NamedTuple):
    """What the linear receiver keeps of a word."""

    z: Any  # Re Aᴴ (y − offset) / scale
    scale: Any  # of the readings, relative to the model's
    noise: Any  # the variance of one real reading at the model's scale, with the distortion
    llr: Any
    strength: Any  # the mean of llr · s


@pytree
class Mmse:
    response: Response
    solver: Ridge
    distortion: Number

    @property
    def parts(self) -> int:
        """How many real numbers a reading holds."""
        return 2 if jnp.iscomplexobj(self.response.offset) else 1

    def centred(self, y: Readings) -> Readings:
        return (as_complex(y) if self.parts == 2 else y) - constant(self.response.offset, y)

    def _floored(self, noise: Any) -> Any:
        """Without noise the LLRs would be infinite, and the solve might be singular."""
        least = max(1e-10, 10 * np.finfo(noise.dtype).eps) * self.solver.values.mean()
        return jnp.maximum(noise, constant(least, noise))

    def estimate(self, z: PerSymbol, noise: Any, means: Any = None, variance: Any = 1) -> tuple[PerSymbol, PerSymbol]:
        """Each symbol's LLR, and the mean of that times the symbol. The others have these means and this variance."""
        ridge = self._floored(noise / variance)
        gain, rest = self.solver.gains(ridge)
        if means is None:
            x = self.solver.solve(z, ridge)
        else:
            x = self.solver.solve(z - self.solver.times(means), ridge) + gain * means
        return 2 * x / (variance * rest), 2 * gain / (variance * rest)

    def _measured(self, z: PerSymbol, energy: Any) -> tuple[Any, Any]:
        """The scale and the noise of a word, from z and ‖y − offset‖².

        MacKay's iteration first finds the ridge that Gaussian symbols would need, which no scale affects.
        """
        spare, tiny = self.parts * len(self.response.offset) - len(z), np.finfo(z.dtype).tiny ** 0.5

        def refit(_: Any, last: tuple[Any, ...]) -> tuple[Any, ...]:
            ridge = last[0]
            x, (gain, rest) = self.solver.solve(z, ridge), self.solver.gains(ridge)
            power = (x @ x + tiny) / gain.sum()
            noise = jnp.maximum(energy - x @ z - ridge * (x @ x), 0) / jnp.maximum(spare + rest.sum(), tiny)
            noise += power * constant(self.distortion, z)
            return self._floored(noise / power), x, gain, gain * rest / ridge, noise

        first = constant(self.solver.values.mean() / 10, z), z, z, z, energy
        _, x, gain, spread, spare_noise = jax.lax.fori_loop(0, 5, refit, first)
        scale, noise = scale_and_noise(x, gain, spread, spare_noise, spare)
        return scale, noise / scale**2

    def matched(self, y: Readings, sigma: Number | None) -> Matched:
        def one_word(z: PerSymbol, energy: Any) -> Matched:
            if sigma is None:
                scale, noise = self._measured(z, energy)
            else:
                scale, noise = jnp.ones_like(energy), constant(sigma**2 / self.parts + self.distortion, z)
            return Matched(z / scale, scale, self._floored(noise), *self.estimate(z / scale, noise))

        centred = self.centred(y)
        return self.solver.each_word(one_word, self.response.adjoint(centred), (jnp.abs(centred) ** 2).sum(1))

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return soft_decision(self.matched(y, sigma).llr)


@pytree
class MmseBp:
    linear: Mmse
    graph: Graph
    iterations: Any

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return sum_product(self.graph, self.linear.matched(y, sigma).llr, self.iterations, sigma is None)


@memoized
def _receiver(channel: Channel, layout: Layout) -> Mmse:
    response = fitted_response(channel, layout)
    solver = ridge_solver(response, layout.n)
    if not is_traced(solver) and not 0 < solver.values.mean() < np.inf:
        raise InputError("no linear receiver fits: the readings do not depend on the symbols, or are not finite")
    return on_host(Mmse(response, solver, distortion_of(response, channel, layout)))


def mmse(system: System) -> Mmse:
    return _receiver(system.channel, system.layout)


def mmse_bp(system: System) -> MmseBp:
    return MmseBp(mmse(system), tanner_graph(system.code), system.bp_iterations)
