"""One input to every stage, and its form in files."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np

from pdecode.comparing.stages import TABLE
from pdecode.errors import InputError, shown
from pdecode.files.access import PathLike, reading
from pdecode.files.arrays import read_arrays
from pdecode.files.systems import from_settings
from pdecode.model.system import System
from pdecode.numerics.precision import checked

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
    _expected: dict[str, np.ndarray] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def system(self) -> System:
        """The system that `p` describes."""
        settings = dict(self.p)
        grid = settings.pop("grid")
        origin = {"first_sample": grid[0]} if settings["kind"] == "nlse" else {}
        code = settings.pop("H")
        return from_settings({**settings, **origin, "code": code, "samples": len(grid)})

    def arguments(self, stage: str) -> tuple[Any, ...]:
        """Fresh copies of what a port's function for this stage is called with, `p` first."""
        return deepcopy((self.p, *(getattr(self, name) for name in TABLE[stage].inputs)))

    def expected(self, stage: str) -> np.ndarray:
        """What JAX gives at this stage."""
        if stage not in self._expected:
            self._expected[stage] = TABLE[stage].reference(self.system, *self.arguments(stage)[1:])
        return self._expected[stage].copy()

    def _release(self) -> None:
        """Let go of the compiled code. A hundred cases' worth exhausts a process's memory mappings."""
        vars(self).pop("system", None)

    def _has(self, stage: str) -> bool:
        return stage != "backpropagate" or self.p["kind"] == "nlse"

    def _with(self, **settings: Any) -> "Case":
        return replace(self, p=self.p | settings)

    def _size(self) -> int:
        return len(self.u0) * self.p["steps"] + self.p["H"].size + len(self.s) * self.p["iterations"]

    def _summary(self) -> str:
        p = self.p
        return (
            f"{p['kind']}, H {len(p['H'])} × {len(self.s)}, samples {len(self.u0)}, "
            f"steps {p['steps']}, iterations {p['iterations']}"
        )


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
    for argument in (system._state("s", case.s), system._input(case.u0), system._observation(case.y)):
        checked(argument)
    checked(system._state("s0", case.s0))
    return case


def load_case(path: PathLike) -> Case:
    with reading(path) as file:
        return from_arrays(read_arrays(file))
