"""A complex PDE, with complex and array settings: u_t = gain(x) u + alpha u_xx - beta |u|² u, by split steps."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

import pdecode


@dataclass(frozen=True, kw_only=True)
class GinzburgLandau(pdecode.Channel):
    alpha: complex  # the decoder has an alpha and a beta too
    beta: complex
    gain: np.ndarray
    dt: float
    steps: int

    complex_input = True

    def solve(self, u0):
        omega = 2 * np.pi * np.fft.fftfreq(self.samples) / self.dx
        spreading = jnp.exp(-self.alpha * omega**2 * self.dt)

        def step(u, _):
            u = u * jnp.exp((self.gain - self.beta * (u.real**2 + u.imag**2)) * self.dt)
            return jnp.fft.ifft(spreading.astype(u.dtype) * jnp.fft.fft(u)).astype(u0.dtype), None

        return jax.lax.scan(step, u0, length=self.steps)[0]


gain = 0.3 * np.cos(np.arange(48) / 5)
system = pdecode.System(
    code=pdecode.load_code("hamming-7-4"),
    channel=GinzburgLandau(samples=48, dx=0.25, alpha=0.1 + 0.2j, beta=0.4 - 0.7j, gain=gain, dt=0.05, steps=8),
    positions=1.5 * np.arange(1, 8),
    pulse_width=0.4,
    iterations=8,
)
