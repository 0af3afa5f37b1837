"""A user's own decoder: a JAX function of one word."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from pdecode.decoders.base import Decoded, decide, in_chunks
from pdecode.decoders.cube import cube_fit
from pdecode.errors import InputError
from pdecode.model.forward import forward_model
from pdecode.model.system import System
from pdecode.numerics.fingerprint import fingerprint
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, PerWord, Readings, Symbols
from pdecode.numerics.trees import pytree, static

DecoderFunction = Callable[[System, Any, Any, Any], Any]


def name_of(decoder: str | DecoderFunction) -> str:
    """What results call a decoder."""
    if isinstance(decoder, str):
        return decoder
    inner = getattr(decoder, "func", decoder)  # a functools.partial has no name of its own
    return str(getattr(decoder, "__name__", getattr(inner, "__name__", type(decoder).__name__)))


@pytree
class Function:
    system: System
    function: DecoderFunction = static()
    keeps_states: bool = static()
    digest: str = static()

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        def on_chunk(y: Readings, s0: Symbols) -> Decoded:
            levels = self._noise_levels(y) if sigma is None else jnp.full(len(y), constant(sigma, y))
            return jax.vmap(self.one_word)(y, s0, levels)

        return in_chunks(on_chunk, forward_model(self.system.channel, self.system.layout).chunk, y, s0)

    def _noise_levels(self, y: Readings) -> PerWord:
        """From what a fit of the symbols leaves unexplained. XLA drops this if the function does not use it."""
        fit = cube_fit(self.system)
        s = fit(y, steps=40)
        residual = y - fit.forward.transmit(jnp.clip(s, -1, 1))
        # Each symbol that is free to move has absorbed one real number of the noise.
        absorbed = (jnp.abs(s) < 1).sum(1) / (2 if jnp.iscomplexobj(residual) else 1)
        return constant(jnp.sqrt((jnp.abs(residual) ** 2).sum(1) / jnp.maximum(y.shape[1] - absorbed, 1)), y)

    def one_word(self, y: Any, s0: PerSymbol, sigma: Any) -> Decoded:
        name = name_of(self.function)

        def checked(what: str, values: Any, shape: tuple[int, ...]) -> Any:
            if not hasattr(values, "dtype"):
                raise InputError(f"decoder {name} returns a {type(values).__name__}{what}; allowed: an array {shape}")
            if values.shape != shape or values.dtype.kind not in "if":
                raise InputError(f"decoder {name} returns {values.dtype} {values.shape}{what}; allowed: real {shape}")
            return constant(jnp.asarray(values), s0)

        result = self.function(self.system, y, s0, sigma)
        result = result if isinstance(result, Decoded) else Decoded(result)
        symbols, not_finite, _ = decide(checked("", result.symbols, s0.shape)[None])
        if np.shape(result.diverged):
            raise InputError(f"decoder {name} returns diverged of shape {np.shape(result.diverged)}; allowed: one flag")
        states = llr = None
        if self.keeps_states:
            if result.states is None:
                raise InputError(f"decoder {name} has no states; let it return a Decoded that has them")
            states = checked(" as states", result.states, (*(np.shape(result.states) or (1,))[:1], len(s0)))
        if result.llr is not None:
            llr = checked(" as llr", result.llr, s0.shape)
        return Decoded(symbols[0], not_finite[0] | jnp.asarray(result.diverged, bool), states, llr)


def users_decoder(system: System, function: DecoderFunction, states: bool) -> Function:
    """The function is traced at every call, and compiled again only if it has changed."""
    y = np.zeros(len(system.layout.sensors.positions), complex if system.channel.complex_output else float)
    arguments = Function(system, function, states, ""), y, np.zeros(system.code.n), 1.0
    digest, _ = fingerprint(f"decoder {name_of(function)}", Function.one_word, *arguments)
    return Function(system, function, states, digest)
