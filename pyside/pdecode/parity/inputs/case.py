"""One system with one word's inputs."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from pdecode.julia.settings import CUSTOM, Settings, channel_settings, flattened, key_of, system_of, with_dotted
from pdecode.model.system import System
from pdecode.numerics.cores import cores
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.conventions import assumed_settings, checked_conventions, without_zeros
from pdecode.parity.inputs.physical import physical_names
from pdecode.parity.inputs.stages import TABLE

INPUTS = ("s", "u0", "y", "s0")
_MOST_AHEAD = 256
_MOST_ALLOWANCE = 100  # so that no limit reaches the error of an answer of zeros


@dataclass(frozen=True, eq=False)
class Case:
    """One system with one word's inputs.

    Args:
        p: the dictionary of settings that a port is given.
        s: n states, for the waveform and the potential.
        u0: a waveform on the grid.
        y: one reading a sensor.
        s0: the decoder's first state.
        origin: the system that the case was drawn from, if one was given. A user's own channel comes from there.
        assume: the names of the conventions that the port has declared.
        stages: the only stages that it is for, or None for all.
        name: what a large case is there to catch.
        is_fixed: whether the port may be hard-wired to these sizes and settings.
    """

    p: dict[str, Any]
    s: np.ndarray
    u0: np.ndarray
    y: np.ndarray
    s0: np.ndarray
    origin: System | None = None
    assume: tuple[str, ...] = ()
    stages: tuple[str, ...] | None = None
    name: str = ""
    is_fixed: bool = False
    known: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)  # expected outputs so far

    @cached_property
    def system(self) -> System:
        """The system that `p` describes."""
        with reference_arithmetic():
            return system_of(self.p, self.origin)

    @property
    def is_complex(self) -> bool:
        """Whether the field is complex."""
        return np.iscomplexobj(self.u0) or np.iscomplexobj(self.y)

    @property
    def settings(self) -> Settings:
        """The channel's own settings. Those inside another setting have dotted names."""
        return flattened(channel_settings(self.system.channel))

    @property
    def physical(self) -> tuple[str, ...]:
        """The names of the settings whose gradients are compared."""
        return physical_names(self.system.channel)

    @property
    def sizes(self) -> dict[str, int]:
        """Its samples, steps if it has any, iterations, n, rows and largest check weight."""
        p = self.p
        steps = {"steps": p["steps"]} if type(p.get("steps")) is int else {}
        code = {"n": len(self.s), "rows": len(p["H"]), "weight": int(p["H"].sum(1).max())}
        return {"samples": len(self.u0), **steps, "iterations": p["iterations"], **code}

    @property
    def size(self) -> int:
        """A rough measure of the work that it takes."""
        return len(self.u0) * self.sizes.get("steps", 1) + self.p["H"].size + len(self.s) * self.p["iterations"]

    @property
    def allowance(self) -> float:
        """The factor on the limits, since rounding grows with the steps and with the length of a plain transform."""
        steps = self.p["steps"] * self.p.get("spans", 1) if type(self.p.get("steps")) is int else 1
        return min(_MOST_ALLOWANCE, max(1, steps / 100, len(self.u0) // 256 * steps**0.5))

    @property
    def summary(self) -> str:
        """Its kind and sizes in one line."""
        sizes = self.sizes
        counts = ", ".join(f"{name} {sizes[name]}" for name in ("samples", "steps", "iterations") if name in sizes)
        kind = type(self.origin.channel).__name__ if self.origin and self.p["kind"] == CUSTOM else self.p["kind"]
        return f"{kind}, H {sizes['rows']} × {sizes['n']}, {counts}"

    def has(self, stage: str) -> bool:
        """Whether a stage is compared on this case.

        Args:
            stage: a stage's name.

        Returns:
            True if it is.
        """
        return (self.stages is None or stage in self.stages) and TABLE[stage].applies(self)

    def inputs(self, stage: str) -> tuple[np.ndarray, ...]:
        """The arrays that a stage works on.

        Args:
            stage: a stage's name.

        Returns:
            The arguments of a port's function that follow `p`.
        """
        given = TABLE[stage].given
        return given(self) if given else tuple(getattr(self, name) for name in TABLE[stage].inputs)

    def arguments(self, stage: str) -> tuple[Any, ...]:
        """What a port's function is called with.

        Args:
            stage: a stage's name.

        Returns:
            Fresh copies of `p` and of the stage's inputs.
        """
        asked = {"differentiated": ",".join(self.physical)} if stage == "settings_gradient" else {}
        return deepcopy((self.p | TABLE[stage].settings(self.p) | asked, *self.inputs(stage)))

    def computed(self, stage: str, *inputs: np.ndarray, **changes: Any) -> np.ndarray:
        """What JAX gives for other inputs, or with some settings changed.

        Args:
            stage: a stage's name.
            inputs: the stage's arrays.
            changes: keys of `p`, with new values.

        Returns:
            The stage's output.
        """
        changes = TABLE[stage].settings(self.p) | changes
        share = 0.5 if "derivative" in self.p else 1  # the Wirtinger derivative is z/2
        if share != 1:
            scale = key_of(self.p, "gradient_scale")
            changes[scale] = share * (self.p | changes)[scale]
        with reference_arithmetic():
            output = TABLE[stage].reference(self._system_with(changes), *inputs)
        return share * output if stage == "loss_gradient" else output

    def _system_with(self, changes: Settings) -> System:
        if not changes:
            return self.system
        if self.p["kind"] == CUSTOM:
            return system_of(self.p | changes, self.origin)
        return self.system.replace(**changes)  # which keeps the code and the channel, and so their tables

    def expected(self, stage: str) -> np.ndarray:
        """What JAX gives.

        Args:
            stage: a stage's name.

        Returns:
            The stage's output on this case's inputs.
        """
        if stage not in self.known:
            self.known[stage] = self.computed(stage, *self.inputs(stage))
        return self.known[stage].copy()

    def varied(self, **changes: Any) -> Self:
        """Another case.

        Args:
            changes: inputs and keys of `p`, with new values. None takes a key out.

        Returns:
            The case with those changes.
        """
        inputs = {name: changes.pop(name) for name in INPUTS if name in changes}
        p = {key: value for key, value in with_dotted(self.p, changes).items() if value is not None}
        return replace(self, p=p, **inputs)

    def changed(self, **settings: Any) -> Self:
        """Another case with the same inputs.

        Args:
            settings: keys of `p`, with new values.

        Returns:
            The case with those settings.
        """
        return replace(self, p=self.p | settings)

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """Another case, once the channel has accepted its settings.

        Args:
            settings: names as in `settings`, with new values.

        Returns:
            The case with those settings.
        """
        case = replace(self, p=with_dotted(self.p, settings))
        case.system  # noqa: B018 (making it checks them)
        return case

    def assuming(self, *names: str) -> Self:
        """The case as a port with these conventions gets it.

        Args:
            names: conventions, as `--assume` takes them.

        Returns:
            A case that has them beside its own.
        """
        if set(names) <= set(self.assume):
            return self
        settings = assumed_settings(self, names)
        s, s0 = (without_zeros(state) if "no-zeros" in names else state for state in (self.s, self.s0))
        case = replace(self, p=self.p | settings, s=s, s0=s0, assume=checked_conventions([*self.assume, *names]))
        if not settings and np.array_equal([s, s0], [self.s, self.s0]):
            case.known.update(self.known)
        return case


def prepared(cases: Iterable[Case], stages: Sequence[str]) -> Iterator[Case]:
    """The cases in order, with their expected outputs computed ahead on every core."""

    def prepare(case: Case) -> Case:
        for stage in filter(case.has, stages):
            case.expected(stage)
        return case

    pending: deque[Future[Case]] = deque()
    pool = ThreadPoolExecutor(cores())
    try:
        for case in cases:
            pending.append(pool.submit(prepare, case))
            is_small = case.origin is None
            while len(pending) > (_MOST_AHEAD if is_small else 2 * cores()):
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)
