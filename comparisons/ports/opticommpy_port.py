"""OptiCommPy's split-step solver as a `propagate` port. Check it with --kind nlse. Needs OptiCommPy."""

import numpy as np
from optic.models.channels import ssfm
from optic.utils import parameters
from scipy.constants import c


def propagate(p: dict, u0: np.ndarray) -> np.ndarray:
    fibre = parameters()
    fibre.Fs, fibre.Fc, fibre.hz = 1 / p["dx"], 193.1e12, p["dt"]
    fibre.Ltotal = fibre.Lspan = p["dt"] * (p["steps"] + 0.5)  # it takes floor(Lspan / hz) steps
    fibre.D = -p["dispersion"] * 2 * np.pi * fibre.Fc**2 / (c / 1e3)  # from which it computes β₂
    fibre.gamma, fibre.alpha, fibre.amp, fibre.prgsBar = p["nonlinearity"], 0, None, False
    return ssfm(u0, fibre)
