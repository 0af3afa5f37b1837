"""What a check is asked to cover, once its options are known to be valid."""

from collections.abc import Collection
from dataclasses import dataclass

from pdecode import limits
from pdecode.errors import InputError, shown, unknown, whole
from pdecode.files.access import PathLike
from pdecode.files.systems import load_system
from pdecode.julia.settings import port_settings
from pdecode.model.system import System
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.conventions import SPLITTINGS, checked_conventions, samples_allowed
from pdecode.parity.inputs.generation import EXTRAS
from pdecode.parity.inputs.pdes import DRAWN

COUNT = 16


@dataclass(frozen=True)
class Scope:
    seed: int
    count: int
    kinds: tuple[str, ...]
    extras: tuple[str, ...]
    system: System | None
    jitter: bool
    assume: tuple[str, ...]


def _names(given: Collection[str]) -> tuple[str, ...]:
    """One text may hold them all, as on the command line."""
    return tuple(given.replace(",", " ").split() if isinstance(given, str) else given)


def _loaded(system: System | PathLike) -> System:
    if isinstance(system, System):
        return system
    if not isinstance(system, str) and not hasattr(system, "__fspath__"):
        raise InputError(f"system is {shown(system)}; allowed: a System, a preset's name or a file")
    with reference_arithmetic():  # or the tables that a Python file makes would be rounded to float32
        return load_system(system)


def _check_size(system: System) -> None:
    n = system.code.n
    for what, size, most in (
        ("field", system.channel.samples, limits.CHECKED_VALUES),
        ("trajectory", (system.iterations + 1) * n, limits.CHECKED_VALUES),
        ("H", system.code.matrix.shape[0] * n, limits.CHECKED_MATRIX),
    ):
        if size > most:
            raise InputError(f"the system's {what} has {size:,} values; allowed in a check: up to {most:,}")


def _kind_of(system: System, kind: str | None, extras: Collection[str], assume: Collection[str]) -> str:
    """The system's kind, if it can be checked with these options."""
    own, samples = port_settings(system)["kind"], system.channel.samples
    if extras:
        raise InputError("both a system and extras are given; a system is checked with its own ends, sensors and noise")
    if kind not in (None, own):
        raise InputError(f"kind is {shown(kind)}, but the system's is {own}; leave kind out")
    if samples_allowed(own, samples, assume) != samples:
        raise InputError(f"power-of-two is assumed, but the system has {samples:,} samples")
    if not hasattr(system.channel, "splitting"):
        for name in set(assume) & set(SPLITTINGS):
            raise InputError(f"{name} is assumed, but the system's channel has no setting splitting")
    return own


def scope_of(
    seed: int = 0,
    count: int = COUNT,
    kind: str | None = None,
    extras: Collection[str] = (),
    system: System | PathLike | None = None,
    jitter: bool = False,
    assume: Collection[str] = (),
) -> Scope:
    seed, count = whole("seed", seed, 0, 2**63 - 1), whole("cases", count, 1, 1_000_000)
    extras, assume = _names(extras), checked_conventions(_names(assume))
    for extra in extras:
        if extra not in EXTRAS:
            raise unknown("extra", extra, EXTRAS)
    if system is not None:
        _check_size(system := _loaded(system))
        return Scope(seed, count, (_kind_of(system, kind, extras, assume),), (), system, bool(jitter), assume)
    if jitter:
        raise InputError("jitter needs a system, whose settings it moves; without one, every setting is drawn anyway")
    if kind is not None and kind not in DRAWN:
        raise unknown("kind", kind, DRAWN)
    if kind is None and count < len(DRAWN):
        raise InputError("cases is 1, which leaves out a PDE; allowed: 2 or more, or one kind")
    if "no-zeros" in assume and "unstable" in extras:
        raise InputError("no-zeros is assumed, but the extra unstable takes states out of range; allowed: one of them")
    return Scope(seed, count, DRAWN if kind is None else (kind,), extras, None, False, assume)
