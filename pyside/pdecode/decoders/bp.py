"""The `bp` decoder: equalise as `ls` does, then run sum-product."""

from typing import Any

import jax
import jax.numpy as jnp

from pdecode.codes.sum_product import Graph, tanner_graph
from pdecode.decoders.base import Decoded, soft_decision
from pdecode.decoders.blind import LEAST_SPREAD, llr_scaling, scale_and_noise
from pdecode.decoders.ls import DenseFit, Equaliser, IterativeFit, ls
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import pytree

_LEAST_VARIANCE = 1e-12  # of a symbol's estimate; it keeps LLRs finite when there is no noise
_FULL_GAIN = 1 - 1e-6  # a gain above this is 1, but for rounding
_EM_STEPS = 10


def sum_product(graph: Graph, llr: Symbols, iterations: Any, is_blind: bool) -> Decoded:
    """One word at a time, so that each stops as soon as it is decoded. Blind LLRs were made without the SNR."""

    def posterior(word: PerSymbol) -> PerSymbol:
        if is_blind:
            word = llr_scaling(graph, word) * word
        return graph.decode(word, iterations).posterior

    return soft_decision(jax.lax.map(posterior, llr))


def _backpropagated_llr(x: PerSymbol, variance: PerSymbol) -> PerSymbol:
    """LLRs for x = gain · s + noise of variance factor · variance, with the gain and the factor fitted to x itself.

    Back-propagation through a nonlinear medium weakens the symbols and strengthens the noise, by amounts
    that have no formula. Neither is taken to be better than in a linear medium. A step of expectation maximization is

        s̄ = tanh(LLR/2),    gain = mean(x s̄) ≤ 1,    factor = mean((x² − 2 gain · x s̄ + gain²) / variance) ≥ 1.
    """

    def em_step(_: jax.Array, llr: PerSymbol) -> PerSymbol:
        gain = jnp.minimum((x * jnp.tanh(llr / 2)).mean(), 1)
        squared_errors = x**2 - 2 * gain * x * jnp.tanh(llr / 2) + gain**2
        factor = jnp.maximum((squared_errors / variance).mean(), 1)
        return 2 * gain * x / (factor * variance)

    return jax.lax.fori_loop(0, _EM_STEPS, em_step, 2 * x / variance)


@pytree
class Bp:
    """Each least-squares estimate is taken as x = gain · s + Gaussian noise, so its LLR is 2 · gain · x / variance."""

    equaliser: Equaliser
    gain: PerSymbol
    spread: PerSymbol  # each estimate's variance under noise of unit variance
    graph: Graph
    iterations: Any

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return sum_product(self.graph, self.llr(y, sigma), self.iterations, is_blind=sigma is None)

    def llr(self, y: Readings, sigma: Number | None) -> Symbols:
        """What the channel alone says of each symbol."""
        x = self.equaliser.estimate(y)
        if sigma is None:
            return self._blind_llr(y, x)
        return self._informed_llr(x, sigma)

    def _informed_llr(self, x: Symbols, sigma: Number) -> Symbols:
        backwards = self.equaliser.backwards
        noise_is_complex = backwards is not None and backwards.complex_output
        share_of_one_part = 0.5 if noise_is_complex else 1
        gain = constant(self.gain, x)
        noise = share_of_one_part * constant(sigma, x) ** 2 * constant(self.spread, x)
        # With too few sensors a fitted value holds only part of its symbol, and others leak in as noise.
        leakage = jnp.where(gain < _FULL_GAIN, gain * (1 - gain), 0)
        variance = jnp.maximum(noise + leakage, _LEAST_VARIANCE)
        if backwards is None:
            return 2 * gain * x / variance
        return jax.vmap(_backpropagated_llr, in_axes=(0, None))(x, variance)

    def _blind_llr(self, y: Readings, x: Symbols) -> Symbols:
        """The scale and the noise are fitted to each word, with the help of what least squares leaves of y."""
        gain = constant(self.gain, x)
        spread = constant(self.spread, x)
        if self.equaliser.backwards is None:
            spare = y.shape[1] - len(gain)
            residual = y - self.equaliser.fit.transmit(x)
            spare_noise = (residual**2).sum(1) / max(spare, 1)
        else:  # after back-propagation, the fit's residual says little about the noise within it
            spare = 0
            spare_noise = jnp.zeros(len(x), x.dtype)

        def of_word(x: PerSymbol, spare_noise: Any) -> PerSymbol:
            scale, noise = scale_and_noise(x, gain, spread, spare_noise, spare)
            return 2 * scale / noise * x * gain / (spread + LEAST_SPREAD)

        return jax.vmap(of_word)(x, spare_noise)


@compiled
def _gain_and_spread(fit: DenseFit | IterativeFit) -> tuple[PerSymbol, PerSymbol]:
    return fit.gain_and_spread()


def bp(system: System) -> Bp:
    equaliser = ls(system, "bp")
    gain, spread = _gain_and_spread(equaliser.fit)
    return Bp(equaliser, gain, spread, tanner_graph(system.code), system.bp_iterations)
