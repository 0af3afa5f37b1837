"""A check of a user's own system against a Python port, beside recorded parity. Both start from an empty cache."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

from speed.timing import seconds, table

_PORT = Path(__file__).resolve().parents[1] / "ports" / "numpy_port.py"

# The preset nlse, as a user would write its solver. The NumPy port has all five stages of it.
_SYSTEM = """
import jax
import jax.numpy as jnp
import pdecode

class Fibre(pdecode.Channel):
    dt: float
    steps: int
    dispersion: float
    nonlinearity: float
    complex_input = True

    def solve(self, u0):
        omega = 2 * jnp.pi * jnp.fft.fftfreq(self.samples) / self.dx
        multiplier = jnp.exp(0.5j * self.dispersion * omega**2 * self.dt)
        kerr = lambda u: u * jnp.exp(0.5j * self.nonlinearity * self.dt * (u.real**2 + u.imag**2))
        step = lambda u, _: (kerr(jnp.fft.ifft(multiplier * jnp.fft.fft(kerr(u)))), None)
        return jax.lax.scan(step, u0, length=self.steps)[0]

fibre = Fibre(samples=256, dx=0.3, first_sample=-38.4, dt=0.025, steps=20, dispersion=1.0, nonlinearity=1.0)
system = pdecode.load_system("nlse").replace(channel=fibre)
"""


def check() -> str:
    environment = {key: value for key, value in os.environ.items() if not key.startswith("JAX_COMPILATION_CACHE")}
    with TemporaryDirectory() as folder:
        Path(folder, "mine.py").write_text(_SYSTEM)

        def cold(*options: object) -> float:
            line = [sys.executable, "-m", "pdecode", "parity", *map(str, options)]
            settings = {"cwd": folder, "env": environment | {"PDECODE_NO_CACHE": "1"}, "stdout": subprocess.DEVNULL}
            return seconds(partial(subprocess.run, line, check=True, **settings))

        recorded = cold("--against", "recorded")
        own = cold("--system", "mine.py", "--jitter", "--against", _PORT)
    row = ["a system of your own, the size of `nlse`, with `--jitter`", f"{own:.1f}", f"{own / recorded:.2f}"]
    return table(["check against a Python port", "s", "time ÷ cold recorded parity's"], [row])
