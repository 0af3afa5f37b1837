"""The least-squares fit of the pulses, after back-propagation on a fibre. It makes no use of the code."""

from collections.abc import Callable

import jax
import numpy as np
import scipy.sparse
from jax.scipy.sparse.linalg import cg

from pdecode.channels.nlse import Nlse
from pdecode.decoders.backprop import backpropagation
from pdecode.decoders.base import Decoded, Decoder, decide, in_chunks
from pdecode.errors import InputError
from pdecode.model.forward import Folded
from pdecode.model.system import System
from pdecode.numerics.banded import Banded
from pdecode.numerics.precision import constant

_DENSE = 2**20


def _fit(A: scipy.sparse.sparray) -> Callable[[jax.Array], jax.Array]:
    """From words × rows to the shortest s, words × n, that minimizes ‖x − A s‖."""
    if A.shape[0] * A.shape[1] <= _DENSE:
        inverse = np.linalg.pinv(A.toarray(), rcond=1e-12).T
        return lambda x: x @ constant(inverse, x)
    transposed, gram = Banded(A.T), Banded(A.T @ A)

    def solve(b: jax.Array) -> jax.Array:
        return cg(lambda s: (gram @ s[:, None])[:, 0], b, tol=100 * np.finfo(b.dtype).eps, maxiter=1000)[0]

    return lambda x: jax.vmap(solve)((transposed @ x.T).T)


def build(system: System) -> Decoder:
    forward = system._forward
    if isinstance(forward, Folded):
        fit, offset = _fit(forward.A), forward.offset
        return jax.jit(lambda y, s0: decide(fit(y - constant(offset, y))))
    if not isinstance(system.channel, Nlse):
        raise InputError("decoder ls needs a fibre, or a heat channel small enough to fold; try gf-exact or list")
    backwards, fit = backpropagation(system, "ls"), _fit(system._pulses.matrix)

    def run(y: jax.Array, s0: jax.Array) -> Decoded:
        return decide(fit(backwards(y).real))

    return jax.jit(in_chunks(run, forward.chunk))
