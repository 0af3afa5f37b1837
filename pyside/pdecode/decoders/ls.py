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
from pdecode.decoders.base import Decoded, decide
from pdecode.decoders.linear_fit import as_real
from pdecode.errors import InputError
from pdecode.model.forward import Folded, Forward, forward_model
from pdecode.model.layout import Layout
from pdecode.model.system import System
from pdecode.numerics.compiling import compiled
from pdecode.numerics.precision import constant, on_host
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import is_traced, pytree, static

_DENSE = 2**20
_PROBES = 64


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

    def gain_and_variance(self) -> tuple[PerSymbol, PerSymbol]:
        """How much of its own symbol each fitted value holds, and its variance under unit white noise."""
        return (self.inverse * self.A.T).sum(1), (self.inverse**2).sum(1)


@pytree
class IterativeFit:
    """The same for a long system, by conjugate gradients."""

    forward: Forward
    n: int = static()

    def _normal(self, s: PerSymbol) -> PerSymbol:
        """AᵀA s"""
        if isinstance(self.forward, Folded):
            return (self.forward.BA @ s[:, None])[:, 0]
        return self.forward.gradient(self.forward.transmit(0 * s[None]))(s[:, None])[:, 0] / 2

    def _solve(self, b: PerSymbol) -> PerSymbol:
        return cg(self._normal, b, tol=100 * np.finfo(b.dtype).eps, maxiter=1000)[0]

    def __call__(self, x: Readings) -> Symbols:
        readings, to_symbols = self.forward.linearize(jnp.zeros((self.n, len(x)), x.real.dtype))
        return jax.lax.map(self._solve, to_symbols(x - readings).T)

    def transmit(self, s: Symbols) -> Readings:
        return as_real(self.forward.transmit(s))

    def gain_and_variance(self) -> tuple[PerSymbol, PerSymbol]:
        """Both are diagonals, read off combs whose teeth are too far apart to affect one another."""

        def on_comb(first: Any) -> Any:
            comb = (jnp.arange(self.n) % _PROBES == first).astype(float)
            kept = self._solve(self._normal(comb))
            return comb * jnp.stack([kept, self._solve(kept)])

        gain, variance = jax.lax.map(on_comb, jnp.arange(_PROBES)).sum(0)
        return gain, variance


@pytree
class Equaliser:
    backwards: Channel | None
    bandwidth: Number | None
    fit: DenseFit | IterativeFit
    is_complex: bool = static()  # whether the pulses are

    def estimate(self, y: Readings) -> Symbols:
        if self.backwards is None:
            return self.fit(y)
        waveform = backpropagated(self.backwards, y, self.bandwidth)
        return self.fit(waveform if self.is_complex else waveform.real)

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return decide(self.estimate(y))


@compiled
def _matrix(forward: Forward, unit: Float[Any, "n n"]) -> tuple[Any, Any]:
    """The offset and A of a linear forward model."""
    offset, linear_part = jax.linearize(forward.transmit, 0 * unit)
    return as_real(offset[0]), as_real(linear_part(unit)).T


def _fit(channel: Channel, layout: Layout) -> DenseFit | IterativeFit:
    if layout.n * len(layout.sensors.positions) > _DENSE:
        return IterativeFit(forward_model(channel, layout, exact=True), layout.n)
    offset, A = on_host(_matrix(forward_model(channel, layout), np.eye(layout.n)))
    xp: Any = jnp if is_traced(A) else np
    return DenseFit(offset, A, xp.linalg.pinv(A, rtol=max(1e-12, 10 * np.finfo(A.dtype).eps)))


def ls(system: System, name: str = "ls") -> Equaliser:
    channel, layout = system.channel, system.layout
    if channel.linear:
        return Equaliser(None, None, _fit(channel, layout), is_complex=False)
    if not is_reversible(channel):
        raise InputError(
            f"decoder {name} needs a fibre, a linear channel or one with solve_backwards; try mmse, mmse-bp or turbo"
        )
    check_reversible(system, name)
    identity = Awgn(samples=len(layout.grid), dx=layout.dx)
    return Equaliser(channel, system.bandwidth, _fit(identity, layout), layout.is_complex)
