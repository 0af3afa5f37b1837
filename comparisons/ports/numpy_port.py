"""A right port in NumPy alone, with hand-written adjoints. bugs.py breaks it in realistic ways."""

import numpy as np


def waveform(p: dict, s: np.ndarray) -> np.ndarray:
    offsets = p["grid"][:, None] - p["positions"]
    return np.exp(-(offsets**2) / (2 * p["pulse_width"] ** 2)) @ s


def _diffuse(p: dict, u: np.ndarray) -> np.ndarray:
    c = p["diffusivity"] * p["dt"] / p["dx"] ** 2
    for _ in range(p["steps"]):
        padded = np.pad(u, 1)
        u = (1 - 2 * c) * u + c * (padded[:-2] + padded[2:])
    return u


def _dispersion(p: dict) -> np.ndarray:
    omega = 2 * np.pi * np.fft.fftfreq(len(p["grid"]), p["dx"])
    return np.exp(0.5j * p["dispersion"] * omega**2 * p["dt"])


def _kerr(p: dict, u: np.ndarray) -> np.ndarray:
    return u * np.exp(0.5j * p["nonlinearity"] * p["dt"] * np.abs(u) ** 2)


def _split_step(p: dict, u: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """The last field, and the field after each Kerr half step."""
    tape = []
    for _ in range(p["steps"]):
        half = _kerr(p, u)
        u = _kerr(p, np.fft.ifft(_dispersion(p) * np.fft.fft(half)))
        tape += [half, u]
    return u, tape


def propagate(p: dict, u0: np.ndarray) -> np.ndarray:
    return _diffuse(p, u0) if p["kind"] == "heat" else _split_step(p, u0)[0]


def _kerr_adjoint(p: dict, z: np.ndarray, v: np.ndarray) -> np.ndarray:
    angle = 0.5 * p["nonlinearity"] * p["dt"]
    return (z + 2 * angle * (v.conj() * z).imag * v) * np.exp(-1j * angle * np.abs(v) ** 2)


def loss_gradient(p: dict, u0: np.ndarray, y: np.ndarray) -> np.ndarray:
    if p["kind"] == "heat":
        return 2 * _diffuse(p, _diffuse(p, u0) - y)
    field, tape = _split_step(p, u0)
    z = 2 * (field - y)
    while tape:
        z = _kerr_adjoint(p, z, tape.pop())
        z = _kerr_adjoint(p, np.fft.ifft(_dispersion(p).conj() * np.fft.fft(z)), tape.pop())
    return z


def potential_gradient(p: dict, s: np.ndarray) -> np.ndarray:
    h = 4 * p["alpha"] * (s**2 - 1) * s
    for row in p["H"]:
        members = np.flatnonzero(row)
        d = s[members].prod()
        for j in members:
            others = s[members[members != j]].prod()
            h[j] += 2 * p["beta"] * (d - 1) * others
    return h


def trajectory(p: dict, y: np.ndarray, s0: np.ndarray) -> np.ndarray:
    samples = np.floor((p["positions"] - p["grid"][0]) / p["dx"] + 1e-9).astype(int)
    s, states = s0, [s0]
    for _ in range(p["iterations"]):
        g = p["gradient_scale"] * loss_gradient(p, waveform(p, s), y).real[samples]
        s = s - p["step_size"] * (g + p["gamma"] * potential_gradient(p, s))
        states.append(s)
    return np.array(states)
