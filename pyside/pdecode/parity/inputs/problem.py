"""The data of a case: one system, and one word's inputs. What the stages make of them is in case.py."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from pdecode.model.port_settings import CUSTOM, Settings, channel_settings, flattened, system_of
from pdecode.model.system import System
from pdecode.parity.inputs.arithmetic import reference_arithmetic
from pdecode.parity.inputs.physical import physical_names

INPUTS = ("s", "u0", "y", "s0")


@dataclass(frozen=True, eq=False)
class Problem:
    """`Case` describes the fields."""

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
    precision: str = "float64"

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
    def is_large(self) -> bool:
        """Whether it is one of the large cases, which alone have names."""
        return bool(self.name)

    @property
    def settings(self) -> Settings:
        """The channel's own settings. Those inside another setting have dotted names."""
        return flattened(channel_settings(self.system.channel))

    @property
    def physical(self) -> tuple[str, ...]:
        """The names of the settings whose gradients are compared."""
        return physical_names(self.system.channel)

    def by_setting(self, gradients: np.ndarray) -> dict[str, np.ndarray]:
        """Take an output of `settings_gradient` apart.

        Args:
            gradients: those of the `physical` settings, end to end.

        Returns:
            Each setting's own, as a vector, under its name.
        """
        settings = self.settings
        boundaries = np.cumsum([np.size(settings[name]) for name in self.physical])[:-1]
        return dict(zip(self.physical, np.split(gradients, boundaries)))

    @property
    def sizes(self) -> dict[str, int]:
        """Its samples, steps if it has any, iterations, n, rows and largest check weight."""
        p = self.p
        sizes = {"samples": len(self.u0)}
        if type(p.get("steps")) is int:
            sizes["steps"] = p["steps"]
        sizes["iterations"] = p["iterations"]
        sizes["n"] = len(self.s)
        sizes["rows"] = len(p["H"])
        sizes["weight"] = int(p["H"].sum(1).max())
        return sizes

    @property
    def size(self) -> int:
        """A rough measure of the work that it takes."""
        solving = len(self.u0) * self.sizes.get("steps", 1)
        decoding = len(self.s) * self.p["iterations"]
        return solving + self.p["H"].size + decoding

    @property
    def shape(self) -> tuple[Any, ...]:
        """Cases that have the same one share their compiled code."""
        p = self.p
        return len(self.u0), len(self.y), p["H"].shape, self.sizes.get("steps"), p["iterations"], *sorted(p)

    @property
    def summary(self) -> str:
        """Its kind and sizes in one line."""
        sizes = self.sizes
        counts = ", ".join(f"{name} {sizes[name]}" for name in ("samples", "steps", "iterations") if name in sizes)
        kind = self.p["kind"]
        if kind == CUSTOM and self.origin is not None:
            kind = type(self.origin.channel).__name__
        return f"{kind}, H {sizes['rows']} × {sizes['n']}, {counts}"
