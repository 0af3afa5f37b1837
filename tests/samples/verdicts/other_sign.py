"""A right split-step solver in the engineers' sign convention: its field is the conjugate of pdecode's."""

import numpy as np


def propagate(p, u):
    w = 2 * np.pi * np.fft.fftfreq(len(u), p["dx"])
    half = np.exp(-0.25j * p["dispersion"] * w**2 * p["dt"])
    for _ in range(p["steps"]):
        u = np.fft.ifft(half * np.fft.fft(u))
        u = u * np.exp(-1j * p["nonlinearity"] * p["dt"] * abs(u) ** 2)
        u = np.fft.ifft(half * np.fft.fft(u))
    return u
