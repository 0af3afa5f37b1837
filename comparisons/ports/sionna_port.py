"""Sionna's split-step solver as a `propagate` port. Check it with --kind nlse. Needs sionna-no-rt."""

import numpy as np
import torch
from sionna.phy.channel.optical import SSFM


def solver(p: dict) -> SSFM:
    return SSFM(
        beta_2=p["dispersion"],
        gamma=p["nonlinearity"],
        length=p["dt"] * p["steps"],
        n_ssfm=p["steps"],
        sample_duration=p["dx"],
        with_attenuation=False,
        precision="double",
    )


def propagate(p: dict, u0: np.ndarray) -> np.ndarray:
    return solver(p)(torch.tensor(u0)).numpy()
