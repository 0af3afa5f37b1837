"""Decoding with the live Julia reference."""

import numpy as np

from pdecode import limits
from pdecode.decoders.backprop import check_reversible
from pdecode.decoders.base import Decoded
from pdecode.decoders.decoding import DECODERS, decode_arguments
from pdecode.errors import InputError, shown, unknown
from pdecode.julia import bridge
from pdecode.julia.starting import one_line
from pdecode.model.description import port_settings
from pdecode.model.noise import checked_snr, noise_level
from pdecode.model.system import System
from pdecode.numerics.precision import Array, call

_DECODERS = ("gf", "gf-exact", "peak", "backprop", "ls", "ml", "bp", "turbo")


def _check_decoder(system: System, decoder: str) -> None:
    if decoder not in _DECODERS:
        if isinstance(decoder, str) and decoder not in DECODERS:
            raise unknown("decoder", decoder, _DECODERS)
        name = decoder if isinstance(decoder, str) else shown(decoder)
        raise InputError(f"the Julia reference has no decoder {name}; allowed: {', '.join(_DECODERS)}")
    if decoder == "backprop" or (decoder in ("ls", "bp") and not system.channel.linear):
        check_reversible(system, decoder)


def _check_size(system: System, decoder: str) -> None:
    """The reference is written to be read, and keeps H, the pulses and the codebook as dense tables."""
    n, most = system.code.n, f"allowed: {limits.ARRAY_BYTES / 2**30:g} GiB, so use JAX or a shorter code"
    if (size := 8 * n * max(system.channel.samples, system.code.matrix.shape[0])) > limits.ARRAY_BYTES:
        raise InputError(f"the Julia reference would need a table of {size / 2**30:.1f} GiB for n = {n:,}; {most}")
    width = n + len(system.layout.sensors.positions) * (1 + system.channel.complex_output)
    if decoder == "ml" and 2**system.code.k * 8 * width > limits.ARRAY_BYTES:
        raise InputError(f"decoder ml in Julia would keep the readings of 2^{system.code.k} codewords; {most}")


def decode_with_julia(
    system: System,
    y: Array,
    s0: Array | None = None,
    *,
    decoder: str = "gf",
    states: bool = False,
    seed: int = 0,
    snr_db: float | None = None,
) -> Decoded:
    """`pdecode.decode`, done by the Zygote reference a word at a time. It has every named decoder but `list`."""
    _check_decoder(system, decoder)
    _check_size(system, decoder)
    p = port_settings(system) | {"bp_iterations": system.bp_iterations}
    sigma = None if snr_db is None else noise_level(checked_snr(snr_db))

    def run(ys: np.ndarray, starts: np.ndarray) -> Decoded:
        if not len(ys):
            raise InputError("y holds no word; allowed: one or more")
        wide = np.complex128 if system.channel.complex_output else np.float64
        has_llr = decoder in ("bp", "turbo")
        try:
            one = bridge.decoder(p, decoder, sigma)
            words = zip(np.asarray(ys, wide), np.asarray(starts, np.float64))
            parts = [*map(np.array, zip(*(one(*word)[: 2 + (states or has_llr)] for word in words)))]
        except bridge.JuliaError as failure:
            raise InputError(f"the Julia reference could not decode this input: {one_line(failure)}") from None
        return Decoded(parts[0], parts[1], llr=parts[2]) if has_llr else Decoded(*parts)

    return call(run, *decode_arguments(system, y, s0, decoder, states, seed))
