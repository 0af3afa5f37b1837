"""The `trellis` decoder: turbo equalisation whose channel model is a table that the solver has filled.

For pulse k and each pattern of the pulses round it, lookup.py has the mean readings μ of the sensors that k owns. A
branch's log likelihood is −‖yₖ − μₖ(pattern)‖² / N₀. Here N₀ is σ² for complex readings and 2σ² for real ones, and is
raised for what the table leaves unexplained. In each round BCJR gives the symbols' extrinsic LLRs, and a few
iterations of sum-product give the next round its priors. The solver never runs while a word is decoded.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Int

from pdecode.codes.sum_product import Graph, Messages, tanner_graph
from pdecode.decoders.base import Decoded, soft_decision
from pdecode.decoders.bcjr import Branches, log_posteriors, log_sum_exp
from pdecode.decoders.blind import llr_scaling
from pdecode.decoders.lookup import lookup_table
from pdecode.errors import InputError
from pdecode.model.system import System
from pdecode.numerics.precision import constant, indices
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import is_traced, pytree, static

_ITERATIONS_A_ROUND = 5  # of sum-product
_UNEXPLAINED_AS_NOISE = 0.5  # that energy lies in few dimensions, and so harms more than white noise of its power
_LEAST_NOISE = 1e-6  # of a pulse's mean energy. It keeps the LLRs finite, and float32's rounding harmless.
_EM_STEPS = 8
_STANDARD_ERRORS = 3  # within so many of 1, the model's own scale is a better guess than the fitted one


class _Fit(NamedTuple):
    """y = centre + scale · μ + noise."""

    scale: Any
    noise: Any  # E|noise|² at a sensor


class _Round(NamedTuple):
    """The state after a round."""

    posterior: PerSymbol
    messages: Messages
    iterations: Any  # of sum-product, in all rounds so far
    is_over: Any


@pytree
class Trellis:
    owners: Int[Any, " sensors"]
    centre: Any
    readings: Any  # sensors × patterns
    energies: Branches  # ‖μ‖²
    unexplained: Float[Any, " pulses"]
    graph: Graph
    iterations: Any
    bits: int = static()  # symbols a pulse
    window: int = static()

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        """One word at a time, so that each stops as soon as it is decoded."""
        return soft_decision(jax.lax.map(lambda word: self._posterior(word, sigma), y))

    def _correlations(self, y: Any) -> Branches:
        """Re ⟨μ, y⟩ over each pulse's sensors."""
        products = (constant(self.readings, y).conj() * y[:, None]).real
        return jax.ops.segment_sum(products, self.owners, len(self.energies))

    def _likelihoods(self, correlations: Branches, fit: _Fit) -> Branches:
        """Without ‖y‖², which is the same for every pattern."""
        energies = constant(self.energies, correlations)
        distortion = _UNEXPLAINED_AS_NOISE * constant(self.unexplained, correlations) + _LEAST_NOISE * energies.mean()
        n0 = fit.noise + fit.scale**2 * distortion + np.finfo(correlations.dtype).tiny
        if not jnp.iscomplexobj(self.readings):
            n0 = 2 * n0
        gamma = fit.scale * (2 * correlations - fit.scale * energies) / n0[:, None]
        return gamma - gamma.max(1, keepdims=True)

    def _centre_symbols(self) -> np.ndarray:
        """bits × patterns: the symbols of each pattern's middle pulse."""
        places = self.bits * (self.window // 2) + np.arange(self.bits)[::-1]
        return 1 - 2 * (np.arange(self.energies.shape[1]) >> places[:, None] & 1)

    def extrinsic(self, gamma: Branches, prior: PerSymbol) -> PerSymbol:
        """What the readings and the other symbols' priors say of each symbol."""
        symbols = self._centre_symbols()
        by_pulse = prior.reshape(-1, self.bits)
        with_prior = gamma + sum(by_pulse[:, bit, None] * constant(symbols[bit] / 2, gamma) for bit in range(self.bits))
        branches = log_posteriors(with_prior, 2**self.bits)
        llrs = [log_sum_exp(branches[:, row > 0], 1) - log_sum_exp(branches[:, row < 0], 1) for row in symbols]
        return jnp.stack(llrs, axis=1).ravel() - prior

    def _fitted(self, y: Any, correlations: Branches) -> _Fit:
        """By expectation maximization, with BCJR for the expectations. It starts with half of y's energy as noise."""
        energies = constant(self.energies, correlations)
        tiny = np.finfo(correlations.dtype).tiny
        total = jnp.vdot(y, y).real

        def noise_with(scale: Any, overlap: Any, energy: Any) -> Any:
            left = total - 2 * scale * overlap + scale**2 * (energy - constant(self.unexplained, energy).sum())
            return jnp.maximum(left, 0) / len(y)

        def em_step(_: Any, last: tuple[_Fit, Any, Any]) -> tuple[_Fit, Any, Any]:
            chances = jax.nn.softmax(log_posteriors(self._likelihoods(correlations, last[0]), 2**self.bits), axis=1)
            overlap = (chances * correlations).sum()
            energy = (chances * energies).sum() + tiny
            scale = jnp.maximum(overlap, 0) / energy
            return _Fit(scale, noise_with(scale, overlap, energy)), overlap, energy

        first = _Fit(jnp.sqrt(total / (2 * energies.mean(1).sum() + tiny)), total / (2 * len(y)))
        fit, overlap, energy = jax.lax.fori_loop(0, _EM_STEPS, em_step, (first, total, total))
        is_far_from_1 = jnp.abs(fit.scale - 1) > _STANDARD_ERRORS * jnp.sqrt(fit.noise / energy)
        scale = jnp.where(is_far_from_1, fit.scale, 1)
        return _Fit(scale, noise_with(scale, overlap, energy))

    def _branches(self, y: Any, sigma: Number | None) -> Branches:
        y = y - constant(self.centre, y)
        correlations = self._correlations(y)
        if sigma is not None:
            return self._likelihoods(correlations, _Fit(scale=1, noise=constant(sigma, correlations) ** 2))
        gamma = self._likelihoods(correlations, self._fitted(y, correlations))
        no_prior = jnp.zeros(len(gamma) * self.bits, gamma.dtype)
        return llr_scaling(self.graph, self.extrinsic(gamma, no_prior)) * gamma

    def _posterior(self, y: Any, sigma: Number | None) -> PerSymbol:
        gamma = self._branches(y, sigma)

        def next_round(last: _Round) -> _Round:
            llr = self.extrinsic(gamma, self.graph.from_the_checks(last.messages))
            allowed = jnp.minimum(_ITERATIONS_A_ROUND, self.iterations - last.iterations)
            result = self.graph.decode(llr, allowed, last.messages)
            iterations = last.iterations + allowed
            is_over = result.is_codeword | (iterations >= self.iterations)
            return _Round(result.posterior, result.messages, iterations, is_over)

        nothing = jnp.zeros(len(gamma) * self.bits, gamma.dtype)
        start = _Round(nothing, self.graph.no_messages(nothing), 0 * self.iterations, is_over=False)
        return jax.lax.while_loop(lambda last: ~last.is_over, next_round, start).posterior


def trellis(system: System) -> Trellis:
    if is_traced(system.channel):
        raise InputError(
            "decoder trellis fills its table from the channel's settings, which JAX is tracing; "
            "close over the system in place of passing it in, or use decoder turbo"
        )
    layout = system.layout
    table = lookup_table(system.channel, layout, window=system.window)
    energies = np.zeros((len(layout.positions), table.readings.shape[1]))
    np.add.at(energies, table.owners, np.abs(table.readings) ** 2)
    return Trellis(
        owners=indices(table.owners),
        centre=table.centre,
        readings=table.readings,
        energies=energies,
        unexplained=table.unexplained,
        graph=tanner_graph(system.code),
        iterations=system.bp_iterations,
        bits=layout.n // len(layout.positions),
        window=table.window,
    )
