"""`decode`: checking its arguments, and running a decoder on any number of words."""

import inspect
import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.decoders.base import Decoded, Decoder, run
from pdecode.decoders.catalogue import DECODERS, WITH_STATES
from pdecode.decoders.function import DecoderFunction, Function, name_of
from pdecode.decoders.stability import warn_if_unstable
from pdecode.errors import InputError, shown, unknown, whole
from pdecode.model.noise import checked_snr, noise_level
from pdecode.model.system import System, observation, state
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import Argument, Array, call, checked, on_host
from pdecode.numerics.trees import Key, is_traced, number


def check_decoder(decoder: Any) -> None:
    if isinstance(decoder, str) or not callable(decoder):
        if decoder not in list(DECODERS):
            raise unknown("decoder", decoder, DECODERS)
        return
    try:
        inspect.signature(decoder).bind("system", "y", "s0", "sigma")
    except TypeError:
        raise InputError(f"decoder {shown(name_of(decoder))} must take the arguments (system, y, s0, sigma)") from None
    except ValueError:  # it has no signature to check
        pass


@memoized
def _built(system: System, *, name: str, states: bool, narrow: bool) -> Decoder:
    return on_host(DECODERS[name](system, **{"states": True} if states else {}), narrow)


def prepared(system: System, decoder: str | DecoderFunction, dtype: Any, states: bool = False) -> Decoder:
    """The decoder's tables for this system, in the precision of the words that it will get."""
    if isinstance(decoder, str):
        return _built(system, name=decoder, states=states, narrow=dtype == np.float32)
    return Function(system, Key(decoder))


def decode_arguments(
    system: System, y: Array, s0: Array | None, decoder: str | DecoderFunction, states: bool, seed: int
) -> tuple[Argument, Argument]:
    """y and s0 for any back end, with s0 drawn from N(0, sigma_s²) if it is not given."""
    y = checked(observation(system, y))
    shape = *y.shape[:-1], system.code.n
    check_decoder(decoder)
    if states and decoder not in WITH_STATES:
        raise InputError(f"decoder {name_of(decoder)} has no states; allowed with states: {', '.join(WITH_STATES)}")
    if states and (size := 8 * math.prod(shape) * (system.iterations + 1)) > limits.ARRAY_BYTES:
        raise InputError(
            f"the states would take {size / 2**30:.1f} GiB; allowed: {limits.ARRAY_BYTES / 2**30:g} GiB, "
            "so decode fewer words at a time"
        )
    if s0 is None:
        s0 = system.sigma_s * np.random.default_rng(whole("seed", seed, 0, 2**63 - 1)).standard_normal(shape)
        s0 = s0.astype(jnp.finfo(y.dtype).dtype) if y.dtype.kind in "fc" and s0.dtype == np.float64 else s0
    return observation(system, y), state(system, "s0", s0)


def decoded(system: System, decoder: str | DecoderFunction, states: bool, sigma: Any, *arguments: Argument) -> Decoded:
    """`decode`, once its arguments are known to be valid."""

    def on_words(y: Array, s0: Array) -> Decoded:
        return run(prepared(system, decoder, s0.dtype, states), y, s0, sigma)

    return call(on_words, *arguments, settings=(system, sigma))


def decode(
    system: System,
    y: Array,
    s0: Array | None = None,
    *,
    decoder: str | DecoderFunction = "gf",
    states: bool = False,
    seed: int = 0,
    snr_db: float | None = None,
) -> Decoded:
    """Decode the observations y (…, sensors), with a named decoder or a function f(system, y, s0, sigma).

    `gf` and `gf-exact` start from s0 (…, n), or else from a draw that `seed` fixes, and with `states`
    they return their whole trajectories. Without `snr_db`, a decoder that needs the noise's level
    estimates it from each word.
    """
    arguments = decode_arguments(system, y, s0, decoder, states, seed)
    if snr_db is not None:
        snr_db = number("snr_db", snr_db) if is_traced(snr_db) else checked_snr(snr_db)
    if decoder == "gf":
        warn_if_unstable(system)
    return decoded(system, decoder, states, None if snr_db is None else noise_level(snr_db), *arguments)
