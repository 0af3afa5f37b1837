"""The least-squares fit of the pulses, after back-propagation on a fibre. It makes no use of the code."""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.sparse.linalg import cg
from jaxtyping import Float

from pdecode.channels.awgn import Awgn
from pdecode.channels.base import Channel, is_reversible
from pdecode.decoders.backprop import check_reversible, sent_waveform
from pdecode.decoders.base import Decoded, decide
from pdecode.errors import InputError
from pdecode.model.forward import Folded, Forward, forward_model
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

    offset: Float[Any, " sensors"]
    A: Float[Any, "sensors n"]
    inverse: Float[Any, "n sensors"]

    def __call__(self, x: Readings) -> Symbols:
        return (x - constant(self.offset, x)) @ constant(self.inverse.T, x)

    def response(self) -> tuple[PerSymbol, PerSymbol]:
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
        readings, to_symbols = self.forward.linearize(jnp.zeros((self.n, len(x)), x.dtype))
        return jax.lax.map(self._solve, to_symbols(x - readings).T)

    def response(self) -> tuple[PerSymbol, PerSymbol]:
        """Both are diagonals, read off combs whose teeth are too far apart to affect one another."""

        def on_comb(first: Any) -> Any:
            comb = (jnp.arange(self.n) % _PROBES == first).astype(float)
            kept = self._solve(self._normal(comb))
            return comb * jnp.stack([kept, self._solve(kept)])

        gain, variance = jax.lax.map(on_comb, jnp.arange(_PROBES)).sum(0)
        return gain, variance


@pytree
class Equalizer:
    backwards: Channel | None
    fit: DenseFit | IterativeFit

    def estimate(self, y: Readings) -> Symbols:
        return self.fit(y if self.backwards is None else sent_waveform(self.backwards, y))

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        return decide(self.estimate(y))


@compiled
def _matrix(forward: Forward, unit: Float[Any, "n n"]) -> tuple[Any, Any]:
    """The offset and A of a linear forward model."""
    offset, linear_part = jax.linearize(forward.transmit, 0 * unit)
    return offset[0], linear_part(unit).T


def ls(system: System, name: str = "ls") -> Equalizer:
    channel, layout, n = system.channel, system.layout, system.code.n
    backwards = None
    if not channel.linear:
        if not is_reversible(channel):
            raise InputError(
                f"decoder {name} needs a fibre, a linear channel or one with solve_backwards; try turbo or gf-exact"
            )
        check_reversible(system, name)
        backwards, channel = channel, Awgn(samples=len(layout.grid), dx=layout.dx)
    if n * len(layout.sensors.positions) > _DENSE:
        return Equalizer(backwards, IterativeFit(forward_model(channel, layout, exact=True), n))
    offset, A = on_host(_matrix(forward_model(channel, layout), np.eye(n)))
    xp: Any = jnp if is_traced(A) else np
    return Equalizer(backwards, DenseFit(offset, A, xp.linalg.pinv(A, rtol=max(1e-12, 10 * np.finfo(A.dtype).eps))))
