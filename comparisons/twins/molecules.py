from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

import pdecode


@dataclass(frozen=True, kw_only=True)
class Molecules(pdecode.Channel):
    velocity: float
    diffusivity: float
    rate: float
    saturation: float
    dt: float
    steps: int

    def solve(self, u0):
        def step(u, _):
            left, right = jnp.pad(u[:-1], (1, 0)), jnp.pad(u[1:], (0, 1))
            advection = self.velocity * (u - left) / self.dx
            diffusion = self.diffusivity * (left - 2 * u + right) / self.dx**2
            uptake = self.rate * u / (1 + self.saturation * jnp.abs(u))
            return u + self.dt * (diffusion - advection - uptake), None

        return jax.lax.scan(step, u0, length=self.steps)[0]


channel = Molecules(samples=128, dx=0.1, velocity=1.0, diffusivity=0.02, rate=0.6, saturation=1.5, dt=0.025, steps=32)
system = pdecode.System(
    code=pdecode.load_code("bch-15-7"),
    channel=channel,
    positions=0.7 * np.arange(1, 16),
    pulse_width=0.2,
    step_size=0.2,
)
