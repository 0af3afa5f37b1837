"""Maximum likelihood, by comparing y with the readings of every codeword."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Inexact, Int

from pdecode import limits
from pdecode.codes.code import Code
from pdecode.decoders.base import Decoded, as_real, in_chunks
from pdecode.errors import InputError, shown_size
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
_WORDS_A_CHUNK = 256

Book = Int[Any, "pages page n"]  # all codewords, as symbols


def _projects_to_symbols(forward: Forward) -> bool:
    """Whether the n numbers Aᵀ(y − offset) say all that y does, as on a linear channel with Gaussian noise."""
    return isinstance(forward, Folded) and forward.noise is GAUSSIAN


@pytree
class Search:
    """The codeword s with the least loss. What stands for s in the search depends on the noise and the channel.

    - With Gaussian noise, the table holds the readings r of s. Up to a constant, the loss is ‖r‖² − 2 r · y.
    - If the channel is folded as well, the table holds s itself, and the loss is sᵀAᵀA s − 2 s · Aᵀ(y − offset).
    - With any other noise, the table holds r, and the noise's own loss is used.

    `energy` is the first term of the Gaussian loss.
    """

    book: Book
    table: Inexact[Any, "pages page width"]
    energy: Float[Any, "pages page"]
    folded: Folded | None
    noise: Noise = static()
    is_complex: bool = static()
    is_rough: bool = static()  # whether pages are compared in float32, which is faster but may miss a near tie

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return in_chunks(self._search, _WORDS_A_CHUNK, y)

    def _search(self, y: Readings) -> Decoded:
        """XLA vectorizes min but not argmin, so each word's page is found first, and then its codeword there."""
        seen = self._in_the_tables_form(y)
        rough = seen
        if self.is_rough and self.folded is not None:
            rough = seen.astype(np.float32)

        def least_on_page(page: Any) -> Any:
            return self._losses(page, rough).min(0)

        def best_on_page(page_and_word: tuple[Any, Any]) -> Any:
            page, word = page_and_word
            return self.book[page, self._losses(page, word[None]).argmin()]

        least = jax.lax.map(least_on_page, jnp.arange(len(self.book)))
        best_pages = least.argmin(0)
        symbols = jax.lax.map(best_on_page, (best_pages, seen))
        return Decoded(symbols.astype(y.real.dtype), diverged=~jnp.isfinite(least.min(0)))

    def _in_the_tables_form(self, y: Readings) -> Any:
        if self.folded is not None:
            return self.folded.project(y).T
        if self.is_complex:
            y = as_complex(y)
        if self.noise is GAUSSIAN:
            return as_real(y)
        return y

    def _losses(self, page: Any, seen: Any) -> Float[Any, "page words"]:
        table = constant(self.table[page], seen)
        if self.noise is GAUSSIAN:
            energy = constant(self.energy[page], seen)[:, None]
            correlation = jnp.matmul(table, seen.T, precision="highest")
            return energy - 2 * correlation

        def of_codeword(readings: Any) -> Any:
            return self.noise.losses(seen, jnp.broadcast_to(readings, seen.shape))

        return jax.lax.map(of_codeword, table)


@memoized
def _book(code: Code) -> Book:
    count = 2**code.k
    pages = []
    for numbers in np.arange(count).reshape(-1, min(_PAGE, count)):
        messages = (numbers[:, None] >> np.arange(code.k)) & 1
        pages.append(1 - 2 * code.encode(messages))
    return np.stack(pages)


@compiled
def _tables(forward: Any, book: Book) -> tuple[Any, Any]:
    """The table and the energies of a Search."""

    def of_page(page: Any) -> tuple[Any, Any]:
        s = page.astype(float)
        if _projects_to_symbols(forward):
            gram_times_s = (forward.BA @ s.T).T
            return s, (s * gram_times_s).sum(1)
        readings = forward.transmit(s)
        table = readings
        if forward.noise is GAUSSIAN:
            table = as_real(readings)
        return table, (as_real(readings) ** 2).sum(1)

    return jax.lax.map(of_page, book)


def table_width(system: System) -> int:
    """How many real numbers stand for a codeword in the search."""
    if _projects_to_symbols(forward_model(system.channel, system.layout, noise_of(system))):
        return system.code.n
    sensors = len(system.layout.sensors.positions)
    if system.channel.complex_output:
        return 2 * sensors
    return sensors


def ml(system: System, is_rough: bool = False) -> Search:
    code = system.code
    is_complex = system.channel.complex_output
    if code.k > MAX_DIMENSION:
        raise InputError(
            f"decoder ml would compare 2^{code.k} codewords; allowed: k of at most {MAX_DIMENSION} (try list)"
        )
    forward: Any = forward_model(system.channel, system.layout, noise_of(system), exact=True)
    bytes_a_codeword = 8 * table_width(system) + code.n  # float64 in the table, and int8 in the book
    size = 2**code.k * bytes_a_codeword
    if size > limits.ARRAY_BYTES:
        raise InputError(
            f"decoder ml needs a table of {shown_size(size)} for k = {code.k}; "
            f"allowed: {limits.ARRAY_BYTES / 2**30:g} GiB (try list)"
        )
    book = _book(code)
    table, energy = on_host(_tables(forward, book))
    folded = forward if _projects_to_symbols(forward) else None
    return Search(book, table, energy, folded, forward.noise, is_complex, is_rough)
