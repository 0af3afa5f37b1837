"""Drawing small cases of our PDEs. One recipe serves both a seeded generator and Hypothesis.

A case's *style* is a number that says which hard inputs it has, such as zeros or pulses on the grid. The default
cases are pinned and recorded, so the order of the draws must stay as it is.
"""

from collections.abc import Collection
from typing import NamedTuple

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
_SMALL_VALUES = ("none", "some zeros", "none", "some tiny", "some zeros", "none", "all zero", "all tiny")  # by style
_FIRST_WEIGHTS = (3, 2)  # of the checks. They expose slips that multiples of 4 hide.


class Inputs(NamedTuple):
    s: np.ndarray
    u0: np.ndarray
    y: np.ndarray
    s0: np.ndarray


class _Geometry(NamedTuple):
    dx: float
    grid: np.ndarray
    positions: np.ndarray
    spacing: float  # of the pulses, in cells


def _parity_checks(rng: np.random.Generator, shape: Shape) -> np.ndarray:
    if shape.code:
        return named_matrix(shape.code).copy()
    H = np.zeros((shape.rows, shape.n), np.int64)
    for i, row in enumerate(H):
        if i < len(_FIRST_WEIGHTS):
            weight = _FIRST_WEIGHTS[i]
        else:
            weight = int(rng.integers(1, shape.n + 1))
        row[rng.choice(shape.n, weight, replace=False)] = 1
    return H


def _made_small(rng: np.random.Generator, x: np.ndarray, small_values: str) -> np.ndarray:
    """A copy with none, a quarter or all of its values made zero or tiny."""
    if small_values == "none":
        return x.copy()
    if small_values == "all zero":
        return x * 0
    if small_values == "all tiny":
        return x * 1e-20
    x = x.copy()
    chosen = rng.choice(len(x), max(1, len(x) // 4), replace=False)
    if small_values == "some zeros":
        x[chosen] *= 0
    else:
        x[chosen] *= 10.0 ** -rng.integers(8, 200, len(chosen))
    return x


def with_small_values(rng: np.random.Generator, style: int, inputs: Inputs) -> Inputs:
    """With the zeros or tiny values of this style."""
    small_values = _SMALL_VALUES[style % len(_SMALL_VALUES)]
    # The Laplacian gradient jumps where a residual is 0, so y is kept from being zero in part.
    small_readings = "none" if small_values.startswith("some") else small_values
    return Inputs(
        s=_made_small(rng, inputs.s, small_values),
        u0=_made_small(rng, inputs.u0, small_values),
        y=_made_small(rng, inputs.y, small_readings),
        s0=_made_small(rng, inputs.s0, small_values),
    )


def random_word(rng: np.random.Generator, code: Code) -> np.ndarray:
    return 1.0 - 2 * code.encode(rng.integers(0, 2, code.k))


def normals(rng: np.random.Generator, count: int, is_complex: bool) -> np.ndarray:
    real, imaginary = rng.standard_normal((2, count))
    if is_complex:
        return real + 1j * imaginary
    return real


def pulses_at(p: Settings, places: np.ndarray, s: np.ndarray) -> np.ndarray:
    """The waveform Σⱼ sⱼ exp(−(x − positionⱼ)² / (2 width²)) at each place x."""
    distances = places[:, None] - p["positions"]
    return np.exp(-(distances**2) / (2 * p["pulse_width"] ** 2)) @ s


def sensor_places(p: Settings) -> np.ndarray:
    if "sensors" in p:
        return p["sensors"]
    return p["grid"]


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


def _draw_geometry(choose: Chooser, rng: np.random.Generator, kind: str, shape: Shape, style: int) -> _Geometry:
    n = shape.n
    dx = choose.not_one(0.02, 2)
    margin = choose.integer(1, 3)
    widest_spacing = (shape.samples - margin - 2) / (n - 1)
    spacing = choose.real(2.5, min(5, widest_spacing))
    cells = margin + spacing * np.arange(n) + rng.uniform(0, 1, n)

    if PDES[kind].has_ends:
        first_sample = dx
    else:
        first_sample = choose.real(-40, 10) * dx
    grid = first_sample + dx * np.arange(shape.samples)

    pulses_are_on_grid = style % 3 == 2
    if pulses_are_on_grid:
        # Every other one lies a rounding error below its sample, where a bare floor misses it.
        positions = grid[cells.astype(int)] - 1e-12 * dx * (np.arange(n) % 2)
    else:
        positions = grid[0] + dx * cells
    return _Geometry(dx, grid, positions, spacing)


def _is_unstable(shape: Shape, style: int) -> bool:
    return "unstable" in shape.extras and style // 4 % 2 == 0


def _draw_settings(choose: Chooser, rng: np.random.Generator, kind: str, shape: Shape, style: int) -> Settings:
    H = _parity_checks(rng, shape)
    geometry = _draw_geometry(choose, rng, kind, shape, style)
    alpha = choose.not_one(0.3, 2)
    beta = choose.not_one(0.3, 2)
    step_size = choose.real(0.02, 0.1)
    # The stiffness is the step size times γ times the potential's curvature. Above 2 a codeword repels.
    if _is_unstable(shape, style):
        stiffness = choose.real(2, 8)
    else:
        stiffness = choose.real(0.1, 0.7)
    draw_medium = PDES[kind].draw
    assert draw_medium is not None
    medium = draw_medium(choose, geometry.dx, shape.steps, 1)
    pulse_width = choose.real(0.25, 0.45) * geometry.spacing * geometry.dx
    gradient_scale = choose.not_one(0.3, 1.5)
    p: Settings = {
        "kind": kind,
        "H": H,
        "grid": geometry.grid,
        "dx": geometry.dx,
        "steps": shape.steps,
        **medium,
        "positions": geometry.positions,
        "pulse_width": pulse_width,
        "step_size": step_size,
        "gamma": stiffness / (step_size * potential_curvature(H, alpha, beta)),
        "alpha": alpha,
        "beta": beta,
        "iterations": shape.iterations,
        "gradient_scale": gradient_scale,
    }
    return p | draw_extras(rng, p, shape.extras, shape.sensors)


def _noisy_pulses(rng: np.random.Generator, p: Settings, places: np.ndarray, s: np.ndarray, sigma: float) -> np.ndarray:
    noise = normals(rng, len(places), PDES[p["kind"]].is_complex)
    return pulses_at(p, places, s) + sigma * noise


def _draw_inputs(choose: Chooser, rng: np.random.Generator, p: Settings, is_unstable: bool) -> Inputs:
    n = len(p["positions"])
    word = random_word(rng, code_of(p["H"]))
    y = _noisy_pulses(rng, p, sensor_places(p), 0.7 * word, sigma=choose.real(0.01, 0.3))
    s = rng.choice([-1, 1], n) * rng.uniform(0.4, 1.3, n)
    s0 = rng.uniform(-1, 1, n)
    if is_unstable:
        s0 = s0 * choose.real(1, 3)
    u0 = _noisy_pulses(rng, p, p["grid"], rng.uniform(-1, 1, n), sigma=0.1)
    return Inputs(s, u0, y, s0)


def draw_case(choose: Chooser, kind: str, shape: Shape, style: int) -> Case:
    """Eight styles in a row cover zeros, tiny values, pulses on the grid and so on."""
    rng = choose.generator()
    p = _draw_settings(choose, rng, kind, shape, style)
    inputs = _draw_inputs(choose, rng, p, _is_unstable(shape, style))
    return Case(p, *with_small_values(rng, style, inputs))


def seeded_case(seed: int, kind: str, number: int, extras: Collection[str], assume: Collection[str] = ()) -> Case:
    place = (number + number // 8) % POOL  # so that in time every shape meets every style
    shape = shape_at(seed, kind, place, extras, assume)
    choose = seeded(seed, DRAWN.index(kind), number, 1)
    return draw_case(choose, kind, shape, number % STYLES)
