"""The noiseless readings as A s + offset: exact on a linear channel, and otherwise fitted over random words.

A `Response` stands for A and the offset. Each of its three forms has `apply`, which is A s, and `adjoint`, which is
Re Aᴴ r.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Inexact, Int

from pdecode.channels.base import Channel, as_input, solved
from pdecode.channels.kinds import kind_of
from pdecode.channels.split_step import chunk_length
from pdecode.decoders.draws import drawn_words
from pdecode.model.forward import Folded, Forward, forward_model, transmitted
from pdecode.model.layout import Layout, Sensors
from pdecode.model.pulses import ToGrid, ToSymbols
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant, on_host
from pdecode.numerics.probing import probe
from pdecode.numerics.shapes import Field, Fields, Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import is_traced, pytree, static

_SHORT_WORD = 32  # up to this length the pulses at a word's ends are too large a share to be treated like the rest
_MOST_MATRIX_ENTRIES = 2**21
_MOST_ASYMMETRY = 1e-6  # of a channel that counts as the same at every place

_LEAST_MATRIX_WORDS = 1024
_MATRIX_WORDS_A_SYMBOL = 8
_FILTER_WORDS = 128
_WORDS_A_BATCH = 8  # that are solved together
_DISTORTION_SYMBOLS = 512  # the distortion is measured on enough words to hold so many, times _WORDS_A_BATCH
_FIRST_UNSEEN_WORD = 2**15  # the number of the first word that no fit has seen

_LEAST_POWER = 1e-10  # the share of the peak power below which a frequency is taken to carry nothing

_WordNumbers = Int[Any, "batches batch"]  # for `drawn_words`


@pytree
class Exact:
    """A linear channel's own A."""

    forward: Forward
    offset: Inexact[Any, " sensors"]
    n: int = static()

    def apply(self, s: Symbols) -> Readings:
        return self.forward.transmit(s) - constant(self.offset, s)

    def adjoint(self, r: Readings) -> Symbols:
        _, to_symbols = self.forward.linearize(jnp.zeros((self.n, len(r)), r.dtype))
        return to_symbols(r).T


@pytree
class Matrix:
    """Each symbol has a response of its own."""

    A: Inexact[Any, "sensors n"]
    offset: Inexact[Any, " sensors"]

    def apply(self, s: Symbols) -> Readings:
        return jnp.matmul(s, constant(self.A, s).T, precision="highest")

    def adjoint(self, r: Readings) -> Symbols:
        return jnp.matmul(r.conj(), constant(self.A, r), precision="highest").real


@pytree
class Filter:
    """The waveform passes through one filter. Its cost grows like the solver's, however long the response is."""

    pulses: ToGrid
    pulses_transposed: ToSymbols
    sensors: Sensors
    transfer: Field  # the filter's gain at each frequency
    offset: Inexact[Any, " sensors"]

    def apply(self, s: Symbols) -> Readings:
        waveform = (self.pulses @ s.T).T
        return self.sensors.read(self._filtered(waveform, self.transfer))

    def adjoint(self, r: Readings) -> Symbols:
        grid = jax.ShapeDtypeStruct((len(r), len(self.transfer)), r.dtype)
        (on_grid,) = jax.linear_transpose(self.sensors.read, grid)(r)
        filtered = self._filtered(on_grid, self.transfer.conj())
        return (self.pulses_transposed @ filtered.T).T

    def _filtered(self, u: Fields, transfer: Field) -> Fields:
        field = jnp.fft.ifft(constant(transfer, u) * jnp.fft.fft(u))
        if jnp.iscomplexobj(self.offset):
            return field
        return field.real


Response = Exact | Matrix | Filter


def gram(response: Response, s: Symbols) -> Symbols:
    """G s, where G = Re AᴴA."""
    if isinstance(response, Exact) and isinstance(response.forward, Folded):
        return (response.forward.BA @ s.T).T
    return response.adjoint(response.apply(s))


def fitted_response(channel: Channel, layout: Layout) -> Response:
    """The form of A that suits the channel. docs/decoders.md has the table."""
    if channel.linear:
        return _exact_response(channel, layout)
    if _needs_matrix(channel, layout):
        return _matrix_response(channel, layout)
    return _filter_response(channel, layout)


def distortion_of(response: Response, channel: Channel, layout: Layout) -> Number:
    """The variance of the white noise that would disturb the matched filters as much as what the fit leaves out.

    With the residual e = readings(s) − offset − A s, that is E ‖Re Aᴴ e‖² / E ‖A s‖² over fresh random words.
    """
    if channel.linear:
        return 0.0
    count = _WORDS_A_BATCH * math.ceil(_DISTORTION_SYMBOLS / layout.n)
    numbers = _word_numbers(_FIRST_UNSEEN_WORD, count, channel.samples)
    forward = forward_model(channel, layout)
    return on_host(_measure_distortion(forward, response, numbers, np.zeros(layout.n)))


def _needs_matrix(channel: Channel, layout: Layout) -> bool:
    """Whether a filter would fit worse than a matrix, and the matrix is small enough."""
    if layout.n * len(layout.sensors.positions) > _MOST_MATRIX_ENTRIES:
        return False
    if layout.n <= _SHORT_WORD:
        return True
    if is_traced(channel):  # nothing can be measured, but our own nonlinear channels are the same everywhere
        return kind_of(channel) is None
    is_uniform = _asymmetry(channel, layout.pulses, probe(layout.n)[None]) < _MOST_ASYMMETRY
    return not is_uniform


@compiled
def _asymmetry(channel: Channel, pulses: ToGrid, word: Symbols) -> Number:
    """How far the channel is from commuting with a shift, and with a turn of the phase if the pulses are complex."""
    waveform = (pulses @ word.T).T
    turn = 1j if jnp.iscomplexobj(waveform) else 1

    def moved(u: Fields) -> Fields:
        return jnp.roll(u, channel.samples // 3, axis=1) * turn

    fields = solved(channel, jnp.concatenate([waveform, moved(waveform)]))
    moved_before = fields[1:]
    moved_after = moved(fields[:1])
    return jnp.linalg.norm(moved_before - moved_after) / jnp.linalg.norm(fields[1])


def _exact_response(channel: Channel, layout: Layout) -> Exact:
    forward = forward_model(channel, layout, exact=True)
    offset = on_host(transmitted(forward, np.zeros((1, layout.n))))[0]
    return Exact(forward, offset, layout.n)


def _matrix_response(channel: Channel, layout: Layout) -> Matrix:
    count = max(_LEAST_MATRIX_WORDS, _MATRIX_WORDS_A_SYMBOL * layout.n)
    numbers = _word_numbers(0, count, channel.samples)
    return on_host(_fit_matrix(forward_model(channel, layout), numbers, np.zeros(layout.n)))


@compiled
def _fit_matrix(forward: Forward, numbers: _WordNumbers, like: PerSymbol) -> Matrix:
    """Least squares by the normal equations. With x = (s, 1), they are E[x xᵀ] (A, offset)ᵀ = E[x readings(s)ᵀ]."""

    def sums(s: Symbols) -> tuple[Any, Any]:
        x = jnp.pad(s, ((0, 0), (0, 1)), constant_values=1)
        return x.T @ x, x.T @ forward.transmit(s)

    autocorrelation, cross_correlation = _mean_over_words(sums, numbers, like)
    weights = jnp.linalg.solve(autocorrelation, cross_correlation)
    return Matrix(A=weights[:-1].T, offset=weights[-1])


def _filter_response(channel: Channel, layout: Layout) -> Filter:
    numbers = _word_numbers(0, _FILTER_WORDS, channel.samples)
    transfer, offset = on_host(_fit_filter(channel, layout.pulses, layout.sensors, numbers, np.zeros(layout.n)))
    if not channel.complex_output:
        offset = offset.real
    return Filter(layout.pulses, layout.pulses_transposed, layout.sensors, transfer, offset)


class _SpectralMoments(NamedTuple):
    """Of the waveform's spectrum U and the field's spectrum Y, at each frequency."""

    U: Any
    Y: Any
    power: Any  # |U|²
    product: Any  # Y U*


@compiled
def _fit_filter(
    channel: Channel, pulses: ToGrid, sensors: Sensors, numbers: _WordNumbers, like: PerSymbol
) -> tuple[Field, Any]:
    """The transfer function and the offset, from a line Y = transfer · U + intercept fitted at each frequency.

    By least squares, transfer = cov(Y, U) / var(U). The offset is what the sensors read of the intercepts.
    """

    def sums(s: Symbols) -> _SpectralMoments:
        waveform = (pulses @ s.T).T
        U = jnp.fft.fft(waveform)
        field, _ = channel.solve_with_pullback(as_input(channel, waveform))
        Y = jnp.fft.fft(field)
        power = jnp.abs(U) ** 2
        product = Y * U.conj()
        return _SpectralMoments(U.sum(0), Y.sum(0), power.sum(0), product.sum(0))

    mean = _mean_over_words(sums, numbers, like)
    variance = mean.power - jnp.abs(mean.U) ** 2
    covariance = mean.product - mean.Y * mean.U.conj()
    transfer = covariance / (variance + _LEAST_POWER * variance.max())
    offset_on_grid = jnp.fft.ifft(mean.Y - transfer * mean.U)
    return transfer, sensors.read(offset_on_grid[None])[0]


@compiled
def _measure_distortion(forward: Forward, response: Response, numbers: _WordNumbers, like: PerSymbol) -> Number:
    def sums(s: Symbols) -> tuple[Any, Any]:
        linear_part = response.apply(s)
        residual = forward.transmit(s) - response.offset - linear_part
        leaked = (response.adjoint(residual) ** 2).sum()
        energy = (jnp.abs(linear_part) ** 2).sum()
        return leaked, energy

    leaked, energy = _mean_over_words(sums, numbers, like)
    return leaked / energy


def _word_numbers(first: int, count: int, samples: int) -> np.ndarray:
    """`count` numbers from `first`, in batches. On a long grid the solver takes one word at a time."""
    batch = _WORDS_A_BATCH if chunk_length(samples) > 1 else 1
    return first + np.arange(count, dtype=np.int32).reshape(-1, batch)


def _mean_over_words(sums: Callable[[Symbols], Any], numbers: _WordNumbers, like: PerSymbol) -> Any:
    """`sums` adds up its terms over one batch of words. `like` has a word's length and precision."""

    def of_batch(batch: Any) -> Any:
        return sums(drawn_words(batch, like))

    def add_batch(total: Any, batch: Any) -> tuple[Any, None]:
        return jax.tree.map(jnp.add, total, of_batch(batch)), None

    shapes = jax.eval_shape(lambda: of_batch(numbers[0]))
    zeros = jax.tree.map(lambda term: jnp.zeros(term.shape, term.dtype), shapes)
    total, _ = jax.lax.scan(add_batch, zeros, numbers)
    return jax.tree.map(lambda term: term / numbers.size, total)
