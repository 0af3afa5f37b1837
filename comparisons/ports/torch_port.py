"""A right port in PyTorch, with both gradients from autograd."""

import numpy as np
import torch

REAL, COMPLEX = torch.float64, torch.complex128


def _tensor(x: np.ndarray) -> torch.Tensor:
    return torch.tensor(x, dtype=COMPLEX if np.iscomplexobj(x) else REAL)


def _solve(p: dict, u: torch.Tensor) -> torch.Tensor:
    if p["kind"] == "heat":
        c = p["diffusivity"] * p["dt"] / p["dx"] ** 2
        for _ in range(p["steps"]):
            u = torch.nn.functional.conv1d(u[None], torch.tensor([[[c, 1 - 2 * c, c]]], dtype=REAL), padding=1)[0]
        return u
    omega = 2 * torch.pi * torch.fft.fftfreq(len(u), p["dx"], dtype=REAL)
    for _ in range(p["steps"]):
        for middle in (True, False):
            u = u * torch.exp(0.5j * p["nonlinearity"] * p["dt"] * (u.real**2 + u.imag**2))
            if middle:
                u = torch.fft.ifft(torch.fft.fft(u) * torch.exp(0.5j * p["dispersion"] * p["dt"] * omega**2))
    return u


def waveform(p: dict, s: np.ndarray) -> np.ndarray:
    distance = (_tensor(p["grid"])[:, None] - _tensor(p["positions"])) / p["pulse_width"]
    return (torch.exp(-0.5 * distance**2) @ _tensor(s)).numpy()


def propagate(p: dict, u0: np.ndarray) -> np.ndarray:
    return _solve(p, _tensor(u0)).numpy()


def loss_gradient(p: dict, u0: np.ndarray, y: np.ndarray) -> np.ndarray:
    u = _tensor(u0).to(REAL if p["kind"] == "heat" else COMPLEX).requires_grad_()
    residual = _tensor(y) - _solve(p, u)
    return torch.autograd.grad((residual * residual.conj()).real.sum(), u)[0].resolve_conj().numpy()


def potential_gradient(p: dict, s: np.ndarray) -> np.ndarray:
    x = _tensor(s).requires_grad_()
    energy = p["alpha"] * ((x**2 - 1) ** 2).sum()
    for row in p["H"]:
        product = 1.0
        for j in np.flatnonzero(row):  # torch.prod's gradient divides by each factor
            product = product * x[j]
        energy = energy + p["beta"] * (product - 1) ** 2
    return torch.autograd.grad(energy, x)[0].numpy()


def trajectory(p: dict, y: np.ndarray, s0: np.ndarray) -> np.ndarray:
    samples = np.searchsorted(p["grid"], p["positions"] + 1e-9 * p["dx"], "right") - 1
    states = [s0]
    for _ in range(p["iterations"]):
        s = states[-1]
        z = loss_gradient(p, waveform(p, s), y)
        states.append(
            s - p["step_size"] * (p["gradient_scale"] * z.real[samples] + p["gamma"] * potential_gradient(p, s))
        )
    return np.stack(states)
