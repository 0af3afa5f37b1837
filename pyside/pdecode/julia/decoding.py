"""Decoding with the live Julia reference."""

from typing import Any

import numpy as np

from pdecode import limits
from pdecode.channels.base import is_reversible
from pdecode.channels.kinds import kind_of
from pdecode.decoders.backprop import check_reversible
from pdecode.decoders.base import Decoded
from pdecode.decoders.catalogue import DECODERS
from pdecode.decoders.decoding import decode_arguments, with_is_codeword
from pdecode.errors import InputError, shown, unknown
from pdecode.files.access import PathLike, reading
from pdecode.julia import bridge
from pdecode.julia.starting import one_line
from pdecode.model.noise import checked_snr, noise_level
from pdecode.model.port_settings import port_settings
from pdecode.model.system import System, up_to_date
from pdecode.numerics.precision import Array, call

_DECODERS = [name for name in DECODERS if name != "list"]


def check_has_reference(system: System) -> None:
    if not kind_of(system.channel) or not isinstance(system.noise, str):
        raise InputError(
            "the Julia reference has no copy of a user's own channel or noise; write its solver in Julia, as a twin"
        )


def _runs_backwards(system: System, decoder: str) -> bool:
    channel = system.channel
    if decoder == "turbo":  # which starts from back-propagation too, wherever it can
        return not channel.linear and is_reversible(channel) and system.layout.sensors.everywhere
    return decoder == "backprop" or (decoder in ("ls", "bp") and not channel.linear)


def _check_decoder(system: System, decoder: str) -> None:
    if decoder not in _DECODERS:
        if isinstance(decoder, str) and decoder not in DECODERS:
            raise unknown("decoder", decoder, _DECODERS)
        name = decoder if isinstance(decoder, str) else shown(decoder)
        raise InputError(f"the Julia reference has no decoder {name}; allowed: {', '.join(_DECODERS)}")
    if _runs_backwards(system, decoder):
        check_reversible(system, decoder)


def _check_size(system: System, decoder: str) -> None:
    """The reference is written to be read, and keeps H, the pulses and the codebook as dense tables."""
    n, most = system.code.n, f"allowed: {limits.ARRAY_BYTES / 2**30:g} GiB, so use JAX or a shorter code"
    if (size := 8 * n * max(system.channel.samples, system.code.matrix.shape[0])) > limits.ARRAY_BYTES:
        raise InputError(f"the Julia reference would need a table of {size / 2**30:.1f} GiB for n = {n:,}; {most}")
    width = n + len(system.layout.sensors.positions) * (1 + system.channel.complex_output)
    if decoder == "ml" and 2**system.code.k * 8 * width > limits.ARRAY_BYTES:
        raise InputError(f"decoder ml in Julia would keep the readings of 2^{system.code.k} codewords; {most}")


def _loaded_twin(file: PathLike, system: System, decoder: str) -> Any:
    if not isinstance(system.noise, str):
        raise InputError("the Julia reference has no copy of a user's own noise; allowed: gaussian, laplacian")
    with reading(file) as path:
        path.open("rb").close()
        if path.suffix.lower() != ".jl":
            raise InputError("it is no twin; allowed: a .jl file that defines propagate(p, u0)")
        try:
            twin = bridge.load_twin(path, _runs_backwards(system, decoder))
        except bridge.JuliaError as failure:
            raise InputError(f"it cannot be loaded: {one_line(failure)}") from None
        if twin.propagate is None:
            raise InputError("it does not define propagate(p, u0)")
        if twin.backpropagate is None and _runs_backwards(system, decoder):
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
    p = port_settings(system) | {"bp_iterations": system.bp_iterations}
    p["system_bandwidth"] = system.bandwidth  # even None, or a twin's own field of that name would count
    sigma = None if snr_db is None else noise_level(checked_snr(snr_db))
    solver = None if twin is None else _loaded_twin(twin, system, decoder)

    def run(ys: np.ndarray, starts: np.ndarray) -> Decoded:
        if not len(ys):
            raise InputError("y holds no word; allowed: one or more")
        wide = np.complex128 if system.channel.complex_output else np.float64
        try:
            one = bridge.decoder(p, decoder, None if system.channel.noise_shape else sigma, solver)
            words = zip(np.asarray(ys, wide), np.asarray(starts, np.float64))
            symbols, diverged, *more = zip(*(_wanted(one(*word), states) for word in words))
        except bridge.JuliaError as failure:
            reason = one_line(failure).removeprefix("not checked: ")
            raise InputError(f"the Julia reference could not decode this input: {reason}") from None
        rest = {"states" if states else "llr": np.array(part) for part in more}
        return Decoded(np.array(symbols), np.array(diverged), **rest)

    return with_is_codeword(system, call(run, *arguments))


def _wanted(result: tuple[np.ndarray, ...], states: bool) -> tuple[np.ndarray, ...]:
    """One word's result, without its states, which are its only matrix, unless they are asked for."""
    return tuple(part for part in result if states or part.ndim < 2)
