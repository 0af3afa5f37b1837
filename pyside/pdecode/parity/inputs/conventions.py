"""The choices that a right port may make otherwise than we do, by their names in `--assume`."""

from collections.abc import Collection

import numpy as np

from pdecode.errors import InputError, unknown
from pdecode.model.port_settings import Settings
from pdecode.parity.inputs.pdes import pde_of
from pdecode.parity.inputs.problem import Problem

SPLITTINGS = ("dispersion-outside", "dispersion-first", "kerr-first")
CONVENTIONS = (*SPLITTINGS, "nearest-sample", "wirtinger", "no-zeros", "power-of-two")
WIRTINGER_SHARE = 0.5  # the Wirtinger derivative is z/2
_LEAST_STATE = 1e-7  # a port that assumes no-zeros gets no value that is smaller


def splittings_among(names: Collection[str]) -> list[str]:
    return [name for name in SPLITTINGS if name in names]


def checked_conventions(names: Collection[str]) -> tuple[str, ...]:
    for name in names:
        if name not in CONVENTIONS:
            raise unknown("convention", name, CONVENTIONS)
    orders = splittings_among(names)
    if len(orders) > 1:
        raise InputError(f"both {orders[0]} and {orders[1]} are assumed; allowed: one order of the steps")
    return tuple(name for name in CONVENTIONS if name in names)


def assumed_settings(case: Problem, names: Collection[str]) -> Settings:
    """The keys of `p` that these conventions set for this case."""
    settings = {}
    splittings = splittings_among(names)
    has_splitting = pde_of(case.p["kind"]).has_splitting or isinstance(case.p.get("splitting"), str)
    if splittings and has_splitting:
        settings["splitting"] = splittings[0]
    if "nearest-sample" in names:
        settings["pulse_sample"] = "nearest"
    if "wirtinger" in names and case.is_complex:
        settings["derivative"] = "wirtinger"
    return settings


def without_zeros(state: np.ndarray) -> np.ndarray:
    """With ordinary values in place of those at which the paper's line 7 is undefined or out of range."""
    k = np.arange(len(state))
    ordinary = (-1) ** k * (0.5 + 0.3 * np.cos(k**2))
    return np.where(np.abs(state) < _LEAST_STATE, ordinary, state)


def needs_power_of_two(kind: str, names: Collection[str]) -> bool:
    return "power-of-two" in names and pde_of(kind).uses_fft


def samples_allowed(kind: str, samples: int, names: Collection[str]) -> int:
    """The least number of samples, from this one up, that a port with these conventions takes."""
    if needs_power_of_two(kind, names):
        return 2 ** (samples - 1).bit_length()
    return samples


def respects(case: Problem) -> bool:
    """Whether a case that has been varied is still one that its port has promised to take."""
    if "no-zeros" in case.assume:
        smallest = min(np.abs(case.s).min(), np.abs(case.s0).min())
        if smallest < _LEAST_STATE:
            return False
    return len(case.u0) == samples_allowed(case.p["kind"], len(case.u0), case.assume)
