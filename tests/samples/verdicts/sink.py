from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

import pdecode


@dataclass(frozen=True, kw_only=True)
class Medium(pdecode.Channel):
    diffusivity: float
    rate: float
    dt: float
    steps: int

    def solve(self, u0):
        def step(u, _):
            curve = (jnp.roll(u, 1) - 2 * u + jnp.roll(u, -1)) / self.dx**2
            return u + self.dt * (self.diffusivity * curve - self.rate * jnp.maximum(u, 0.0)), None

        return jax.lax.scan(step, u0, length=self.steps)[0]


channel = Medium(samples=64, dx=0.1, diffusivity=0.02, rate=0.5, dt=0.05, steps=6)
system = pdecode.System(
    code=pdecode.load_code("hamming-7-4"),
    channel=channel,
    positions=0.7 * np.arange(1, 8),
    pulse_width=0.2,
    step_size=0.1,
)
