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
    """A user's noise has no name, so it is known by what it draws from a fixed seed, and by its loss on that."""
    noise = system.noise
    if not isinstance(noise, Noise):
        return noise
    sensors = len(system.layout.sensors.positions)
    y = noise.draw(np.random.default_rng(0), 1, sensors, system.channel.complex_output)
    readings = 2 + probe(sensors)[None]
    with eager_float64():
        loss = noise.losses(jnp.asarray(y), jnp.asarray(readings, y.dtype))
    return f"custom {signature(y)} {signature(loss)}"


def description(system: System) -> dict[str, Any]:
    """Everything that decides this system's results. Optional settings are left out while they are not used."""
    described = {
        **system.channel.described(),
        "n": system.code.n,
        "checks": [" ".join(map(str, row)) for row in index_lists(system.code.matrix)],
        "noise": _noise_name(system),
    }
    for name in SYSTEM_KEYS:
        if name in ("code", "noise"):
            continue
        value = getattr(system, name)
        is_unused = name in OPTIONAL_KEYS and value == DEFAULTS[name]
        if not is_unused:
            described[name] = np.asarray(value).tolist()
    return described
