"""A system as plain data, by which saved results know it."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from pdecode.codes.encoder import index_lists
from pdecode.model.fields import DEFAULTS, OPTIONAL_KEYS, SYSTEM_KEYS
from pdecode.model.noise import Noise
from pdecode.model.system import System
from pdecode.numerics.precision import eager_float64
from pdecode.numerics.probing import probe, signature


def _noise_name(system: System) -> str:
    noise = system.noise
    if not isinstance(noise, Noise):
        return noise
    count = len(system.layout.sensors.positions)
    y = noise.draw(np.random.default_rng(0), 1, count, system.channel.complex_output)
    with eager_float64():
        loss = noise.losses(jnp.asarray(y), jnp.asarray(2 + probe(count)[None], y.dtype))
    return f"custom {signature(y)} {signature(loss)}"


def description(system: System) -> dict[str, Any]:
    """Everything that decides this system's results. Optional settings are left out while they are not used."""
    unused = [name for name in OPTIONAL_KEYS if getattr(system, name) == DEFAULTS[name]]
    names = [name for name in SYSTEM_KEYS if name not in ("code", "noise", *unused)]
    return {
        **system.channel.described(),
        "n": system.code.n,
        "checks": [" ".join(map(str, row)) for row in index_lists(system.code.matrix)],
        "noise": _noise_name(system),
        **{name: np.asarray(getattr(system, name)).tolist() for name in names},
    }
