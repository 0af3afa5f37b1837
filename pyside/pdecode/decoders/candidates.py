"""The simpler receivers' results, and the rule that keeps the best fit. `turbo` starts from these."""

import math
from dataclasses import replace
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float

from pdecode.channels.base import is_reversible
from pdecode.codes.sum_product import Graph
from pdecode.decoders.base import signs
from pdecode.decoders.blind import llr_scaling
from pdecode.decoders.bp import Bp, bp
from pdecode.model.forward import Forward
from pdecode.model.system import System
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol
from pdecode.numerics.trees import pytree

_FILTER_RATIO = 1.35  # each bandwidth is at most so many times the one before, unless that takes too many filters
_MOST_FILTERS = 12

_LOG_ODDS_FOR_A_CODEWORD = 10  # noise alone lets another word outdo the one sent once in e¹⁰ times at most
_LEAST_EXPLAINED = 0.1  # the energy of y that a plausible word explains, for each symbol and in units of N₀
_STANDARD_DEVIATIONS = 6  # by which a plausible word's misfit may exceed the noise's mean energy


class Candidate(NamedTuple):
    """One receiver's result for one word."""

    llr: Any  # what the channel said
    posterior: Any  # what sum-product made of that
    is_codeword: Any
    cost: Any  # the lower, the likelier; NaN loses to anything
    is_certain: Any  # so that nothing else need be tried


def better(best: Candidate, new: Candidate) -> Candidate:
    """The one that costs less. Of two with the same decisions the first is kept, lest rounding choose."""
    differs = ((new.posterior < 0) != (best.posterior < 0)).any()
    costs_less = new.cost < best.cost
    new_wins = (differs & costs_less) | jnp.isnan(best.cost)
    return jax.tree.map(lambda of_new, of_best: jnp.where(new_wins, of_new, of_best), new, best)


def _energy(x: Any) -> Any:
    return jnp.vdot(x, x).real


class Judge(NamedTuple):
    """Weighs candidates for one word by how well their readings, through the true channel, fit y."""

    forward: Forward
    centred: Any  # y − offset
    offset: Any
    sigma: Number | None
    n0: Any  # twice the variance of a real reading's noise, as the linear receiver sees it
    is_long: Any  # whether sum-product hardly ever reaches a wrong codeword

    def candidate(self, llr: PerSymbol, posterior: PerSymbol, is_codeword: Any) -> Candidate:
        """The cost of the decisions ŝ is ‖y − readings(ŝ)‖² / N₀, less an allowance if they are a codeword.

        The allowance is n ln 2 + 10, from the union bound over all 2ⁿ words.
        """
        n = len(llr)
        misfit = self._misfit(signs(posterior))
        is_plausible = self._is_plausible(misfit, n)
        allowance = n * math.log(2) + _LOG_ODDS_FOR_A_CODEWORD
        cost = misfit / self.n0 - jnp.where(is_codeword, allowance, 0).astype(llr.dtype)
        is_certain = is_codeword & is_plausible & self.is_long
        return Candidate(llr, posterior, is_codeword, cost, is_certain)

    def _misfit(self, decisions: PerSymbol) -> Any:
        """‖y − readings‖². Without σ the scale is not known either, so the readings get the gain that fits best."""
        readings = self.forward.transmit(decisions[None])[0] - constant(self.offset, decisions)
        if self.sigma is None:
            overlap = jnp.vdot(readings, self.centred).real
            gain = jnp.maximum(overlap, 0) / (_energy(readings) + np.finfo(decisions.dtype).tiny)
            readings = readings * gain
        return _energy(self.centred - readings)

    def _is_plausible(self, misfit: Any, n: int) -> Any:
        """Whether a word explains some of y, and leaves no more than the noise could."""
        explained = _energy(self.centred) - misfit
        explains_enough = explained > _LEAST_EXPLAINED * n * self.n0
        if self.sigma is None:
            return explains_enough
        # The energy of M real readings of noise has the mean σ² M and the standard deviation σ² √(2M).
        sensors = len(self.centred)
        most_noise = self.sigma**2 * (sensors + _STANDARD_DEVIATIONS * math.sqrt(2 * sensors))
        return explains_enough & (misfit < most_noise)


class _Search(NamedTuple):
    tried: Any  # how many receivers have had their turn
    best: Candidate


@pytree
class SimplerReceivers:
    """`mmse-bp`, and then `bp` behind ever wider filters if the channel can be run backwards."""

    graph: Graph
    iterations: Any
    backwards: Bp | None
    bandwidths: Float[Any, " filters"]  # padded to one length, so that systems with other pulses share their code
    filters: Any  # how many of those are tried

    def best(self, y: Any, linear_llr: PerSymbol, judge: Judge) -> Candidate:
        """Try the receivers on one word until one is certain. `linear_llr` is what `mmse` makes of y."""
        if self.backwards is None:
            return self._candidate(linear_llr, judge)

        def goes_on(search: _Search) -> Any:
            has_untried = search.tried <= self.filters
            return has_untried & ~search.best.is_certain

        def try_next(search: _Search) -> _Search:
            # The linear receiver takes the loop's first turn, so that sum-product is compiled only once.
            llr = jax.lax.cond(
                search.tried == 0,
                lambda: linear_llr,
                lambda: self._filtered_llr(y, judge.sigma, search.tried - 1),
            )
            return _Search(search.tried + 1, better(search.best, self._candidate(llr, judge)))

        nothing_yet = Candidate(
            llr=linear_llr,
            posterior=linear_llr,
            is_codeword=False,
            cost=constant(np.nan, linear_llr),
            is_certain=False,
        )
        return jax.lax.while_loop(goes_on, try_next, _Search(0, nothing_yet)).best

    def _candidate(self, llr: PerSymbol, judge: Judge) -> Candidate:
        result = self.graph.decode(llr, self.iterations)
        return judge.candidate(llr, result.posterior, result.is_codeword)

    def _filtered_llr(self, y: Any, sigma: Number | None, index: Any) -> PerSymbol:
        """The LLRs that `bp` gives to sum-product, behind the filter with this index."""
        assert self.backwards is not None
        bandwidth = jnp.asarray(self.bandwidths)[index]
        equaliser = replace(self.backwards.equaliser, bandwidth=bandwidth)
        receiver = replace(self.backwards, equaliser=equaliser)
        llr = receiver.llr(y[None], sigma)[0]
        if sigma is None:
            return llr_scaling(self.graph, llr) * llr
        return llr


def _bandwidths(system: System) -> Any:
    """The user's own choice, and then a geometric series from half the pulses' rate to all that the grid holds."""
    layout = system.layout
    gaps = max(len(layout.pulse_samples) - 1, 1)
    samples_a_pulse = max(np.ptp(layout.pulse_samples) / gaps, 1)
    widest = np.pi / layout.dx
    narrowest = widest / samples_a_pulse
    steps = math.ceil(math.log(samples_a_pulse, _FILTER_RATIO))
    series = np.geomspace(widest, narrowest, min(1 + steps, _MOST_FILTERS))[::-1]
    if system.bandwidth is None:
        return series
    return jnp.append(system.bandwidth, series)


def simpler_receivers(system: System, graph: Graph) -> SimplerReceivers:
    channel = system.channel
    backpropagates = not channel.linear and is_reversible(channel) and system.layout.sensors.everywhere
    if not backpropagates:
        return SimplerReceivers(graph, system.bp_iterations, backwards=None, bandwidths=np.zeros(0), filters=0)
    bandwidths = _bandwidths(system)
    slots = np.arange(_MOST_FILTERS + 1)  # one more, for the user's own
    padded = bandwidths[np.minimum(slots, len(bandwidths) - 1)]
    return SimplerReceivers(graph, system.bp_iterations, bp(system), bandwidths=padded, filters=len(bandwidths))
