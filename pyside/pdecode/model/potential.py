"""The code potential α Σ (sⱼ² − 1)² + β Σᵢ (∏ of check i − 1)²."""

from typing import Any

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
    """h and its gradient, which is finite and right where a state is 0 or tiny.

    With dᵢ for the product of check i, ∂h/∂sⱼ = 4α (sⱼ² − 1) sⱼ + 2β Σᵢ (dᵢ − 1) ∂dᵢ/∂sⱼ, over the checks of symbol j.
    """

    checks: Rows
    memberships: Rows  # each symbol's checks
    alpha: Number
    beta: Number

    def value(self, s: States) -> PerWord:
        products = self.checks.combined(jnp.multiply, s)
        bipolar = ((s**2 - 1) ** 2).sum(0)
        parity = ((products - 1) ** 2).sum(0)
        return constant(self.alpha, s) * bipolar + constant(self.beta, s) * parity

    def gradient(self, s: States) -> States:
        """Division is much faster, and is used unless a state is near 0 or near overflow."""
        is_safe = self._is_safe_to_divide(s)

        def by_division() -> States:
            # Under vmap both branches run, so the division must not see what it cannot take.
            return self._by_division(jnp.where(is_safe, s, 1))

        def by_product_rule() -> States:
            return self._by_product_rule(s)

        parity = jax.lax.cond(is_safe.all(), by_division, by_product_rule)
        return constant(4 * self.alpha, s) * (s**2 - 1) * s + constant(2 * self.beta, s) * parity

    def _is_safe_to_divide(self, s: States) -> Any:
        """The states that are far from underflow, and small enough that no dᵢ² overflows."""
        info = jnp.finfo(s.dtype)
        check_weight = max(len(table) for table in self.checks.tables)
        smallest = float(info.tiny) ** (1 / 3)
        largest = float(info.max) ** (1 / (2 * check_weight + 1))
        return (jnp.abs(s) > smallest) & (jnp.abs(s) < largest)

    def _by_division(self, s: States) -> States:
        """Σᵢ (dᵢ − 1) ∂dᵢ/∂sⱼ, with ∂dᵢ/∂sⱼ = dᵢ / sⱼ."""
        d = self.checks.combined(jnp.multiply, s)
        return self.memberships.sums(d * (d - 1)) / s

    def _by_product_rule(self, s: States) -> States:
        """The same sum, with ∂dᵢ/∂sⱼ as the product of the check's other factors."""
        terms = []
        for table in self.checks.tables:
            factors = gathered(with_filler(s, 1), table)
            terms.append(_product_rule_terms(factors).reshape(table.size, s.shape[1]))
        members = jnp.concatenate([table.ravel() for table in self.checks.tables])
        sums = jax.ops.segment_sum(jnp.concatenate(terms), members, len(s) + 1)
        return sums[:-1]  # the last is the padding's


def _product_rule_terms(factors: Any) -> Any:
    """For each factor along axis 0 of a product d: (d − 1) times the factors before it and those after it."""

    def forwards(running: Any, factor: Any) -> tuple[Any, Any]:
        return running * factor, running

    def backwards(running: Any, step: tuple[Any, Any]) -> tuple[Any, Any]:
        factor, product_before = step
        return running * factor, running * product_before

    d, products_before = jax.lax.scan(forwards, jnp.ones_like(factors[0]), factors)
    _, terms = jax.lax.scan(backwards, d - 1, (factors, products_before), reverse=True)
    return terms


@memoized
def _tables(code: Code) -> tuple[Rows, Rows]:
    """Each check's symbols, and each symbol's checks."""
    H = code.matrix
    if code.is_tiny:  # padded in full, so that the tables' shapes follow from that of H alone
        least_check_weight = code.n
        least_symbol_weight = H.shape[0]
    else:
        least_check_weight = 1
        least_symbol_weight = 1
    checks = grouped_rows(H, least_check_weight)
    in_group_order = H[np.argsort(checks.places)]  # as `Rows.combined` gives the checks' products
    memberships = grouped_rows(in_group_order.T.tocsr(), least_symbol_weight)
    return checks, memberships


def code_potential(code: Code, alpha: Number, beta: Number) -> Potential:
    checks, memberships = _tables(code)
    return Potential(checks, memberships, alpha, beta)


def potential_curvature(H: np.ndarray | scipy.sparse.csr_array, alpha: Number, beta: Number) -> Number:
    """The Hessian at a codeword is 8α I + 2β HᵀH, up to signs. This is Gershgorin's bound on it."""
    largest_row_sum = float((H.T @ H.sum(1)).max())  # of HᵀH
    return 8 * alpha + 2 * beta * largest_row_sum
