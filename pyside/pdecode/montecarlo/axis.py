"""What varies along a sweep: the noise's level, or one setting of the system."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from numbers import Integral
from typing import Any, NamedTuple

from pdecode import limits
from pdecode.errors import InputError, real, shown
from pdecode.model.noise import checked_snr
from pdecode.model.system import System
from pdecode.montecarlo.energy import snr_above_ebn0
from pdecode.montecarlo.source import receiver_snr

Model = System | Mapping[str, Any] | None


class Level(NamedTuple):
    """One place on the axis."""

    snr_db: float
    value: float | None = None  # of the swept setting


@dataclass(frozen=True)
class Axis:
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
        return system.replace(**self.model) if isinstance(self.model, Mapping) else self.model


def distinct(name: str, values: list[Any]) -> list[Any]:
    if not 0 < len(values) <= limits.SNR_POINTS or len(set(values)) != len(values):
        raise InputError(
            f"{name} is empty, too long or repeats a value; allowed: 1 to {limits.SNR_POINTS} distinct values"
        )
    return values


def _as_list(given: Any) -> list[Any]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    return [given] if is_one else [value for value, _ in zip(given, range(limits.SNR_POINTS + 1))]


def snrs_at(system: System, ebn0_db: Iterable[float]) -> list[float]:
    if (gap := snr_above_ebn0(system)) is None:
        raise InputError("Eb/N0 is undefined: the code has no information bit, or the readings no energy; give snr_db")
    return [checked_snr(round(level + gap, 9)) for level in ebn0_db]


def _snrs(system: System, snr_db: Any, ebn0_db: Any) -> list[float]:
    if ebn0_db is None:
        return distinct("snr_db", [receiver_snr(system, level) for level in _as_list(snr_db)])
    if snr_db is not None:
        raise InputError("the noise's level is given twice; allowed: either snr_db or ebn0_db")
    return snrs_at(system, distinct("ebn0_db", [checked_snr(level, "ebn0_db") for level in _as_list(ebn0_db)]))


def _swept(system: System, sweep: Any) -> tuple[str, list[float]]:
    if not isinstance(sweep, Mapping) or len(sweep) != 1 or not isinstance(next(iter(sweep)), str):
        raise InputError(f"sweep is {shown(sweep)}; allowed: one setting and its values, as in {{'gamma': [0.1, 0.2]}}")
    ((setting, given),) = sweep.items()
    if setting in ("snr_db", "ebn0_db"):
        raise InputError(f"{setting} is no setting of a system; give its list as {setting}, without a sweep")
    present = getattr(system.channel, setting, getattr(system, setting, None))
    if isinstance(present, str | bool) or setting in ("code", "channel", "format"):
        raise InputError(f"{setting} is not a number, so it cannot be swept")
    values = distinct(setting, [real(setting, value) + 0.0 for value in _as_list(given)])
    is_count = isinstance(present, Integral) and all(value.is_integer() for value in values)
    return setting, list(map(int, values)) if is_count else values


def axis_of(system: System, model: Model, snr_db: Any, ebn0_db: Any, sweep: Any) -> Axis:
    """Every level is checked here, so that a bad one is refused before any counting."""
    if not isinstance(model, System | Mapping | None):
        raise InputError(f"model is {shown(model)}; allowed: a System, or a dictionary of settings")
    if sweep is None:
        return Axis(system, model, None, tuple(map(Level, _snrs(system, snr_db, ebn0_db))))
    if isinstance(model, System):
        raise InputError("with a sweep, give the model as a dictionary of the settings in which it differs")
    setting, values = _swept(system, sweep)
    axis, levels = Axis(system, model, setting), []
    snr_db, ebn0_db = (None if given is None else _as_list(given) for given in (snr_db, ebn0_db))
    for value in values:
        varied = axis.system_at(value)
        axis.model_of(varied)
        snr, *others = _snrs(varied, snr_db, ebn0_db)
        if others:
            raise InputError(f"a sweep of {setting} runs at one noise level, but {1 + len(others)} are given")
        levels.append(Level(snr, value))
    return replace(axis, levels=tuple(levels))
