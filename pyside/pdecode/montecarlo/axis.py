"""What varies along a sweep: the noise's level, or one setting of the system."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Integral
from typing import Any, NamedTuple

from pdecode import limits
from pdecode.errors import InputError, real, shown
from pdecode.model.noise import checked_snr
from pdecode.model.system import System
from pdecode.montecarlo.energy import DECIBEL_DIGITS, snr_above_ebn0
from pdecode.montecarlo.source import receiver_snr

Model = System | Mapping[str, Any] | None


class Level(NamedTuple):
    """One place on the axis."""

    snr_db: float
    value: float | None = None  # of the swept setting


@dataclass(frozen=True)
class Axis:
    """A sweep's levels, and the system and the decoders' model at each."""

    system: System
    model: Model
    setting: str | None
    levels: tuple[Level, ...] = ()

    def system_at(self, value: float | None) -> System:
        """It is made anew each time, so that a long sweep holds only one system's tables."""
        if self.setting is None:
            return self.system
        try:
            return self.system.replace(**{self.setting: value})
        except InputError as error:
            raise InputError(f"with {self.setting} = {value:g}: {error}") from None

    def model_of(self, system: System) -> System | None:
        """What the decoders believe in where the words cross `system`, or None if that is `system` itself."""
        if isinstance(self.model, Mapping):
            return system.replace(**self.model)
        return self.model


def axis_of(system: System, model: Model, snr_db: Any, ebn0_db: Any, sweep: Any) -> Axis:
    """From the arguments of `ber`. Every level is checked here, so that a bad one is refused before any counting."""
    if not isinstance(model, System | Mapping | None):
        raise InputError(f"model is {shown(model)}; allowed: a System, or a dictionary of settings")
    if sweep is None:
        levels = tuple(Level(snr) for snr in _checked_snrs(system, snr_db, ebn0_db))
        return Axis(system, model, None, levels)
    if isinstance(model, System):
        raise InputError("with a sweep, give the model as a dictionary of the settings in which it differs")
    setting, values = _checked_sweep(system, sweep)
    axis = Axis(system, model, setting)
    return replace(axis, levels=_swept_levels(axis, values, snr_db, ebn0_db))


def _swept_levels(axis: Axis, values: list[float], snr_db: Any, ebn0_db: Any) -> tuple[Level, ...]:
    """Each value with its SNR. For one Eb/N0, that differs from system to system."""
    # Either may be an iterator, which could be read for only one of the values.
    if snr_db is not None:
        snr_db = _as_list(snr_db)
    if ebn0_db is not None:
        ebn0_db = _as_list(ebn0_db)
    levels = []
    for value in values:
        system = axis.system_at(value)
        axis.model_of(system)  # only to refuse a bad one
        snrs = _checked_snrs(system, snr_db, ebn0_db)
        if len(snrs) > 1:
            raise InputError(f"a sweep of {axis.setting} runs at one noise level, but {len(snrs)} are given")
        levels.append(Level(snrs[0], value))
    return tuple(levels)


def _checked_sweep(system: System, sweep: Any) -> tuple[str, list[float]]:
    """The swept setting, and its values."""
    names_one_setting = isinstance(sweep, Mapping) and len(sweep) == 1 and isinstance(next(iter(sweep)), str)
    if not names_one_setting:
        raise InputError(f"sweep is {shown(sweep)}; allowed: one setting and its values, as in {{'gamma': [0.1, 0.2]}}")
    ((setting, given),) = sweep.items()
    if setting in ("snr_db", "ebn0_db"):
        raise InputError(f"{setting} is no setting of a system; give its list as {setting}, without a sweep")
    present = getattr(system.channel, setting, getattr(system, setting, None))
    if isinstance(present, str | bool) or setting in ("code", "channel", "format"):
        raise InputError(f"{setting} is not a number, so it cannot be swept")
    return setting, _checked_values(setting, given, is_count=isinstance(present, Integral))


def _checked_values(setting: str, given: Any, is_count: bool) -> list[float]:
    values = [real(setting, value) + 0.0 for value in _as_list(given)]  # adding 0.0 turns −0.0 into 0.0
    values = distinct(setting, values)
    if is_count and all(value.is_integer() for value in values):
        return [int(value) for value in values]
    return values


def _checked_snrs(system: System, snr_db: Any, ebn0_db: Any) -> list[float]:
    if ebn0_db is None:
        snrs = [receiver_snr(system, level) for level in _as_list(snr_db)]
        return distinct("snr_db", snrs)
    if snr_db is not None:
        raise InputError("the noise's level is given twice; allowed: either snr_db or ebn0_db")
    levels = [checked_snr(level, "ebn0_db") for level in _as_list(ebn0_db)]
    return snrs_at(system, distinct("ebn0_db", levels))


def snrs_at(system: System, ebn0_db: Iterable[float]) -> list[float]:
    """The SNR for each Eb/N0."""
    gap = snr_above_ebn0(system)
    if gap is None:
        raise InputError("Eb/N0 is undefined: the code has no information bit, or the readings no energy; give snr_db")
    return [checked_snr(round(level + gap, DECIBEL_DIGITS)) for level in ebn0_db]


def distinct(name: str, values: list[Any]) -> list[Any]:
    """The values, unless there are none, too many, or two alike."""
    if not 0 < len(values) <= limits.SNR_POINTS or len(set(values)) != len(values):
        raise InputError(
            f"{name} is empty, too long or repeats a value; allowed: 1 to {limits.SNR_POINTS} distinct values"
        )
    return values


def _as_list(given: Any) -> list[Any]:
    """One value or several. An endless iterator is read just far enough to be refused."""
    is_one_value = isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    if is_one_value:
        return [given]
    return list(islice(given, limits.SNR_POINTS + 1))
