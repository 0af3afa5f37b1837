"""All that checking knows of each of our PDEs. Its Julia twin is the medium of the same kind in julia_ref."""

import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from pdecode.model.port_settings import Settings
from pdecode.parity.inputs.choices import Chooser


class Pde(NamedTuple):
    physical: tuple[str, ...] = ()  # the settings whose gradients are compared, in the order of its Julia twin
    presets: tuple[str, ...] = ()  # the paper's systems of this kind
    is_complex: bool = False
    has_ends: bool = False  # it takes end values, and its grid starts one cell from the left one
    uses_fft: bool = False
    has_splitting: bool = False
    # Settings that change a field of this amplitude visibly, yet amplify round-off too little to reach the limits.
    draw: Callable[[Chooser, float, int, float], Settings] | None = None
    phase: Callable[[Settings], float] = lambda p: 0  # the radians by which one step turns a field of power 1


def _draw_heat(choose: Chooser, dx: float, steps: int, amplitude: float) -> Settings:
    diffusivity = choose.not_one(0.01, 3)
    courant = choose.real(0.05, 0.499) * min(1, 16 / steps)  # or many steps would leave nothing of the field
    return {"dt": courant * dx**2 / diffusivity, "diffusivity": diffusivity}


def _draw_fibre(choose: Chooser, dx: float, steps: int, amplitude: float) -> Settings:
    dispersion = choose.pick([1, -1]) * choose.not_one(0.2, 10)
    dispersion_phase = choose.real(0.5, 4)  # in radians, of one step at the top frequency
    dt = dispersion_phase * 2 * (dx / np.pi) ** 2 / abs(dispersion)
    kerr_phase = choose.pick([1, -1]) * choose.real(0.1, 0.6)  # of all the steps, at this amplitude
    nonlinearity = kerr_phase / (dt * steps * amplitude**2)
    return {"dt": dt, "dispersion": dispersion, "nonlinearity": nonlinearity}


def _fibre_phase(p: Settings) -> float:
    return p["nonlinearity"] * p["dt"]


def _link_phase(p: Settings) -> float:
    watts = 10 ** (p["power_dbm"] / 10 - 3)
    return p["kerr_w_km"] * watts * p["span_km"] / p["steps"]


PDES = {
    "heat": Pde(
        physical=("diffusivity", "dt"),
        presets=("heat-demo", "heat"),
        has_ends=True,
        draw=_draw_heat,
    ),
    "nlse": Pde(
        physical=("dispersion", "nonlinearity", "dt"),
        presets=("nlse",),
        is_complex=True,
        uses_fft=True,
        has_splitting=True,
        draw=_draw_fibre,
        phase=_fibre_phase,
    ),
    "link": Pde(
        physical=("power_dbm", "span_km", "loss_db_km", "dispersion_ps_nm_km", "kerr_w_km"),
        is_complex=True,
        uses_fft=True,
        phase=_link_phase,
    ),
}

DRAWN = tuple(kind for kind, pde in PDES.items() if pde.draw)
"""The kinds whose cases are drawn freely, and which a port has unless it is checked on one system."""


@contextmanager
def allowing_coarse_solvers() -> Iterator[None]:
    """Both sides take the same steps, so it does not matter to a check if those are too few to be accurate."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", r"\w+ = \d+ is too few for power_dbm")
        yield


def pde_of(kind: str) -> Pde:
    """Nothing is known of a kind that is not in the table."""
    return PDES.get(kind, Pde())
