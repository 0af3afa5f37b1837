"""Solving (G + ridge · I) u = z for any ridge, where G is the Gram matrix of a linear response."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.sparse.linalg import cg
from jaxtyping import Float

from pdecode.decoders.linear_fit import Response, gram
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant, on_host
from pdecode.numerics.shapes import Number, PerSymbol
from pdecode.numerics.trees import is_traced, pytree

_MOST_DIAGONALIZED = 256
_FREQUENCIES = 16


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
        """The diagonal of (G + ridge · I)⁻¹ G, and 1 minus that. Either may be too small to get from the other."""
        values, weights = constant(self.values, ridge), constant(self.V**2, ridge)
        return weights @ (values / (values + ridge)), weights @ (ridge / (values + ridge))


@pytree
class Iterated:
    """Conjugate gradients, for a long word.

    The gains come from the spectrum of each symbol's row of G. That is exact where the pulses are evenly
    spaced, and too hopeful for the few symbols at the ends of such a stretch.
    """

    response: Response
    values: Float[Any, "frequencies n"]

    def each_word(self, function: Callable[..., Any], *arrays: Any) -> Any:
        return jax.lax.map(lambda word: function(*word), arrays)

    def times(self, s: PerSymbol) -> PerSymbol:
        return gram(self.response, s[None])[0]

    def solve(self, z: PerSymbol, ridge: Number) -> PerSymbol:
        # Both sides are brought near 1, lest their squares overflow.
        size, level = jnp.abs(z).max() + np.finfo(z.dtype).tiny, constant(self.values[0].mean(), z) + ridge
        tolerance = max(1e-12, 10 * np.finfo(z.dtype).eps)
        u, _ = cg(lambda s: (self.times(s) + ridge * s) / level, z / size, tol=tolerance, maxiter=1000)
        return u * (size / level)

    def gains(self, ridge: Any) -> tuple[PerSymbol, PerSymbol]:
        values = constant(self.values, ridge)
        inverse = 1 / (values + ridge)
        return sum(values * inverse) / len(values), ridge * sum(inverse) / len(values)


Ridge = Diagonalized | Iterated

_gram = compiled(gram)


@compiled
def _spectra(response: Response, places: PerSymbol) -> Float[Any, "frequencies n"]:
    """Σⱼ Gᵢⱼ cos θ(i − j), for θ across (0, π)."""

    def at(theta: Any) -> PerSymbol:
        waves = jnp.stack([jnp.cos(theta * places), jnp.sin(theta * places)])
        return jnp.maximum((waves * gram(response, waves)).sum(0), 0)

    return jax.lax.map(at, constant(np.pi * (np.arange(_FREQUENCIES) + 0.5) / _FREQUENCIES, places))


def ridge_solver(response: Response, n: int) -> Ridge:
    if n > _MOST_DIAGONALIZED:
        return Iterated(response, on_host(_spectra(response, np.arange(float(n)))))
    G = on_host(_gram(response, np.eye(n)))
    xp: Any = jnp if is_traced(G) else np
    values, V = xp.linalg.eigh(G)
    return Diagonalized(xp.maximum(values, 0), V)
