"""The preset's link beside OptiCommPy's solver and Sionna's gradient, all with the same equal steps."""

import subprocess
import sys
from collections.abc import Callable
from importlib.util import find_spec
from statistics import median

from speed.timing import table

_HUNDRED_SPANS = """
import resource, numpy, pdecode
system = pdecode.load_system("link", spans=100, iterations=1)
_, y, s0 = pdecode.simulate(system, words=16)
system.loss_gradient(system.waveform(s0), y), pdecode.decode(system, y, s0)
print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss // 2**10)
"""


def memory() -> str:
    peak = int(subprocess.check_output([sys.executable, "-c", _HUNDRED_SPANS]))
    return f"Gradients of 16 words through 100 spans, by `loss_gradient` and by `decode`, peak at {peak:,} MiB."


def race() -> str:
    import pdecode
    from link import peers
    from pdecode.numerics.cores import cores
    from speed.timing import Rival, fastest, on_every_core, raced, ratio

    system = pdecode.load_system("link", iterations=1)
    sent, y, s0 = pdecode.simulate(system, words=32)
    u0 = system.waveform(sent)

    def on_threads(name: str, words: int, run: Callable[[], object]) -> Rival:
        return Rival(name, cores(), cores() * words, on_every_core(run))

    def sionna(batch: int) -> Rival:
        import torch

        solve, u = peers.sionna(system.channel), torch.tensor(u0[:batch], requires_grad=True)

        def run() -> None:
            torch.autograd.grad(torch.view_as_real(torch.tensor(y[:batch]) - solve(u)).square().sum(), u)

        return Rival(f"Sionna with PyTorch autograd, batch {batch}", torch.get_num_threads(), batch, run)

    forward = [Rival("`propagate`, one word at a time", 1, 8, lambda: list(map(system.propagate, u0[:8])))]
    if find_spec("optic"):
        solve = peers.opticommpy(system.channel)
        forward.append(Rival("OptiCommPy's `ssfm`", 1, 8, lambda: list(map(solve, u0[:8]))))
    gradient = [on_threads("one iteration of `gf`", 8, lambda: pdecode.decode(system, y[:8], s0[:8]))]
    gradient.append(on_threads("`loss_gradient`", 4, lambda: system.loss_gradient(u0[:4], y[:4])))
    if find_spec("sionna"):
        gradient.append(fastest(map(sionna, (8, 32))))
    rows = []
    for work, rivals in (("field", forward), ("gradient", gradient)):
        times = raced(rivals)
        for rival, own in zip(rivals, times):
            rows.append([work, rival.name, rival.threads, f"{1e3 * median(own):.1f}", ratio(own, times[0])])
    return table(["work", "solver", "threads", "ms a word", "÷ ours"], rows)
