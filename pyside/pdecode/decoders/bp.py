"""The `bp` decoder: equalise as `ls` does, then run sum-product."""

from typing import Any

import jax
import jax.numpy as jnp

from pdecode.codes.sum_product import Graph, tanner_graph
from pdecode.decoders.base import Decoded, decide
from pdecode.decoders.blind import credence, scale_and_noise
from pdecode.decoders.ls import Equaliser, ls
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import pytree

_LEAST_VARIANCE = 1e-12  # of a symbol's estimate; it keeps LLRs finite when there is no noise


def soft_decision(llr: Symbols) -> Decoded:
    symbols, diverged, _ = decide(llr)
    return Decoded(symbols, diverged, llr=llr)


def sum_product(graph: Graph, llr: Symbols, iterations: Any, is_blind: bool) -> Decoded:
    """One word at a time, so that each stops as soon as it is decoded."""

    def posterior(word: PerSymbol) -> PerSymbol:
        return graph.decode(credence(graph, word) * word if is_blind else word, iterations)[0]

    return soft_decision(jax.lax.map(posterior, llr))


def _measured_llr(x: PerSymbol, variance: PerSymbol) -> PerSymbol:
    """LLRs for x = gain · s + noise, with the gain and a factor on the variance fitted to x itself.

    Back-propagation through a nonlinear medium weakens the symbols and strengthens the noise, by amounts
    that have no formula. Neither is taken to be better than in a linear medium.
    """

    def refit(_: jax.Array, llr: PerSymbol) -> PerSymbol:
        gain = jnp.minimum((x * jnp.tanh(llr / 2)).mean(), 1)
        factor = jnp.maximum(((x**2 - 2 * gain * x * jnp.tanh(llr / 2) + gain**2) / variance).mean(), 1)
        return 2 * gain * x / (factor * variance)

    return jax.lax.fori_loop(0, 10, refit, 2 * x / variance)


@pytree
class Bp:
    equaliser: Equaliser
    gain: PerSymbol
    variance: PerSymbol  # under noise of unit variance
    graph: Graph
    iterations: Any

    def llr(self, y: Readings, sigma: Number | None) -> Symbols:
        """What the channel alone says of each symbol."""
        x, backwards = self.equaliser.estimate(y), self.equaliser.backwards
        if sigma is None:
            return self._blind_llr(y, x)
        gain, share = constant(self.gain, x), 0.5 if backwards is not None and backwards.complex_output else 1
        noise = share * constant(sigma, x) ** 2 * constant(self.variance, x)
        # With too few sensors a fitted value holds only part of its symbol, and others leak in as noise.
        leakage = jnp.where(gain < 1 - 1e-6, gain * (1 - gain), 0)
        variance = jnp.maximum(noise + leakage, _LEAST_VARIANCE)
        return 2 * gain * x / variance if backwards is None else jax.vmap(_measured_llr, (0, None))(x, variance)

    def _blind_llr(self, y: Readings, x: Symbols) -> Symbols:
        gain, variance = constant(self.gain, x), constant(self.variance, x)
        spare, spare_noise = 0, jnp.zeros(len(x), x.dtype)
        if self.equaliser.backwards is None:  # else the fit's residual says little about the noise within it
            spare = y.shape[1] - len(gain)
            spare_noise = ((y - self.equaliser.fit.transmit(x)) ** 2).sum(1) / max(spare, 1)

        def of_word(x: PerSymbol, spare_noise: Any) -> PerSymbol:
            scale, noise = scale_and_noise(x, gain, variance, spare_noise, spare)
            return 2 * scale / noise * x * gain / (variance + 1e-30)

        return jax.vmap(of_word)(x, spare_noise)

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return sum_product(self.graph, self.llr(y, sigma), self.iterations, sigma is None)


_gain_and_variance = compiled(lambda fit: fit.gain_and_variance())


def bp(system: System) -> Bp:
    equaliser = ls(system, "bp")
    gain, variance = _gain_and_variance(equaliser.fit)
    return Bp(equaliser, gain, variance, tanner_graph(system.code), system.bp_iterations)
