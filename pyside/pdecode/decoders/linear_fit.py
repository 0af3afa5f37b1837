"""The noiseless readings as A s + offset: exact on a linear channel, and otherwise fitted over random words."""

from collections.abc import Callable
from typing import Any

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

_SHORT = 32  # the length up to which the pulses at a word's ends are too large a share to be treated like the rest
_MATRIX_ENTRIES = 2**21
_FILTER_WORDS = 128
_FRESH = 2**15  # the number of the first word that no fit has seen
_DARK = 1e-10  # the share of the peak power below which a frequency is taken to carry nothing

_Numbers = Int[Any, "lines line"]  # of drawn words; those in one line are solved together


def as_real(x: Any) -> Any:
    """Complex readings as twice as many real ones."""
    return jnp.concatenate([x.real, x.imag], axis=-1) if x.dtype.kind == "c" else x


@pytree
class Exact:
    """A linear channel's own A."""

    forward: Forward
    offset: Inexact[Any, " sensors"]
    n: int = static()

    def apply(self, s: Symbols) -> Readings:
        """A s"""
        return self.forward.transmit(s) - constant(self.offset, s)

    def adjoint(self, r: Readings) -> Symbols:
        """Re Aᴴ r"""
        return self.forward.linearize(jnp.zeros((self.n, len(r)), r.dtype))[1](r).T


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
    transfer: Field
    offset: Inexact[Any, " sensors"]

    def _filtered(self, u: Fields, transfer: Field) -> Fields:
        field = jnp.fft.ifft(constant(transfer, u) * jnp.fft.fft(u))
        return field if jnp.iscomplexobj(self.offset) else field.real

    def apply(self, s: Symbols) -> Readings:
        return self.sensors.read(self._filtered((self.pulses @ s.T).T, self.transfer))

    def adjoint(self, r: Readings) -> Symbols:
        grid = jax.ShapeDtypeStruct((len(r), len(self.transfer)), r.dtype)
        (on_grid,) = jax.linear_transpose(self.sensors.read, grid)(r)
        return (self.pulses_transposed @ self._filtered(on_grid, self.transfer.conj()).T).T


Response = Exact | Matrix | Filter


def gram(response: Response, s: Symbols) -> Symbols:
    """G s, where G = Re AᴴA."""
    if isinstance(response, Exact) and isinstance(response.forward, Folded):
        return (response.forward.BA @ s.T).T
    return response.adjoint(response.apply(s))


def _mean_over_words(sums: Callable[[Symbols], Any], numbers: _Numbers, like: PerSymbol) -> Any:
    """`sums` adds up its terms over the words of one line of `numbers`. `like` has a word's length and precision."""

    def add(total: Any, line: Any) -> tuple[Any, None]:
        return jax.tree.map(jnp.add, total, sums(drawn_words(line, like))), None

    shapes = jax.eval_shape(lambda: sums(drawn_words(numbers[0], like)))
    total, _ = jax.lax.scan(add, jax.tree.map(lambda x: jnp.zeros(x.shape, x.dtype), shapes), numbers)
    return jax.tree.map(lambda x: x / numbers.size, total)


def _word_numbers(first: int, count: int, samples: int) -> np.ndarray:
    return first + np.arange(count, dtype=np.int32).reshape(-1, 8 if chunk_length(samples) > 1 else 1)


@compiled
def _fit_matrix(forward: Forward, numbers: _Numbers, like: PerSymbol) -> Matrix:
    def sums(s: Symbols) -> tuple[Any, Any]:
        inputs = jnp.pad(s, ((0, 0), (0, 1)), constant_values=1)
        return inputs.T @ inputs, inputs.T @ forward.transmit(s)

    weights = jnp.linalg.solve(*_mean_over_words(sums, numbers, like))
    return Matrix(weights[:-1].T, weights[-1])


@compiled
def _fit_filter(
    channel: Channel, pulses: ToGrid, sensors: Sensors, numbers: _Numbers, like: PerSymbol
) -> tuple[Field, Any]:
    """A line is fitted at each frequency, from the waveform's spectrum to the field's."""

    def sums(s: Symbols) -> list[Any]:
        u0 = (pulses @ s.T).T
        U, Y = jnp.fft.fft(u0), jnp.fft.fft(channel.solve_with_pullback(as_input(channel, u0))[0])
        return [term.sum(0) for term in (U, Y, jnp.abs(U) ** 2, Y * U.conj())]

    U, Y, power, product = _mean_over_words(sums, numbers, like)
    variance = power - jnp.abs(U) ** 2
    transfer = (product - Y * U.conj()) / (variance + _DARK * variance.max())
    offset = jnp.fft.ifft(Y - transfer * U)
    return transfer, sensors.read(offset[None])[0]


@compiled
def _asymmetry(channel: Channel, pulses: ToGrid, word: Symbols) -> Number:
    """How far the channel is from commuting with a shift, and with a turn of the phase if the pulses are complex."""
    u0 = (pulses @ word.T).T

    def moved(u: Fields) -> Fields:
        return jnp.roll(u, channel.samples // 3, 1) * (1j if jnp.iscomplexobj(u0) else 1)

    fields = solved(channel, jnp.concatenate([u0, moved(u0)]))
    return jnp.linalg.norm(fields[1:] - moved(fields[:1])) / jnp.linalg.norm(fields[1])


def _needs_matrix(channel: Channel, layout: Layout) -> bool:
    if layout.n * len(layout.sensors.positions) > _MATRIX_ENTRIES:
        return False
    if layout.n <= _SHORT:
        return True
    if is_traced(channel):  # nothing can be measured, but our own nonlinear channels are the same everywhere
        return kind_of(channel) is None
    return not _asymmetry(channel, layout.pulses, probe(layout.n)[None]) < 1e-6


def fitted_response(channel: Channel, layout: Layout) -> Response:
    like = np.zeros(layout.n)
    if channel.linear:
        forward = forward_model(channel, layout, exact=True)
        return Exact(forward, on_host(transmitted(forward, np.zeros((1, layout.n))))[0], layout.n)
    if _needs_matrix(channel, layout):
        numbers = _word_numbers(0, max(1024, 8 * layout.n), channel.samples)
        return on_host(_fit_matrix(forward_model(channel, layout), numbers, like))
    numbers = _word_numbers(0, _FILTER_WORDS, channel.samples)
    transfer, offset = on_host(_fit_filter(channel, layout.pulses, layout.sensors, numbers, like))
    offset = offset if channel.complex_output else offset.real
    return Filter(layout.pulses, layout.pulses_transposed, layout.sensors, transfer, offset)


@compiled
def _left_out(forward: Forward, response: Response, numbers: _Numbers, like: PerSymbol) -> Number:
    def sums(s: Symbols) -> tuple[Any, Any]:
        linear = response.apply(s)
        rest = forward.transmit(s) - response.offset - linear
        return (response.adjoint(rest) ** 2).sum(), (jnp.abs(linear) ** 2).sum()

    leaked, energy = _mean_over_words(sums, numbers, like)
    return leaked / energy


def distortion_of(response: Response, channel: Channel, layout: Layout) -> Number:
    """The variance of the white noise that would disturb the matched filters as much as what the fit leaves out."""
    if channel.linear:
        return 0.0
    numbers = _word_numbers(_FRESH, 8 * -(-512 // layout.n), channel.samples)
    return on_host(_left_out(forward_model(channel, layout), response, numbers, np.zeros(layout.n)))
