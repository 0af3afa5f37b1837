"""Other people's solvers, set up for a Link. Each takes and gives a field with the launch power divided out."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.constants import c

from pdecode import Link


def _root_watts(link: Link) -> float:
    return (1e-3 * 10 ** (link.power_dbm / 10)) ** 0.5


def opticommpy(link: Link) -> Callable[[np.ndarray], np.ndarray]:
    from optic.models.channels import ssfm
    from optic.utils import parameters

    fibre = parameters()
    fibre.Fs, fibre.Fc = 1e9 * link.symbol_rate_gbd * link.samples_per_symbol, c / (1e-9 * link.wavelength_nm)
    fibre.Lspan, fibre.Ltotal, fibre.hz = link.span_km, link.spans * link.span_km, link.span_km / link.steps
    fibre.alpha, fibre.D, fibre.gamma = link.loss_db_km, link.dispersion_ps_nm_km, link.kerr_w_km
    fibre.amp, fibre.prgsBar = "ideal", False
    return lambda u0: ssfm(_root_watts(link) * u0, fibre) / _root_watts(link)


def sionna(link: Link) -> Callable[[Any], Any]:
    """For PyTorch tensors. Sionna's field is the conjugate of ours."""
    from sionna.phy.channel.optical import SSFM

    span = SSFM(
        alpha=link.loss_db_km * np.log(10) / 10,
        beta_2=-link.dispersion_ps_nm_km * link.wavelength_nm**2 / (2 * np.pi * c * 1e-3),
        gamma=link.kerr_w_km,
        length=link.span_km,
        n_ssfm=link.steps,
        sample_duration=1e3 / (link.symbol_rate_gbd * link.samples_per_symbol),
        with_amplification=False,
        precision="double",
    )

    def solve(u0: Any) -> Any:
        field = _root_watts(link) * u0.conj()
        for _ in range(link.spans):
            field = 10 ** (link.loss_db_km * link.span_km / 20) * span(field)
        return field.conj() / _root_watts(link)

    return solve
