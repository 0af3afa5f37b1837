"""The five stages of heat and the fibre in NumPy, so that a question of any shape compiles nothing.

The tests hold these to JAX's and Julia's outputs. They serve probes, shrinking, and measuring the rounding on a
port's cases. The expected outputs of the cases that are checked do not come from them.
"""

from collections.abc import Callable, Sequence
from functools import cache
from typing import Any, NamedTuple

import numpy as np

from pdecode.model.layout import SLACK
from pdecode.model.port_settings import CUSTOM, ENDS, Settings

Piece = Callable[[np.ndarray, float], np.ndarray]  # takes a field through a share of one step

KERR, DISPERSION = 0, 1  # their places in a pair of pieces
SPLIT_STEPS = {
    "kerr-outside": ((KERR, 0.5), (DISPERSION, 1), (KERR, 0.5)),
    "kerr-first": ((KERR, 1), (DISPERSION, 1)),
    "dispersion-first": ((DISPERSION, 1), (KERR, 1)),
    "dispersion-outside": ((DISPERSION, 0.5), (KERR, 1), (DISPERSION, 0.5)),
}


def has_plain_pulses(p: Settings) -> bool:
    """Whether they are real Gaussians, whose width no field of a user's channel has displaced."""
    return not p.keys() & {"pulse", "modulation", "system_pulse_width"}


def pulses(p: Settings) -> np.ndarray:
    """samples × n"""
    return np.exp(-((p["grid"][:, None] - p["positions"]) ** 2) / (2 * p["pulse_width"] ** 2))


def cells(p: Settings) -> np.ndarray:
    """Where the pulses lie, counted in cells from the first sample."""
    return (p["positions"] - p["grid"][0]) / p["dx"]


def _samples_below(p: Settings, places: np.ndarray) -> np.ndarray:
    return np.maximum(np.searchsorted(p["grid"], places + SLACK * p["dx"], "right") - 1, 0)


def pulse_samples(p: Settings) -> np.ndarray:
    return _samples_below(p, p["positions"] + (p["dx"] / 2 if p.get("pulse_sample") == "nearest" else 0))


def residual_slope(p: Settings, field: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The loss's gradient with respect to the last field, in the convention that is assumed for z."""
    if "sensors" in p:
        hats = np.maximum(1 - np.abs(p["sensors"][:, None] - p["grid"]) / p["dx"], 0)
        hats = np.where(np.abs(hats - hats.round()) < SLACK, hats.round(), hats)
        return residual_slope({key: p[key] for key in p if key != "sensors"}, hats @ field, y) @ hats
    r, share = field - y, 0.5 if p.get("derivative") == "wirtinger" else 1
    if p.get("noise") == "laplacian":
        return share * (np.sign(r.real) + (1j * np.sign(r.imag) if np.iscomplexobj(r) else 0))
    return share * (np.nan if p.get("noise") == CUSTOM else 2) * r


def parity_terms(H: np.ndarray, s: np.ndarray) -> np.ndarray:
    """checks × n: each check's share of h, at β = 1."""
    factors = np.pad(np.where(H, s, 1), ((0, 0), (1, 1)), constant_values=1)
    before, after = factors.cumprod(1), factors[:, ::-1].cumprod(1)[:, ::-1]
    return 2 * (before[:, -1:] - 1) * before[:, :-2] * after[:, 2:] * H


def diffused(p: Settings, u: np.ndarray, padding: Any = None) -> np.ndarray:
    """`padding` is a mode of np.pad, in place of the end values."""
    c = p["diffusivity"] * p["dt"] / p["dx"] ** 2
    for k in range(p["steps"]):
        left, right = ([p[end][k] if end in p else 0] for end in ENDS)
        padded = np.pad(u, 1, padding) if padding else np.concatenate([left, u, right])
        u = (1 - 2 * c) * u + c * (padded[:-2] + padded[2:])
    return u


def _heat_adjoint(p: Settings, field: np.ndarray, z: np.ndarray) -> np.ndarray:
    return diffused({key: p[key] for key in p if key not in ENDS}, z)


def splitting_of(p: Settings) -> str:
    return p.get("splitting", "kerr-outside")


def fibre_pieces(p: Settings) -> tuple[Piece, Piece]:
    omega = 2 * np.pi * np.fft.fftfreq(len(p["grid"]), p["dx"])

    @cache
    def multiplier(share: float) -> np.ndarray:
        return np.exp(0.5j * p["dispersion"] * omega**2 * p["dt"] * share)

    def kerr(u: np.ndarray, share: float) -> np.ndarray:
        return u * np.exp(1j * p["nonlinearity"] * p["dt"] * share * np.abs(u) ** 2)

    def disperse(u: np.ndarray, share: float) -> np.ndarray:
        return np.fft.ifft(multiplier(share) * np.fft.fft(u))

    return kerr, disperse


def split_step(splitting: str, pieces: Sequence[Piece], u: np.ndarray, scale: float = 1) -> np.ndarray:
    for which, share in SPLIT_STEPS[splitting]:
        u = pieces[which](u, scale * share)
    return u


def _fibre_field(p: Settings, u: np.ndarray) -> np.ndarray:
    pieces, splitting = fibre_pieces(p), splitting_of(p)
    for _ in range(p["steps"]):
        u = split_step(splitting, pieces, u)
    return u


def _fibre_adjoint(
    p: Settings, field: np.ndarray, z: np.ndarray, cross_term: bool = True, tape: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """The fields after the Kerr pieces come from `tape`, or else from undoing the steps."""
    kerr, disperse = fibre_pieces(p)
    stored = reversed(tape)
    for which, share in SPLIT_STEPS[splitting_of(p)][::-1] * p["steps"]:
        if which == DISPERSION:
            field, z = disperse(field, -share), disperse(z, -share)
            continue
        field = next(stored, field)
        angle = p["nonlinearity"] * p["dt"] * share
        z = z + cross_term * 2 * angle * (field.conj() * z).imag * field
        z = z * np.exp(-1j * angle * np.abs(field) ** 2)
        field = kerr(field, -share)
    return z


class Solver(NamedTuple):
    terms: tuple[str, ...]  # the coefficients of the PDE
    field: Callable[[Settings, np.ndarray], np.ndarray]
    adjoint: Callable[..., np.ndarray]


SOLVERS = {
    "heat": Solver(("diffusivity",), diffused, _heat_adjoint),
    "nlse": Solver(("dispersion", "nonlinearity"), _fibre_field, _fibre_adjoint),
}


def waveform(p: Settings, s: np.ndarray) -> np.ndarray:
    return pulses(p) @ s


def propagate(p: Settings, u0: np.ndarray) -> np.ndarray:
    return SOLVERS[p["kind"]].field(p, u0)


def pulled_back(p: Settings, field: np.ndarray, z: np.ndarray, **options: Any) -> np.ndarray:
    """The adjoint: from the last field and the gradient z at it, the gradient at the first field."""
    return SOLVERS[p["kind"]].adjoint(p, field, z, **options)


def loss_gradient(p: Settings, u0: np.ndarray, y: np.ndarray) -> np.ndarray:
    field = propagate(p, u0)
    return pulled_back(p, field, residual_slope(p, field, y))


def potential_gradient(p: Settings, s: np.ndarray) -> np.ndarray:
    return 4 * p["alpha"] * (s**2 - 1) * s + p["beta"] * parity_terms(p["H"], s).sum(0)


def trajectory(p: Settings, y: np.ndarray, s0: np.ndarray, read: Callable[..., np.ndarray] | None = None) -> np.ndarray:
    """`read(p, z)` takes Re z to the symbols. By default it picks each pulse's sample."""
    samples, matrix = pulse_samples(p), pulses(p)
    states = np.vstack([s0, np.full((p["iterations"], len(s0)), np.nan)])
    for k, s in enumerate(states[:-1]):
        if not np.isfinite(s).all():
            break
        z = loss_gradient(p, matrix @ s, y).real
        g = p["gradient_scale"] * (read(p, z) if read else z[samples])
        states[k + 1] = s - p["step_size"] * (g + p["gamma"] * potential_gradient(p, s))
    return states


STAGES: dict[str, Callable[..., np.ndarray]] = {
    "waveform": waveform,
    "propagate": propagate,
    "loss_gradient": loss_gradient,
    "potential_gradient": potential_gradient,
    "trajectory": trajectory,
}


def cover(p: Settings, stage: str) -> bool:
    """Whether these formulas have a stage. They know Gaussian pulses, and no schedule or user's noise."""
    pulses_fit, noise_fits = has_plain_pulses(p), p.get("noise") != CUSTOM
    is_constant = not any(np.ndim(p[key]) for key in ("step_size", "gamma"))
    needs = {
        "waveform": pulses_fit,
        "loss_gradient": noise_fits,
        "trajectory": pulses_fit and noise_fits and is_constant,
    }
    return stage in STAGES and needs.get(stage, True)
