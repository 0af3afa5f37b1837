"""The `turbo` decoder: the paper's idea with sum-product in place of the potential.

A word first goes to the simpler receivers of candidates.py. Unless one of them is surely right, rounds of turbo
equalisation follow, in which the physics and the code feed each other:

1. The linear receiver equalises anew, with a prior from what the code now believes.
2. On a nonlinear channel the solver gives more opinions of each symbol, which opinions.py weighs.
3. Sum-product runs for a few iterations, from the messages that it had.

The result that fits y best is kept. julia_ref/src/turbo.jl has the same method in plain form.
"""

from functools import partial
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.codes.code import Code
from pdecode.codes.sum_product import Graph, Messages, tanner_graph
from pdecode.decoders.base import Decoded, signs, soft_decision
from pdecode.decoders.blind import llr_scaling
from pdecode.decoders.candidates import Candidate, Judge, SimplerReceivers, better, simpler_receivers
from pdecode.decoders.mmse import Estimate, Matched, Mmse, mmse
from pdecode.decoders.opinions import Combs, combined_llr, combs_for, leaked_distortion
from pdecode.model.forward import Forward, forward_model
from pdecode.model.system import System
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import pytree

_ITERATIONS_A_ROUND = 5  # of sum-product
_PATIENCE = 6  # rounds that may pass without breaking fewer checks than ever
_LONG_CODE_PARITY_BITS = 96  # from so many, sum-product hardly ever reaches a wrong codeword

_STEP_TO_NEW_PRIOR = 0.6  # the damping: a round moves the equaliser's prior only this share of the way
_LEAST_VARIANCE = 1e-4  # keeps the prior's variance above 0 when the code is sure of every symbol
_MOST_PRECISION_SHARE = 0.8  # the equaliser's share of the posterior's precision; at 1 none is left for the prior

_FAR_SCALE = 1.5  # a fitted scale within this factor of 1 is not believed
_ENERGY_OVER_DISTORTION = 4  # nor is any, unless a symbol's energy is over so many times the distortion


class _Equalisation(NamedTuple):
    """The Gaussian prior that the equaliser was last given, and what it answered."""

    means: PerSymbol
    variance: Any  # one for all symbols
    answer: Estimate


class _Round(NamedTuple):
    """The state after a round."""

    equalisation: _Equalisation
    llr: PerSymbol  # what sum-product was given
    posterior: PerSymbol  # what it made of that
    messages: Messages
    is_codeword: Any
    iterations: Any  # of sum-product, in all rounds so far
    fewest_broken: Any  # the fewest checks that any round has left broken
    stalled: Any  # the rounds since that number last fell


def _damped(old: Any, new: Any) -> Any:
    return old + _STEP_TO_NEW_PRIOR * (new - old)


def _equalise_again(linear: Mmse, word: Matched, last: _Equalisation, posterior: PerSymbol) -> _Equalisation:
    """One step of expectation propagation: the new prior is the posterior, with the last answer divided out.

    The posterior LLRs L are matched by a Gaussian with the means s̄ = tanh(L/2) and the variance d = mean(1 − s̄²).
    The equaliser's answer is the Gaussian factor exp(llr · s/2 − p s²/2), with the precision p = mean(strength)/2.
    Their quotient has

        variance = d / (1 − d p),    means = (s̄ − d · llr/2) / (1 − d p).
    """
    soft_symbols = jnp.tanh(posterior / 2)
    p = last.answer.strength.mean() / 2

    d = (1 - soft_symbols**2).mean()
    least = _LEAST_VARIANCE / (1 + p)
    most = _MOST_PRECISION_SHARE / p
    d = jnp.clip(d, least, most)

    variance = d / (1 - d * p)
    means = (soft_symbols - d * last.answer.llr / 2) / (1 - d * p)

    means = _damped(last.means, means)
    variance = _damped(last.variance, variance)
    return _Equalisation(means, variance, linear.estimate(word.z, word.noise, means, variance))


@pytree
class Turbo:
    linear: Mmse
    simpler: SimplerReceivers
    forward: Forward
    graph: Graph
    iterations: Any  # the most that sum-product may spend in all rounds together
    is_long: Any
    combs: Combs | None  # for a nonlinear channel

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return soft_decision(self.candidates(y, sigma).posterior)

    def candidates(self, y: Readings, sigma: Number | None) -> Candidate:
        """The best for each word. They are taken one at a time, so that each stops as soon as it is decoded."""

        def of_word(pair: tuple[Any, Matched]) -> Candidate:
            readings, word = pair
            return self._best(readings, word, sigma)

        return jax.lax.map(of_word, (y, self.linear.matched(y, sigma)))

    def _best(self, y: Any, word: Matched, sigma: Number | None) -> Candidate:
        """The best candidate for one word, whose readings are y."""
        if sigma is None:
            scaling = llr_scaling(self.graph, word.llr)
        else:
            scaling = 1
        offset = self.linear.response.offset
        centred = self.linear.centred(y[None])[0]
        n0 = 2 * word.noise * word.scale**2 / scaling
        judge = Judge(self.forward, centred, offset, sigma, n0, self.is_long)
        start = self.simpler.best(y, scaling * word.llr, judge)

        def after_rounds() -> Candidate:
            rescaled_y = centred / self._believed_scale(word) + constant(offset, y)
            last = self._rounds(rescaled_y, word, start, scaling)
            return better(start, judge.candidate(last.llr, last.posterior, last.is_codeword))

        return jax.lax.cond(start.is_certain, lambda: start, after_rounds)

    def _believed_scale(self, word: Matched) -> Any:
        """The solver is sensitive to an error in the scale, so it is corrected only if it is surely far from 1."""
        is_measurable = self.linear.distortion < self.linear.symbol_energy() / _ENERGY_OVER_DISTORTION
        is_far = jnp.abs(jnp.log(word.scale)) > np.log(_FAR_SCALE)
        return jnp.where(is_measurable & is_far, word.scale, 1)

    def _rounds(self, y: Any, word: Matched, start: Candidate, scaling: Any) -> _Round:
        """Rounds until a codeword is reached, the iterations are spent, or progress has stalled."""

        def goes_on(last: _Round) -> Any:
            is_unfinished = ~last.is_codeword & (last.iterations < self.iterations)
            is_progressing = last.stalled < _PATIENCE
            return is_unfinished & is_progressing

        next_round = partial(self._next_round, y, word, start, scaling)
        return jax.lax.while_loop(goes_on, next_round, self._before_any_round(word, start))

    def _before_any_round(self, word: Matched, start: Candidate) -> _Round:
        """The equaliser has answered once, with no prior. Sum-product's posterior counts only if it is a codeword."""
        equalisation = _Equalisation(
            means=0 * word.z,
            variance=jnp.ones_like(word.noise),
            answer=Estimate(word.llr, word.strength),
        )
        posterior = jnp.where(start.is_codeword, start.posterior, start.llr)
        no_iterations = 0 * self.iterations
        return _Round(
            equalisation=equalisation,
            llr=start.llr,
            posterior=posterior,
            messages=self.graph.no_messages(posterior),
            is_codeword=False,
            iterations=no_iterations,
            fewest_broken=np.int32(np.iinfo(np.int32).max),
            stalled=0,
        )

    def _next_round(self, y: Any, word: Matched, start: Candidate, scaling: Any, last: _Round) -> _Round:
        equalisation = _equalise_again(self.linear, word, last.equalisation, last.posterior)
        llr = equalisation.answer.llr

        if self.combs is not None:
            # The solver gets hard decisions, since soft symbols have too little power for a nonlinear medium.
            decisions = signs(last.posterior)
            leaked = leaked_distortion(self.linear, self.forward, decisions, word.noise, equalisation.variance)
            from_the_loss = self.combs.loss_drops(self.forward, y, decisions) / (2 * word.noise)
            opinions = jnp.stack([llr, start.llr, leaked, from_the_loss])
            llr = combined_llr(opinions, last.posterior, self.graph.from_the_checks(last.messages))

        allowed = jnp.minimum(_ITERATIONS_A_ROUND, self.iterations - last.iterations)
        result = self.graph.decode(scaling * llr, allowed, last.messages)

        broken = self.graph.broken_checks(result.posterior)
        stalled = jnp.where(broken < last.fewest_broken, 0, last.stalled + 1)
        iterations = last.iterations + allowed
        fewest_broken = jnp.minimum(broken, last.fewest_broken)
        return _Round(
            equalisation=equalisation,
            llr=scaling * llr,
            posterior=result.posterior,
            messages=result.messages,
            is_codeword=result.is_codeword,
            iterations=iterations,
            fewest_broken=fewest_broken,
            stalled=stalled,
        )


def is_long(code: Code) -> bool:
    """Whether a codeword that sum-product reaches is almost surely the one that was sent."""
    return code.n - code.k >= _LONG_CODE_PARITY_BITS


def turbo(system: System) -> Turbo:
    graph = tanner_graph(system.code)
    combs = None
    if not system.channel.linear:
        combs = combs_for(system.layout)
    forward = forward_model(system.channel, system.layout, exact=True)
    simpler = simpler_receivers(system, graph)
    return Turbo(
        linear=mmse(system),
        simpler=simpler,
        forward=forward,
        graph=graph,
        iterations=system.bp_iterations,
        is_long=is_long(system.code),
        combs=combs,
    )
