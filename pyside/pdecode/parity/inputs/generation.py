"""Drawing small cases of our PDEs. One recipe serves both a seeded generator and Hypothesis."""

from collections.abc import Collection

import numpy as np

from pdecode.codes.code import Code
from pdecode.model.port_settings import ENDS, Settings, code_of
from pdecode.model.potential import potential_curvature
from pdecode.parity.inputs.case import Case
from pdecode.parity.inputs.choices import Chooser, seeded
from pdecode.parity.inputs.pdes import DRAWN, PDES
from pdecode.parity.inputs.shapes import POOL, Shape, named_matrix, shape_at

EXTRAS = ("ends", "sensors", "laplacian", "unstable")
STYLES = 48
_TEXTURES = ("plain", "some zeros", "plain", "some tiny", "some zeros", "plain", "all zero", "all tiny")


def _parity_checks(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    if shape.code:
        return named_matrix(shape.code).copy()
    H, n = np.zeros((shape.rows, shape.n), np.int64), shape.n
    for i, row in enumerate(H):  # the first two weights, 3 and 2, expose slips that multiples of 4 hide
        row[rng.choice(n, 3 - i if i < 2 else rng.integers(1, n + 1), replace=False)] = 1
    return H


def _textured(rng: np.random.Generator, x: np.ndarray, texture: str) -> np.ndarray:
    if texture.startswith("all"):
        return x * (0 if texture == "all zero" else 1e-20)
    x = x.copy()
    if texture != "plain":
        chosen = rng.choice(len(x), max(1, len(x) // 4), replace=False)
        x[chosen] *= 0 if texture == "some zeros" else 10.0 ** -rng.integers(8, 200, len(chosen))
    return x


def textured(rng: np.random.Generator, style: int, *inputs: np.ndarray) -> list[np.ndarray]:
    """s, u0, y and s0, with the zeros or tiny values of this style."""
    texture = _TEXTURES[style % len(_TEXTURES)]
    # The Laplacian gradient jumps where a residual is 0, so y is kept from being zero in part.
    textures = texture, texture, texture if texture.startswith("all") else "plain", texture
    return [_textured(rng, x, own) for x, own in zip(inputs, textures)]


def random_word(rng: np.random.Generator, code: Code) -> np.ndarray:
    return 1.0 - 2 * code.encode(rng.integers(0, 2, code.k))


def normals(rng: np.random.Generator, count: int, is_complex: bool) -> np.ndarray:
    real, imaginary = rng.standard_normal((2, count))
    return real + 1j * imaginary if is_complex else real


def pulses_at(p: Settings, places: np.ndarray, s: np.ndarray) -> np.ndarray:
    return np.exp(-((places[:, None] - p["positions"]) ** 2) / (2 * p["pulse_width"] ** 2)) @ s


def draw_extras(rng: np.random.Generator, p: Settings, extras: Collection[str], sensors: int) -> Settings:
    drawn: Settings = {}
    if "ends" in extras and PDES[p["kind"]].has_ends:
        drawn |= dict(zip(ENDS, rng.uniform(-1, 1, (2, p["steps"]))))
    if "sensors" in extras:  # in any order; between samples, on them, and twice at one place
        grid = p["grid"]
        between = rng.uniform(grid[0], grid[-1], sensors)
        drawn["sensors"] = rng.permutation([*between, *grid[[0, -1, -1]], p["positions"][0]])
    if "laplacian" in extras:
        drawn["noise"] = "laplacian"
    return drawn


def draw_case(choose: Chooser, kind: str, shape: Shape, style: int) -> Case:
    """Eight styles in a row cover zeros, tiny values, pulses on the grid and so on."""
    rng, pde, on_grid = choose.generator(), PDES[kind], style % 3 == 2
    assert pde.draw
    H, dx = _parity_checks(rng, shape), choose.not_one(0.02, 2)
    n, samples, steps, extras = shape.n, shape.samples, shape.steps, shape.extras
    margin = choose.integer(1, 3)
    spacing = choose.real(2.5, min(5, (samples - margin - 2) / (n - 1)))
    cells = margin + spacing * np.arange(n) + rng.uniform(0, 1, n)
    grid = (dx if pde.has_ends else choose.real(-40, 10) * dx) + dx * np.arange(samples)
    # A pulse on the grid may lie a rounding error below its sample, where a bare floor misses it.
    positions = grid[cells.astype(int)] - 1e-12 * dx * (np.arange(n) % 2) if on_grid else grid[0] + dx * cells
    alpha, beta, eta = choose.not_one(0.3, 2), choose.not_one(0.3, 2), choose.real(0.02, 0.1)
    unstable = "unstable" in extras and style // 4 % 2 == 0
    stiffness = choose.real(2, 8) if unstable else choose.real(0.1, 0.7)  # above 2 a codeword repels
    p: Settings = {
        "kind": kind,
        "H": H,
        "grid": grid,
        "dx": dx,
        "steps": steps,
        **pde.draw(choose, dx, steps, 1),
        "positions": positions,
        "pulse_width": choose.real(0.25, 0.45) * spacing * dx,
        "step_size": eta,
        "gamma": stiffness / (eta * potential_curvature(H, alpha, beta)),
        "alpha": alpha,
        "beta": beta,
        "iterations": shape.iterations,
        "gradient_scale": choose.not_one(0.3, 1.5),
    }
    p |= draw_extras(rng, p, extras, shape.sensors)

    def noisy_pulses(places: np.ndarray, s: np.ndarray, sigma: float) -> np.ndarray:
        return pulses_at(p, places, s) + sigma * normals(rng, len(places), pde.is_complex)

    y = noisy_pulses(p.get("sensors", grid), 0.7 * random_word(rng, code_of(H)), choose.real(0.01, 0.3))
    s = rng.choice([-1, 1], n) * rng.uniform(0.4, 1.3, n)
    s0 = rng.uniform(-1, 1, n) * (choose.real(1, 3) if unstable else 1)
    u0 = noisy_pulses(grid, rng.uniform(-1, 1, n), 0.1)
    s, u0, y, s0 = textured(rng, style, s, u0, y, s0)
    return Case(p, s, u0, y, s0)


def seeded_case(seed: int, kind: str, number: int, extras: Collection[str], assume: Collection[str] = ()) -> Case:
    place = (number + number // 8) % POOL  # so that in time every shape meets every style
    shape = shape_at(seed, kind, place, extras, assume)
    return draw_case(seeded(seed, DRAWN.index(kind), number, 1), kind, shape, number % STYLES)
