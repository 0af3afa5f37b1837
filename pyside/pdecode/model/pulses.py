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

OnGrid = Inexact[Any, "samples words"]


@pytree
class ToGrid:
    """The waveform of the symbols. With `paired`, a pulse's amplitude is (s₂ⱼ₋₁ + i s₂ⱼ)/√2."""

    matrix: Any  # samples × pulses
    paired: bool = static()

    def __matmul__(self, s: States) -> OnGrid:
        return self.matrix @ ((s[0::2] + 1j * s[1::2]) * 0.5**0.5 if self.paired else s)


@pytree
class ToSymbols:
    """The transpose of a `ToGrid`, which takes a gradient on the grid to one at the symbols."""

    matrix: Any  # pulses × samples
    paired: bool = static()

    def __matmul__(self, z: OnGrid) -> States:
        if not self.paired:
            return self.matrix @ z.real
        amplitudes = self.matrix @ z
        return jnp.stack([amplitudes.real, amplitudes.imag], 1).reshape(2 * len(amplitudes), z.shape[1]) * 0.5**0.5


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
        u = x if self.transposed else jnp.zeros((len(self.spectrum), x.shape[1]), x.dtype).at[self.centres].set(x)
        u = jnp.fft.ifft(constant(self.spectrum, x) * jnp.fft.fft(u.T)).T
        u = u if jnp.iscomplexobj(x) else u.real
        return u[self.centres] if self.transposed else u


def rrc_spectrum(samples: int, dx: float, positions: np.ndarray, roll_off: float) -> np.ndarray:
    """The DFT of a root-raised-cosine pulse on the first sample, scaled so that random words have mean power 1."""
    period = np.ptp(positions) / (len(positions) - 1) if len(positions) > 1 else samples * dx
    if not np.allclose(np.diff(positions), period, rtol=1e-9, atol=0):
        raise InputError("rrc pulses need even spacing; allowed: first_position and spacing")
    if (1 + roll_off) * dx > period * (1 + 1e-9):
        raise InputError(
            f"rrc pulses with roll_off = {roll_off:g} need {1 + roll_off:g} samples a pulse or more, "
            f"and the grid has {period / dx:.3g}"
        )
    past_edge = np.abs(np.fft.fftfreq(samples, dx)) * period - 0.5
    past_edge[np.abs(past_edge) < 1e-9] = 0  # so that rounding does not decide where a roll-off of 0 cuts
    across = np.clip(past_edge / roll_off, -0.5, 0.5) if roll_off else np.sign(past_edge) / 2
    spectrum = np.sin(np.pi / 2 * (0.5 - across))
    return spectrum * samples / np.sqrt(len(positions) * (spectrum**2).sum())
