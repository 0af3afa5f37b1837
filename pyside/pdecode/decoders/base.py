"""What every decoder is, and the pieces that several share."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol, runtime_checkable

import jax
import jax.numpy as jnp
import numpy as np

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
        result.llr = llr
        result.is_codeword = is_codeword
        return result

    def _replace(self, /, **changes: Any) -> "Decoded":
        parts = self._asdict() | vars(self)
        return Decoded(**(parts | changes))


_PARTS = (*Decoded._fields, "llr", "is_codeword")


def _take_apart(result: Decoded) -> tuple[list[Any], None]:
    children = [(jax.tree_util.GetAttrKey(name), getattr(result, name)) for name in _PARTS]
    return children, None


def _put_together(_: None, parts: Any) -> Decoded:
    return Decoded(*parts)


jax.tree_util.register_pytree_with_keys(Decoded, _take_apart, _put_together)


@runtime_checkable
class Decoder(Protocol):
    """A pytree of the tables that a decoder needs. `sigma` is the noise's level, or None if it is not known."""

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded: ...


@compiled
def run(decoder: Any, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
    return decoder(y, s0, sigma)


def signs(estimate: Any) -> Any:
    """sgn, with sgn 0 = +1."""
    return jnp.where(estimate < 0, -1, 1).astype(estimate.dtype)


def decide(estimate: Symbols) -> Decoded:
    """The signs of an estimate. A word whose estimate is not finite has diverged."""
    return Decoded(signs(estimate), diverged=~jnp.isfinite(estimate).all(1))


def soft_decision(llr: Symbols) -> Decoded:
    """The signs of LLRs, with the LLRs themselves."""
    decision = decide(llr)
    return Decoded(decision.symbols, decision.diverged, llr=llr)


def as_real(x: Any) -> Any:
    """Complex readings as twice as many real ones."""
    if x.dtype.kind == "c":
        return jnp.concatenate([x.real, x.imag], axis=-1)
    return x


def above_rounding(tolerance: float, dtype: Any) -> Any:
    """A relative tolerance, raised to ten rounding errors if this precision cannot meet it."""
    return max(tolerance, 10 * np.finfo(dtype).eps)


def in_chunks(function: Callable[..., Any], chunk: int, *arrays: Any) -> Any:
    """Run `function` on `chunk` words at a time, which bounds its memory and keeps its work in cache."""
    words = len(arrays[0])
    if words <= chunk:
        return function(*arrays)

    def split(x: Any) -> Any:
        missing = -words % chunk
        padded = jnp.pad(x, ((0, missing), (0, 0)))
        return padded.reshape(-1, chunk, x.shape[1])

    def join(x: Any) -> Any:
        return x.reshape(-1, *x.shape[2:])[:words]

    chunks = [split(x) for x in arrays]
    results = jax.lax.map(lambda arguments: function(*arguments), chunks)
    return jax.tree.map(join, results)
