"""Flooding sum-product on a sparse H, for one word. Every LLR is ln P(+1)/P(−1)."""

from functools import reduce
from typing import Any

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
_WRITTEN_OUT = 12  # the weight up to which work that is quadratic in it is still the faster


def _just_one_wrong(a: Any, b: Any) -> Any:
    """The chance that just one of two bits is wrong. Unlike a product of tanh, it keeps its digits near certainty."""
    return a + b * (1 - 2 * a)


def _doubt_of_the_others(doubt: Edges) -> Edges:
    if len(doubt) <= _WRITTEN_OUT:
        slot = np.arange(len(doubt))[:, None]
        return reduce(_just_one_wrong, (jnp.where(slot == k, 0, line) for k, line in enumerate(doubt)))

    def include(so_far: Any, line: Any) -> tuple[Any, Any]:
        return _just_one_wrong(so_far, line), so_far

    before, after = (jax.lax.scan(include, 0 * doubt[0], doubt, reverse=reverse)[1] for reverse in (False, True))
    return _just_one_wrong(before, after)


def _has_odd_parity(negative: Bool[Any, "weight checks"]) -> Bool[Any, " checks"]:
    return reduce(jnp.logical_xor, negative) if len(negative) <= 32 else negative.sum(0) % 2 == 1


def _check_messages(incoming: Edges) -> Edges:
    doubt = 1 / (1 + jnp.exp(jnp.abs(incoming)))
    others = jnp.maximum(_doubt_of_the_others(doubt), _LEAST_DOUBT)
    size = log((1 - others) / others)
    return jnp.where(_has_odd_parity(incoming < 0) ^ (incoming < 0), -size, size)


@pytree
class Graph:
    """A code's Tanner graph."""

    checks: Rows
    edges: Rows  # for each symbol, where its messages stand among all of them

    def no_messages(self, llr: PerSymbol) -> Messages:
        return [jnp.zeros(table.shape, llr.dtype) for table in self.checks.tables]

    def at_the_checks(self, posterior: PerSymbol) -> Messages:
        """Padding gets a symbol that is surely +1, which changes no check."""
        return [gathered(with_filler(posterior, np.inf), table) for table in self.checks.tables]

    def from_the_checks(self, messages: Messages) -> PerSymbol:
        return self.edges.sums(jnp.concatenate([group.ravel() for group in messages]))

    def decode(self, llr: PerSymbol, iterations: Any, messages: Messages | None = None) -> tuple[Any, ...]:
        """Iterate until the decisions are a codeword, at least once and at most `iterations` times.

        Returns the posterior, the messages, and whether a codeword was reached.
        """

        def iterate(carry: tuple[Any, ...]) -> tuple[Any, ...]:
            count, _, seen, messages, _ = carry
            messages = [_check_messages(posteriors - own) for posteriors, own in zip(seen, messages)]
            posterior = llr + self.from_the_checks(messages)
            seen = self.at_the_checks(posterior)
            solved = ~jnp.concatenate([_has_odd_parity(posteriors < 0) for posteriors in seen]).any()
            return count + 1, posterior, seen, messages, solved

        posterior = llr if messages is None else llr + self.from_the_checks(messages)
        start = 0, posterior, self.at_the_checks(posterior), messages or self.no_messages(llr), False
        _, posterior, _, messages, solved = jax.lax.while_loop(lambda c: (c[0] < iterations) & ~c[4], iterate, start)
        return posterior, messages, solved


@memoized
def tanner_graph(code: Code) -> Graph:
    checks = grouped_rows(code.matrix, code.n if code.is_tiny else 1)
    symbols = np.concatenate([table.ravel() for table in checks.tables])
    edges = np.flatnonzero(symbols < code.n)
    incidence = scipy.sparse.csr_array((np.ones(len(edges)), (symbols[edges], edges)), (code.n, len(symbols)))
    return Graph(checks, grouped_rows(incidence, code.matrix.shape[0] if code.is_tiny else 1))
