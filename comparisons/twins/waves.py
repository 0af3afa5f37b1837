"""A channel inside a channel, with settings that cannot be 0: a damped wave, and then an amplifier that clips."""

from dataclasses import dataclass

import jax
import jax.numpy as jnp
import numpy as np

import pdecode


@dataclass(frozen=True, kw_only=True)
class Wave(pdecode.Channel):
    """u_tt = speed² u_xx - damping u_t on a ring, from rest."""

    speed: float
    damping: float
    dt: float
    steps: int

    def __post_init__(self):
        super().__post_init__()
        if self.speed <= 0:
            raise ValueError("the speed must be positive")

    def solve(self, u0):
        def step(state, _):
            u, v = state
            u_xx = (jnp.roll(u, 1) - 2 * u + jnp.roll(u, -1)) / self.dx**2
            v = v + self.dt * (self.speed**2 * u_xx - self.damping * v)
            return (u + self.dt * v, v), None

        return jax.lax.scan(step, (u0, jnp.zeros_like(u0)), length=self.steps)[0][0]


@dataclass(frozen=True, kw_only=True)
class Clipped(pdecode.Channel):
    wave: Wave
    ceiling: float

    def solve(self, u0):
        return self.ceiling * jnp.tanh(self.wave.solve(u0) / self.ceiling)


wave = Wave(samples=45, dx=0.25, speed=0.8, damping=0.5, dt=0.1, steps=6)
system = pdecode.System(
    code=pdecode.load_code("hamming-7-4"),
    channel=Clipped(samples=45, dx=0.25, wave=wave, ceiling=1.3),
    positions=1.4 * np.arange(1, 8),
    pulse_width=0.4,
    iterations=8,
)
