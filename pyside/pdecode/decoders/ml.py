"""Maximum likelihood, by comparing y with the readings of every codeword."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Inexact, Int

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.decoders.base import Decoded, in_chunks
from pdecode.decoders.linear_fit import as_real
from pdecode.errors import InputError
from pdecode.model.forward import Folded, Forward, forward_model
from pdecode.model.noise import GAUSSIAN, Noise
from pdecode.model.system import System, noise_of
from pdecode.numerics.compiling import compiled
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import as_complex, constant, on_host
from pdecode.numerics.shapes import Number, Readings, Symbols
from pdecode.numerics.trees import pytree, static

MAX_DIMENSION = 20
_PAGE = 256  # codewords compared at a time

Book = Int[Any, "pages page n"]


def _shrinks(forward: Forward) -> bool:
    """Whether y shrinks to n numbers without loss."""
    return isinstance(forward, Folded) and forward.noise is GAUSSIAN


@pytree
class Search:
    """With Gaussian noise the loss is energy − 2 · (table · y). With any other, the table holds the readings."""

    book: Book
    table: Inexact[Any, "pages page width"]
    energy: Float[Any, "pages page"]
    folded: Folded | None
    noise: Noise = static()
    is_complex: bool = static()
    is_rough: bool = static()  # whether pages are compared in float32, which is faster but may miss a near tie

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return in_chunks(self._search, 256, y)

    def _losses(self, page: Any, seen: Any) -> Float[Any, "page words"]:
        table = constant(self.table[page], seen)
        if self.noise is GAUSSIAN:
            return constant(self.energy[page], seen)[:, None] - 2 * jnp.matmul(table, seen.T, precision="highest")
        return jax.lax.map(lambda r: self.noise.losses(seen, jnp.broadcast_to(r, seen.shape)), table)

    def _search(self, y: Readings) -> Decoded:
        seen = as_complex(y) if self.is_complex else y
        if self.noise is GAUSSIAN:
            seen = self.folded.project(y).T if self.folded else as_real(seen)

        def best_on_page(word: tuple[Any, Any]) -> Any:
            page, one = word
            return self.book[page, self._losses(page, one[None]).argmin()]

        # XLA vectorizes min but not argmin, so find each word's page first.
        rough = seen.astype(np.float32) if self.is_rough and self.folded else seen
        least = jax.lax.map(lambda page: self._losses(page, rough).min(0), jnp.arange(len(self.book)))
        symbols = jax.lax.map(best_on_page, (least.argmin(0), seen))
        return Decoded(symbols.astype(y.real.dtype), ~jnp.isfinite(least.min(0)))


@memoized
def _book(code: Code) -> Book:
    messages = np.arange(2**code.k).reshape(-1, min(_PAGE, 2**code.k))
    return np.stack([1 - 2 * code.encode(page[:, None] >> np.arange(code.k) & 1) for page in messages])


@compiled
def _tables(forward: Any, book: Book) -> tuple[Any, Any]:
    def entries(page: Any) -> tuple[Any, Any]:
        s = page.astype(float)
        if _shrinks(forward):
            return s, (s * (forward.BA @ s.T).T).sum(1)
        readings = forward.transmit(s)
        return as_real(readings) if forward.noise is GAUSSIAN else readings, (as_real(readings) ** 2).sum(1)

    return jax.lax.map(entries, book)


def table_width(system: System) -> int:
    """How many numbers stand for a codeword in the search."""
    if _shrinks(forward_model(system.channel, system.layout, noise_of(system))):
        return system.code.n
    return len(system.layout.sensors.positions) * (1 + system.channel.complex_output)


def ml(system: System, is_rough: bool = False) -> Search:
    code, is_complex = system.code, system.channel.complex_output
    if code.k > MAX_DIMENSION:
        raise InputError(
            f"decoder ml would compare 2^{code.k} codewords; allowed: k of at most {MAX_DIMENSION} (try list)"
        )
    forward: Any = forward_model(system.channel, system.layout, noise_of(system), exact=True)
    if (size := 2**code.k * (8 * table_width(system) + code.n)) > limits.ARRAY_BYTES:
        raise InputError(
            f"decoder ml needs a table of {size / 2**30:.1f} GiB for k = {code.k}; "
            f"allowed: {limits.ARRAY_BYTES / 2**30:g} GiB (try list)"
        )
    table, energy = on_host(_tables(forward, _book(code)))
    folded = forward if _shrinks(forward) else None
    return Search(_book(code), table, energy, folded, forward.noise, is_complex, is_rough)
