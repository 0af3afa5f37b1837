"""A sweep of `gf` beside plain jax.grad, a folded solver, Julia and Sionna. A word is worth 20 gradients."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from itertools import product
from statistics import median
from typing import Any

import jax
import jax.numpy as jnp

import pdecode
from pdecode.julia import bridge
from pdecode.model.port_settings import port_settings
from pdecode.numerics.compiling import compiled
from pdecode.numerics.cores import cores
from pdecode.versions import versions, versions_in_words
from speed.folded import folded_rivals
from speed.timing import Rival, fastest, on_every_core, raced, ratio, table


def _sweep(system: pdecode.System, words: int, precision: str, threads: int) -> Rival:
    run = partial(pdecode.ber, system, [2, 4], words=words, precision=precision, threads=threads)
    return Rival(f"`pdecode ber`, {precision}", threads, 2 * words, run)


def _repeated(function: Callable[..., Any], calls: int, *arguments: Any) -> Callable[[], object]:
    """`function` with our own compiler options, called in float64 from one thread a core."""
    fast = compiled(function)

    def run() -> None:
        with jax.enable_x64(True):
            for _ in range(calls):
                fast(*arguments).block_until_ready()

    return on_every_core(run)


def _plain_heat(system: pdecode.System, batch: int, unroll: int, transposed: bool) -> Rival:
    """The stencil and its transpose, by jax.grad through lax.scan and jnp.pad."""
    rod, axis = system.channel, 0 if transposed else 1
    courant = rod.diffusivity * rod.dt / rod.dx**2

    def step(u: jax.Array, _: None) -> tuple[jax.Array, None]:
        padded = jnp.pad(u, [(1, 1), (0, 0)] if transposed else [(0, 0), (1, 1)])
        left, right = (jax.lax.slice_in_dim(padded, first, first + rod.samples, axis=axis) for first in (0, 2))
        return (1 - 2 * courant) * u + courant * (left + right), None

    def loss(u0: jax.Array, y: jax.Array) -> jax.Array:
        return ((y - jax.lax.scan(step, u0, length=rod.steps, unroll=unroll)[0]) ** 2).sum()

    _, y, s0 = pdecode.simulate(system, 4, batch)
    arrays = [x.T.copy() if transposed else x for x in (system.waveform(s0), y)]
    name = f"plain `jax.grad`, batch {batch}, unroll {unroll}, words along axis {1 - axis}"
    return Rival(name, cores(), cores() * 2048 / 20, _repeated(jax.grad(loss), 2048 // batch, *arrays))


def _plain_fibre(system: pdecode.System, batch: int) -> Rival:
    _, y, s0 = pdecode.simulate(system, 4, batch)
    run = _repeated(jax.grad(lambda u, y: system.loss(u, y).sum()), 256 // batch, system.waveform(s0) + 0j, y)
    return Rival(f"plain `jax.grad`, batch {batch}", cores(), cores() * 256 / 20, run)


def _julia(system: pdecode.System) -> list[Rival]:
    if bridge.missing():
        return []
    _, y, s0 = pdecode.simulate(system, 4, 20)
    decode = bridge.decoder(port_settings(system), "gf")
    return [Rival("Julia and Zygote", 1, len(y), lambda: list(map(decode, y, s0)))]


def _sionna(system: pdecode.System, batch: int) -> Rival:
    import torch

    from ports.sionna_port import solver

    _, y, s0 = pdecode.simulate(system, 4, batch)
    fibre, u0 = solver(port_settings(system)), torch.tensor(system.waveform(s0) + 0j, requires_grad=True)

    def run() -> None:
        torch.autograd.grad(torch.view_as_real(torch.tensor(y) - fibre(u0)).square().sum(), u0)

    return Rival(f"Sionna with PyTorch autograd, batch {batch}", torch.get_num_threads(), batch / 20, run)


def _ffts_alone(system: pdecode.System) -> Rival:
    def pairs(u: jax.Array) -> jax.Array:
        return jax.lax.fori_loop(0, 800, lambda _, v: jnp.fft.ifft(jnp.fft.fft(v)), u)

    y = pdecode.simulate(system, 4, 16).y
    return Rival("the 1,600 FFTs alone, float64", cores(), len(y) * 16 * cores(), _repeated(pairs, 16, y))


def _race(name: str, words: int, others: list[Rival]) -> str:
    system = pdecode.load_system(name)
    rivals = [_sweep(system, words, precision, cores()) for precision in ("float64", "float32")]
    rivals += [_sweep(system, words // 2, "float64", 1), *others, *_julia(system)]
    times = raced(rivals)
    rows = [
        [rival.name, rival.threads, f"{1e6 * median(own):,.1f}", ratio(own, times[0])]
        for rival, own in zip(rivals, times)
    ]
    used = versions_in_words(versions() | ({} if bridge.missing() else bridge.versions()))
    return used + "\n\n" + table([f"`{name}`", "threads", "µs a word", "÷ ours in float64"], rows)


def heat() -> str:
    system = pdecode.load_system("heat")
    forms = product((1, 4, 16, 64), (1, 2), (False, True))
    stepping = fastest(_plain_heat(system, *form) for form in forms)
    return _race("heat", 51_200, [*folded_rivals(system), stepping])


def nlse() -> str:
    system = pdecode.load_system("nlse")
    others = [fastest(_plain_fibre(system, batch) for batch in (4, 16, 64))]
    if find_spec("sionna"):
        others.append(fastest(_sionna(system, batch) for batch in (64, 256, 1024)))
    return _race("nlse", 512, [*others, _ffts_alone(system)])


def float32_counts() -> str:
    system = pdecode.load_system("nlse")
    wide, narrow = (pdecode.ber(system, [2, 6], words=2000, precision=p).points for p in ("float64", "float32"))
    rows = [[f"{a.snr_db:g}", a.words, a.bit_errors, b.bit_errors] for a, b in zip(wide, narrow)]
    return table(["SNR dB", "words", "bit errors, float64", "bit errors, float32"], rows)
