"""`decode`: checking its arguments, and running a decoder on any number of words."""

import inspect
import math
from typing import Any

import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.decoders.base import Decoded, Decoder, run
from pdecode.decoders.catalogue import DECODERS, WITH_STATES
from pdecode.decoders.function import DecoderFunction, name_of, users_decoder
from pdecode.decoders.scale import warn_if_off_scale
from pdecode.decoders.stability import warn_if_unstable
from pdecode.errors import InputError, shown, unknown, whole
from pdecode.model import stages
from pdecode.model.channel_check import check_channel
from pdecode.model.noise import checked_snr, noise_level
from pdecode.model.potential import code_potential
from pdecode.model.system import System, observation, state, up_to_date
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import Argument, Array, call, checked, on_host
from pdecode.numerics.trees import is_traced, number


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
        check_channel(system, runs_backwards=decoder in ("backprop", "ls", "bp"))
        return _built(system, name=decoder, states=states, narrow=dtype == np.float32)
    check_channel(system)
    return users_decoder(system, decoder, states)


def decode_arguments(
    system: System, y: Array, s0: Array | None, decoder: str | DecoderFunction, states: bool, seed: int
) -> tuple[Argument, Argument]:
    """y and s0 for any back end, with s0 drawn from N(0, sigma_s²) if it is not given."""
    y = checked(observation(system, y))
    shape = *y.shape[:-1], system.code.n
    check_decoder(decoder)
    if states and isinstance(decoder, str) and decoder not in WITH_STATES:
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


def with_is_codeword(system: System, result: Decoded) -> Decoded:
    symbols = result.symbols
    if isinstance(symbols, np.ndarray):
        return result._replace(is_codeword=~system.code.syndrome(symbols < 0).any(-1))
    unmet = stages.potential(code_potential(system.code, 0.0, 1.0), symbols.reshape(-1, system.code.n))
    return result._replace(is_codeword=unmet.reshape(symbols.shape[:-1]) == 0)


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
    """Decide which words were sent.

    Args:
        system: what the decoder believes of the code, the pulses and the channel.
        y: the observations (…, sensors).
        s0: the first states (…, n) of `gf` and `gf-exact`. By default they are drawn from N(0, sigma_s²).
        decoder: "gf" (the paper's), "gf-exact", "peak", "backprop", "ls", "mmse", "ml", "list", "bp", "mmse-bp",
            "turbo", or a JAX function f(system, y, s0, sigma) of one word, which returns n values or a Decoded.
        states: whether to return every state too. `gf`, `gf-exact` and a function that gives states can.
        seed: fixes the draw of s0.
        snr_db: 10 log₁₀(1/σ²) at a sensor. Without it, a decoder that needs σ estimates it from each word.

    Returns:
        A Decoded, with `symbols`, `diverged` and `is_codeword`, and with `states` and `llr` where there are any.

    Example:
        >>> system = pdecode.load_system("heat-demo")
        >>> sent, y, s0 = pdecode.simulate(system, snr_db=20, words=2)
        >>> result = pdecode.decode(system, y, s0)
        >>> np.array_equal(result.symbols, sent), result.is_codeword.tolist()
        (True, [True, True])
    """
    system = up_to_date(system)
    arguments = decode_arguments(system, y, s0, decoder, states, seed)
    if snr_db is not None:
        snr_db = number("snr_db", snr_db) if is_traced(snr_db) else checked_snr(snr_db)
    sigma = None if snr_db is None or system.channel.noise_shape else noise_level(snr_db)
    result = decoded(system, decoder, states, sigma, *arguments)
    if decoder == "gf":
        warn_if_unstable(system)
    warn_if_off_scale(system, arguments[0].value)
    return with_is_codeword(system, result)
