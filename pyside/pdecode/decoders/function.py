"""A user's own decoder: a JAX function of one word."""

from collections.abc import Callable
from typing import Any

import jax
import jax.numpy as jnp

from pdecode.decoders.base import Decoded, decide, in_chunks
from pdecode.decoders.cube import cube_fit
from pdecode.errors import InputError
from pdecode.model.forward import forward_model
from pdecode.model.system import System
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Number, PerSymbol, Readings, Symbols
from pdecode.numerics.trees import Key, pytree, static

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
    function: Key = static()

    def __call__(self, y: Readings, s0: Symbols, sigma: Number | None) -> Decoded:
        levels = cube_fit(self.system).noise_level(y, sigma)  # XLA drops whatever of this is not used
        chunk = forward_model(self.system.channel, self.system.layout).chunk
        return decide(in_chunks(jax.vmap(self._one), chunk, y, s0, levels[:, None]))

    def _one(self, y: Any, s0: PerSymbol, sigma: Any) -> PerSymbol:
        name = name_of(self.function.value)
        try:
            values = self.function.value(self.system, y, s0, sigma[0])
        except (jax.errors.JAXTypeError, jax.errors.JAXIndexError) as failure:
            raise InputError(f"decoder {name} cannot be traced; write it with jax.numpy") from failure
        if not hasattr(values, "dtype"):
            raise InputError(f"decoder {name} returns a {type(values).__name__}; allowed: an array of n real values")
        if values.shape != s0.shape or values.dtype.kind not in "if":
            raise InputError(f"decoder {name} returns {values.dtype} {values.shape}; allowed: real {s0.shape}")
        return constant(jnp.asarray(values), s0)
