"""A fibre link in engineers' units: spans with loss, each ended by an amplifier.

The solver follows the field with the loss and the launch power divided out. That obeys the lossless equation,
with a Kerr coefficient that fades along each span. An amplifier then only adds its noise.
"""

import math
import warnings
from dataclasses import dataclass
from typing import Any, ClassVar

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Float
from scipy.constants import Planck, speed_of_light

from pdecode import limits
from pdecode.channels.base import Channel, Pullback, plain_settings
from pdecode.channels.split_step import dispersed, kerr, solve_with_pullback
from pdecode.errors import InputError, whole
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import Field, Fields, Number
from pdecode.numerics.trees import assign, is_traced, number

_NEPERS_A_DB = math.log(10) / 10

_MOST_SAMPLES_PER_SYMBOL = 1024
_MOST_DB = 300
_LARGEST = {
    "power_dbm": _MOST_DB,
    "noise_figure_db": _MOST_DB,
    "symbol_rate_gbd": 1_000_000,
    "span_km": 1_000_000,
    "dispersion_ps_nm_km": 1_000_000,
    "kerr_w_km": 1_000_000,
    "wavelength_nm": 1_000_000,
}

_SLIGHT_FADING = 1e-5  # below this x, a series stands for (1 − exp(−x)) / x, which is 0/0 without loss

# The rules for a solver that is fine enough. Their numbers were fitted to finer solutions: see docs/link.md.
_AIMED_ERROR = 0.02  # in the symbols
_SLIGHT_KERR_PHASE = 0.05  # radians, up to which no warning is given
_ERROR_FACTOR = 0.005
_ERROR_FROM_BROADENING = 5
_LEAST_SAMPLES_PER_SYMBOL = 1.5
_SAMPLES_FROM_BROADENING = 3


def checked_samples_per_symbol(value: Any) -> int:
    return whole("samples_per_symbol", value, 1, _MOST_SAMPLES_PER_SYMBOL)


def _checked_noise_figure(figure: Any) -> Any:
    """A system file cannot say None, so it says "none"."""
    if figure is None:
        return None
    if isinstance(figure, str) and figure.lower() == "none":
        return None
    return number("noise_figure_db", figure, 0)


@dataclass(frozen=True, eq=False, kw_only=True)
class Link(Channel):
    """∂A/∂z = −(α/2) A − (i β₂/2) ∂²A/∂t² + i γ |A|² A in each span, in a periodic block.

    The grid's unit is the symbol period. The launch power is divided out of the waveform and of the field.

    Args:
        samples: the samples of the block. `load_system("link")` derives them from the code's length.
        symbol_rate_gbd: pulses a nanosecond.
        samples_per_symbol: samples a pulse.
        power_dbm: the launch power of a waveform whose mean power a sample is 1.
        spans: the number of spans.
        span_km: the length of one.
        steps: the solver's equal steps in one span.
        loss_db_km: the fibre's loss.
        dispersion_ps_nm_km: D, with β₂ = −D λ² / (2πc).
        kerr_w_km: γ, in 1 / (W km).
        wavelength_nm: λ.
        noise_figure_db: F of each amplifier, which adds noise of density (G F − 1) h ν / 2. None adds no noise.
    """

    symbol_rate_gbd: float
    samples_per_symbol: int
    power_dbm: float
    spans: int
    span_km: float
    steps: int
    loss_db_km: float
    dispersion_ps_nm_km: float
    kerr_w_km: float
    wavelength_nm: float = 1550.0
    noise_figure_db: float | None = None

    dx: ClassVar[Any] = property(lambda self: 1 / self.samples_per_symbol)  # type: ignore[misc]
    first_sample: ClassVar[Any] = 0.0  # type: ignore[misc]
    complex_input = True
    complex_output = True

    def __post_init__(self) -> None:
        checked = {
            "symbol_rate_gbd": number("symbol_rate_gbd", self.symbol_rate_gbd, 0, above=True),
            "span_km": number("span_km", self.span_km, 0, above=True),
            "wavelength_nm": number("wavelength_nm", self.wavelength_nm, 0, above=True),
            "spans": whole("spans", self.spans, 1, limits.STEPS),
            "steps": whole("steps", self.steps, 1, limits.STEPS),
            "samples_per_symbol": checked_samples_per_symbol(self.samples_per_symbol),
            "power_dbm": number("power_dbm", self.power_dbm),
            "dispersion_ps_nm_km": number("dispersion_ps_nm_km", self.dispersion_ps_nm_km),
            "loss_db_km": number("loss_db_km", self.loss_db_km, 0),
            "kerr_w_km": number("kerr_w_km", self.kerr_w_km),
            "noise_figure_db": _checked_noise_figure(self.noise_figure_db),
        }
        assign(self, checked)
        super().__post_init__()
        self._refuse_if_too_large()
        if not is_traced(self):
            self._warn_if_coarse()

    def _refuse_if_too_large(self) -> None:
        for name, most in _LARGEST.items():
            value = getattr(self, name)
            has_value = value is not None and not is_traced(value)
            if has_value and abs(value) > most:
                raise InputError(f"{name} is {value:g}; allowed: up to {most:,} in size")
        span_loss_db = self.loss_db_km * self.span_km
        if not is_traced(span_loss_db) and span_loss_db > _MOST_DB:
            raise InputError(f"loss_db_km × span_km is {span_loss_db:g} dB; allowed: up to {_MOST_DB}")
        tape = self.samples * self.spans * self.steps
        if tape > limits.SOLVER_TAPE:
            raise InputError(f"samples × spans × steps is {tape:,}; allowed: up to {limits.SOLVER_TAPE:,}")

    def _warn_if_coarse(self) -> None:
        phase = self._mean_kerr_phase()
        for name, least in self._needed_resolution(phase).items():
            given = getattr(self, name)
            if phase > _SLIGHT_KERR_PHASE and given < least:
                warnings.warn(
                    f"{name} = {given} is too few for power_dbm = {self.power_dbm:g}, whose mean Kerr phase is "
                    f"{phase:.2g} radians; {least + 0.5:.0f} or more would hold the solver's error "
                    f"near {_AIMED_ERROR:.0%}",
                    stacklevel=1,
                )

    def _mean_kerr_phase(self) -> Number:
        """|γ| P L_eff in each span, where the effective length L_eff is (1 − exp(−α L)) / α."""
        alpha = self._attenuation
        if alpha == 0:
            effective_km = self.span_km
        else:
            effective_km = -math.expm1(-alpha * self.span_km) / alpha
        return abs(self.kerr_w_km) * self._watts * effective_km * self.spans

    def _needed_resolution(self, kerr_phase: Number) -> dict[str, Any]:
        """The `steps` and the `samples_per_symbol` that would hold the error near the aim, by the fitted rules."""
        step_km = self.span_km / self.steps
        broadening = kerr_phase / math.sqrt(self.spans)
        band_edge = math.pi * 1e-3 * self.symbol_rate_gbd  # rad/ps
        band_edge_phase = abs(self._beta_2) * band_edge**2 * step_km
        step_loss = self._attenuation * step_km

        error = _ERROR_FACTOR * kerr_phase * band_edge_phase * (band_edge_phase + step_loss)
        error = error * (1 + _ERROR_FROM_BROADENING * broadening**2)
        return {
            "steps": self.steps * math.sqrt(error / _AIMED_ERROR),  # the error falls as 1 / steps²
            "samples_per_symbol": _LEAST_SAMPLES_PER_SYMBOL + _SAMPLES_FROM_BROADENING * broadening,
        }

    @property
    def _attenuation(self) -> Number:
        """α, in 1/km."""
        return _NEPERS_A_DB * self.loss_db_km

    @property
    def _watts(self) -> Number:
        return 1e-3 * 10 ** (self.power_dbm / 10)

    @property
    def _beta_2(self) -> Number:
        """In ps²/km."""
        return -self.dispersion_ps_nm_km * self.wavelength_nm**2 / (2 * np.pi * speed_of_light * 1e-3)

    def _multiplier(self, like: Any) -> Field:
        """One step of dispersion, as the factor exp(i β₂ ω² h / 2) on the spectrum, for the step h."""
        omega = 2 * np.pi * np.fft.fftfreq(self.samples, self.dx) * self.symbol_rate_gbd * 1e-3  # rad/ps
        return constant(jnp.exp(0.5j * self._beta_2 * omega**2 * self.span_km / self.steps), like)

    def _angles(self, like: Any) -> Float[Any, " kerr_steps"]:
        """The Kerr steps of a span. Each stands at a step boundary, for the fibre within half a step of that.

        For the piece of fibre from a to b, the angle is γ P ∫ₐᵇ exp(−α z) dz.
        """
        edges = self.span_km * np.clip((np.arange(self.steps + 2) - 0.5) / self.steps, 0, 1)
        alpha = self._attenuation
        lengths = edges[1:] - edges[:-1]

        # The mean power over a piece, as a share of that at its start.
        fading = alpha * lengths
        is_slight = fading < _SLIGHT_FADING
        quotient = -jnp.expm1(-fading) / jnp.where(is_slight, 1, fading)
        series = 1 - fading / 2 + fading**2 / 6
        mean_share = jnp.where(is_slight, series, quotient)

        angles_per_km = self.kerr_w_km * self._watts * jnp.exp(-alpha * edges[:-1])  # at each piece's start
        return constant(angles_per_km * lengths * mean_share, like)

    def _noise_level(self) -> Number:
        """The standard deviation a sample of one amplifier's noise, relative to the launch power.

        The noise has the density (G F − 1) h ν / 2 over the whole sampled band, and the gain G makes up a span's loss.
        """
        gain_db = self.loss_db_km * self.span_km
        log_gain_times_figure = _NEPERS_A_DB * (gain_db + self.noise_figure_db)  # type: ignore[operator]
        density = jnp.expm1(log_gain_times_figure) * Planck * speed_of_light / (2e-9 * self.wavelength_nm)  # W/Hz
        noise_watts = density * 1e9 * self.symbol_rate_gbd * self.samples_per_symbol
        return jnp.sqrt(noise_watts / self._watts)

    def _march(self, u0: Field, multiplier: Field, angles: Any, amplifier_noise: Any = None) -> Field:
        """The split-step method over every span. `amplifier_noise` has one row for the end of each."""

        @jax.checkpoint  # a gradient keeps the steps of one span at a time
        def span(u: Field, noise: Any) -> tuple[Field, None]:
            def step(u: Field, angle: Any) -> tuple[Field, None]:
                return kerr(dispersed(u, multiplier), angle), None

            u = kerr(u, angles[0])
            u, _ = jax.lax.scan(step, u, angles[1:])
            if noise is not None:
                u = u + noise
            return u, None

        field, _ = jax.lax.scan(span, u0, amplifier_noise, length=self.spans)
        return field

    def solve(self, u0: Field) -> Field:
        return self._march(u0, self._multiplier(u0), self._angles(u0))

    def solve_backwards(self, field: Field) -> Field:
        multiplier = self._multiplier(field).conj()
        angles = -self._angles(field)[::-1]
        return self._march(field, multiplier, angles)

    @property
    def noise_shape(self) -> tuple[int, ...] | None:
        """One row for each amplifier."""
        if self.noise_figure_db is None:
            return None
        return (self.spans, self.samples)

    def solve_with_noise(self, u0: Field, noise: Any) -> Field:
        multiplier = self._multiplier(u0)
        angles = self._angles(u0)
        amplifier_noise = constant(self._noise_level(), u0) * noise
        return self._march(u0, multiplier, angles, amplifier_noise)

    def solve_with_pullback(self, u0: Fields) -> tuple[Fields, Pullback]:
        # A span's last Kerr step merges with the next span's first. The link's first and last stay as they are.
        span = self._angles(u0)
        merged_span = span[1:].at[-1].add(span[0])
        after_first = jnp.tile(merged_span, self.spans).at[-1].set(span[-1])
        multiplier = self._multiplier(u0)
        angles = jnp.concatenate([span[:1], after_first])
        return solve_with_pullback(u0, multiplier, angles)

    def described(self) -> dict[str, Any]:
        return {"kind": "link", **plain_settings(self)}
