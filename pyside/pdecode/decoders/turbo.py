"""The paper's idea with sum-product in place of the potential: the physics and the code feed each other.

Each round, the linear receiver equalises anew with what the code now believes. On a nonlinear channel the solver
adds two more opinions of each symbol, and the word itself shows what weight each deserves.
"""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Bool, Float

from pdecode.codes.code import Code
from pdecode.codes.sum_product import Graph, Messages, tanner_graph
from pdecode.decoders.base import Decoded
from pdecode.decoders.blind import credence
from pdecode.decoders.bp import soft_decision
from pdecode.decoders.candidates import Candidate, Judge, SimplerReceivers, better, simpler_receivers
from pdecode.decoders.mmse import Matched, Mmse, mmse
from pdecode.model.forward import Forward, forward_model
from pdecode.model.system import System
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import pytree

_ITERATIONS_A_ROUND = 5
_PATIENCE = 6  # rounds that may pass without breaking fewer checks than ever
_DAMPING = 0.6
_COMB_PULSES = 4
_GAUSS = 3**-0.5
_LONG = 96  # parity bits, from which sum-product hardly ever reaches a wrong codeword


class _Beliefs(NamedTuple):
    """What the equaliser was last told of the symbols, and what it answered."""

    means: Any
    variance: Any
    llr: Any
    strength: Any


class _Round(NamedTuple):
    beliefs: _Beliefs
    llr: PerSymbol
    posterior: PerSymbol
    messages: Messages
    is_codeword: Any
    iterations: Any
    fewest_broken: Any
    stalled: Any


def _equalised(linear: Mmse, word: Matched, last: _Beliefs, posterior: PerSymbol) -> _Beliefs:
    """Expectation propagation: the equaliser gets the posterior, with its own last answer divided out."""
    soft, precision = jnp.tanh(posterior / 2), last.strength.mean() / 2
    doubt = jnp.clip((1 - soft**2).mean(), 1e-4 / (1 + precision), 0.8 / precision)
    variance = doubt / (1 - doubt * precision)
    means = (soft - doubt * last.llr / 2) / (1 - doubt * precision)
    means, variance = (old + _DAMPING * (new - old) for old, new in zip(last, (means, variance)))
    return _Beliefs(means, variance, *linear.estimate(word.z, word.noise, means, variance))


def _combined(opinions: Float[Any, "opinions n"], posterior: PerSymbol, told: PerSymbol) -> PerSymbol:
    """LLRs for opinions = mean · s + correlated Gaussian noise, both fitted by expectation maximization."""
    opinions /= jnp.abs(opinions).max() + np.finfo(told.dtype).tiny
    moments = opinions @ opinions.T / len(told)
    moments += (1e-4 * moments.diagonal().max() + 1e-20) * jnp.eye(len(moments), dtype=told.dtype)

    def refit(_: Any, llr: PerSymbol) -> PerSymbol:
        mean = opinions @ jnp.tanh((llr + told) / 2) / len(told)
        return 2 * jnp.linalg.solve(moments - jnp.outer(mean, mean), mean) @ opinions

    return jax.lax.fori_loop(0, 3, refit, posterior - told)


@pytree
class Combs:
    """Symbols a few pulses apart barely interact, so one gradient serves a whole comb of them."""

    teeth: Bool[Any, "n combs"]  # the symbols that each comb moves
    values: Float[Any, "n combs"]  # where it puts them

    def falls(self, forward: Forward, y: Any, word: PerSymbol) -> PerSymbol:
        """How far the squared error falls as each symbol goes from −1 to +1, by Gauss's rule of two points."""
        slopes = forward.gradient(y[None])(jnp.where(self.teeth, constant(self.values, word), word[:, None]))
        return -jnp.where(self.teeth, slopes, 0).sum(1)


@pytree
class Turbo:
    linear: Mmse
    simpler: SimplerReceivers
    forward: Forward
    graph: Graph
    iterations: Any
    is_long: Any
    combs: Combs | None  # for a nonlinear channel

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return soft_decision(self.candidates(y, sigma).posterior)

    def candidates(self, y: Readings, sigma: Number | None) -> Candidate:
        """The best for each word. They are taken one at a time, so that each stops as soon as it is decoded."""
        return jax.lax.map(lambda word: self._best(word[0], word[1], sigma), (y, self.linear.matched(y, sigma)))

    def _best(self, y: Any, word: Matched, sigma: Number | None) -> Candidate:
        factor = 1 if sigma is not None else credence(self.graph, word.llr)
        offset, centred = self.linear.response.offset, self.linear.centred(y[None])[0]
        judge = Judge(self.forward, centred, offset, sigma, 2 * word.noise * word.scale**2 / factor, self.is_long)
        start = self.simpler.best(y, factor * word.llr, judge)

        def improved() -> Candidate:
            last = self._rounds(centred / self._scale(word) + constant(offset, y), word, start, factor)
            return better(start, judge.candidate(last.llr, last.posterior, last.is_codeword))

        return jax.lax.cond(start.is_certain, lambda: start, improved)

    def _scale(self, word: Matched) -> Any:
        """The solver is sensitive to an error in the scale, so it is corrected only if it is surely far from 1."""
        is_measurable = self.linear.distortion < self.linear.solver.values.mean() / 4
        return jnp.where(is_measurable & (jnp.abs(jnp.log(word.scale)) > np.log(1.5)), word.scale, 1)

    def _solvers_opinions(self, y: Any, word: Matched, variance: Any, posterior: PerSymbol) -> list[PerSymbol]:
        """Both rest on hard decisions, since soft symbols have too little power for a nonlinear medium."""
        assert self.combs is not None
        response, decisions = self.linear.response, jnp.where(posterior < 0, -1, 1).astype(posterior.dtype)
        distortion = self.linear.centred(self.forward.transmit(decisions[None])) - response.apply(decisions[None])
        leaked, _ = self.linear.estimate(response.adjoint(distortion)[0], word.noise, variance=variance)
        return [leaked, self.combs.falls(self.forward, y, decisions) / (2 * word.noise)]

    def _rounds(self, y: Any, word: Matched, start: Candidate, factor: Any) -> _Round:
        def play(last: _Round) -> _Round:
            beliefs = _equalised(self.linear, word, last.beliefs, last.posterior)
            llr = beliefs.llr
            if self.combs is not None:
                opinions = [llr, start.llr, *self._solvers_opinions(y, word, beliefs.variance, last.posterior)]
                llr = _combined(jnp.stack(opinions), last.posterior, self.graph.from_the_checks(last.messages))
            count = jnp.minimum(_ITERATIONS_A_ROUND, self.iterations - last.iterations)
            posterior, messages, is_codeword = self.graph.decode(factor * llr, count, last.messages)
            broken = (self.graph.checks.combined(jnp.add, (posterior < 0).astype(np.int32)) % 2).sum(dtype=np.int32)
            stalled = jnp.where(broken < last.fewest_broken, 0, last.stalled + 1)
            progress = last.iterations + count, jnp.minimum(broken, last.fewest_broken), stalled
            return _Round(beliefs, factor * llr, posterior, messages, is_codeword, *progress)

        def goes_on(last: _Round) -> Any:
            return ~last.is_codeword & (last.iterations < self.iterations) & (last.stalled < _PATIENCE)

        beliefs = _Beliefs(0 * word.z, jnp.ones_like(word.noise), word.llr, word.strength)
        posterior = jnp.where(start.is_codeword, start.posterior, start.llr)
        progress = 0 * self.iterations, np.int32(2**31 - 1), 0
        first = _Round(beliefs, start.llr, posterior, self.graph.no_messages(posterior), False, *progress)
        return jax.lax.while_loop(goes_on, play, first)


def is_long(code: Code) -> bool:
    return code.n - code.k >= _LONG


def _combs(n: int, spacing: int) -> Combs:
    places, points = np.arange(n), (-_GAUSS, _GAUSS)
    signs = 1 - 2 * (places // spacing % 2)  # neighbouring teeth move in opposite directions
    teeth = np.stack([places % spacing == first for first in range(spacing) for _ in points], 1)
    return Combs(teeth, np.stack([point * signs for _ in range(spacing) for point in points], 1))


def turbo(system: System) -> Turbo:
    layout, graph = system.layout, tanner_graph(system.code)
    combs = None if system.channel.linear else _combs(layout.n, _COMB_PULSES * (1 + layout.is_complex))
    forward = forward_model(system.channel, layout, exact=True)
    simpler = simpler_receivers(system, graph)
    return Turbo(mmse(system), simpler, forward, graph, system.bp_iterations, is_long(system.code), combs)
