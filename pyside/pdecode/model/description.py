"""A system as plain data."""

from typing import Any

import numpy as np

from pdecode.channels.custom import CustomChannel
from pdecode.errors import InputError
from pdecode.model.system import DECODER_SETTINGS, System


def port_settings(system: System) -> dict[str, Any]:
    """The dictionary `p` for a system. End values, sensors and noise appear only if they are not the usual."""
    if isinstance(system.channel, CustomChannel) or not isinstance(system.noise, str):
        raise InputError("Julia has no copy of a user's own channel or noise; allowed: heat, nlse and named noises")
    p = {key: value for key, value in system.channel._settings().items() if key not in ("samples", "first_sample")}
    for end in ("left_end", "right_end"):
        if np.any(values := p.pop(end, 0)):
            p[end] = np.zeros(p["steps"]) + values
    if system.sensors is not None:
        p["sensors"] = np.array(system.sensors)
    if system.noise != "gaussian":
        p["noise"] = system.noise
    return p | {
        "H": system.code.H.toarray().astype(np.int64),
        "grid": system.channel.grid,
        "positions": np.array(system.positions),
        **{name: getattr(system, name) for name in ("pulse_width", *DECODER_SETTINGS) if name != "sigma_s"},
    }
