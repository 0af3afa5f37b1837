"""Which cases a check gets. They are made when they are asked for, so that any number of them takes no memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from pdecode.loading.systems import load_system
from pdecode.model.system import System
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case, in_precision
from pdecode.parity.inputs.choices import seeded
from pdecode.parity.inputs.conventions import SPLITTINGS, needs_power_of_two
from pdecode.parity.inputs.generation import EXTRAS, STYLES, draw_case, seeded_case
from pdecode.parity.inputs.jitter import reshaped
from pdecode.parity.inputs.large import large_case, plans
from pdecode.parity.inputs.of_system import system_case
from pdecode.parity.inputs.options import COUNT, Options
from pdecode.parity.inputs.pdes import DRAWN, PDES
from pdecode.parity.inputs.shapes import shape_at
from pdecode.parity.inputs.stage import scattered
from pdecode.parity.inputs.stages import STAGES

Tier = Literal["drawn", "port", "reference"]
"""Every check has the drawn cases. A port gets the large ones too, and our Julia reference what only it can solve."""

_EVEN_CODE = np.array([[1, 1, 0, 1, 0, 0, 0, 0], [0, 1, 1, 0, 1, 1, 0, 0], [1, 0, 0, 0, 0, 1, 1, 1]])
SHORT_LINK = {"code": _EVEN_CODE, "spans": 3, "steps": 4, "power_dbm": 4.0, "symbol_rate_gbd": 16.0, "iterations": 5}
_SHORT_FIBRE: dict[str, Any] = {"code": _EVEN_CODE, "samples": 45, "first_sample": -16.0, "steps": 3, "iterations": 3}
_DARK_LAPLACIAN = 14  # the first case whose Laplacian loss is taken at its corner, where every residual is 0
_STABLE_WITH_SENSORS = 20  # the number of a drawn case that has sensors, and a decoder that does not diverge
_LINK_CASES = 4
_TURBO_CASES = 16  # its rounds show in its result only where they beat the simpler receivers
_PULSE_STAGES = ("waveform", "trajectory", "algorithm_1")
_SOLVER_STAGES = ("propagate", "backpropagate", "loss_gradient", "trajectory")


class Entry(NamedTuple):
    tier: Tier
    kind: str
    name: str
    build: Callable[[], Case]
    stages: tuple[str, ...] | None = None  # if it is for fewer stages than it is built with

    @property
    def key(self) -> str:
        """What the recording knows it by."""
        return f"{self.kind}, {self.name}"


def _preset_case(name: str, seed: int, style: int = 0, jitter: bool = False, **changes: Any) -> Case:
    """One that stands among the drawn cases, whose port is not hard-wired."""
    with reference_arithmetic():
        system = load_system(name, **changes)
        case = system_case(seeded(seed, style, 3), system, style, jitter)
    return replace(case, origin=None, is_fixed=False)


def _lopsided_case(seed: int, kind: str) -> Case:
    """The sensors crowd at two pulses, so that the loss's largest curvature bounds the step of `gf-exact`.

    With one pulse, the power iteration for that curvature would be exact after a single step, and go unchecked.
    """
    case = seeded_case(seed, kind, _STABLE_WITH_SENSORS, EXTRAS)
    probe = scattered(len(case.s) + 1)[1:]
    least_probed = np.abs(probe).argsort()[:2]
    places = case.p["positions"][least_probed]
    return case.changed(sensors=np.resize(places, len(case.y)))


def _with_convention(seed: int, name: str) -> Case:
    """It has the convention's settings, though the check does not assume that convention."""
    case = seeded_case(seed, "nlse", number=0, extras=())
    return replace(case.assuming(name), assume=())


def _strongly_nonlinear(seed: int, number: int) -> Case:
    """In the shape of the first drawn case, so that it compiles nothing."""
    shape = shape_at(seed, "nlse", place=0, extras=(), assume=())
    case = draw_case(seeded(seed, number, 4), "nlse", shape, style=0)
    return case.varied(nonlinearity=3 * case.p["nonlinearity"], y=3 * case.y)


def _port_entries(options: Options) -> Iterator[Entry]:
    """The paper's systems, and the large cases."""
    for kind in options.kinds:
        for preset in PDES[kind].presets:
            yield Entry("port", kind, f"the preset {preset}", partial(_preset_case, preset, seed=0), STAGES)
    for kind, plan in plans(options.kinds, options.extras):
        yield Entry("port", kind, plan.name, partial(large_case, kind, plan, options.assume))


def _reference_entries(options: Options) -> Iterator[Entry]:
    """Most are for a few stages only, because each stage compiles anew for them."""
    seed = options.seed
    kinds = options.kinds
    for kind in kinds:
        for preset in PDES[kind].presets:
            yield Entry("reference", kind, f"the preset {preset}", partial(_preset_case, preset, seed))

    no_residual = partial(seeded_case, seed, kinds[-1], _DARK_LAPLACIAN, EXTRAS)
    yield Entry("reference", kinds[-1], "no residual", no_residual)
    crowded = partial(_lopsided_case, seed, kinds[0])
    yield Entry("reference", kinds[0], "crowded sensors", crowded, (*STAGES, "exact_trajectory"))

    if kinds == DRAWN and not options.assume:
        yield from _link_entries(seed)
        yield from _variant_entries(seed)


def _link_entries(seed: int) -> Iterator[Entry]:
    for style in range(_LINK_CASES):
        short_link = partial(_preset_case, "link", seed, style, jitter=True, **SHORT_LINK)
        yield Entry("reference", "link", "a short link", short_link)
    whole_link = partial(_preset_case, "link", seed, iterations=2)
    yield Entry("reference", "link", "the preset link", whole_link, (*STAGES, "algorithm_1", "noisy_propagate"))


def _variant_entries(seed: int) -> Iterator[Entry]:
    """Heat and the fibre with other pulses, with other conventions, and with a strong nonlinearity."""
    qpsk = partial(_preset_case, "nlse", seed, modulation="qpsk", **_SHORT_FIBRE)
    yield Entry("reference", "nlse", "qpsk", qpsk, _PULSE_STAGES)
    rrc = partial(_preset_case, "heat-demo", seed, pulse="rrc", roll_off=0.3)
    yield Entry("reference", "heat", "rrc", rrc, _PULSE_STAGES)

    for splitting in SPLITTINGS:
        yield Entry("reference", "nlse", splitting, partial(_with_convention, seed, splitting), _SOLVER_STAGES)
    nearest_sample = partial(_with_convention, seed, "nearest-sample")
    yield Entry("reference", "nlse", "nearest-sample", nearest_sample, _PULSE_STAGES)

    for number in range(_TURBO_CASES):
        nonlinear = partial(_strongly_nonlinear, seed, number)
        yield Entry("reference", "nlse", "strong nonlinearity", nonlinear, ("turbo",))


@dataclass(frozen=True)
class Cases(Sequence[Case]):
    """The options' own count of drawn cases, with those of one more tier after the first few.

    There, JAX can work ahead on the drawn ones while a port is busy with a large one.
    """

    options: Options
    tier: Tier = "drawn"
    recorded: Callable[[str], Case | None] = lambda key: None

    @cached_property
    def _more(self) -> list[Entry]:
        """The tier's own cases."""
        if self.options.system is not None or self.tier == "drawn":
            return []
        if self.tier == "port":
            return list(_port_entries(self.options))
        return list(_reference_entries(self.options))

    def __len__(self) -> int:
        return self.options.count + len(self._more)

    @cached_property
    def _reshaped(self) -> System:
        assert self.options.own_system is not None
        return reshaped(self.options.own_system)

    def _of_system(self, system: System, index: int) -> Case:
        """The first case keeps the system's own settings. In a strict check, every other one has another shape."""
        choose = seeded(self.options.seed, index, 2)
        jitter = self.options.jitter and index > 0
        if jitter and self.options.strict and index % 2 == 1:
            return replace(system_case(choose, self._reshaped, index % STYLES, jitter), origin=system)
        return system_case(choose, system, index % STYLES, jitter)

    def _drawn(self, index: int) -> Entry:
        """The kinds take turns."""
        options = self.options
        number, turn = divmod(index, len(options.kinds))
        kind = options.kinds[turn]
        name = f"case {number} of seed {options.seed}"
        if options.own_system is not None:
            return Entry("drawn", kind, f"{name} of a system", partial(self._of_system, options.own_system, index))
        extras = EXTRAS if self.tier == "reference" else options.extras
        if extras:
            name += " with extras"
        build = partial(seeded_case, options.seed, kind, number, extras, options.assume)
        return Entry("drawn", kind, name, build)

    def entry(self, index: int) -> Entry:
        beyond = index - min(self.options.count, COUNT)
        if beyond < 0:
            return self._drawn(index)
        if beyond < len(self._more):
            return self._more[beyond]
        return self._drawn(index - len(self._more))

    def _built(self, entry: Entry) -> Case:
        is_resized = needs_power_of_two(entry.kind, self.options.assume)
        if not is_resized:
            recorded = self.recorded(entry.key)
            if recorded is not None:
                return recorded
        case = entry.build()
        if entry.stages:
            case = replace(case, stages=entry.stages)
        if entry.tier == "port":
            case = replace(case, name=entry.name)
        return case

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[i] for i in chosen]
        case = self._built(self.entry(chosen))
        return as_asked(case, self.options)


def as_asked(case: Case, options: Options) -> Case:
    """With the port's conventions and precision."""
    return in_precision(case.assuming(*options.assume), options.precision)
