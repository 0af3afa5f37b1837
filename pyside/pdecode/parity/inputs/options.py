"""What a check is asked to do. Each public function makes one `Options`, and passes that on."""

from collections.abc import Collection
from dataclasses import dataclass, fields
from functools import cached_property

from pdecode import limits
from pdecode.errors import InputError, one_of, real, shown, whole
from pdecode.files.access import PathLike
from pdecode.loading.systems import load_system
from pdecode.model.port_settings import port_settings
from pdecode.model.system import System
from pdecode.numerics.trees import assign
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.conventions import checked_conventions, samples_allowed, splittings_among
from pdecode.parity.inputs.generation import EXTRAS
from pdecode.parity.inputs.pdes import DRAWN
from pdecode.parity.inputs.rounding import CEILINGS
from pdecode.parity.inputs.stages import TABLE

COUNT = 16
TIMEOUT = 60.0
_OF_ONE_RUN = ("replay", "case_dir", "report_dir", "progress")  # and so not part of a command that is suggested


@dataclass(frozen=True, kw_only=True)
class Options:
    """`check` describes them. The system is loaded when it is first needed, so that pytest collects quickly."""

    command: str | None = None
    system: System | PathLike | None = None
    jitter: bool = False
    kind: str | None = None
    seed: int = 0
    count: int = COUNT
    extras: Collection[str] = ()
    precision: str = "float64"
    timeout: float = TIMEOUT
    stages: Collection[str] | None = None
    strict: bool = False
    quick: bool = False
    assume: Collection[str] = ()
    replay: PathLike | None = None
    case_dir: PathLike | None = None
    report_dir: PathLike | None = None
    progress: bool = False

    def __post_init__(self) -> None:
        checked = {
            "seed": whole("seed", self.seed, 0, 2**63 - 1),
            "count": whole("cases", self.count, 1, 1_000_000),
            "extras": tuple(one_of("extra", name, EXTRAS) for name in _names(self.extras)),
            "precision": one_of("precision", self.precision, CEILINGS),
            "timeout": real("timeout", self.timeout, 0, above=True),
            "stages": _checked_stages(self.stages),
            "assume": checked_conventions(_names(self.assume)),
            "jitter": bool(self.jitter),
            "strict": bool(self.strict),
            "quick": bool(self.quick),
        }
        assign(self, checked)
        if self.system is None:
            _check_for_drawn_cases(self)
        elif self.extras:
            raise InputError(
                "both a system and extras are given; a system is checked with its own ends, sensors and noise"
            )

    @cached_property
    def own_system(self) -> System | None:
        if self.system is None:
            return None
        system = _loaded(self.system)
        _check_size(system)
        _check_for_system(self, system)
        return system

    @cached_property
    def kinds(self) -> tuple[str, ...]:
        if self.own_system is not None:
            return (port_settings(self.own_system)["kind"],)
        if self.kind is not None:
            return (self.kind,)
        return DRAWN

    @property
    def system_name(self) -> str | None:
        if self.system is None:
            return None
        if isinstance(self.system, System):
            return "SYSTEM"
        return str(self.system)

    def flags(self) -> list[str]:
        """The words with which `pdecode parity` takes these options."""
        words = []
        for field in fields(self):
            value = self.system_name if field.name == "system" else getattr(self, field.name)
            if value != field.default and field.name not in _OF_ONE_RUN:
                words += _flag(field.name, value)
        return words


def _flag(name: str, value: object) -> list[str]:
    flag = "--cases" if name == "count" else f"--{name}"
    if value is True:
        return [flag]
    if isinstance(value, tuple):
        return [flag, ",".join(value)]
    return [flag, str(value)]


def _names(given: Collection[str]) -> tuple[str, ...]:
    """One text may hold them all, as on the command line."""
    if isinstance(given, str):
        return tuple(given.replace(",", " ").split())
    return tuple(given)


def _checked_stages(given: Collection[str] | None) -> tuple[str, ...] | None:
    if given is None:
        return None
    names = {one_of("stage", name, TABLE) for name in _names(given)}
    if not names:
        raise InputError("stages names no stage; allowed: one or more, or leave it out to check them all")
    return tuple(stage for stage in TABLE if stage in names)


def _check_for_drawn_cases(options: Options) -> None:
    if options.jitter:
        raise InputError("jitter needs a system, whose settings it moves; without one, every setting is drawn anyway")
    if options.kind is not None:
        one_of("kind", options.kind, DRAWN)
    elif options.count < len(DRAWN):
        raise InputError("cases is 1, which leaves out a PDE; allowed: 2 or more, or one kind")
    if "no-zeros" in options.assume and "unstable" in options.extras:
        raise InputError("no-zeros is assumed, but the extra unstable takes states out of range; allowed: one of them")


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


def _check_for_system(options: Options, system: System) -> None:
    kind = port_settings(system)["kind"]
    samples = system.channel.samples
    if options.kind not in (None, kind):
        raise InputError(f"kind is {shown(options.kind)}, but the system's is {kind}; leave kind out")
    if samples_allowed(kind, samples, options.assume) != samples:
        raise InputError(f"power-of-two is assumed, but the system has {samples:,} samples")
    splittings = splittings_among(options.assume)
    has_splitting = isinstance(getattr(system.channel, "splitting", None), str)
    if splittings and not has_splitting:
        raise InputError(f"{splittings[0]} is assumed, but the system's channel has no setting splitting")
