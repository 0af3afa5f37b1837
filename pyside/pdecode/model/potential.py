"""The code potential α Σ (sⱼ² − 1)² + β Σᵢ (∏ of check i − 1)²."""

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse

from pdecode.codes.code import Code
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerWord, States
from pdecode.numerics.tables import Rows, gathered, grouped_rows, with_filler
from pdecode.numerics.trees import pytree


@pytree
class Potential:
    """h and its gradient, which is finite and right where a state is 0 or tiny."""

    checks: Rows
    memberships: Rows  # each symbol's checks
    alpha: Number
    beta: Number

    def value(self, s: States) -> PerWord:
        products = self.checks.combined(jnp.multiply, s)
        bipolar, parity = ((s**2 - 1) ** 2).sum(0), ((products - 1) ** 2).sum(0)
        return constant(self.alpha, s) * bipolar + constant(self.beta, s) * parity

    def gradient(self, s: States) -> States:
        """Division is much faster, and is used unless a state is near 0 or near overflow."""
        info, weight = jnp.finfo(s.dtype), max(map(len, self.checks.tables))
        safe = (jnp.abs(s) > float(info.tiny) ** (1 / 3)) & (jnp.abs(s) < float(info.max) ** (1 / (2 * weight + 1)))
        # Under vmap both branches run, so the division must not see what it cannot take.
        parity = jax.lax.cond(
            safe.all(), lambda: self._by_division(jnp.where(safe, s, 1)), lambda: self._by_product_rule(s)
        )
        return constant(4 * self.alpha, s) * (s**2 - 1) * s + constant(2 * self.beta, s) * parity

    def _by_division(self, s: States) -> States:
        d = self.checks.combined(jnp.multiply, s)
        return self.memberships.sums(d * (d - 1)) / s

    def _by_product_rule(self, s: States) -> States:
        terms = []
        for table in self.checks.tables:
            factors = gathered(with_filler(s, 1), table)
            product, before = jax.lax.scan(lambda p, f: (p * f, p), jnp.ones_like(factors[0]), factors)
            _, term = jax.lax.scan(lambda p, f: (p * f[0], p * f[1]), product - 1, (factors, before), reverse=True)
            terms.append(term.reshape(table.size, s.shape[1]))
        members = jnp.concatenate([table.ravel() for table in self.checks.tables])
        return jax.ops.segment_sum(jnp.concatenate(terms), members, len(s) + 1)[:-1]


@memoized
def _tables(code: Code) -> tuple[Rows, Rows]:
    H = code.matrix
    checks = grouped_rows(H, code.n if code.is_tiny else 1)
    return checks, grouped_rows(H[np.argsort(checks.places)].T.tocsr(), H.shape[0] if code.is_tiny else 1)


def code_potential(code: Code, alpha: Number, beta: Number) -> Potential:
    return Potential(*_tables(code), alpha, beta)


def potential_curvature(H: np.ndarray | scipy.sparse.csr_array, alpha: Number, beta: Number) -> Number:
    """The Hessian at a codeword is 8α I + 2β HᵀH, up to signs. This is Gershgorin's bound on it."""
    return 8 * alpha + 2 * beta * float((H.T @ H.sum(1)).max())
