"""What every decoder is, and the pieces that several share."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax
import jax.numpy as jnp

from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import Array
from pdecode.numerics.shapes import Number, Readings, Symbols


class _Decision(NamedTuple):
    symbols: Array
    diverged: Array
    states: Array | None = None


class Decoded(_Decision):
    """A decoder's result. It unpacks as (symbols, diverged, states); the rest is reached by name only.

    Args:
        symbols: the decision (…, n), each +1 or −1.
        diverged: (…), true where the state stopped being finite. Such a word is decided from its last finite state.
        states: (…, iterations + 1, n), when asked for. Rows after the first that is not finite are NaN.
        llr: (…, n), ln P(+1)/P(−1) of each symbol, from the decoders that have it.
        is_codeword: (…), whether the decision satisfies H. `decode` fills this in.
    """

    llr: Array | None = None
    is_codeword: Array | None = None

    def __new__(
        cls,
        symbols: Array,
        diverged: Array = False,
        states: Array | None = None,
        llr: Array | None = None,
        is_codeword: Array | None = None,
    ) -> Any:
        result = super().__new__(cls, symbols, diverged, states)
        result.llr, result.is_codeword = llr, is_codeword
        return result

    def _replace(self, /, **changes: Any) -> "Decoded":
        return Decoded(**self._asdict() | vars(self) | changes)


_PARTS = (*Decoded._fields, "llr", "is_codeword")
jax.tree_util.register_pytree_with_keys(
    Decoded,
    lambda result: ([(jax.tree_util.GetAttrKey(name), getattr(result, name)) for name in _PARTS], None),
    lambda _, parts: Decoded(*parts),
)


@runtime_checkable
class Decoder(Protocol):
    """A pytree of the tables that a decoder needs. `sigma` is the noise's level, or None if it is not known."""

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded: ...


@compiled
def run(decoder: Any, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
    return decoder(y, s0, sigma)


def decide(estimate: Symbols) -> Decoded:
    """The signs of an estimate, with sgn 0 = +1."""
    return Decoded(jnp.where(estimate < 0, -1, 1).astype(estimate.dtype), ~jnp.isfinite(estimate).all(1))


def in_chunks(function: Callable[..., Any], chunk: int, *arrays: Any) -> Any:
    """Run `function` on `chunk` words at a time, which bounds its memory and keeps its work in cache."""
    words = len(arrays[0])
    if words <= chunk:
        return function(*arrays)
    parts = [jnp.pad(x, ((0, -words % chunk), (0, 0))).reshape(-1, chunk, x.shape[1]) for x in arrays]
    results = jax.lax.map(lambda part: function(*part), parts)
    return jax.tree.map(lambda x: x.reshape(-1, *x.shape[2:])[:words], results)
