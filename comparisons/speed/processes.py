"""The time and memory of whole processes, each on an empty cache and without Julia."""

import json
import os
import subprocess
import sys
import time
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from speed.timing import table

_RIGHT_PORT = Path(__file__).resolve().parents[1] / "ports" / "numpy_port.py"

_WRONG_GRADIENT = """
_right_gradient = loss_gradient

def loss_gradient(p, u0, y):
    return _right_gradient(p, u0, y).conj()
"""

# The preset nlse, as a user would write its solver. The NumPy port has all five stages of it.
_OWN_SYSTEM = """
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


class Ran(NamedTuple):
    seconds: float
    mebibytes: float
    output: str


def _run(*arguments: object, status: int = 0, cache: str | None = None) -> Ran:
    with TemporaryDirectory() as folder:
        ours = ("PYTHON_JULIA", "JAX_COMPILATION_CACHE")
        environment = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
        environment |= {"PDECODE_CACHE_DIR": cache or folder, "PYTHON_JULIAPKG_PROJECT": folder}
        start, line = time.perf_counter(), [sys.executable, *map(str, arguments)]
        with subprocess.Popen(line, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as child:
            output = child.stdout.read()
            _, ending, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(ending) != status:
        raise RuntimeError(f"{' '.join(line)} did not exit {status}:\n{output}")
    return Ran(time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output)


def commands() -> str:
    def parity(*arguments: object, **options: Any) -> Ran:
        return _run("-m", "pdecode", "parity", "--against", *arguments, **options)

    with TemporaryDirectory() as folder:
        wrong, system = Path(folder, "wrong.py"), Path(folder, "mine.py")
        wrong.write_text(_RIGHT_PORT.read_text() + _WRONG_GRADIENT)
        system.write_text(_OWN_SYSTEM)
        runs = {
            "`parity --against recorded`": (cold := parity("recorded", cache=f"{folder}/cache")),
            "the same, on a warm cache": parity("recorded", cache=f"{folder}/cache"),
            "a right port": parity(_RIGHT_PORT),
            "a wrong port, diagnosed": parity(wrong, status=1),
            "a right port, with `--seed 5 --cases 1000`": parity(_RIGHT_PORT, "--seed", 5, "--cases", 1000),
            "a right port of your own PDE, with `--jitter`": parity(_RIGHT_PORT, "--system", system, "--jitter"),
        }
    rows = [
        [label, f"{ran.seconds:.1f}", f"{ran.mebibytes:.0f}", f"{ran.seconds / cold.seconds:.2f}"]
        for label, ran in runs.items()
    ]
    return table(["command", "s", "peak MiB", "time ÷ the first row's"], rows)


def timed_sweep(preset: str, words: int, changes: dict[str, Any], **options: Any) -> tuple[float, ...]:
    """The first call's seconds, the seconds a word, and the peak memory."""
    plan = json.dumps({"preset": preset, "words": words, "changes": changes, "options": options})
    ran = _run(Path(__file__).with_name("one_sweep.py"), plan)
    return *map(float, ran.output.split()), ran.mebibytes


# Words come in blocks that are computed whole, so each count is a multiple of two blocks.
_SWEEPS = {
    "`heat`": ("heat", 102_400, {}, {}),
    "`heat`, float32": ("heat", 102_400, {}, {"precision": "float32"}),
    "`heat`, one thread": ("heat", 51_200, {}, {"threads": 1}),
    "`heat`, n = 102": ("heat", 20_480, {"code": 102}, {}),
    "`heat`, n = 1,002": ("heat", 2_080, {"code": 1002}, {}),
    "`heat`, n = 10,002": ("heat", 130, {"code": 10_002}, {}),
    "`heat`, n = 1,002, 500 steps": ("heat", 2_080, {"code": 1002, "steps": 500, "dt": 1e-4}, {}),
    "`nlse`": ("nlse", 512, {}, {}),
    "`nlse`, float32": ("nlse", 512, {}, {"precision": "float32"}),
    "`nlse`, one thread": ("nlse", 256, {}, {"threads": 1}),
    "`nlse`, n = 102": ("nlse", 128, {"code": 102}, {}),
    "`nlse`, n = 1,002": ("nlse", 8, {"code": 1002}, {}),
    "`nlse`, n = 10,002": ("nlse", 2, {"code": 10_002}, {}),
    "`nlse`, n = 1,002, 200 steps": ("nlse", 8, {"code": 1002, "steps": 200, "dt": 0.0025}, {}),
}


def _sweep_table(sweeps: dict[str, Any]) -> str:
    rows = []
    for label, (preset, words, changes, options) in sweeps.items():
        first, each, peak = timed_sweep(preset, words, changes, **options)
        rows.append([label, f"{first:.1f}", f"{1e6 * each:,.1f}", f"{peak:,.0f}"])
    return table(["sweep", "first call, s", "µs a word", "peak MiB"], rows)


def sweeps() -> str:
    return _sweep_table(_SWEEPS)


def decoders() -> str:
    plans = (("heat", 4096, 2), ("nlse", 256, -4))
    return _sweep_table(
        {
            f"`{decoder}` on `{preset}` at {snr_db} dB": (preset, words, {}, {"decoders": decoder, "snr_db": snr_db})
            for preset, words, snr_db in plans
            for decoder in ("turbo", "list")
        }
    )


def bp_scaling() -> str:
    """At −3 dB no word converges, so each takes all of its 100 iterations. Each count is one whole block."""
    rows = []
    for n, words in ((1008, 1024), (8100, 258), (64_800, 32)):
        changes = {"code": f"ldpc-{n}-{n // 2}"}
        _, each, peak = timed_sweep("awgn", words, changes, decoders="bp", snr_db=-3, threads=1)
        rows.append([f"{n:,}", f"{3 * n:,}", f"{1e4 * each:,.0f}", f"{1e7 * each / (3 * n):.1f}", f"{peak:,.0f}"])
    return table(["n", "ones of H", "µs an iteration", "ns for each one", "peak MiB"], rows)
