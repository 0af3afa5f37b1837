"""`decode`: checking its arguments, and running a decoder on any number of words."""

import inspect
import math
import warnings
from dataclasses import replace
from typing import Any

import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.decoders.base import Decoded, Decoder, run
from pdecode.decoders.catalogue import DECODERS, RUN_BACKWARDS, WITH_STATES
from pdecode.decoders.flow import Flow
from pdecode.decoders.function import DecoderFunction, name_of, users_decoder
from pdecode.decoders.misfit import overrange, unexplained
from pdecode.decoders.scale import off_scale
from pdecode.decoders.stability import warn_if_unstable
from pdecode.errors import InputError, shown, shown_size, unknown, whole
from pdecode.model import stages
from pdecode.model.channel_check import check_channel
from pdecode.model.noise import checked_snr, noise_level
from pdecode.model.potential import code_potential
from pdecode.model.system import System, observation, state, up_to_date
from pdecode.numerics.memo import memoized
from pdecode.numerics.precision import Argument, Array, call, checked, on_host
from pdecode.numerics.trees import is_traced, number

_LARGEST_SEED = 2**63 - 1


def check_decoder(decoder: Any) -> None:
    """Refuse what is neither one of our decoders' names nor a function of the right arguments."""
    if callable(decoder) and not isinstance(decoder, str):
        _check_signature(decoder)
    elif decoder not in list(DECODERS):  # in a list, as what was given may have no hash
        raise unknown("decoder", decoder, DECODERS)


def _check_signature(decoder: Any) -> None:
    try:
        inspect.signature(decoder).bind("system", "y", "s0", "sigma")
    except TypeError:
        raise InputError(f"decoder {shown(name_of(decoder))} must take the arguments (system, y, s0, sigma)") from None
    except ValueError:  # it has no signature to check
        pass


@memoized
def _built(system: System, *, name: str, states: bool, narrow: bool) -> Decoder:
    build = DECODERS[name]
    if states:
        decoder = build(system, states=True)
    else:
        decoder = build(system)
    return on_host(decoder, narrow)


def prepared(system: System, decoder: str | DecoderFunction, dtype: Any, states: bool = False) -> Decoder:
    """The decoder's tables for this system, in the precision of the words that it will get."""
    if isinstance(decoder, str):
        check_channel(system, runs_backwards=decoder in RUN_BACKWARDS)
        return _built(system, name=decoder, states=states, narrow=dtype == np.float32)
    check_channel(system)
    return users_decoder(system, decoder, states)


def decode_arguments(
    system: System, y: Array, s0: Array | None, decoder: str | DecoderFunction, states: bool, seed: int
) -> tuple[Argument, Argument]:
    """y and s0 for any back end, with s0 drawn from N(0, sigma_s²) if it is not given."""
    y = checked(observation(system, y))
    shape = (*y.shape[:-1], system.code.n)
    check_decoder(decoder)
    if states:
        _check_can_keep_states(system, decoder, shape)
    if s0 is None:
        s0 = _drawn_first_states(system, shape, y.dtype, seed)
    return observation(system, y), state(system, "s0", s0)


def _check_can_keep_states(system: System, decoder: str | DecoderFunction, shape: tuple[int, ...]) -> None:
    if isinstance(decoder, str) and decoder not in WITH_STATES:
        raise InputError(f"decoder {decoder} has no states; allowed with states: {', '.join(WITH_STATES)}")
    size = 8 * math.prod(shape) * (system.iterations + 1)  # in float64
    if size > limits.ARRAY_BYTES:
        raise InputError(
            f"the states would take {shown_size(size)}; allowed: {limits.ARRAY_BYTES / 2**30:g} GiB, "
            "so decode fewer words at a time"
        )


def _drawn_first_states(system: System, shape: tuple[int, ...], y_dtype: Any, seed: int) -> Array:
    """Draws from N(0, sigma_s²), in the precision of y."""
    rng = np.random.default_rng(whole("seed", seed, 0, _LARGEST_SEED))
    s0 = system.sigma_s * rng.standard_normal(shape)
    y_has_precision = y_dtype.kind in "fc"
    if y_has_precision and s0.dtype == np.float64:
        return s0.astype(jnp.finfo(y_dtype).dtype)
    return s0


def decoded(system: System, decoder: str | DecoderFunction, states: bool, sigma: Any, *arguments: Argument) -> Decoded:
    """`decode`, once its arguments are known to be valid."""

    def on_words(y: Array, s0: Array) -> Decoded:
        tables = prepared(system, decoder, s0.dtype, states)
        if states and isinstance(tables, Flow) and is_traced((tables, y, s0)):
            tables = replace(tables, is_differentiated=True)
        return run(tables, y, s0, sigma)

    return call(on_words, *arguments, settings=(system, sigma))


def with_is_codeword(system: System, result: Decoded) -> Decoded:
    """The result, with `is_codeword` filled in."""
    symbols = result.symbols
    if isinstance(symbols, np.ndarray):
        syndrome = system.code.syndrome(symbols < 0)
        return result._replace(is_codeword=~syndrome.any(-1))
    # JAX's arrays may be traced, so they go through the potential's parity term, which is 0 just at codewords.
    parity_term = code_potential(system.code, 0.0, 1.0)
    penalty = stages.potential(parity_term, symbols.reshape(-1, system.code.n))
    return result._replace(is_codeword=penalty.reshape(symbols.shape[:-1]) == 0)


def _known_sigma(system: System, snr_db: Any) -> Any:
    """The noise's level at a sensor, or None if the decoder must estimate it."""
    if snr_db is None:
        return None
    if is_traced(snr_db):
        snr_db = number("snr_db", snr_db)
    else:
        snr_db = checked_snr(snr_db)
    if system.channel.noise_shape:  # noise arises along the channel too, so the SNR does not give its level
        return None
    return noise_level(snr_db)


def warn_of_strange_readings(system: System, y: Array, result: Decoded, sigma: Any) -> None:
    """Traced values cannot be judged, and a user's noise may look like anything."""
    if is_traced((system.channel, y, result.symbols, sigma)) or np.size(y) == 0:
        return
    words = np.asarray(y).reshape(-1, np.shape(y)[-1])
    symbols = np.asarray(result.symbols).reshape(-1, system.code.n)
    if isinstance(system.noise, str):
        complaint = overrange(system, words) or off_scale(system, words) or unexplained(system, words, symbols, sigma)
    else:
        complaint = off_scale(system, words)
    if complaint is not None:
        warnings.warn(complaint, stacklevel=3)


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
            "turbo", "trellis", or a JAX function f(system, y, s0, sigma) of one word, which returns n values or a
            Decoded.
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
    y_argument, s0_argument = decode_arguments(system, y, s0, decoder, states, seed)
    sigma = _known_sigma(system, snr_db)
    result = decoded(system, decoder, states, sigma, y_argument, s0_argument)
    if decoder == "gf":
        warn_if_unstable(system)
    warn_of_strange_readings(system, y_argument.value, result, sigma)
    return with_is_codeword(system, result)
