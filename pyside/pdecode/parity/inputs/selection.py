"""Which cases a check gets. They are made when they are asked for, so that any number of them takes no memory."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.choices import seeded
from pdecode.parity.inputs.conventions import samples_allowed
from pdecode.parity.inputs.generation import EXTRAS, STYLES, seeded_case
from pdecode.parity.inputs.large import large_case, plans
from pdecode.parity.inputs.of_system import system_case
from pdecode.parity.inputs.pdes import DRAWN, PDES
from pdecode.parity.inputs.scope import COUNT, Scope, scope_of
from pdecode.parity.inputs.stage import scattered
from pdecode.parity.inputs.stages import STAGES
from pdecode.parity.inputs.variants import preset_case, variants

_DARK_LAPLACIAN = 14  # the first case whose Laplacian loss is taken at its corner, where every residual is 0
_STABLE_WITH_SENSORS = 20


class Recipe(NamedTuple):
    key: str | None  # if the case may have been recorded, a text that only this case has
    make: Callable[[], Case]


@dataclass(frozen=True)
class Cases(Sequence[Case]):
    """The scope's own count of drawn cases, with some more after the first few.

    There, JAX can work ahead on the drawn ones while a port is busy with a large one.
    """

    scope: Scope
    more: tuple[Recipe, ...] = ()
    recorded: Callable[[str], Case | None] = lambda key: None

    def __len__(self) -> int:
        return self.scope.count + len(self.more)

    def recipe(self, index: int) -> Recipe:
        scope = self.scope
        if (beyond := index - min(scope.count, COUNT)) >= 0:
            if beyond < len(self.more):
                return self.more[beyond]
            index -= len(self.more)
        if scope.system is not None:
            choose, jitter = seeded(scope.seed, index, 2), scope.jitter and index > 0
            return Recipe(None, partial(system_case, choose, scope.system, index % STYLES, jitter))
        number, turn = divmod(index, len(scope.kinds))
        kind = scope.kinds[turn]
        key = _key(kind, f"case {number} of seed {scope.seed}", scope.extras, scope.assume)
        return Recipe(key, partial(seeded_case, scope.seed, kind, number, scope.extras, scope.assume))

    def __getitem__(self, index: Any) -> Any:
        if isinstance(chosen := range(len(self))[index], range):
            return [self[i] for i in chosen]
        key, make = self.recipe(chosen)
        return ((key and self.recorded(key)) or make()).assuming(*self.scope.assume)


def _key(kind: str, name: str, extras: Collection[str], assume: Collection[str]) -> str | None:
    """Only the cases of a default check are recorded."""
    is_resized = samples_allowed(kind, 3, assume) != 3
    return None if extras or is_resized else f"{kind}, {name}"


def _large_preset_case(name: str) -> Case:
    return replace(preset_case(name, 0), stages=STAGES, name=f"the preset {name}")


def _large(scope: Scope) -> Iterator[Recipe]:
    for kind in scope.kinds:
        for name in PDES[kind].presets:
            yield Recipe(f"{kind}, the preset {name}", partial(_large_preset_case, name))
    for kind, plan in plans(scope.kinds, scope.extras):
        yield Recipe(_key(kind, plan.name, plan.extras, scope.assume), partial(large_case, kind, plan, scope.assume))


def port_cases(scope: Scope) -> Cases:
    """What a port gets: the drawn cases, and unless it is checked on one system, the large ones."""
    return Cases(scope, () if scope.system else tuple(_large(scope)))


def _lopsided_case(seed: int, kind: str) -> Case:
    """The sensors crowd at two pulses, so that the loss's largest curvature bounds the step of `gf-exact`.

    With one pulse, the power iteration for that curvature would be exact after a single step, and go unchecked.
    """
    case = seeded_case(seed, kind, _STABLE_WITH_SENSORS, EXTRAS)
    least_probed = np.abs(scattered(len(case.s) + 1)[1:]).argsort()[:2]
    sensors = np.resize(case.p["positions"][least_probed], len(case.y))
    return replace(case.changed(sensors=sensors), stages=(*STAGES, "exact_trajectory"))


def live_cases(scope: Scope) -> Cases:
    """What live Julia gets: cases with every extra, the presets, and cases that a short run would lack."""
    if scope.system:
        return Cases(scope)
    seed, kinds = scope.seed, scope.kinds
    more: list[Callable[[], Case]]
    more = [partial(preset_case, name, seed) for kind in kinds for name in PDES[kind].presets]
    more += [partial(seeded_case, seed, kinds[-1], _DARK_LAPLACIAN, EXTRAS), partial(_lopsided_case, seed, kinds[0])]
    more += variants(seed) if kinds == DRAWN and not scope.assume else []
    return Cases(replace(scope, extras=EXTRAS), tuple(Recipe(None, make) for make in more))


def seeded_cases(seed: int, count: int, kind: str | None, extras: Collection[str]) -> Cases:
    """The small cases alone."""
    return Cases(scope_of(seed, count, kind, extras))
