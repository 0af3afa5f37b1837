"""Decoding with the live Julia reference."""

from collections.abc import Callable
from typing import Any

import numpy as np

from pdecode import limits
from pdecode.channels.base import is_reversible
from pdecode.channels.kinds import kind_of
from pdecode.decoders.backprop import check_reversible
from pdecode.decoders.base import Decoded
from pdecode.decoders.catalogue import DECODERS
from pdecode.decoders.decoding import decode_arguments, with_is_codeword
from pdecode.errors import InputError, shown, shown_size, unknown
from pdecode.files.access import PathLike, reading
from pdecode.julia import bridge
from pdecode.julia.starting import one_line
from pdecode.model.noise import checked_snr, noise_level
from pdecode.model.port_settings import port_settings
from pdecode.model.system import System, up_to_date
from pdecode.numerics.precision import Array, call

_DECODERS = [name for name in DECODERS if name != "list"]
_FLOAT_BYTES = 8
_GIB = 2**30


def _has_own_noise(system: System) -> bool:
    return not isinstance(system.noise, str)


def check_has_reference(system: System) -> None:
    has_own_channel = not kind_of(system.channel)
    if has_own_channel or _has_own_noise(system):
        raise InputError(
            "the Julia reference has no copy of a user's own channel or noise; write its solver in Julia, as a twin"
        )


def _runs_backwards(system: System, decoder: str) -> bool:
    channel = system.channel
    if decoder == "backprop":
        return True
    if decoder in ("ls", "bp"):
        return not channel.linear
    if decoder == "turbo":  # which starts from back-propagation too, wherever it can
        return not channel.linear and is_reversible(channel) and system.layout.sensors.everywhere
    return False


def _check_decoder(system: System, decoder: str) -> None:
    if decoder not in _DECODERS:
        raise _no_such_decoder(decoder)
    if _runs_backwards(system, decoder):
        check_reversible(system, decoder)


def _no_such_decoder(decoder: object) -> InputError:
    if not isinstance(decoder, str):
        name = shown(decoder)
    elif decoder in DECODERS:
        name = decoder
    else:
        return unknown("decoder", decoder, _DECODERS)
    return InputError(f"the Julia reference has no decoder {name}; allowed: {', '.join(_DECODERS)}")


def _check_size(system: System, decoder: str) -> None:
    """The reference is written to be read, and keeps H, the pulses and the codebook as dense tables."""
    n = system.code.n
    allowed = f"allowed: {limits.ARRAY_BYTES / _GIB:g} GiB, so use JAX or a shorter code"
    table_bytes = _FLOAT_BYTES * n * max(system.channel.samples, system.code.matrix.shape[0])
    if table_bytes > limits.ARRAY_BYTES:
        size = shown_size(table_bytes)
        raise InputError(f"the Julia reference would need a table of {size} for n = {n:,}; {allowed}")
    if decoder == "ml" and _codebook_bytes(system) > limits.ARRAY_BYTES:
        raise InputError(f"decoder ml in Julia would keep the readings of 2^{system.code.k} codewords; {allowed}")


def _codebook_bytes(system: System) -> int:
    """Of every codeword, with its readings."""
    reading_floats = len(system.layout.sensors.positions)
    if system.channel.complex_output:
        reading_floats *= 2
    return 2**system.code.k * _FLOAT_BYTES * (system.code.n + reading_floats)


def _loaded_twin(file: PathLike, system: System, decoder: str) -> Any:
    if _has_own_noise(system):
        raise InputError("the Julia reference has no copy of a user's own noise; allowed: gaussian, laplacian")
    backwards = _runs_backwards(system, decoder)
    with reading(file) as path:
        path.open("rb").close()  # so that a file that cannot be read is refused as any other is
        if path.suffix.lower() != ".jl":
            raise InputError("it is no twin; allowed: a .jl file that defines propagate(p, u0)")
        try:
            twin = bridge.load_twin(path, backwards)
        except bridge.JuliaError as failure:
            raise InputError(f"it cannot be loaded: {one_line(failure)}") from None
        if twin.propagate is None:
            raise InputError("it does not define propagate(p, u0)")
        if twin.backpropagate is None and backwards:
            raise InputError(f"decoder {decoder} runs the channel backwards, so it must define backpropagate(p, u)")
    return twin


def decode_with_julia(
    system: System,
    y: Array,
    s0: Array | None = None,
    *,
    decoder: str = "gf",
    states: bool = False,
    seed: int = 0,
    snr_db: float | None = None,
    twin: PathLike | None = None,
) -> Decoded:
    """`pdecode.decode`, done by the Zygote reference a word at a time. It needs a live Julia.

    Args:
        system: what the decoder believes of the code, the pulses and the channel.
        y: the observations (…, sensors).
        s0: the first states (…, n) of `gf` and `gf-exact`. By default they are drawn as `decode` draws them.
        decoder: the name of any of our decoders but "list".
        states: whether to return every state too, which `gf` and `gf-exact` can.
        seed: fixes the draw of s0.
        snr_db: 10 log₁₀(1/σ²) at a sensor. Without it, a decoder that needs σ estimates it from each word.
        twin: a Julia file whose `propagate(p, u0)` solves the channel. A channel of your own needs one.

    Returns:
        A Decoded, with `symbols`, `diverged` and `is_codeword`, and with `states` and `llr` where there are any.
    """
    system = up_to_date(system)
    _check_decoder(system, decoder)
    _check_size(system, decoder)
    if twin is None:
        check_has_reference(system)
    arguments = decode_arguments(system, y, s0, decoder, states, seed)
    p = _settings(system)
    sigma = _sigma(system, snr_db)
    solver = None
    if twin is not None:
        solver = _loaded_twin(twin, system, decoder)

    def run(ys: np.ndarray, starts: np.ndarray) -> Decoded:
        if not len(ys):
            raise InputError("y holds no word; allowed: one or more")
        dtype = np.complex128 if system.channel.complex_output else np.float64
        try:
            decode_word = bridge.decoder(p, decoder, sigma, solver)
            return _decode_each(decode_word, np.asarray(ys, dtype), np.asarray(starts, np.float64), states)
        except bridge.JuliaError as failure:
            reason = one_line(failure).removeprefix("not checked: ")
            raise InputError(f"the Julia reference could not decode this input: {reason}") from None

    return with_is_codeword(system, call(run, *arguments))


def _settings(system: System) -> dict[str, Any]:
    return port_settings(system) | {
        "bp_iterations": system.bp_iterations,
        "system_window": system.window,
        "system_bandwidth": system.bandwidth,  # even None, or a twin's own field of that name would count
    }


def _sigma(system: System, snr_db: float | None) -> float | None:
    """The σ that a decoder is told, or None if it must estimate one. An SNR leaves out a channel's own noise."""
    if snr_db is None:
        return None
    sigma = noise_level(checked_snr(snr_db))
    if system.channel.noise_shape:
        return None
    return sigma


def _decode_each(
    decode_word: Callable[..., tuple[np.ndarray, ...]], ys: np.ndarray, starts: np.ndarray, keep_states: bool
) -> Decoded:
    symbols = []
    diverged = []
    details = []  # the states or the LLRs, from a decoder that has either
    for y, s0 in zip(ys, starts):
        word_symbols, word_diverged, *extras = decode_word(y, s0)
        symbols.append(word_symbols)
        diverged.append(word_diverged)
        for extra in extras:
            is_llr = extra.ndim < 2  # the states are a matrix
            if is_llr or keep_states:
                details.append(extra)
    if not details:
        return Decoded(np.array(symbols), np.array(diverged))
    if keep_states:
        return Decoded(np.array(symbols), np.array(diverged), states=np.array(details))
    return Decoded(np.array(symbols), np.array(diverged), llr=np.array(details))
