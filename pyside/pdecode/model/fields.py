"""What a System is made of. Every list of its keys is derived from these fields and their roles."""

from collections.abc import Sequence
from dataclasses import dataclass, field, fields
from enum import Flag, auto
from functools import cache
from typing import Any

import numpy as np

from pdecode.channels.base import Channel
from pdecode.codes.code import Code
from pdecode.model.noise import Noise


class Role(Flag):
    LEAF = auto()  # a leaf of the pytree, which JAX may trace
    WEIGHT = auto()  # one number, of at least 0
    SCHEDULE = auto()  # the same, or one such number an iteration
    PORT_NUMBER = auto()  # a port's `p` has it, and under another key if the channel has a field of its name
    OPTIONAL = auto()  # results name it only if it is in use, and as a key it yields to a channel's field


_PORT_NUMBER = {"roles": Role.PORT_NUMBER}
_SCHEDULE = {"roles": Role.LEAF | Role.SCHEDULE | Role.PORT_NUMBER}
_WEIGHT = {"roles": Role.LEAF | Role.WEIGHT | Role.PORT_NUMBER}
_OPTIONAL = {"roles": Role.OPTIONAL}


@dataclass(frozen=True, eq=False, kw_only=True)
class SystemFields:
    """`System` says what each means."""

    code: Code
    channel: Channel
    positions: Sequence[float] | np.ndarray
    pulse_width: Any = field(default=None, metadata=_PORT_NUMBER)
    sensors: Sequence[float] | np.ndarray | None = None
    noise: str | Noise = "gaussian"
    step_size: Any = field(default=0.1, metadata=_SCHEDULE)
    gamma: Any = field(default=0.1, metadata=_SCHEDULE)
    alpha: float = field(default=1.0, metadata=_WEIGHT)
    beta: float = field(default=1.0, metadata=_WEIGHT)
    iterations: int = 20
    gradient_scale: float = field(default=1.0, metadata=_WEIGHT)
    sigma_s: float = field(default=0.1, metadata={"roles": Role.LEAF | Role.WEIGHT})
    bp_iterations: int = 100
    pulse: str = field(default="gaussian", metadata=_OPTIONAL)
    roll_off: float = field(default=0.1, metadata=_OPTIONAL)
    modulation: str = field(default="bpsk", metadata=_OPTIONAL)
    pulse_sample: str = field(default="floor", metadata=_OPTIONAL)
    bandwidth: float | None = field(default=None, metadata={"roles": Role.LEAF | Role.PORT_NUMBER | Role.OPTIONAL})
    window: int | None = field(default=None, metadata=_OPTIONAL)


@cache
def keys_with(role: Role) -> tuple[str, ...]:
    return tuple(one.name for one in fields(SystemFields) if role in one.metadata.get("roles", Role(0)))


DEFAULTS = {one.name: one.default for one in fields(SystemFields)}
SYSTEM_KEYS = tuple(name for name in DEFAULTS if name != "channel")
"""The keys of a system file that belong to the System, and not to its channel."""
OPTIONAL_KEYS = keys_with(Role.OPTIONAL)
CHOICE_KEYS = tuple(name for name, default in DEFAULTS.items() if isinstance(default, str))
"""The settings that name one of several kinds."""
