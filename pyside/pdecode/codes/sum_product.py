"""Flooding sum-product on a sparse H, for one word. Every LLR is ln P(+1)/P(−1).

A symbol tells each of its checks its posterior, less that check's own last message. A check tells each of its
symbols 2 atanh ∏ tanh(L/2), over what its other symbols told it. The posterior is the channel's LLR plus the
messages of all the symbol's checks.
"""

from functools import reduce
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse
from jaxtyping import Bool, Float

from pdecode.codes.code import Code
from pdecode.numerics.logarithm import log
from pdecode.numerics.memo import memoized
from pdecode.numerics.shapes import PerSymbol
from pdecode.numerics.tables import Rows, gathered, grouped_rows, with_filler
from pdecode.numerics.trees import pytree

Edges = Float[Any, "weight checks"]
Messages = list[Any]  # from the checks to their symbols: Edges for each group of checks

_LEAST_DOUBT = 1e-30  # this holds a message to ±69, so that no sum of them overflows
_MOST_QUADRATIC_WEIGHT = 12  # up to this weight, work that is quadratic in it is still the faster
_MOST_UNROLLED_WEIGHT = 32  # up to this one, a parity is written out as a chain of XORs


def _just_one_wrong(a: Any, b: Any) -> Any:
    """The chance that just one of two bits is wrong. Unlike a product of tanh, it keeps its digits near certainty."""
    return a + b * (1 - 2 * a)


def _doubt_of_the_others(doubt: Edges) -> Edges:
    """For each edge, the chance that an odd number of its check's other bits are wrong."""
    if len(doubt) <= _MOST_QUADRATIC_WEIGHT:
        slots = np.arange(len(doubt))[:, None]
        # Each line counts for every slot but its own, where a doubt of 0 changes nothing.
        lines = (jnp.where(slots == own_slot, 0, line) for own_slot, line in enumerate(doubt))
        return reduce(_just_one_wrong, lines)

    def include(so_far: Any, line: Any) -> tuple[Any, Any]:
        return _just_one_wrong(so_far, line), so_far

    _, of_those_before = jax.lax.scan(include, 0 * doubt[0], doubt)
    _, of_those_after = jax.lax.scan(include, 0 * doubt[0], doubt, reverse=True)
    return _just_one_wrong(of_those_before, of_those_after)


def _has_odd_parity(negative: Bool[Any, "weight checks"]) -> Bool[Any, " checks"]:
    if len(negative) <= _MOST_UNROLLED_WEIGHT:
        return reduce(jnp.logical_xor, negative)
    return negative.sum(0) % 2 == 1


def _check_messages(incoming: Edges) -> Edges:
    """The checks' rule, with signs and sizes apart. An LLR's doubt is the chance that its sign is wrong."""
    doubt = 1 / (1 + jnp.exp(jnp.abs(incoming)))
    others_doubt = jnp.maximum(_doubt_of_the_others(doubt), _LEAST_DOUBT)
    size = log((1 - others_doubt) / others_doubt)
    others_are_odd = _has_odd_parity(incoming < 0) ^ (incoming < 0)
    return jnp.where(others_are_odd, -size, size)


class Outcome(NamedTuple):
    """Where sum-product stopped."""

    posterior: Any
    messages: Messages  # from which it can go on
    is_codeword: Any


class _Iteration(NamedTuple):
    """The state after an iteration."""

    number: Any
    posterior: Any
    at_the_checks: Messages  # the posterior again, on each edge
    messages: Messages
    is_codeword: Any


@pytree
class Graph:
    """A code's Tanner graph."""

    checks: Rows
    edges: Rows  # for each symbol, where its messages stand among all of them

    def no_messages(self, llr: PerSymbol) -> Messages:
        return [jnp.zeros(table.shape, llr.dtype) for table in self.checks.tables]

    def at_the_checks(self, posterior: PerSymbol) -> Messages:
        """The posterior on each edge. Padding gets a symbol that is surely +1, which changes no check."""
        return [gathered(with_filler(posterior, np.inf), table) for table in self.checks.tables]

    def from_the_checks(self, messages: Messages) -> PerSymbol:
        """The sum of the messages to each symbol."""
        return self.edges.sums(jnp.concatenate([group.ravel() for group in messages]))

    def broken_checks(self, posterior: PerSymbol) -> Any:
        """How many checks the decisions break."""
        bits = (posterior < 0).astype(np.int32)
        parities = self.checks.combined(jnp.add, bits) % 2
        return parities.sum(dtype=np.int32)

    def decode(self, llr: PerSymbol, iterations: Any, messages: Messages | None = None) -> Outcome:
        """Iterate until the decisions are a codeword, at least once and at most `iterations` times.

        It goes on from `messages`, if they are given.
        """

        def goes_on(last: _Iteration) -> Any:
            return (last.number < iterations) & ~last.is_codeword

        def iterate(last: _Iteration) -> _Iteration:
            messages = []
            for posteriors, own_messages in zip(last.at_the_checks, last.messages):
                messages.append(_check_messages(posteriors - own_messages))
            posterior = llr + self.from_the_checks(messages)
            at_the_checks = self.at_the_checks(posterior)
            is_broken = jnp.concatenate([_has_odd_parity(posteriors < 0) for posteriors in at_the_checks])
            is_codeword = ~is_broken.any()
            return _Iteration(last.number + 1, posterior, at_the_checks, messages, is_codeword)

        posterior = llr
        if messages is not None:
            posterior = llr + self.from_the_checks(messages)
        at_the_checks = self.at_the_checks(posterior)
        if messages is None:
            messages = self.no_messages(llr)
        start = _Iteration(0, posterior, at_the_checks, messages, is_codeword=False)
        last = jax.lax.while_loop(goes_on, iterate, start)
        return Outcome(last.posterior, last.messages, last.is_codeword)


@memoized
def tanner_graph(code: Code) -> Graph:
    if code.is_tiny:  # its tables are padded as if H were full
        least_row_weight = code.n
        least_column_weight = code.matrix.shape[0]
    else:
        least_row_weight = 1
        least_column_weight = 1
    checks = grouped_rows(code.matrix, least_row_weight)
    symbol_of_slot = np.concatenate([table.ravel() for table in checks.tables])
    edges = np.flatnonzero(symbol_of_slot < code.n)  # the other slots are padding
    incidence = scipy.sparse.csr_array(
        (np.ones(len(edges)), (symbol_of_slot[edges], edges)),
        shape=(code.n, len(symbol_of_slot)),
    )
    return Graph(checks, grouped_rows(incidence, least_column_weight))
