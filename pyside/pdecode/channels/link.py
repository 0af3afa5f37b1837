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

_LARGEST = {"power_dbm": 300, "noise_figure_db": 300} | dict.fromkeys(
    ("symbol_rate_gbd", "span_km", "dispersion_ps_nm_km", "kerr_w_km", "wavelength_nm"), 1_000_000
)
_NEPERS_A_DB = math.log(10) / 10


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
        positive = ("symbol_rate_gbd", "span_km", "wavelength_nm")
        assign(self, {name: number(name, getattr(self, name), 0, above=True) for name in positive})
        assign(self, {name: whole(name, getattr(self, name), 1, limits.STEPS) for name in ("spans", "steps")})
        assign(self, {"samples_per_symbol": whole("samples_per_symbol", self.samples_per_symbol, 1, 1024)})
        assign(self, {name: number(name, getattr(self, name)) for name in ("power_dbm", "dispersion_ps_nm_km")})
        assign(self, {"loss_db_km": number("loss_db_km", self.loss_db_km, 0)})
        assign(self, {"kerr_w_km": number("kerr_w_km", self.kerr_w_km)})
        figure: Any = self.noise_figure_db
        is_quiet = figure is None or (isinstance(figure, str) and figure.lower() == "none")
        assign(self, {"noise_figure_db": None if is_quiet else number("noise_figure_db", figure, 0)})
        super().__post_init__()
        for name, most in _LARGEST.items():
            value = getattr(self, name)
            if value is not None and not is_traced(value) and abs(value) > most:
                raise InputError(f"{name} is {value:g}; allowed: up to {most:,} in size")
        if not is_traced(loss_db := self.loss_db_km * self.span_km) and loss_db > 300:
            raise InputError(f"loss_db_km × span_km is {loss_db:g} dB; allowed: up to 300")
        if (tape := self.samples * self.spans * self.steps) > limits.SOLVER_TAPE:
            raise InputError(f"samples × spans × steps is {tape:,}; allowed: up to {limits.SOLVER_TAPE:,}")
        if not is_traced(self):
            self._warn_if_coarse()

    def _warn_if_coarse(self) -> None:
        """Both rules were fitted to finer solutions, for an error of about 2% in the symbols. See docs/link.md."""
        alpha, step_km = _NEPERS_A_DB * self.loss_db_km, self.span_km / self.steps
        effective_km = -math.expm1(-alpha * self.span_km) / alpha if alpha else self.span_km
        phase = abs(self.kerr_w_km) * self._watts * effective_km * self.spans
        broadening = phase / math.sqrt(self.spans)
        band_edge_phase = abs(self._beta_2) * (math.pi * 1e-3 * self.symbol_rate_gbd) ** 2 * step_km
        error = 0.005 * phase * band_edge_phase * (band_edge_phase + alpha * step_km) * (1 + 5 * broadening**2)
        needed = {"steps": self.steps * math.sqrt(error / 0.02), "samples_per_symbol": 1.5 + 3 * broadening}
        for name, least in needed.items():
            if phase > 0.05 and getattr(self, name) < least:
                warnings.warn(
                    f"{name} = {getattr(self, name)} is too few for power_dbm = {self.power_dbm:g}, whose mean Kerr "
                    f"phase is {phase:.2g} radians; {least + 0.5:.0f} or more would hold the solver's error near 2%",
                    stacklevel=1,
                )

    @property
    def _watts(self) -> Number:
        return 1e-3 * 10 ** (self.power_dbm / 10)

    @property
    def _beta_2(self) -> Number:
        """In ps²/km."""
        return -self.dispersion_ps_nm_km * self.wavelength_nm**2 / (2 * np.pi * speed_of_light * 1e-3)

    def _multiplier(self, like: Any) -> Field:
        """One step of dispersion."""
        omega = 2 * np.pi * np.fft.fftfreq(self.samples, self.dx) * self.symbol_rate_gbd * 1e-3  # rad/ps
        return constant(jnp.exp(0.5j * self._beta_2 * omega**2 * self.span_km / self.steps), like)

    def _angles(self, like: Any) -> Float[Any, " kerr_steps"]:
        """The Kerr steps of a span. Each stands at a step boundary, for the fibre within half a step of that."""
        edges = self.span_km * np.clip((np.arange(self.steps + 2) - 0.5) / self.steps, 0, 1)
        alpha, lengths = _NEPERS_A_DB * self.loss_db_km, edges[1:] - edges[:-1]
        fading = alpha * lengths
        is_slight = fading < 1e-5  # the quotient is 0/0 without loss
        quotient = -jnp.expm1(-fading) / jnp.where(is_slight, 1, fading)
        mean = jnp.where(is_slight, 1 - fading / 2 + fading**2 / 6, quotient)
        return constant(self.kerr_w_km * self._watts * jnp.exp(-alpha * edges[:-1]) * lengths * mean, like)

    def _noise_level(self) -> Number:
        """The standard deviation a sample of one amplifier's noise, relative to the launch power."""
        gain_and_figure = _NEPERS_A_DB * (self.loss_db_km * self.span_km + self.noise_figure_db)  # type: ignore[operator]
        density = jnp.expm1(gain_and_figure) * Planck * speed_of_light / (2e-9 * self.wavelength_nm)
        return jnp.sqrt(density * 1e9 * self.symbol_rate_gbd * self.samples_per_symbol / self._watts)

    def _march(self, u0: Field, multiplier: Field, angles: Any, added: Any = None) -> Field:
        @jax.checkpoint  # a gradient keeps the steps of one span at a time
        def span(u: Field, noise: Any) -> tuple[Field, None]:
            u = kerr(u, angles[0])
            u = jax.lax.scan(lambda u, angle: (kerr(dispersed(u, multiplier), angle), None), u, angles[1:])[0]
            return u if noise is None else u + noise, None

        return jax.lax.scan(span, u0, added, length=self.spans)[0]

    def solve(self, u0: Field) -> Field:
        return self._march(u0, self._multiplier(u0), self._angles(u0))

    def solve_backwards(self, field: Field) -> Field:
        return self._march(field, self._multiplier(field).conj(), -self._angles(field)[::-1])

    @property
    def noise_shape(self) -> tuple[int, ...] | None:
        """One row for each amplifier."""
        return None if self.noise_figure_db is None else (self.spans, self.samples)

    def solve_with_noise(self, u0: Field, noise: Any) -> Field:
        return self._march(u0, self._multiplier(u0), self._angles(u0), constant(self._noise_level(), u0) * noise)

    def solve_with_pullback(self, u0: Fields) -> tuple[Fields, Pullback]:
        span = self._angles(u0)
        merged = jnp.tile(span[1:].at[-1].add(span[0]), self.spans).at[-1].set(span[-1])
        return solve_with_pullback(u0, self._multiplier(u0), jnp.concatenate([span[:1], merged]))

    def described(self) -> dict[str, Any]:
        return {"kind": "link", **plain_settings(self)}
