"""The least-squares fit of the pulses, after back-propagation on a fibre. It makes no use of the code."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.sparse.linalg import cg
from jaxtyping import Float

from pdecode.channels.awgn import Awgn
from pdecode.channels.base import Channel, is_reversible
from pdecode.decoders.backprop import backpropagated, check_reversible
from pdecode.decoders.base import Decoded, above_rounding, as_real, decide
from pdecode.errors import InputError
from pdecode.model.forward import Folded, Forward, forward_model
from pdecode.model.layout import Layout
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant, on_host
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import is_traced, pytree, static

_MOST_DENSE_ENTRIES = 2**20
_LEAST_SINGULAR_VALUE = 1e-12  # relative to the largest; the pseudo-inverse leaves out those below it
_CG_ROUNDING_ERRORS = 100  # the tolerance of conjugate gradients, in units of the machine's epsilon
_MOST_CG_STEPS = 1000
_COMB_SPACING = 64  # symbols so far apart are taken not to affect one another


@pytree
class DenseFit:
    """The shortest s that minimizes ‖x − offset − A s‖, by the pseudo-inverse."""

    offset: Float[Any, " reals"]
    A: Float[Any, "reals n"]
    inverse: Float[Any, "n reals"]

    def __call__(self, x: Readings) -> Symbols:
        return (as_real(x) - constant(self.offset, x)) @ constant(self.inverse.T, x)

    def transmit(self, s: Symbols) -> Readings:
        return s @ constant(self.A.T, s) + constant(self.offset, s)

    def gain_and_spread(self) -> tuple[PerSymbol, PerSymbol]:
        """How much of its own symbol each fitted value holds, and its variance under unit white noise.

        With the pseudo-inverse A⁺, these are the diagonals of A⁺A and of A⁺A⁺ᵀ.
        """
        gain = (self.inverse * self.A.T).sum(1)
        spread = (self.inverse**2).sum(1)
        return gain, spread


@pytree
class IterativeFit:
    """The same for a long system, by conjugate gradients on the normal equations AᵀA s = Aᵀ(x − offset)."""

    forward: Forward
    n: int = static()

    def __call__(self, x: Readings) -> Symbols:
        offset, to_symbols = self.forward.linearize(jnp.zeros((self.n, len(x)), x.real.dtype))
        return jax.lax.map(self._solve, to_symbols(x - offset).T)

    def transmit(self, s: Symbols) -> Readings:
        return as_real(self.forward.transmit(s))

    def gain_and_spread(self) -> tuple[PerSymbol, PerSymbol]:
        """Both are diagonals, read off combs whose teeth are too far apart to affect one another."""

        def on_comb(first: Any) -> Any:
            comb = (jnp.arange(self.n) % _COMB_SPACING == first).astype(float)
            gain = self._solve(self._gram(comb))
            spread = self._solve(gain)
            return comb * jnp.stack([gain, spread])

        gain, spread = jax.lax.map(on_comb, jnp.arange(_COMB_SPACING)).sum(0)
        return gain, spread

    def _gram(self, s: PerSymbol) -> PerSymbol:
        """AᵀA s, which is half the gradient of ‖offset − readings(s)‖²."""
        if isinstance(self.forward, Folded):
            return (self.forward.BA @ s[:, None])[:, 0]
        offset = self.forward.transmit(0 * s[None])
        gradient = self.forward.gradient(offset)
        return gradient(s[:, None])[:, 0] / 2

    def _solve(self, b: PerSymbol) -> PerSymbol:
        tolerance = _CG_ROUNDING_ERRORS * np.finfo(b.dtype).eps
        s, _ = cg(self._gram, b, tol=tolerance, maxiter=_MOST_CG_STEPS)
        return s


@pytree
class Equaliser:
    """On a linear channel the pulses are fitted to y itself, and on any other to y once it is back-propagated."""

    backwards: Channel | None  # the channel, if it must be run backwards
    bandwidth: Number | None
    fit: DenseFit | IterativeFit
    is_complex: bool = static()  # whether the pulses are

    def estimate(self, y: Readings) -> Symbols:
        if self.backwards is None:
            return self.fit(y)
        waveform = backpropagated(self.backwards, y, self.bandwidth)
        if self.is_complex:
            return self.fit(waveform)
        return self.fit(waveform.real)

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return decide(self.estimate(y))


@compiled
def _matrix(forward: Forward, unit: Float[Any, "n n"]) -> tuple[Any, Any]:
    """The offset and A of a linear forward model."""
    offset, linear_part = jax.linearize(forward.transmit, 0 * unit)
    return as_real(offset[0]), as_real(linear_part(unit)).T


def _fit(channel: Channel, layout: Layout) -> DenseFit | IterativeFit:
    if layout.n * len(layout.sensors.positions) > _MOST_DENSE_ENTRIES:
        return IterativeFit(forward_model(channel, layout, exact=True), layout.n)
    offset, A = on_host(_matrix(forward_model(channel, layout), np.eye(layout.n)))
    xp: Any = jnp if is_traced(A) else np
    inverse = xp.linalg.pinv(A, rtol=above_rounding(_LEAST_SINGULAR_VALUE, A.dtype))
    return DenseFit(offset, A, inverse)


def ls(system: System, name: str = "ls") -> Equaliser:
    """`name` is the decoder that a refusal names."""
    channel = system.channel
    layout = system.layout
    if channel.linear:
        return Equaliser(backwards=None, bandwidth=None, fit=_fit(channel, layout), is_complex=False)
    if not is_reversible(channel):
        raise InputError(
            f"decoder {name} needs a fibre, a linear channel or one with solve_backwards; try mmse, mmse-bp or turbo"
        )
    check_reversible(system, name)
    identity = Awgn(samples=len(layout.grid), dx=layout.dx)
    return Equaliser(channel, system.bandwidth, _fit(identity, layout), layout.is_complex)
