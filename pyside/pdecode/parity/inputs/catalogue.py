"""Which cases a check gets. They are made when they are asked for, so that any number of them takes no memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any, Literal, NamedTuple

import numpy as np

from pdecode.loading.systems import load_system
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.case import Case, in_precision
from pdecode.parity.inputs.choices import seeded
from pdecode.parity.inputs.conventions import SPLITTINGS, needs_power_of_two
from pdecode.parity.inputs.generation import EXTRAS, STYLES, draw_case, seeded_case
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
_STABLE_WITH_SENSORS = 20
_LINK_CASES = 4
_TURBO_CASES = 16  # its rounds show in its result only where they beat the simpler receivers
_PULSED = ("waveform", "trajectory", "algorithm_1")
_SOLVED = ("propagate", "backpropagate", "loss_gradient", "trajectory")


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
        case = system_case(seeded(seed, style, 3), load_system(name, **changes), style, jitter)
    return replace(case, origin=None, is_fixed=False)


def _lopsided_case(seed: int, kind: str) -> Case:
    """The sensors crowd at two pulses, so that the loss's largest curvature bounds the step of `gf-exact`.

    With one pulse, the power iteration for that curvature would be exact after a single step, and go unchecked.
    """
    case = seeded_case(seed, kind, _STABLE_WITH_SENSORS, EXTRAS)
    least_probed = np.abs(scattered(len(case.s) + 1)[1:]).argsort()[:2]
    return case.changed(sensors=np.resize(case.p["positions"][least_probed], len(case.y)))


def _with_convention(seed: int, name: str) -> Case:
    return replace(seeded_case(seed, "nlse", 0, ()).assuming(name), assume=())


def _strongly_nonlinear(seed: int, number: int) -> Case:
    """In the shape of the first drawn case, so that it compiles nothing."""
    case = draw_case(seeded(seed, number, 4), "nlse", shape_at(seed, "nlse", 0, (), ()), style=0)
    return case.varied(nonlinearity=3 * case.p["nonlinearity"], y=3 * case.y)


def _table(options: Options) -> Iterator[Entry]:
    """Every case but the drawn ones. Most are for a few stages only, because each stage compiles anew for them."""
    seed, kinds = options.seed, options.kinds
    for kind in kinds:
        for preset in PDES[kind].presets:
            yield Entry("port", kind, f"the preset {preset}", partial(_preset_case, preset, 0), STAGES)
            yield Entry("reference", kind, f"the preset {preset}", partial(_preset_case, preset, seed))
    for kind, plan in plans(kinds, options.extras):
        yield Entry("port", kind, plan.name, partial(large_case, kind, plan, options.assume))

    entry = partial(Entry, "reference")
    yield entry(kinds[-1], "no residual", partial(seeded_case, seed, kinds[-1], _DARK_LAPLACIAN, EXTRAS))
    yield entry(kinds[0], "crowded sensors", partial(_lopsided_case, seed, kinds[0]), (*STAGES, "exact_trajectory"))
    if kinds != DRAWN or options.assume:
        return
    for style in range(_LINK_CASES):
        yield entry("link", "a short link", partial(_preset_case, "link", seed, style, True, **SHORT_LINK))
    whole_link = partial(_preset_case, "link", seed, iterations=2)
    yield entry("link", "the preset link", whole_link, (*STAGES, "algorithm_1", "noisy_propagate"))
    yield entry("nlse", "qpsk", partial(_preset_case, "nlse", seed, modulation="qpsk", **_SHORT_FIBRE), _PULSED)
    yield entry("heat", "rrc", partial(_preset_case, "heat-demo", seed, pulse="rrc", roll_off=0.3), _PULSED)
    for splitting in SPLITTINGS:
        yield entry("nlse", splitting, partial(_with_convention, seed, splitting), _SOLVED)
    yield entry("nlse", "nearest-sample", partial(_with_convention, seed, "nearest-sample"), _PULSED)
    for number in range(_TURBO_CASES):
        yield entry("nlse", "strong nonlinearity", partial(_strongly_nonlinear, seed, number), ("turbo",))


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
        if self.options.system is not None:
            return []
        return [entry for entry in _table(self.options) if entry.tier == self.tier]

    def __len__(self) -> int:
        return self.options.count + len(self._more)

    def _drawn(self, index: int) -> Entry:
        options = self.options
        number, turn = divmod(index, len(options.kinds))
        kind, name = options.kinds[turn], f"case {number} of seed {options.seed}"
        if options.own_system is not None:
            choose, jitter = seeded(options.seed, index, 2), options.jitter and index > 0
            build = partial(system_case, choose, options.own_system, index % STYLES, jitter)
            return Entry("drawn", kind, f"{name} of a system", build)
        extras = EXTRAS if self.tier == "reference" else options.extras
        build = partial(seeded_case, options.seed, kind, number, extras, options.assume)
        return Entry("drawn", kind, f"{name} with extras" if extras else name, build)

    def entry(self, index: int) -> Entry:
        beyond = index - min(self.options.count, COUNT)
        if beyond < 0:
            return self._drawn(index)
        if beyond < len(self._more):
            return self._more[beyond]
        return self._drawn(index - len(self._more))

    def _built(self, entry: Entry) -> Case:
        is_resized = needs_power_of_two(entry.kind, self.options.assume)
        if not is_resized and (case := self.recorded(entry.key)):
            return case
        case = entry.build()
        if entry.stages:
            case = replace(case, stages=entry.stages)
        return replace(case, name=entry.name) if entry.tier == "port" else case

    def __getitem__(self, index: Any) -> Any:
        chosen = range(len(self))[index]
        if isinstance(chosen, range):
            return [self[i] for i in chosen]
        return as_asked(self._built(self.entry(chosen)), self.options)


def as_asked(case: Case, options: Options) -> Case:
    """With the port's conventions and precision."""
    return in_precision(case.assuming(*options.assume), options.precision)
