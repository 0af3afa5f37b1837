"""The decoders by name. A new one is a file with a `build(system)` function, and a line here."""

import math
from collections.abc import Callable

import jax.numpy as jnp
import numpy as np

from pdecode import limits
from pdecode.decoders import backprop, gf, gf_exact, ls, ml, ordered_statistics, peak
from pdecode.decoders.base import Decoded, Decoder
from pdecode.errors import InputError, unknown, whole
from pdecode.model.system import System
from pdecode.numerics.precision import Argument, Array, call, checked

DECODERS: dict[str, Callable[..., Decoder]] = {
    "gf": gf.build,
    "gf-exact": gf_exact.build,
    "peak": peak.build,
    "backprop": backprop.build,
    "ls": ls.build,
    "ml": ml.build,
    "list": ordered_statistics.build,
}
WITH_STATES = ("gf", "gf-exact")


def prepared(system: System, name: str, states: bool = False) -> Decoder:
    """The named decoder for this system, built once."""
    if name not in list(DECODERS):
        raise unknown("decoder", name, DECODERS)
    options = {"states": True} if states else {}
    return system._cached(f"decoder {name} {states}", lambda: DECODERS[name](system, **options))


def decode_arguments(
    system: System, y: Array, s0: Array | None, decoder: str, states: bool, seed: int
) -> tuple[Argument, Argument]:
    """y and s0 for any back end, with s0 drawn from N(0, sigma_s²) if it is not given."""
    y = checked(system._observation(y))
    shape = *y.shape[:-1], system.code.n
    if states and decoder in DECODERS and decoder not in WITH_STATES:
        raise InputError(f"decoder {decoder} has no states; allowed with states: {', '.join(WITH_STATES)}")
    if states and (size := 8 * math.prod(shape) * (system.iterations + 1)) > limits.ARRAY_BYTES:
        raise InputError(
            f"the states would take {size / 2**30:.1f} GiB; allowed: {limits.ARRAY_BYTES / 2**30:g} GiB, "
            "so decode fewer words at a time"
        )
    if s0 is None:
        s0 = np.random.default_rng(whole("seed", seed, 0, 2**63 - 1)).normal(0, system.sigma_s, shape)
        s0 = s0.astype(jnp.finfo(y.dtype).dtype) if y.dtype.kind in "fc" else s0
    return system._observation(y), system._state("s0", s0)


def decode(
    system: System,
    y: Array,
    s0: Array | None = None,
    *,
    decoder: str = "gf",
    states: bool = False,
    seed: int = 0,
) -> Decoded:
    """Decode the observations y (…, sensors).

    `gf` and `gf-exact` start from s0 (…, n), or else from a draw that `seed` fixes, and with `states`
    they return their whole trajectories.
    """
    arguments = decode_arguments(system, y, s0, decoder, states, seed)
    return call(prepared(system, decoder, states), *arguments)
