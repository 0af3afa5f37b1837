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
from pdecode.decoders.blind import credence
from pdecode.decoders.bp import Bp, bp
from pdecode.model.forward import Forward
from pdecode.model.system import System
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol
from pdecode.numerics.trees import pytree

_FILTER_RATIO = 1.35
_MOST_FILTERS = 12


class Candidate(NamedTuple):
    llr: Any  # what the channel said
    posterior: Any  # what sum-product made of that
    is_codeword: Any
    cost: Any  # the lower, the likelier
    is_certain: Any  # so that nothing else need be tried


def better(best: Candidate, new: Candidate) -> Candidate:
    """Of two with the same decisions the first is kept, lest rounding choose."""
    differs = ((new.posterior < 0) != (best.posterior < 0)).any()
    wins = differs & (new.cost < best.cost) | jnp.isnan(best.cost)
    return jax.tree.map(lambda a, b: jnp.where(wins, a, b), new, best)


class Judge(NamedTuple):
    """Weighs candidates for one word by how well their readings, through the true channel, fit y."""

    forward: Forward
    centred: Any  # y − offset
    offset: Any
    sigma: Number | None
    n0: Any  # twice the variance of a real reading's noise, as the linear receiver sees it
    is_long: Any

    def candidate(self, llr: PerSymbol, posterior: PerSymbol, is_codeword: Any) -> Candidate:
        n, size = len(llr), len(self.centred)
        word = jnp.where(posterior < 0, -1, 1).astype(llr.dtype)
        readings = self.forward.transmit(word[None])[0] - constant(self.offset, llr)
        if self.sigma is None:  # then the scale is not known either
            overlap = jnp.vdot(readings, self.centred).real
            readings *= jnp.maximum(overlap, 0) / (_energy(readings) + np.finfo(llr.dtype).tiny)
        misfit = _energy(self.centred - readings)
        # By the union bound, noise lets another word outdo the one sent by this much once in e¹⁰ times at most.
        allowance = n * math.log(2) + 10
        is_plausible = _energy(self.centred) - misfit > 0.1 * n * self.n0
        if self.sigma is not None:
            is_plausible &= misfit < self.sigma**2 * (size + 6 * math.sqrt(2 * size))
        cost = misfit / self.n0 - jnp.where(is_codeword, allowance, 0).astype(llr.dtype)
        return Candidate(llr, posterior, is_codeword, cost, is_codeword & is_plausible & self.is_long)


def _energy(x: Any) -> Any:
    return jnp.vdot(x, x).real


@pytree
class SimplerReceivers:
    """`mmse-bp`, and then `bp` behind ever wider filters if the channel can be run backwards."""

    graph: Graph
    iterations: Any
    backwards: Bp | None
    bandwidths: Float[Any, " filters"]  # padded to one length, so that systems with other pulses share their code
    filters: Any  # how many of those are tried

    def _filtered_llr(self, y: Any, sigma: Number | None, index: Any) -> PerSymbol:
        assert self.backwards is not None
        equaliser = replace(self.backwards.equaliser, bandwidth=jnp.asarray(self.bandwidths)[index])
        llr = replace(self.backwards, equaliser=equaliser).llr(y[None], sigma)[0]
        return llr if sigma is not None else credence(self.graph, llr) * llr

    def best(self, y: Any, linear_llr: PerSymbol, judge: Judge) -> Candidate:
        def decoded(llr: PerSymbol) -> Candidate:
            posterior, _, is_codeword = self.graph.decode(llr, self.iterations)
            return judge.candidate(llr, posterior, is_codeword)

        if self.backwards is None:
            return decoded(linear_llr)

        def try_next(last: tuple[Any, Candidate]) -> tuple[Any, Candidate]:
            tried, best = last
            llr = jax.lax.cond(tried == 0, lambda: linear_llr, lambda: self._filtered_llr(y, judge.sigma, tried - 1))
            return tried + 1, better(best, decoded(llr))

        def goes_on(last: tuple[Any, Candidate]) -> Any:
            return (last[0] <= self.filters) & ~last[1].is_certain

        nothing = Candidate(linear_llr, linear_llr, False, constant(np.nan, linear_llr), False)
        return jax.lax.while_loop(goes_on, try_next, (0, nothing))[1]


def _bandwidths(system: System) -> Any:
    """From half the pulses' rate to all that the grid holds, and the user's own choice."""
    layout = system.layout
    widest = np.pi / layout.dx
    ratio = max(np.ptp(layout.pulse_samples) / max(len(layout.pulse_samples) - 1, 1), 1)
    count = min(1 + math.ceil(math.log(ratio, _FILTER_RATIO)), _MOST_FILTERS)
    ladder = np.geomspace(widest, widest / ratio, count)[::-1]
    return ladder if system.bandwidth is None else jnp.append(system.bandwidth, ladder)


def simpler_receivers(system: System, graph: Graph) -> SimplerReceivers:
    channel = system.channel
    if channel.linear or not (is_reversible(channel) and system.layout.sensors.everywhere):
        return SimplerReceivers(graph, system.bp_iterations, None, np.zeros(0), 0)
    bandwidths = _bandwidths(system)
    padded = bandwidths[np.minimum(np.arange(_MOST_FILTERS + 1), len(bandwidths) - 1)]
    return SimplerReceivers(graph, system.bp_iterations, bp(system), padded, len(bandwidths))
