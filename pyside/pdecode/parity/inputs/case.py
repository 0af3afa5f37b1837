"""One input to every stage, and its form in files."""

from collections import deque
from collections.abc import Iterable, Iterator, Mapping, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdecode.errors import InputError, shown
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import read_arrays
from pdecode.files.systems import from_settings
from pdecode.model.system import System, observation, state, waveform_input
from pdecode.numerics.compiling import compiling_quickly
from pdecode.numerics.cores import cores
from pdecode.numerics.precision import checked
from pdecode.parity.inputs.stages import TABLE

FORMAT = 1
INPUTS = ("s", "u0", "y", "s0")
_VECTORS = ("grid", "positions", "sensors", "left_end", "right_end")


@dataclass(frozen=True, eq=False)
class Case:
    """A port's dictionary `p`, and one word's inputs: s and s0 (n), u0 (samples) and y (sensors)."""

    p: dict[str, Any]
    s: np.ndarray
    u0: np.ndarray
    y: np.ndarray
    s0: np.ndarray
    known: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)  # expected outputs so far

    @cached_property
    def system(self) -> System:
        """The system that `p` describes."""
        settings = dict(self.p)
        grid = settings.pop("grid")
        origin = {"first_sample": grid[0]} if settings["kind"] != "heat" else {}
        code = settings.pop("H")
        return from_settings({**settings, **origin, "code": code, "samples": len(grid)})

    @property
    def faint(self) -> np.ndarray:
        """What the paper's line 7 gets: s, with its tiniest values so small that a check's product loses digits."""
        return np.where(np.abs(self.s) < 1e-50, 1e-320 * np.sign(self.s), self.s)

    @property
    def llr(self) -> np.ndarray:
        """What sum-product starts from. It is kept from 0, where rounding would decide when it stops."""
        return 3 * self.s + 0.2 * np.cos(np.arange(len(self.s)) ** 2)

    @property
    def noisy(self) -> np.ndarray:
        """What `bp` receives: y, kept from being all 0 for the same reason."""
        return self.y + 0.3 * np.cos(np.arange(len(self.y)) ** 2)

    @property
    def swamped(self) -> np.ndarray:
        """What `turbo` receives: so much noise that its first round often fails, and later ones are compared too."""
        return 0.3 * self.y + np.cos(np.arange(len(self.y)) ** 2)

    def arguments(self, stage: str) -> tuple[Any, ...]:
        """Fresh copies of what a port's function for this stage is called with, `p` first."""
        inputs = (getattr(self, name) for name in TABLE[stage].inputs)
        return deepcopy((self.p | TABLE[stage].settings(self.p), *inputs))

    def computed(self, stage: str, *inputs: np.ndarray, **changes: Any) -> np.ndarray:
        """What JAX gives at this stage for other inputs, or with some settings changed."""
        changes = TABLE[stage].settings(self.p) | changes
        with compiling_quickly():
            return TABLE[stage].reference(self.system.replace(**changes) if changes else self.system, *inputs)

    def expected(self, stage: str) -> np.ndarray:
        """What JAX gives at this stage."""
        if stage not in self.known:
            self.known[stage] = self.computed(stage, *(getattr(self, name) for name in TABLE[stage].inputs))
        return self.known[stage].copy()

    def has(self, stage: str) -> bool:
        return TABLE[stage].applies(self.p)

    def changed(self, **settings: Any) -> "Case":
        return replace(self, p=self.p | settings)

    @property
    def size(self) -> int:
        return len(self.u0) * self.p["steps"] + self.p["H"].size + len(self.s) * self.p["iterations"]

    @property
    def summary(self) -> str:
        p = self.p
        return (
            f"{p['kind']}, H {len(p['H'])} × {len(self.s)}, samples {len(self.u0)}, "
            f"steps {p['steps']}, iterations {p['iterations']}"
        )


def prepared(cases: Iterable[Case], stages: Sequence[str]) -> Iterator[Case]:
    """The cases in order, with their expected outputs computed a few cases ahead on every core."""

    def prepare(case: Case) -> Case:
        for stage in filter(case.has, stages):
            case.expected(stage)
        return case

    pending: deque[Future[Case]] = deque()
    pool = ThreadPoolExecutor(cores())
    try:
        for case in cases:
            pending.append(pool.submit(prepare, case))
            if len(pending) > 4 * cores():
                yield pending.popleft().result()
        while pending:
            yield pending.popleft().result()
    finally:
        pool.shutdown(cancel_futures=True)


def to_arrays(case: Case) -> dict[str, Any]:
    return {"format": FORMAT, **case.p, **{name: getattr(case, name) for name in INPUTS}}


def from_arrays(arrays: Mapping[str, Any]) -> Case:
    """The inverse of `to_arrays`, whatever shapes and number types a MAT file gave the values."""
    try:
        p = {key: value if key in ("H", *INPUTS, *_VECTORS) else value.item() for key, value in arrays.items()}
        if (version := p.pop("format")) != FORMAT:
            raise InputError(f"its format is {shown(version)}; this pdecode reads format {FORMAT}")
        p |= {key: p[key].ravel() for key in (*INPUTS, *_VECTORS) if key in p}
        p |= {"H": p["H"].astype(np.int64), "steps": int(p["steps"]), "iterations": int(p["iterations"])}
        inputs = [p.pop(name) for name in INPUTS]
        case = Case(p, *inputs)
        system = case.system
    except InputError:
        raise
    except (KeyError, IndexError, ValueError, TypeError, AttributeError) as failure:
        raise InputError(f"it is not a case that pdecode wrote ({failure!r})") from None
    for argument in (state(system, "s", case.s), waveform_input(system, case.u0), observation(system, case.y)):
        checked(argument)
    checked(state(system, "s0", case.s0))
    return case


def load_case(path: PathLike) -> Case:
    with reading(path) as file:
        return from_arrays(read_arrays(file))
