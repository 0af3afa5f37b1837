"""Maximum likelihood, by comparing y with the readings of every codeword."""

from functools import cache
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.decoders.base import Decoded, Decoder, in_chunks
from pdecode.errors import InputError
from pdecode.model.forward import Folded
from pdecode.model.noise import GAUSSIAN
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant, eager_float64

MAX_DIMENSION = 20
_PAGE = 256  # codewords compared at a time


def _as_real(x: jax.Array) -> jax.Array:
    return jnp.concatenate([x.real, x.imag], axis=-1) if x.dtype.kind == "c" else x


def build(system: System) -> Decoder:
    code, forward, noise = system.code, system._forward, system._noise
    if code.k > MAX_DIMENSION:
        raise InputError(
            f"decoder ml would compare 2^{code.k} codewords; allowed: k of at most {MAX_DIMENSION} (try list)"
        )
    # With Gaussian noise the loss is energy − 2 · (table · y), and on a folded channel y shrinks to n numbers.
    folded = forward if noise is GAUSSIAN and isinstance(forward, Folded) else None
    is_complex = system.channel._complex_output
    width = code.n if folded else len(system._sensors.positions) * (1 + is_complex)
    if (size := 2**code.k * (8 * width + code.n)) > limits.ARRAY_BYTES:
        raise InputError(
            f"decoder ml needs a table of {size / 2**30:.1f} GiB for k = {code.k}; "
            f"allowed: {limits.ARRAY_BYTES / 2**30:g} GiB (try list)"
        )
    page = min(_PAGE, 2**code.k)
    messages = np.arange(2**code.k).reshape(-1, page)
    words = np.stack([1 - 2 * code.encode(m[:, None] >> np.arange(code.k) & 1) for m in messages])

    def entries(s: jax.Array) -> tuple[jax.Array, jax.Array]:
        s = s.astype(float)
        if folded:
            return s, (s * (folded.operators(True)[1] @ s.T).T).sum(1)
        readings = forward.transmit(s)
        return _as_real(readings) if noise is GAUSSIAN else readings, (_as_real(readings) ** 2).sum(1)

    @cache
    def tables(wide: bool) -> Any:
        with eager_float64():
            like = np.zeros(0, np.float64 if wide else np.float32)
            return jnp.asarray(words), *jax.lax.map(lambda s: [constant(x, like) for x in entries(s)], words)

    def search(y: jax.Array, book: jax.Array, table: jax.Array, energy: jax.Array) -> Decoded:
        seen = y.astype(jnp.result_type(y, 1j)) if is_complex else y
        if noise is GAUSSIAN:
            seen = folded.project(y, True).T if folded else _as_real(seen)

        def losses(number: jax.Array, seen: jax.Array) -> jax.Array:
            """page × words"""
            if noise is GAUSSIAN:
                return energy[number][:, None] - 2 * jnp.matmul(table[number], seen.T, precision="highest")
            return jax.lax.map(lambda r: noise._losses(seen, jnp.broadcast_to(r, seen.shape)), table[number])

        def best_on_page(word: tuple[jax.Array, jax.Array]) -> jax.Array:
            number, one = word
            return book[number, losses(number, one[None]).argmin()]

        # XLA vectorizes min but not argmin, so find each word's page first.
        least = jax.lax.map(lambda number: losses(number, seen).min(0), jnp.arange(len(book)))
        symbols = jax.lax.map(best_on_page, (least.argmin(0), seen))
        return Decoded(symbols.astype(y.real.dtype), ~jnp.isfinite(least.min(0)))

    # The tables are arguments, not constants, so that XLA does not copy them into the program.
    run = compiled(lambda y, s0, kept: in_chunks(lambda part, _: search(part, *kept), 256)(y, s0))
    return lambda y, s0: run(y, s0, tables(s0.dtype == np.float64))
