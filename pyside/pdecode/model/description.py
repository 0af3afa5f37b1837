"""A system as plain data: for saved results, and for Julia and ports."""

from typing import Any

import jax.numpy as jnp
import numpy as np

from pdecode.channels.kinds import kind_of
from pdecode.codes.encoder import index_lists
from pdecode.errors import InputError
from pdecode.model.noise import Noise
from pdecode.model.settings import OPTIONAL
from pdecode.model.system import System
from pdecode.numerics.precision import eager_float64
from pdecode.numerics.probing import probe, signature

_ALGORITHM_1 = ("step_size", "gamma", "alpha", "beta", "iterations", "gradient_scale")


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
    names = ["positions", "pulse_width", "sensors", *_ALGORITHM_1, "sigma_s", "bp_iterations"]
    names += [name for name, usual in OPTIONAL.items() if getattr(system, name) != usual]
    return {
        **system.channel.described(),
        "n": system.code.n,
        "checks": [" ".join(map(str, row)) for row in index_lists(system.code.matrix)],
        "noise": _noise_name(system),
        **{name: np.asarray(getattr(system, name)).tolist() for name in names},
    }


def port_settings(system: System) -> dict[str, Any]:
    """The dictionary `p` for a system. End values, sensors and noise appear only if they are not the usual."""
    if not kind_of(system.channel) or not isinstance(system.noise, str):
        raise InputError("Julia has no copy of a user's own channel or noise; allowed: our kinds and named noises")
    p = {key: value for key, value in system.channel.described().items() if key not in ("samples", "first_sample")}
    for end in ("left_end", "right_end"):
        if np.any(values := p.pop(end, 0)):
            p[end] = np.zeros(p["steps"]) + values
    if system.sensors is not None:
        p["sensors"] = np.array(system.sensors)
    if system.noise != "gaussian":
        p["noise"] = system.noise
    return p | {
        "H": system.code.matrix.toarray().astype(np.int64),
        "grid": system.channel.grid,
        "positions": np.array(system.positions),
        **{name: getattr(system, name) for name in ("pulse_width", *_ALGORITHM_1)},
    }


described = description
