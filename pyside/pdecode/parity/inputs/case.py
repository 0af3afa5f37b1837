"""One system with one word's inputs, and what each stage makes of them."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any, Self

import numpy as np

from pdecode.model.port_settings import CUSTOM, ENDS, Settings, key_of, system_of, with_dotted
from pdecode.model.system import System
from pdecode.numerics.cores import cores
from pdecode.parity.inputs import formulas
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.conventions import WIRTINGER_SHARE, assumed_settings, checked_conventions, without_zeros
from pdecode.parity.inputs.pdes import pde_of
from pdecode.parity.inputs.problem import INPUTS, Problem
from pdecode.parity.inputs.rounding import CEILINGS, MARGIN, measured_rounding
from pdecode.parity.inputs.stages import TABLE, floor_of

_MOST_AHEAD = 256  # small cases whose outputs are computed before they are asked for


@dataclass(frozen=True, eq=False)
class Case(Problem):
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
        precision: the port's, "float64" or "float32", which sets the limits.
        by_formulas: whether further outputs come from NumPy, which compiles nothing, in place of JAX.
    """

    by_formulas: bool = False
    known: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)  # expected outputs so far
    _roundings: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @property
    def allowance(self) -> float:
        """The factor by which this case's rounding raises the limit of `propagate`."""
        limit = min(MARGIN * self.rounding("propagate").item(), CEILINGS[self.precision])
        return max(1, limit / floor_of("propagate", self.precision))

    def has(self, stage: str) -> bool:
        """Whether a stage is compared on this case.

        Args:
            stage: a stage's name.

        Returns:
            True if it is.
        """
        if self.stages is not None and stage not in self.stages:
            return False
        return TABLE[stage].applies(self)

    def inputs(self, stage: str) -> tuple[np.ndarray, ...]:
        """The arrays that a stage works on.

        Args:
            stage: a stage's name.

        Returns:
            The arguments of a port's function that follow `p`.
        """
        given = TABLE[stage].given
        if given is not None:
            return given(self)
        return tuple(getattr(self, name) for name in TABLE[stage].inputs)

    def arguments(self, stage: str) -> tuple[Any, ...]:
        """What a port's function is called with.

        Args:
            stage: a stage's name.

        Returns:
            Fresh copies of `p` and of the stage's inputs.
        """
        p = self.p | TABLE[stage].settings(self.p)
        if stage == "settings_gradient":
            p["differentiated"] = ",".join(self.physical)
        return deepcopy((p, *self.inputs(stage)))

    def computed(self, stage: str, *inputs: np.ndarray, **changes: Any) -> np.ndarray:
        """What JAX gives for other inputs, or with some settings changed.

        Args:
            stage: a stage's name.
            inputs: the stage's arrays.
            changes: keys of `p`, with new values.

        Returns:
            The stage's output.
        """
        if has_formula(self, stage):
            with np.errstate(all="ignore"):
                return formulas.STAGES[stage](self.varied(**changes).p, *inputs)
        changes = TABLE[stage].settings(self.p) | changes
        share: float = 1
        if "derivative" in self.p:
            share = WIRTINGER_SHARE
            scale = key_of(self.p, "gradient_scale")
            changes[scale] = share * (self.p | changes)[scale]
        with reference_arithmetic():
            output = TABLE[stage].reference(self._system_with(changes), *inputs)
        if stage == "loss_gradient":
            return share * output
        return output

    def _system_with(self, changes: Settings) -> System:
        if not changes:
            return self.system
        if self.p["kind"] == CUSTOM:
            return system_of(with_dotted(self.p, changes), self.origin)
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

    def rounding(self, stage: str) -> np.ndarray:
        """How much rounding a stage has on this case, in the port's precision. It is measured by nudges.

        Args:
            stage: a stage's name.

        Returns:
            A relative error for each state of a trajectory, or a single one for any other stage.
        """
        if stage not in self._roundings:
            compute = partial(self.computed, stage)
            least_size = TABLE[stage].least_size
            want = self.expected(stage)
            self._roundings[stage] = measured_rounding(self, compute, self.inputs(stage), want, least_size)
        return self._roundings[stage].copy()

    def varied(self, **changes: Any) -> Self:
        """Another case.

        Args:
            changes: inputs and keys of `p`, with new values. None takes a key out.

        Returns:
            The case with those changes. Heat's end values follow `steps`, and a fibre's fields stay complex.
        """
        inputs = {name: changes.pop(name) for name in INPUTS if name in changes}
        p = _varied_settings(self.p, changes)
        if pde_of(p["kind"]).is_complex:
            for name in ("u0", "y"):
                if name in inputs:
                    inputs[name] = inputs[name] + 0j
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
        assume = checked_conventions([*self.assume, *names])
        case = replace(self, p=self.p | settings, assume=assume)
        if "no-zeros" in names:
            case = replace(case, s=without_zeros(self.s), s0=without_zeros(self.s0))
        has_same_outputs = not settings and np.array_equal([case.s, case.s0], [self.s, self.s0])
        if has_same_outputs:
            case.known.update(self.known)
        return case


def _varied_settings(p: Settings, changes: Settings) -> Settings:
    p = {key: value for key, value in with_dotted(p, changes).items() if value is not None}
    if pde_of(p["kind"]).has_ends and "steps" in changes:
        for end in ENDS:
            if end in p:
                p[end] = np.resize(p[end], max(p["steps"], 1))
    return p


def has_formula(case: Case, stage: str) -> bool:
    return case.by_formulas and formulas.cover(case.p, stage)


def _with_same_outputs(case: Case, **changes: Any) -> Case:
    if all(getattr(case, name) == value for name, value in changes.items()):
        return case
    copy = replace(case, **changes)
    copy.known.update(case.known)
    return copy


def with_formulas(case: Case) -> Case:
    """It may then be varied to settings that a System would refuse."""
    return _with_same_outputs(case, by_formulas=case.p["kind"] in formulas.SOLVERS)


def in_precision(case: Case, precision: str) -> Case:
    return _with_same_outputs(case, precision=precision)


def _with_expected_outputs(case: Case, stages: Sequence[str]) -> Case:
    for stage in filter(case.has, stages):
        case.expected(stage)
    return case


def computed_ahead(cases: Iterable[Case], stages: Sequence[str]) -> Iterator[Case]:
    """The cases in order, with their expected outputs computed ahead on every core."""
    # A case of a known shape would only hold a thread until that shape is compiled, so those have one of their own.
    for_new_shapes = ThreadPoolExecutor(2 * cores())
    for_known_shapes = ThreadPoolExecutor(1)
    shapes: set[tuple[Any, ...]] = set()
    pending: deque[Future[Case]] = deque()
    try:
        for case in cases:
            is_first = not shapes
            is_of_given_system = case.origin is not None
            pool = for_known_shapes if case.shape in shapes else for_new_shapes
            shapes.add(case.shape)
            future = pool.submit(_with_expected_outputs, case, stages)
            if is_first and is_of_given_system:
                yield case  # at once, so that a twin compiles while JAX does
                continue
            pending.append(future)
            most_ahead = 2 * cores() if is_of_given_system else _MOST_AHEAD
            while len(pending) > most_ahead:
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        for_new_shapes.shutdown(cancel_futures=True)
        for_known_shapes.shutdown(cancel_futures=True)
