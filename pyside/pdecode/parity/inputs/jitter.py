"""What `--jitter` leaves alone unless the check is strict: the grid's spacing, and the channel's counts."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from pdecode.channels.base import GRID, settings_of
from pdecode.model.port_settings import Settings, channel_settings, flattened, with_dotted, with_sent
from pdecode.model.system import System
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case

BLOWN_UP = 10
"""Times the largest value that the field has with the system's own settings."""
STRETCH = 17 / 16  # a wider grid keeps an explicit solver stable
_LENGTHS = ("dx", "first_sample")


def _last_name(setting: str) -> str:
    return setting.rpartition(".")[2]


def _settings(system: System) -> Settings:
    return flattened(channel_settings(system.channel))


def _with_settings(system: System, changes: Settings, **places: Any) -> System:
    channel = with_sent(system.channel, with_dotted({}, changes))
    return replace(system, channel=channel, **places)


def stretched(system: System, factor: float) -> System:
    """With the grid, the pulses and the sensors all scaled alike."""
    settings = settings_of(system.channel) | _settings(system)
    lengths = {name: factor * value for name, value in settings.items() if _last_name(name) in _LENGTHS}
    if "dx" not in lengths:  # it follows from other settings
        return system
    places = {}
    for name in ("positions", "sensors", "pulse_width"):
        if getattr(system, name) is not None:
            places[name] = factor * getattr(system, name)
    return _with_settings(system, lengths, **places)


def _counts(system: System) -> Settings:
    """A 0 or a 1 may as well be a switch."""
    whole = {name: value for name, value in _settings(system).items() if type(value) is int and value > 1}
    return {name: value for name, value in whole.items() if _last_name(name) not in GRID}


def _peak(system: System) -> float:
    u0 = system.waveform(np.resize([1.0, 1.0, -1.0], system.code.n))
    return float(np.abs([u0, system.propagate(u0)]).max())


def reshaped(system: System) -> System:
    """With another `dx`, and each count lower by 1, as far as the channel allows. Each such system compiles anew."""
    with reference_arithmetic():
        highest = BLOWN_UP * _peak(system)
        for name in ("dx", *_counts(system)):
            try:
                if name == "dx":
                    moved = stretched(system, STRETCH)
                else:
                    moved = _with_settings(system, {name: _counts(system)[name] - 1})
                if _peak(moved) <= highest:
                    system = moved
            except Exception:  # a user's channel may refuse in any way
                continue
    return system


def _own_numbers(case: Case) -> Settings:
    settings = {"dx": case.p["dx"], **case.settings}
    return {name: value for name, value in settings.items() if name == "dx" or _last_name(name) not in GRID}


def _is_continuous(name: str, value: Any) -> bool:
    return name != "dx" and np.asarray(value).dtype.kind in "fc" and bool(np.any(value))


def moves_if_strict(case: Case) -> Iterator[str]:
    if "dx" in case.settings:
        yield "dx"
    yield from _counts(case.system)


def unmoved(cases: Sequence[Case], is_strict: bool) -> list[str]:
    """The channel's settings that are the same on all these cases. Only as many cases are drawn as it takes to tell."""
    first = cases[0]
    still = _own_numbers(first)
    movable = {name for name, value in still.items() if _is_continuous(name, value)}
    if is_strict:
        movable.update(moves_if_strict(first))
    for index in range(1, len(cases)):
        if not movable & still.keys():
            break
        now = _own_numbers(cases[index])
        still = {name: value for name, value in still.items() if np.array_equal(value, now[name])}
    return list(still)
