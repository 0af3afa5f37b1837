"""Drawing cases. One recipe serves both a seeded generator and Hypothesis."""

from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from pdecode.codes.code import Code
from pdecode.errors import InputError, unknown, whole
from pdecode.files.systems import load_system
from pdecode.model.description import port_settings
from pdecode.model.potential import potential_curvature
from pdecode.montecarlo.source import simulate
from pdecode.numerics.compiling import compiling_quickly
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.shapes import POOL, Shape, named_matrix, shape_at

PDES = ("heat", "nlse")
EXTRAS = ("ends", "sensors", "laplacian", "unstable")
STYLES = 48
_DARK_LAPLACIAN = 14  # the first case whose Laplacian loss is taken at its corner, where every residual is 0
_STABLE_WITH_SENSORS = 20
_TEXTURES = ("plain", "some zeros", "plain", "some tiny", "some zeros", "plain", "all zero", "all tiny")


class Chooser(NamedTuple):
    """A source of choices. Both ranges include their ends."""

    integer: Callable[[int, int], int]
    real: Callable[[float, float], float]

    def pick(self, options: Sequence[Any]) -> Any:
        return options[self.integer(0, len(options) - 1)]

    def not_one(self, low: float, high: float) -> float:
        """Away from 1, so that a port that drops the factor is caught."""
        return self.real(low, 0.8) if self.pick([True, False]) else self.real(1.25, high)


def _parity_checks(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    if shape.code:
        return named_matrix(shape.code).copy()
    H, n = np.zeros((shape.rows, shape.n), np.int64), shape.n
    for i, row in enumerate(H):  # the first two weights, 3 and 2, expose slips that multiples of 4 hide
        row[rng.choice(n, 3 - i if i < 2 else rng.integers(1, n + 1), replace=False)] = 1
    return H


def _medium(choose: Chooser, kind: str, dx: float, steps: int) -> dict[str, float]:
    """Settings that change the field visibly, yet amplify round-off too little to reach the limits."""
    if kind == "heat":
        diffusivity = choose.not_one(0.01, 3)
        return {"dt": choose.real(0.05, 0.499) * dx**2 / diffusivity, "diffusivity": diffusivity}
    dispersion = choose.pick([1, -1]) * choose.not_one(0.2, 10)
    dt = choose.real(0.5, 4) * 2 * (dx / np.pi) ** 2 / abs(dispersion)  # so many radians a step at the top frequency
    return {
        "dt": dt,
        "dispersion": dispersion,
        "nonlinearity": choose.pick([1, -1]) * choose.real(0.1, 0.6) / (dt * steps),
    }


def _textured(rng: np.random.Generator, x: np.ndarray, texture: str) -> np.ndarray:
    if texture.startswith("all"):
        return x * (0 if texture == "all zero" else 1e-20)
    x = x.copy()
    if texture != "plain":
        chosen = rng.choice(len(x), max(1, len(x) // 4), replace=False)
        x[chosen] *= 0 if texture == "some zeros" else 10.0 ** -rng.integers(8, 200, len(chosen))
    return x


def draw_case(choose: Chooser, kind: str, shape: Shape, style: int) -> Case:
    """Eight styles in a row cover zeros, tiny values, pulses on the grid and so on."""
    rng = np.random.default_rng(choose.integer(0, 2**32 - 1))
    texture, on_grid = _TEXTURES[style % 8], style % 3 == 2
    H, dx = _parity_checks(rng, shape), choose.not_one(0.02, 2)
    n, samples, steps, extras = shape.n, shape.samples, shape.steps, shape.extras
    margin = choose.integer(1, 3)
    spacing = choose.real(2.5, min(5, (samples - margin - 2) / (n - 1)))
    cells = margin + spacing * np.arange(n) + rng.uniform(0, 1, n)
    grid = (dx if kind == "heat" else choose.real(-40, 10) * dx) + dx * np.arange(samples)
    # A pulse on the grid may lie a rounding error below its sample, where a bare floor misses it.
    positions = grid[cells.astype(int)] - 1e-12 * dx * (np.arange(n) % 2) if on_grid else grid[0] + dx * cells
    alpha, beta, eta = choose.not_one(0.3, 2), choose.not_one(0.3, 2), choose.real(0.02, 0.1)
    unstable = "unstable" in extras and style // 4 % 2 == 0
    stiffness = choose.real(2, 8) if unstable else choose.real(0.1, 0.7)  # above 2 a codeword repels
    code = Code(H)
    p: dict[str, Any] = {
        "kind": kind,
        "H": H,
        "grid": grid,
        "dx": dx,
        "steps": steps,
        **_medium(choose, kind, dx, steps),
        "positions": positions,
        "pulse_width": choose.real(0.25, 0.45) * spacing * dx,
        "step_size": eta,
        "gamma": stiffness / (eta * potential_curvature(H, alpha, beta)),
        "alpha": alpha,
        "beta": beta,
        "iterations": shape.iterations,
        "gradient_scale": choose.not_one(0.3, 1.5),
    }
    if "ends" in extras and kind == "heat":
        p["left_end"], p["right_end"] = rng.uniform(-1, 1, (2, steps))
    if "sensors" in extras:  # in any order; between samples, on them, and twice at one place
        count = shape.sensors
        p["sensors"] = rng.permutation([*rng.uniform(grid[0], grid[-1], count), *grid[[0, -1, -1]], positions[0]])
    if "laplacian" in extras:
        p["noise"] = "laplacian"

    def pulses(at: np.ndarray, s: np.ndarray, sigma: float) -> np.ndarray:
        clean = np.exp(-((at[:, None] - positions) ** 2) / (2 * p["pulse_width"] ** 2)) @ s
        noise = sigma * rng.standard_normal((2, len(at)))
        return clean + noise[0] + (1j * noise[1] if kind == "nlse" else 0)

    word = 1.0 - 2 * code.encode(rng.integers(0, 2, code.k))
    y = pulses(p.get("sensors", grid), 0.7 * word, choose.real(0.01, 0.3))
    # The Laplacian gradient jumps where a residual is 0, so y is kept from being zero in part.
    y = _textured(rng, y, texture if texture.startswith("all") else "plain")
    s = rng.choice([-1, 1], n) * rng.uniform(0.4, 1.3, n)
    s0 = rng.uniform(-1, 1, n) * (choose.real(1, 3) if unstable else 1)
    u0 = pulses(grid, rng.uniform(-1, 1, n), 0.1)
    return Case(p, _textured(rng, s, texture), _textured(rng, u0, texture), y, _textured(rng, s0, texture))


def checked_scope(kind: str | None, extras: Collection[str]) -> tuple[str, ...]:
    """The kinds that `kind` stands for, once it and the extras are known names."""
    for extra in extras:
        if extra not in EXTRAS:
            raise unknown("extra", extra, EXTRAS)
    if kind is not None and kind not in PDES:
        raise unknown("kind", kind, PDES)
    return tuple(PDES) if kind is None else (kind,)


def _seeded_case(seed: int, kind: str, number: int, extras: Collection[str]) -> Case:
    rng = np.random.default_rng([seed, kind == "nlse", number, 1])
    choose = Chooser(lambda low, high: int(rng.integers(low, high + 1)), lambda low, high: rng.uniform(low, high))
    place = (number + number // 8) % POOL  # so that in time every shape meets every style
    return draw_case(choose, kind, shape_at(seed, kind, place, extras), number % STYLES)


def _preset_case(name: str, seed: int) -> Case:
    """A preset at full size, on a word received at 4 dB."""
    system = load_system(name)
    with compiling_quickly():
        sent, y, s0 = (x[0] for x in simulate(system, 4, 1, seed=seed))
        s = 0.8 * sent + s0
        return Case(port_settings(system), s, system.waveform(s).astype(y.dtype), y, s0)


def _lopsided_case(seed: int, kind: str) -> Case:
    """Every sensor is at one pulse, so that the loss's largest curvature bounds the step of `gf-exact`."""
    case = _seeded_case(seed, kind, _STABLE_WITH_SENSORS, EXTRAS)
    least_probed = np.abs(np.cos(np.arange(1, len(case.s) + 1) ** 2)).argmin()
    return case.changed(sensors=np.full(len(case.y), case.p["positions"][least_probed]))


@dataclass(frozen=True)
class _Drawn(Sequence[Case]):
    """Cases that are made when they are asked for, so that any number of them takes no memory."""

    seed: int
    number: int
    kinds: tuple[str, ...]
    extras: tuple[str, ...]
    more: tuple[Callable[[], Case], ...]

    def __len__(self) -> int:
        return self.number + len(self.more)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(chosen := range(len(self))[index], range):
            return [self[i] for i in chosen]
        if chosen >= self.number:
            return self.more[chosen - self.number]()
        number, kind = divmod(chosen, len(self.kinds))
        return _seeded_case(self.seed, self.kinds[kind], number, self.extras)


def seeded_cases(
    seed: int, count: int, kind: str | None, extras: Collection[str], more: tuple[Callable[[], Case], ...] = ()
) -> Sequence[Case]:
    """`count` cases, the kinds in turn, and then those that `more` make."""
    kinds, seed = checked_scope(kind, extras), whole("seed", seed, 0, 2**63 - 1)
    if (count := whole("cases", count, 1, 1_000_000)) < len(kinds):
        raise InputError("cases is 1, which leaves out a PDE; allowed: 2 or more, or one kind")
    return _Drawn(seed, count, kinds, tuple(extras), more)


def live_cases(seed: int, count: int, kind: str | None) -> Sequence[Case]:
    """What live Julia gets: cases with every extra, the paper's presets, and two cases that a short run would lack."""
    names = (name for name in ("heat-demo", "heat", "nlse") if name.startswith(kind or ""))
    presets = (partial(_preset_case, name, seed) for name in names)
    dark = partial(_seeded_case, seed, kind or "nlse", _DARK_LAPLACIAN, EXTRAS)
    return seeded_cases(seed, count, kind, EXTRAS, (*presets, dark, partial(_lopsided_case, seed, kind or "heat")))
