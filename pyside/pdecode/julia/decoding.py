"""Decoding with the live Julia reference."""

import numpy as np

from pdecode.decoders.backprop import check_reversible
from pdecode.decoders.base import Decoded
from pdecode.decoders.decoding import DECODERS, decode_arguments
from pdecode.errors import InputError, unknown
from pdecode.julia import bridge
from pdecode.model.description import port_settings
from pdecode.model.system import System
from pdecode.numerics.precision import Array, call

_DECODERS = ("gf", "gf-exact", "peak", "backprop")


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
    """`pdecode.decode`, done by the Zygote reference a word at a time. It has gf, gf-exact, peak and backprop."""
    if decoder not in DECODERS:
        raise unknown("decoder", decoder, _DECODERS)
    if decoder not in _DECODERS:
        raise InputError(f"the Julia reference has no decoder {decoder}; allowed: {', '.join(_DECODERS)}")
    if decoder == "backprop":
        check_reversible(system, decoder)

    def run(ys: np.ndarray, starts: np.ndarray) -> Decoded:
        if not len(ys):
            raise InputError("y holds no word; allowed: one or more")
        one = bridge.decoder(port_settings(system), decoder)
        wide = np.complex128 if system.channel.complex_output else np.float64
        results = [one(*word)[: 2 + states] for word in zip(np.asarray(ys, wide), np.asarray(starts, np.float64))]
        return Decoded(*map(np.array, zip(*results)))

    return call(run, *decode_arguments(system, y, s0, decoder, states, seed))
