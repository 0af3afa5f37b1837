"""The linear receiver: `mmse` without the code, and `mmse-bp` with sum-product after it.

The readings are modelled as y = A s + offset + white noise, with A from linear_fit.py. All that the receiver needs of
them is the matched filters' output z = Re Aᴴ (y − offset), and of A the Gram matrix G = Re AᴴA.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.channels.base import Channel
from pdecode.codes.sum_product import Graph, tanner_graph
from pdecode.decoders.base import Decoded, above_rounding, soft_decision
from pdecode.decoders.blind import ScaleAndNoise, scale_and_noise
from pdecode.decoders.bp import sum_product
from pdecode.decoders.linear_fit import Response, distortion_of, fitted_response
from pdecode.decoders.ridge import Ridge, ridge_solver
from pdecode.errors import InputError
from pdecode.model.layout import Layout
from pdecode.model.system import System
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import as_complex, constant, on_host
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import is_traced, pytree

_LEAST_NOISE = 1e-10  # relative to a symbol's energy
_MACKAY_STEPS = 5
_FIRST_SNR = 10  # a symbol's energy over the ridge that MacKay's iteration starts from


class Estimate(NamedTuple):
    """What the equaliser says of each symbol."""

    llr: Any
    strength: Any  # the expected value of llr · s


class Matched(NamedTuple):
    """What the linear receiver keeps of a word."""

    z: Any  # Re Aᴴ (y − offset) / scale
    scale: Any  # of the readings, relative to the model's
    noise: Any  # the variance of one real reading at the model's scale, with the distortion
    llr: Any  # this and the next are the Estimate without a prior
    strength: Any


class _MacKayState(NamedTuple):
    ridge: Any  # for the next step
    x: Any  # the symbols' estimate
    gain: Any  # how much of its own symbol each entry of x holds
    spread: Any  # its variance under noise of unit variance
    noise: Any


@pytree
class Mmse:
    response: Response
    solver: Ridge
    distortion: Number  # the variance of the noise that stands for what the response leaves out

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return soft_decision(self.matched(y, sigma).llr)

    @property
    def parts(self) -> int:
        """How many real numbers a reading holds."""
        if jnp.iscomplexobj(self.response.offset):
            return 2
        return 1

    def symbol_energy(self) -> Any:
        """The mean energy of one symbol's readings, which is the mean eigenvalue of G."""
        return self.solver.values.mean()

    def centred(self, y: Readings) -> Readings:
        """y − offset"""
        if self.parts == 2:
            y = as_complex(y)
        return y - constant(self.response.offset, y)

    def matched(self, y: Readings, sigma: Number | None) -> Matched:
        """Run the matched filters on each word, find its scale and noise, and equalise it without a prior."""

        def one_word(z: PerSymbol, energy: Any) -> Matched:
            if sigma is None:
                scale, noise = self._fit_scale_and_noise(z, energy)
            else:
                scale = jnp.ones_like(energy)
                noise = constant(sigma**2 / self.parts + self.distortion, z)
            return Matched(z / scale, scale, self._floored(noise), *self.estimate(z / scale, noise))

        centred = self.centred(y)
        z = self.response.adjoint(centred)
        energy = (jnp.abs(centred) ** 2).sum(1)
        return self.solver.each_word(one_word, z, energy)

    def estimate(self, z: PerSymbol, noise: Any, means: Any = None, variance: Any = 1) -> Estimate:
        """Each symbol's extrinsic LLR, when the others have the prior means m (or 0) and the prior variance v.

        With the ridge λ = noise / v, and the gains μ = diag((G + λI)⁻¹ G),

            x = (G + λI)⁻¹ (z − G m) + μ m,    LLR = 2 x / (v (1 − μ)),    strength = 2 μ / (v (1 − μ)).

        The term μ m gives back the symbol's own prior mean, so that its LLR does not depend on that.
        """
        ridge = self._floored(noise / variance)
        gain, one_minus_gain = self.solver.gains(ridge)
        if means is None:
            x = self.solver.solve(z, ridge)
        else:
            x = self.solver.solve(z - self.solver.times(means), ridge) + gain * means
        llr = 2 * x / (variance * one_minus_gain)
        strength = 2 * gain / (variance * one_minus_gain)
        return Estimate(llr, strength)

    def _floored(self, noise: Any) -> Any:
        """Without noise the LLRs would be infinite, and the solve might be singular."""
        least = above_rounding(_LEAST_NOISE, noise.dtype) * self.symbol_energy()
        return jnp.maximum(noise, constant(least, noise))

    def _fit_scale_and_noise(self, z: PerSymbol, energy: Any) -> ScaleAndNoise:
        """The scale of a word, and its noise at the model's scale, from z and the energy ‖y − offset‖².

        MacKay's iteration first finds the ridge λ that Gaussian symbols would need, which no scale affects.
        With x = (G + λI)⁻¹ z and M real readings, a step is

            power = ‖x‖² / Σ μ,    noise = ‖y − offset − A x‖² / (M − Σ μ) + power · distortion,    λ = noise / power.

        The last x then goes to `scale_and_noise`, which knows that the symbols are ±1.
        """
        spare = self.parts * len(self.response.offset) - len(z)
        tiny = np.finfo(z.dtype).tiny ** 0.5

        def mackay_step(_: Any, last: _MacKayState) -> _MacKayState:
            x = self.solver.solve(z, last.ridge)
            gain, one_minus_gain = self.solver.gains(last.ridge)
            power = (x @ x + tiny) / gain.sum()
            misfit = jnp.maximum(energy - x @ z - last.ridge * (x @ x), 0)
            degrees_of_freedom = jnp.maximum(spare + one_minus_gain.sum(), tiny)
            noise = misfit / degrees_of_freedom + power * constant(self.distortion, z)
            ridge = self._floored(noise / power)
            spread = gain * one_minus_gain / last.ridge
            return _MacKayState(ridge, x, gain, spread, noise)

        first_ridge = constant(self.symbol_energy() / _FIRST_SNR, z)
        first = _MacKayState(first_ridge, x=z, gain=z, spread=z, noise=energy)  # all but the ridge only give shapes
        last = jax.lax.fori_loop(0, _MACKAY_STEPS, mackay_step, first)
        scale, noise = scale_and_noise(last.x, last.gain, last.spread, last.noise, spare)
        return ScaleAndNoise(scale, noise / scale**2)


@pytree
class MmseBp:
    linear: Mmse
    graph: Graph
    iterations: Any

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        llr = self.linear.matched(y, sigma).llr
        return sum_product(self.graph, llr, self.iterations, is_blind=sigma is None)


@memoized
def _receiver(channel: Channel, layout: Layout) -> Mmse:
    response = fitted_response(channel, layout)
    solver = ridge_solver(response, layout.n)
    if not is_traced(solver):
        symbol_energy = solver.values.mean()
        if not 0 < symbol_energy < np.inf:
            raise InputError("no linear receiver fits: the readings do not depend on the symbols, or are not finite")
    distortion = distortion_of(response, channel, layout)
    return on_host(Mmse(response, solver, distortion))


def mmse(system: System) -> Mmse:
    return _receiver(system.channel, system.layout)


def mmse_bp(system: System) -> MmseBp:
    return MmseBp(mmse(system), tanner_graph(system.code), system.bp_iterations)
