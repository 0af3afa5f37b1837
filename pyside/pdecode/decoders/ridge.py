"""Solving (G + ridge · I) u = z for any ridge, where G is the Gram matrix of a linear response.

Both solvers offer the same methods:

- `times(s)` is G s.
- `solve(z, ridge)` is (G + ridge · I)⁻¹ z.
- `gains(ridge)` is the diagonal of (G + ridge · I)⁻¹ G, and 1 minus that. Either may be too small to get from the
  other.
- `each_word(function, *arrays)` maps a function of one word over many, in the way that suits the solver.
"""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.sparse.linalg import cg
from jaxtyping import Float

from pdecode.decoders.base import above_rounding
from pdecode.decoders.linear_fit import Response, gram
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant, on_host
from pdecode.numerics.shapes import Number, PerSymbol
from pdecode.numerics.trees import is_traced, pytree

_MOST_DIAGONALIZED = 256  # symbols
_FREQUENCIES = 16  # at which the spectrum of a longer word's G is sampled
_CG_TOLERANCE = 1e-12
_MOST_CG_STEPS = 1000


@pytree
class Diagonalized:
    """G = V diag(values) Vᵀ, for a short word."""

    values: PerSymbol
    V: Float[Any, "n n"]

    def each_word(self, function: Callable[..., Any], *arrays: Any) -> Any:
        return jax.vmap(function)(*arrays)

    def times(self, s: PerSymbol) -> PerSymbol:
        V = constant(self.V, s)
        return V @ (constant(self.values, s) * (s @ V))

    def solve(self, z: PerSymbol, ridge: Number) -> PerSymbol:
        V = constant(self.V, z)
        return V @ ((z @ V) / (constant(self.values, z) + ridge))

    def gains(self, ridge: Any) -> tuple[PerSymbol, PerSymbol]:
        """The gain of symbol i is Σₖ Vᵢₖ² · valuesₖ / (valuesₖ + ridge)."""
        values = constant(self.values, ridge)
        weights = constant(self.V**2, ridge)
        gain = weights @ (values / (values + ridge))
        one_minus_gain = weights @ (ridge / (values + ridge))
        return gain, one_minus_gain


@pytree
class Iterated:
    """Conjugate gradients, for a long word.

    The gains come from the spectrum of each symbol's row of G. That is exact where the pulses are evenly
    spaced, and too hopeful for the few symbols at the ends of such a stretch.
    """

    response: Response
    values: Float[Any, "frequencies n"]  # the rows' spectra, which stand in for G's eigenvalues

    def each_word(self, function: Callable[..., Any], *arrays: Any) -> Any:
        return jax.lax.map(lambda word: function(*word), arrays)

    def times(self, s: PerSymbol) -> PerSymbol:
        return gram(self.response, s[None])[0]

    def solve(self, z: PerSymbol, ridge: Number) -> PerSymbol:
        # Both sides are brought near 1, lest their squares overflow.
        size_of_z = jnp.abs(z).max() + np.finfo(z.dtype).tiny
        size_of_matrix = constant(self.values[0].mean(), z) + ridge

        def scaled_matrix(s: PerSymbol) -> PerSymbol:
            return (self.times(s) + ridge * s) / size_of_matrix

        tolerance = above_rounding(_CG_TOLERANCE, z.dtype)
        u, _ = cg(scaled_matrix, z / size_of_z, tol=tolerance, maxiter=_MOST_CG_STEPS)
        return u * (size_of_z / size_of_matrix)

    def gains(self, ridge: Any) -> tuple[PerSymbol, PerSymbol]:
        """The gain of a symbol is the mean of values / (values + ridge) over the frequencies."""
        values = constant(self.values, ridge)
        inverse = 1 / (values + ridge)
        # Python's `sum` adds the frequencies in turn. `jnp.sum` may round otherwise, and so change seeded counts.
        gain = sum(values * inverse) / len(values)
        one_minus_gain = ridge * sum(inverse) / len(values)
        return gain, one_minus_gain


Ridge = Diagonalized | Iterated

_gram = compiled(gram)


@compiled
def _row_spectra(response: Response, places: PerSymbol) -> Float[Any, "frequencies n"]:
    """Σⱼ Gᵢⱼ cos θ(i − j), for θ across (0, π). `places` is 0 … n − 1."""

    def at(theta: Any) -> PerSymbol:
        # cos θ(i − j) = cos θi cos θj + sin θi sin θj, so two products with G serve all rows.
        waves = jnp.stack([jnp.cos(theta * places), jnp.sin(theta * places)])
        spectrum = (waves * gram(response, waves)).sum(0)
        return jnp.maximum(spectrum, 0)

    thetas = np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES
    return jax.lax.map(at, constant(thetas, places))


def ridge_solver(response: Response, n: int) -> Ridge:
    if n > _MOST_DIAGONALIZED:
        spectra = on_host(_row_spectra(response, np.arange(float(n))))
        return Iterated(response, spectra)
    G = on_host(_gram(response, np.eye(n)))
    xp: Any = jnp if is_traced(G) else np
    values, V = xp.linalg.eigh(G)
    return Diagonalized(xp.maximum(values, 0), V)
