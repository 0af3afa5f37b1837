"""Drawing cases. One recipe serves both a seeded generator and Hypothesis."""

from collections.abc import Callable, Collection, Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from pdecode.codes.code import Code
from pdecode.codes.cyclic import named_code
from pdecode.comparing.case import Case
from pdecode.errors import InputError, unknown, whole
from pdecode.files.systems import KINDS, PRESETS, load_system
from pdecode.model.description import port_settings
from pdecode.model.potential import Potential
from pdecode.montecarlo.source import simulate

EXTRAS = ("ends", "sensors", "laplacian", "unstable")
_TEXTURES = ("plain", "some zeros", "plain", "some tiny", "some zeros", "plain", "all zero", "all tiny")
_CODES = ("hamming-7-4", "bch-15-7", "bch-31-15", "bch-15-10")


class Chooser(NamedTuple):
    """A source of choices. Both ranges include their ends."""

    integer: Callable[[int, int], int]
    real: Callable[[float, float], float]

    def pick(self, options: Sequence[Any]) -> Any:
        return options[self.integer(0, len(options) - 1)]

    def not_one(self, low: float, high: float) -> float:
        """Away from 1, so that a port that drops the factor is caught."""
        return self.real(low, 0.8) if self.pick([True, False]) else self.real(1.25, high)


def _parity_checks(choose: Chooser, rng: np.random.Generator, named: bool) -> np.ndarray:
    if named:
        return named_code(choose.pick(_CODES)).H.toarray().astype(np.int64)
    n = choose.integer(4, 9)
    H = np.zeros((choose.integer(2, 5), n), np.int64)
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


def draw_case(choose: Chooser, kind: str, extras: Collection[str], style: int) -> Case:
    """A case with just these extras. Eight styles in a row cover zeros, tiny values, odd grids and so on."""
    rng = np.random.default_rng(choose.integer(0, 2**32 - 1))
    texture, on_grid, odd, named = _TEXTURES[style % 8], style % 3 == 2, style % 2, style % 8 in (2, 4)
    H = _parity_checks(choose, rng, named)
    n, dx, steps = int(H.shape[1]), choose.not_one(0.02, 2), choose.integer(2, 12)
    spacing = choose.real(2.5, 5)
    cells = choose.integer(1, 3) + spacing * np.arange(n) + rng.uniform(0, 1, n)
    samples = int(cells[-1]) + choose.integer(2, 5)
    samples += (samples + odd) % 2
    grid = (dx if kind == "heat" else choose.real(-40, 10) * dx) + dx * np.arange(samples)
    # A pulse on the grid may lie a rounding error below its sample, where a bare floor misses it.
    positions = grid[cells.astype(int)] - 1e-12 * dx * (np.arange(n) % 2) if on_grid else grid[0] + dx * cells
    alpha, beta, eta = choose.not_one(0.3, 2), choose.not_one(0.3, 2), choose.real(0.02, 0.1)
    unstable = "unstable" in extras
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
        "gamma": stiffness / (eta * Potential(code.H, alpha, beta).curvature),
        "alpha": alpha,
        "beta": beta,
        "iterations": choose.integer(12, 30) if unstable else choose.integer(2, 8),
        "gradient_scale": choose.not_one(0.3, 1.5),
    }
    if "ends" in extras and kind == "heat":
        p["left_end"], p["right_end"] = rng.uniform(-1, 1, (2, steps))
    if "sensors" in extras:  # in any order; between samples, on them, and twice at one place
        count = choose.integer(1, samples)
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
    if kind is not None and kind not in KINDS:
        raise unknown("kind", kind, KINDS)
    return tuple(KINDS) if kind is None else (kind,)


@lru_cache(maxsize=24)
def _seeded_case(seed: int, kind: str, style: int, extras: tuple[str, ...]) -> Case:
    rng = np.random.default_rng([seed, kind == "nlse", style])
    choose = Chooser(lambda low, high: int(rng.integers(low, high + 1)), lambda low, high: rng.uniform(low, high))
    # Each extra is in every other case, in a pattern of its own.
    return draw_case(choose, kind, [e for i, e in enumerate(extras) if (style + style // (2 + i) + i) % 2 == 0], style)


def seeded_cases(seed: int, count: int, kind: str | None, extras: Collection[str]) -> list[Case]:
    """`count` cases, the kinds in turn."""
    kinds, seed = checked_scope(kind, extras), whole("seed", seed, 0, 2**63 - 1)
    if whole("cases", count, 1, 999) < len(kinds):
        raise InputError("cases is 1, which leaves out a PDE; allowed: 2 or more, or one kind")
    return [_seeded_case(seed, kinds[i % len(kinds)], i // len(kinds), tuple(extras)) for i in range(count)]


def preset_cases(seed: int, kind: str | None = None) -> list[Case]:
    """Each preset at full size, on a word received at 4 dB."""
    cases = []
    for system in map(load_system, PRESETS):
        if kind in (None, (p := port_settings(system))["kind"]):
            sent, y, s0 = (x[0] for x in simulate(system, 4, 1, seed=seed))
            s = 0.8 * sent + s0
            cases.append(Case(p, s, system.waveform(s).astype(y.dtype), y, s0))
    return cases
