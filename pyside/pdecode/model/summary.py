"""A system's settings in a few words each, for a person to read."""

from typing import Any

import numpy as np

from pdecode.channels.base import settings_of
from pdecode.errors import shown
from pdecode.model.fields import DEFAULTS, OPTIONAL_KEYS, SYSTEM_KEYS, SystemFields


def _in_short(value: Any) -> str:
    if isinstance(value, str):
        return value
    if isinstance(value, float):
        return f"{value:g}"
    if isinstance(value, np.ndarray) and value.ndim == 1 and value.size and value.dtype.kind in "iuf":
        return f"{len(value):,} values, from {value[0]:g} to {value[-1]:g}"
    if callable(value):
        return getattr(value, "__name__", "a function")
    return shown(value)


def summary(system: SystemFields) -> list[tuple[str, str]]:
    """Optional settings are left out while they are not used."""
    code = system.code
    rows = [("code", f"{code.name}, n = {code.n:,}"), ("channel", type(system.channel).__name__)]
    rows += [(name, _in_short(value)) for name, value in settings_of(system.channel).items()]
    for name in SYSTEM_KEYS:
        value = getattr(system, name)
        is_unused = value is None or (name in OPTIONAL_KEYS and value == DEFAULTS[name])
        if name == "noise" and not isinstance(value, str):
            rows.append((name, "your own"))
        elif name != "code" and not is_unused:
            rows.append((name, _in_short(value)))
    return rows
