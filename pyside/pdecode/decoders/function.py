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

_NOISE_FIT_STEPS = 40


def name_of(decoder: str | DecoderFunction) -> str:
    """What results call a decoder."""
    if isinstance(decoder, str):
        return decoder
    inner = getattr(decoder, "func", decoder)  # a functools.partial has no name of its own
    fallback = getattr(inner, "__name__", type(decoder).__name__)
    return str(getattr(decoder, "__name__", fallback))


@pytree
class Function:
    system: System
    function: DecoderFunction = static()
    keeps_states: bool = static()
    digest: str = static()  # of the function's trace, so that it is compiled anew when that changes

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        def on_chunk(y: Readings, s0: Symbols) -> Decoded:
            if sigma is None:
                levels = self._noise_levels(y)
            else:
                levels = jnp.full(len(y), constant(sigma, y))
            return jax.vmap(self.one_word)(y, s0, levels)

        chunk = forward_model(self.system.channel, self.system.layout).chunk
        return in_chunks(on_chunk, chunk, y, s0)

    def _noise_levels(self, y: Readings) -> PerWord:
        """σ² = ‖residual‖² / (degrees of freedom), after a fit of the symbols.

        XLA drops this if the function does not use it.
        """
        fit = cube_fit(self.system)
        s = fit(y, steps=_NOISE_FIT_STEPS)
        residual = y - fit.forward.transmit(jnp.clip(s, -1, 1))
        # Each symbol that is free to move has absorbed one real number of the noise.
        free_symbols = (jnp.abs(s) < 1).sum(1)
        reals_a_reading = 2 if jnp.iscomplexobj(residual) else 1
        absorbed = free_symbols / reals_a_reading
        misfit = (jnp.abs(residual) ** 2).sum(1)
        degrees_of_freedom = jnp.maximum(y.shape[1] - absorbed, 1)
        return constant(jnp.sqrt(misfit / degrees_of_freedom), y)

    def one_word(self, y: Any, s0: PerSymbol, sigma: Any) -> Decoded:
        """Call the function, and check what it returns."""
        name = name_of(self.function)
        result = self.function(self.system, y, s0, sigma)
        if not isinstance(result, Decoded):
            result = Decoded(result)

        estimate = _checked_array(name, "", result.symbols, s0.shape, like=s0)
        decision = decide(estimate[None])
        if np.shape(result.diverged) != ():
            raise InputError(f"decoder {name} returns diverged of shape {np.shape(result.diverged)}; allowed: one flag")
        states = None
        if self.keeps_states:
            states = _checked_states(name, result.states, s0)
        llr = None
        if result.llr is not None:
            llr = _checked_array(name, " as llr", result.llr, s0.shape, like=s0)
        symbols = decision.symbols[0]
        diverged = decision.diverged[0] | jnp.asarray(result.diverged, bool)
        return Decoded(symbols, diverged, states, llr)


def _checked_array(name: str, role: str, values: Any, shape: tuple[int, ...], like: Any) -> Any:
    """A real array of this shape that decoder `name` returned, in the precision of `like`."""
    if not hasattr(values, "dtype"):
        raise InputError(f"decoder {name} returns a {type(values).__name__}{role}; allowed: an array {shape}")
    if values.shape != shape or values.dtype.kind not in "if":
        raise InputError(f"decoder {name} returns {values.dtype} {values.shape}{role}; allowed: real {shape}")
    return constant(jnp.asarray(values), like)


def _checked_states(name: str, states: Any, s0: PerSymbol) -> Any:
    """There may be any number of states."""
    if states is None:
        raise InputError(f"decoder {name} has no states; let it return a Decoded that has them")
    shape = np.shape(states)
    count = shape[0] if shape else 1
    return _checked_array(name, " as states", states, (count, len(s0)), like=s0)


def users_decoder(system: System, function: DecoderFunction, states: bool) -> Function:
    """The function is traced at every call, and compiled again only if it has changed."""
    dtype = complex if system.channel.complex_output else float
    y = np.zeros(len(system.layout.sensors.positions), dtype)
    s0 = np.zeros(system.code.n)
    sigma = 1.0
    without_digest = Function(system, function, states, digest="")
    digest, _ = fingerprint(f"decoder {name_of(function)}", Function.one_word, without_digest, y, s0, sigma)
    return Function(system, function, states, digest)
