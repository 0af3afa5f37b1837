"""The linear maps between the symbols and the grid. Each is applied with @, to an array with words along axis 1."""

from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Float, Inexact, Int

from pdecode.errors import InputError
from pdecode.numerics.precision import constant
from pdecode.numerics.shapes import States
from pdecode.numerics.trees import pytree, static

PULSES = ("gaussian", "rrc")
MODULATIONS = {"bpsk": 1, "qpsk": 2}  # the symbols that share a pulse
PULSE_SAMPLES = ("floor", "nearest")

_QPSK_SCALE = 0.5**0.5  # so that two symbols of ±1 make an amplitude of size 1
_ROUNDING = 1e-9  # a relative gap that is put down to rounding

OnGrid = Inexact[Any, "samples words"]


@pytree
class ToGrid:
    """The waveform of the symbols. With `paired`, a pulse's amplitude is (s₂ⱼ₋₁ + i s₂ⱼ)/√2."""

    matrix: Any  # samples × pulses
    paired: bool = static()

    def __matmul__(self, s: States) -> OnGrid:
        if not self.paired:
            return self.matrix @ s
        amplitudes = (s[0::2] + 1j * s[1::2]) * _QPSK_SCALE
        return self.matrix @ amplitudes


@pytree
class ToSymbols:
    """The transpose of a `ToGrid`, which takes a gradient on the grid to one at the symbols."""

    matrix: Any  # pulses × samples
    paired: bool = static()

    def __matmul__(self, z: OnGrid) -> States:
        if not self.paired:
            return self.matrix @ z.real
        amplitudes = self.matrix @ z
        pairs = jnp.stack([amplitudes.real, amplitudes.imag], axis=1)
        return pairs.reshape(2 * len(amplitudes), z.shape[1]) * _QPSK_SCALE


@pytree
class Picked:
    """The matrix that reads some samples."""

    samples: Int[Any, " pulses"]

    def __matmul__(self, z: Any) -> Any:
        return z[self.samples]


@pytree
class Filtered:
    """Periodic pulses of one shape, each centred on a sample. FFTs apply them, since their tails span the block."""

    spectrum: Float[Any, " samples"]
    centres: Int[Any, " pulses"]
    transposed: bool = static()

    def __matmul__(self, x: Any) -> Any:
        if self.transposed:
            return self._convolved(x)[self.centres]
        silence = jnp.zeros((len(self.spectrum), x.shape[1]), x.dtype)
        return self._convolved(silence.at[self.centres].set(x))

    def _convolved(self, u: Any) -> Any:
        """The circular convolution with the pulse. The pulse is real and even, so this is its own transpose."""
        result = jnp.fft.ifft(constant(self.spectrum, u) * jnp.fft.fft(u.T)).T
        if jnp.iscomplexobj(u):
            return result
        return result.real


def is_evenly_spaced(positions: np.ndarray, spacing: float) -> bool:
    return np.allclose(np.diff(positions), spacing, rtol=_ROUNDING, atol=0)


def rrc_spectrum(samples: int, dx: float, positions: np.ndarray, roll_off: float) -> np.ndarray:
    """The DFT of a root-raised-cosine pulse on the first sample, scaled so that random words have mean power 1.

    With the period T, it is sin(π/2 · (½ − r)) before scaling, where r = (|f| T − ½) / roll_off is clipped to ±½.
    """
    if len(positions) > 1:
        period = np.ptp(positions) / (len(positions) - 1)
    else:
        period = samples * dx
    if not is_evenly_spaced(positions, period):
        raise InputError("rrc pulses need even spacing; allowed: first_position and spacing")
    if (1 + roll_off) * dx > period * (1 + _ROUNDING):
        raise InputError(
            f"rrc pulses with roll_off = {roll_off:g} need {1 + roll_off:g} samples a pulse or more, "
            f"and the grid has {period / dx:.3g}"
        )

    past_edge = np.abs(np.fft.fftfreq(samples, dx)) * period - 0.5
    past_edge[np.abs(past_edge) < _ROUNDING] = 0  # so that rounding does not decide where a roll-off of 0 cuts
    if roll_off == 0:
        across_edge = np.sign(past_edge) / 2
    else:
        across_edge = np.clip(past_edge / roll_off, -0.5, 0.5)
    spectrum = np.sin(np.pi / 2 * (0.5 - across_edge))
    return spectrum * samples / np.sqrt(len(positions) * (spectrum**2).sum())
