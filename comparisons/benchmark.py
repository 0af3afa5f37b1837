"""Times pdecode beside plain jax.grad, Julia and Sionna, and prints the tables of docs/performance.md.

Julia and Sionna are left out where they are not installed. Rivals take turns within each round, and a
ratio is the median of the rounds' own ratios, so that a machine whose speed drifts treats them alike.
"""

import multiprocessing
import resource
import subprocess
import sys
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from functools import partial
from importlib.util import find_spec
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
import scipy.sparse

import pdecode
from pdecode.julia import bridge
from pdecode.model.description import port_settings
from pdecode.montecarlo.executors import cores
from pdecode.montecarlo.source import block_length
from pdecode.paper.report import table
from pdecode.versions import listed, versions

ROUNDS = 7


class Rival(NamedTuple):
    name: str
    threads: int
    words: float  # that one call is worth, at 20 iterations a word
    run: Callable[[], object]
    first: Callable[[], object] | None = None  # a shorter call that compiles the same code


def seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def sweep(system: pdecode.System, words: int, precision: str, threads: int) -> Rival:
    run = partial(pdecode.ber, system, precision=precision, threads=threads)
    name = f"`pdecode ber`, {precision}"
    return Rival(name, threads, 2 * words, partial(run, [2, 4], words=words), partial(run, 2, words=1))


def plain_gradients(system: pdecode.System, batch: int) -> Rival:
    _, y, s0 = pdecode.simulate(system, 4, batch)
    u0, gradient = system.waveform(s0).astype(y.dtype), jax.jit(jax.grad(lambda u, y: system.loss(u, y).sum()))
    calls = max(1, 640 // batch)

    def run(calls: int) -> None:
        with jax.enable_x64(True):
            for _ in range(calls):
                gradient(u0, y).block_until_ready()

    return Rival(f"plain `jax.grad`, batch {batch}", cores(), batch * calls / 20, partial(run, calls), partial(run, 1))


def julia(system: pdecode.System) -> Rival:
    _, y, s0 = pdecode.simulate(system, 4, 20)
    decode = bridge.decoder(port_settings(system), "gf")
    return Rival("Julia and Zygote", 1, len(y), lambda: list(map(decode, y, s0)), lambda: decode(y[0], s0[0]))


def sionna(system: pdecode.System) -> Rival:
    import torch
    from ports.sionna_port import solver

    _, y, s0 = pdecode.simulate(system, 4, 256)
    fibre, u0 = solver(port_settings(system)), torch.tensor(system.waveform(s0) + 0j, requires_grad=True)

    def run() -> None:
        torch.autograd.grad(torch.view_as_real(torch.tensor(y) - fibre(u0)).square().sum(), u0)

    return Rival("Sionna with PyTorch autograd, batch 256", torch.get_num_threads(), len(y) / 20, run)


def ffts_alone(system: pdecode.System) -> Rival:
    pairs = jax.jit(lambda u: jax.lax.fori_loop(0, 800, lambda _, v: jnp.fft.ifft(jnp.fft.fft(v)), u))
    y = pdecode.simulate(system, 4, 16).y

    def one(_: int) -> None:
        with jax.enable_x64(True):
            pairs(y).block_until_ready()

    def run() -> None:
        with ThreadPoolExecutor(cores()) as pool:
            list(pool.map(one, range(8 * cores())))

    return Rival("the 1,600 FFTs alone, float64", cores(), len(y) * 8 * cores(), run, partial(one, 0))


def race(name: str, words: int) -> str:
    system = pdecode.load_system(name)
    rivals = [sweep(system, words, precision, cores()) for precision in ("float64", "float32")]
    rivals += [sweep(pdecode.load_system(name), words // 2, "float64", 1)]
    rivals += [plain_gradients(system, batch) for batch in (32, 256)]
    rivals += [] if bridge.missing() else [julia(system)]
    if name == "nlse":
        rivals += [*([sionna(system)] if find_spec("sionna") else []), ffts_alone(system)]
    first = [seconds(rival.first or rival.run) for rival in rivals]
    times = np.array([[seconds(rival.run) / rival.words for rival in rivals] for _ in range(ROUNDS)]).T

    def ratio(values: np.ndarray) -> str:
        digits = 0 if np.median(values) > 50 else 1 if np.median(values) > 2 else 2
        return f"{np.median(values):,.{digits}f} ({values.min():,.{digits}f} to {values.max():,.{digits}f})"

    rows = [
        [rival.name, rival.threads, f"{start:.1f}", f"{1e6 * np.median(own):,.0f}", *map(ratio, own / times[:2])]
        for rival, start, own in zip(rivals, first, times)
    ]
    return table([f"`{name}`", "threads", "first call, s", "µs a word", "÷ ours, float64", "÷ ours, float32"], rows)


def long_code(name: str, n: int, factor: int) -> list[str]:
    """Runs in a process of its own, so that its peak memory is its own."""
    rng = np.random.default_rng(0)
    rows = np.concatenate([band * (n // 6) + rng.permutation(n) // 6 for band in range(3)])
    code = pdecode.Code(scipy.sparse.coo_array((np.ones(3 * n), (rows, np.tile(np.arange(n), 3)))))
    usual = pdecode.load_system(name).channel
    system = pdecode.load_system(name, code=code, steps=usual.steps * factor, dt=usual.dt / factor)
    one_each = block_length(system) * cores()  # blocks are computed whole
    words = one_each * max(1, (3_000_000 if name == "heat" else 12_800 // factor) // (n * one_each))
    first = seconds(lambda: pdecode.ber(system, 4, words=1))
    each = seconds(lambda: pdecode.ber(system, 4, words=words)) / words
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    sizes = n, system.channel.samples, system.channel.steps
    return [
        f"`{name}`",
        *(f"{x:,}" for x in sizes),
        f"{first:.1f}",
        f"{1e3 * each:,.2f}",
        f"{1e6 * each / n:,.1f}",
        f"{peak:,.0f}",
    ]


def scaling() -> str:
    rows = []
    for name in ("heat", "nlse"):
        for n, factor in ((102, 1), (1002, 1), (10_002, 1), (1002, 10)):
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
                rows.append(pool.submit(long_code, name, n, factor).result())
    return table(["preset", "n", "samples", "steps", "first call, s", "ms a word", "µs a bit", "peak MiB"], rows)


def float32_counts() -> str:
    system = pdecode.load_system("nlse")
    wide, narrow = (pdecode.ber(system, [2, 6], words=2000, precision=p).points for p in ("float64", "float32"))
    rows = [
        [f"{a.snr_db:g}", a.words, a.bit_errors, b.bit_errors, f"{b.ber:.2e}", f"{a.ber_low:.2e} to {a.ber_high:.2e}"]
        for a, b in zip(wide, narrow)
    ]
    return table(
        ["SNR dB", "words", "bit errors, float64", "bit errors, float32", "BER, float32", "interval, float64"], rows
    )


if __name__ == "__main__":
    scaled = scaling()  # first, because a child's peak memory starts from its parent's
    helping = partial(subprocess.run, [sys.executable, "-m", "pdecode", "--help"], capture_output=True, check=True)
    print(listed(versions() | ({} if bridge.missing() else bridge.versions())), end="\n\n")
    print(race("heat", 51_200), race("nlse", 256), scaled, float32_counts(), sep="\n\n")
    print(f"\n`pdecode --help`: {np.median([seconds(helping) for _ in range(ROUNDS)]):.2f} s")
