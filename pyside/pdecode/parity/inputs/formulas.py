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
from pdecode.parity.inputs.conventions import WIRTINGER_SHARE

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
    """The matrix, samples × n, whose column j is exp(−(x − positionⱼ)² / (2 width²)) on the grid."""
    distances = p["grid"][:, None] - p["positions"]
    return np.exp(-(distances**2) / (2 * p["pulse_width"] ** 2))


def cells(p: Settings) -> np.ndarray:
    """Where the pulses lie, counted in cells from the first sample."""
    return (p["positions"] - p["grid"][0]) / p["dx"]


def pulse_samples(p: Settings) -> np.ndarray:
    """Where the decoder reads each pulse: at the last sample that is not past it, or by convention at the nearest."""
    places = p["positions"]
    if p.get("pulse_sample") == "nearest":
        places = places + p["dx"] / 2
    samples = np.searchsorted(p["grid"], places + SLACK * p["dx"], "right") - 1
    return np.maximum(samples, 0)


def _sensor_matrix(p: Settings) -> np.ndarray:
    """Linear interpolation, sensors × samples. A sensor that is all but on a sample reads that sample alone."""
    weights = np.maximum(1 - np.abs(p["sensors"][:, None] - p["grid"]) / p["dx"], 0)
    is_all_but_whole = np.abs(weights - weights.round()) < SLACK
    return np.where(is_all_but_whole, weights.round(), weights)


def _loss_slope(p: Settings, residual: np.ndarray) -> np.ndarray:
    """2r for Gaussian noise, and the sign of each part of r for Laplacian noise. A user's noise has no formula."""
    share = WIRTINGER_SHARE if p.get("derivative") == "wirtinger" else 1
    if p.get("noise") == "laplacian":
        signs = np.sign(residual.real)
        if np.iscomplexobj(residual):
            signs = signs + 1j * np.sign(residual.imag)
        return share * signs
    if p.get("noise") == CUSTOM:
        return np.nan * residual
    return share * 2 * residual


def residual_slope(p: Settings, field: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The loss's gradient with respect to the last field, in the convention that is assumed for z."""
    if "sensors" not in p:
        return _loss_slope(p, field - y)
    sensors = _sensor_matrix(p)
    return _loss_slope(p, sensors @ field - y) @ sensors


def parity_terms(H: np.ndarray, s: np.ndarray) -> np.ndarray:
    """checks × n: each check's share of h, at β = 1.

    For a check whose symbols have the product P, that is the gradient of (P − 1)². Its entry j is 2 (P − 1) times the
    product of the symbols before j and of those after j, which needs no division.
    """
    factors = np.pad(np.where(H, s, 1), ((0, 0), (1, 1)), constant_values=1)
    from_left = factors.cumprod(1)
    from_right = factors[:, ::-1].cumprod(1)[:, ::-1]
    products = from_left[:, -1:]
    return 2 * (products - 1) * from_left[:, :-2] * from_right[:, 2:] * H


def _end_value(p: Settings, end: str, step: int) -> float:
    if end in p:
        return p[end][step]
    return 0


def diffused(p: Settings, u: np.ndarray, padding: Any = None) -> np.ndarray:
    """The heat equation by explicit steps uᵢ ← (1 − 2c) uᵢ + c (uᵢ₋₁ + uᵢ₊₁), with c = diffusivity dt / dx².

    `padding` is a mode of np.pad, in place of the end values.
    """
    c = p["diffusivity"] * p["dt"] / p["dx"] ** 2
    left, right = ENDS
    for k in range(p["steps"]):
        if padding:
            padded = np.pad(u, 1, padding)
        else:
            padded = np.concatenate([[_end_value(p, left, k)], u, [_end_value(p, right, k)]])
        u = (1 - 2 * c) * u + c * (padded[:-2] + padded[2:])
    return u


def _heat_adjoint(p: Settings, field: np.ndarray, z: np.ndarray) -> np.ndarray:
    """A step's matrix is symmetric, so the adjoint is the same solver with both ends at 0."""
    without_ends = {key: p[key] for key in p if key not in ENDS}
    return diffused(without_ends, z)


def splitting_of(p: Settings) -> str:
    return p.get("splitting", "kerr-outside")


def fibre_pieces(p: Settings) -> tuple[Piece, Piece]:
    """The two pieces of the split-step Fourier method, each over a share h of dt.

    The Kerr piece multiplies u by exp(i nonlinearity |u|² h). The other multiplies its transform by
    exp(i dispersion ω² h / 2).
    """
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
    pieces = fibre_pieces(p)
    splitting = splitting_of(p)
    for _ in range(p["steps"]):
        u = split_step(splitting, pieces, u)
    return u


def _fibre_adjoint(
    p: Settings, field: np.ndarray, z: np.ndarray, cross_term: bool = True, tape: Sequence[np.ndarray] = ()
) -> np.ndarray:
    """Takes z back through the pieces, from the last to the first.

    Dispersion is unitary, so its adjoint undoes it. A Kerr piece that gave v = u exp(iθ|u|²) has the adjoint
    z ← (z + 2θ Im(v̄ z) v) exp(−iθ|v|²), whose second term is the cross term. Each v comes from `tape`, or else from
    undoing the steps.
    """
    kerr, disperse = fibre_pieces(p)
    stored = reversed(tape)
    cross_weight = 2 if cross_term else 0
    one_step_back = SPLIT_STEPS[splitting_of(p)][::-1]
    for which, share in one_step_back * p["steps"]:
        if which == DISPERSION:
            field = disperse(field, -share)
            z = disperse(z, -share)
            continue
        field = next(stored, field)
        angle = p["nonlinearity"] * p["dt"] * share
        z = z + cross_weight * angle * (field.conj() * z).imag * field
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
    """The gradient of α Σⱼ (sⱼ² − 1)² + β Σᵢ (Pᵢ − 1)², where Pᵢ is the product of the symbols in check i."""
    bipolar = 4 * p["alpha"] * (s**2 - 1) * s
    parity = p["beta"] * parity_terms(p["H"], s).sum(0)
    return bipolar + parity


def trajectory(p: Settings, y: np.ndarray, s0: np.ndarray, read: Callable[..., np.ndarray] | None = None) -> np.ndarray:
    """The states of Algorithm 1, s ← s − step_size (g + γ h). Those after one that is not finite are NaN.

    `read(p, z)` takes Re z to the symbols, and so gives g but for its scale. By default it picks each pulse's sample.
    """
    samples = pulse_samples(p)
    matrix = pulses(p)
    states = np.vstack([s0, np.full((p["iterations"], len(s0)), np.nan)])
    for k, s in enumerate(states[:-1]):
        if not np.isfinite(s).all():
            break
        z = loss_gradient(p, matrix @ s, y).real
        at_pulses = z[samples] if read is None else read(p, z)
        g = p["gradient_scale"] * at_pulses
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
    has_our_noise = p.get("noise") != CUSTOM
    if stage == "waveform":
        return has_plain_pulses(p)
    if stage == "loss_gradient":
        return has_our_noise
    if stage == "trajectory":
        has_schedule = np.ndim(p["step_size"]) > 0 or np.ndim(p["gamma"]) > 0
        return has_plain_pulses(p) and has_our_noise and not has_schedule
    return stage in STAGES
