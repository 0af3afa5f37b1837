"""The five stages and their pieces in NumPy, so that a probe of any shape compiles nothing.

The tests hold these to JAX's and Julia's outputs. They serve probes, shrinking, and the step-by-step comparison of
a port's unstable trajectory. The expected outputs of the cases that are checked do not come from them.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from pdecode.model.layout import SLACK
from pdecode.parity.inputs.case import INPUTS, Case
from pdecode.parity.inputs.stages import Settings

ENDS = ("left_end", "right_end")
Piece = Callable[[np.ndarray, float], np.ndarray]  # takes a field through a share of one step
Splitting = Callable[[Piece, Piece, np.ndarray], np.ndarray]  # one step, from the Kerr and the dispersion piece

OUR_SPLITTING = "half a Kerr step, a whole dispersion step, and half a Kerr step"
SPLITTINGS: dict[str, Splitting] = {
    OUR_SPLITTING: lambda K, D, u: K(D(K(u, 0.5), 1), 0.5),
    "a whole Kerr step and then a whole dispersion step": lambda K, D, u: D(K(u, 1), 1),
    "a whole dispersion step and then a whole Kerr step": lambda K, D, u: K(D(u, 1), 1),
    "half a dispersion step, a whole Kerr step, and half a dispersion step": lambda K, D, u: D(K(D(u, 0.5), 1), 0.5),
}


def pulses(p: Settings) -> np.ndarray:
    """samples × n"""
    return np.exp(-((p["grid"][:, None] - p["positions"]) ** 2) / (2 * p["pulse_width"] ** 2))


def cells(p: Settings, positions: np.ndarray) -> np.ndarray:
    return (positions - p["grid"][0]) / p["dx"]


def samples_at(p: Settings, positions: np.ndarray) -> np.ndarray:
    return np.maximum(np.searchsorted(p["grid"], positions + SLACK * p["dx"], "right") - 1, 0)


def waveform(p: Settings, s: np.ndarray) -> np.ndarray:
    return pulses(p) @ s


def _diffuse(p: Settings, u: np.ndarray, with_ends: bool) -> np.ndarray:
    c = p["diffusivity"] * p["dt"] / p["dx"] ** 2
    for k in range(p["steps"]):
        left, right = (p[end][k] if with_ends and end in p else 0 for end in ENDS)
        u = (1 - 2 * c) * u + c * (np.append(left, u[:-1]) + np.append(u[1:], right))
    return u


def multiplier(p: Settings, share: float = 1) -> np.ndarray:
    omega = 2 * np.pi * np.fft.fftfreq(len(p["grid"]), p["dx"])
    return np.exp(0.5j * p["dispersion"] * omega**2 * p["dt"] * share)


def fibre_pieces(p: Settings) -> tuple[Piece, Piece]:
    """The Kerr piece and the dispersion piece."""
    return (
        lambda u, share: u * np.exp(1j * p["nonlinearity"] * p["dt"] * share * np.abs(u) ** 2),
        lambda u, share: np.fft.ifft(multiplier(p, share) * np.fft.fft(u)),
    )


def propagate(p: Settings, u: np.ndarray, splitting: str = OUR_SPLITTING) -> np.ndarray:
    if p["kind"] == "heat":
        return _diffuse(p, u, True)
    for _ in range(p["steps"]):
        u = SPLITTINGS[splitting](*fibre_pieces(p), u)
    return u


def _sensor_matrix(p: Settings) -> np.ndarray:
    below, identity = samples_at(p, p["sensors"]), np.eye(len(p["grid"]))
    weight = ((p["sensors"] - p["grid"][below]) / p["dx"])[:, None]
    weight[weight < SLACK] = 0
    return (1 - weight) * identity[below] + weight * identity[np.minimum(below + 1, len(identity) - 1)]


def residual_slope(p: Settings, field: np.ndarray, y: np.ndarray) -> np.ndarray:
    """The loss's gradient with respect to the last field."""
    sensors = _sensor_matrix(p) if "sensors" in p else None
    r = (field if sensors is None else sensors @ field) - y
    if p.get("noise") == "laplacian":
        slope = np.sign(r.real) + (1j * np.sign(r.imag) if np.iscomplexobj(r) else 0)
    else:
        slope = 2 * r
    return slope if sensors is None else slope @ sensors


def pulled_back(p: Settings, field: np.ndarray, z: np.ndarray, cross_term: bool = True) -> np.ndarray:
    """The adjoint: from the last field and the gradient z at it, the gradient at the first field."""
    if p["kind"] == "heat":
        return _diffuse(p, z, False)
    kerr, disperse = fibre_pieces(p)
    angle = p["nonlinearity"] * p["dt"] / 2

    def undo_kerr(u: np.ndarray, z: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        z = z + cross_term * 2 * angle * (u.conj() * z).imag * u
        return kerr(u, -0.5), z * np.exp(-1j * angle * np.abs(u) ** 2)

    for _ in range(p["steps"]):
        field, z = undo_kerr(field, z)
        field, z = undo_kerr(disperse(field, -1), disperse(z, -1))
    return z


def loss_gradient(p: Settings, u0: np.ndarray, y: np.ndarray) -> np.ndarray:
    field = propagate(p, u0)
    return pulled_back(p, field, residual_slope(p, field, y))


def parity_terms(H: np.ndarray, s: np.ndarray) -> np.ndarray:
    """checks × n: each check's share of h, at β = 1."""
    factors = np.where(H, s, 1)
    others = np.where(np.eye(len(s), dtype=bool), 1, factors[:, None]).prod(2)
    return 2 * (factors.prod(1, keepdims=True) - 1) * others * H


def potential_gradient(p: Settings, s: np.ndarray) -> np.ndarray:
    return 4 * p["alpha"] * (s**2 - 1) * s + p["beta"] * parity_terms(p["H"], s).sum(0)


def trajectory(
    p: Settings, y: np.ndarray, s0: np.ndarray, read: Callable[[np.ndarray], np.ndarray] | None = None
) -> np.ndarray:
    """`read` takes Re z to the symbols. By default it picks each pulse's sample."""
    states, samples, matrix = np.full((p["iterations"] + 1, len(s0)), np.nan), samples_at(p, p["positions"]), pulses(p)
    states[0] = s0
    for k, s in enumerate(states[:-1]):
        if not np.isfinite(s).all():
            break
        z = loss_gradient(p, matrix @ s, y).real
        g = p["gradient_scale"] * (read(z) if read else z[samples])
        states[k + 1] = s - p["step_size"] * (g + p["gamma"] * potential_gradient(p, s))
    return states


_STAGES: dict[str, Callable[..., np.ndarray]] = {
    stage.__name__: stage for stage in (waveform, propagate, loss_gradient, potential_gradient, trajectory)
}


class Probe(Case):
    """A case whose outputs are worked out by these formulas. It may have settings that a System would refuse."""

    def computed(self, stage: str, *inputs: np.ndarray, **changes: Any) -> np.ndarray:
        with np.errstate(all="ignore"):
            return _STAGES[stage](self.p | changes, *inputs)

    def varied(self, **changes: Any) -> "Probe":
        """With these inputs and settings changed. None takes a setting out."""
        inputs = {name: changes.pop(name) for name in INPUTS if name in changes}
        p = {key: value for key, value in (self.p | changes).items() if value is not None}
        p |= {end: np.resize(p[end], max(p["steps"], 1)) for end in ENDS if end in p}
        if p["kind"] == "nlse":
            inputs |= {name: inputs[name] + 0j for name in ("u0", "y") if name in inputs}
        return replace(self, p=p, **inputs)


def as_probe(case: Case) -> Probe:
    """The outputs that the case already has are kept."""
    probe = Probe(case.p, case.s, case.u0, case.y, case.s0)
    probe.known.update(case.known)
    return probe
