"""Whole processes, each on an empty cache and without Julia, taking turns with the last release."""

import json
import os
import subprocess
import sys
import time
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any, NamedTuple

from speed.timing import table

RELEASE = "1b667ce"
ROUNDS = int(os.environ.get("ROUNDS", 2))
HERE = Path(__file__).resolve().parents[2]
_SCRATCH = TemporaryDirectory()


class Ran(NamedTuple):
    seconds: float
    mebibytes: float
    output: str


@cache
def _release() -> Path:
    folder = Path(_SCRATCH.name) / "release"
    folder.mkdir()
    archive = subprocess.run(["git", "archive", RELEASE], cwd=HERE, capture_output=True, check=True).stdout
    subprocess.run(["tar", "-x", "-C", folder], input=archive, check=True)
    subprocess.run([sys.executable, "-m", "compileall", "-q", folder / "pyside", HERE / "pyside"], check=True)
    return folder


def _run(root: Path, *arguments: Any, status: int = 0, cache_folder: str | None = None) -> Ran:
    with TemporaryDirectory() as folder:
        ours = ("PYTHON_JULIA", "JAX_COMPILATION_CACHE")
        environment = {key: value for key, value in os.environ.items() if not key.startswith(ours)}
        environment |= {"PYTHONPATH": str(root / "pyside"), "PDECODE_CACHE_DIR": cache_folder or folder}
        environment |= {"PYTHON_JULIAPKG_PROJECT": folder}
        start, line = time.perf_counter(), [sys.executable, *map(str, arguments)]
        with subprocess.Popen(line, cwd=folder, env=environment, stdout=subprocess.PIPE, text=True) as child:
            output = child.stdout.read()
            _, ending, usage = os.wait4(child.pid, 0)
    if os.waitstatus_to_exitcode(ending) != status:
        raise RuntimeError(f"{' '.join(line)} did not exit {status}:\n{output}")
    return Ran(time.perf_counter() - start, usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10), output)


def _in_turns(measure: Callable[[Path], Any], rounds: int) -> tuple[list[Any], list[Any]]:
    """The last release's results and ours."""
    pairs = [(measure(_release()), measure(HERE)) for _ in range(rounds)]
    return [before for before, _ in pairs], [now for _, now in pairs]


def commands() -> str:
    right, wrong = _release() / "comparisons" / "ports" / "numpy_port.py", Path(_SCRATCH.name) / "wrong.py"
    wrong.write_text(right.read_text() + _WRONG_GRADIENT)

    def row(label: str, *arguments: Any, status: int = 0, keeps_cache: bool = False) -> list[str]:
        def parity(root: Path) -> Ran:
            folder = f"{_SCRATCH.name}/cache-{root == HERE}" if keeps_cache else None
            return _run(root, "-m", "pdecode", "parity", "--against", *arguments, status=status, cache_folder=folder)

        (before,), (now,) = _in_turns(parity, 1)
        return [label, f"{now.seconds:.1f}", f"{now.mebibytes:.0f}", f"{now.seconds / before.seconds:.2f}"]

    rows = [
        row("`parity --against recorded`", "recorded", keeps_cache=True),
        row("the same, on a warm cache", "recorded", keeps_cache=True),
        row("a right port", right),
        row("a wrong port, diagnosed", wrong, status=1),
        row("a right port, with `--seed 5 --cases 1000`", right, "--seed", 5, "--cases", 1000),
    ]
    return table(["command", "s", "peak MiB", "time ÷ the last release's"], rows)


_WRONG_GRADIENT = """
_right_gradient = loss_gradient

def loss_gradient(p, u0, y):
    return _right_gradient(p, u0, y).conj()
"""


def _sweep(root: Path, preset: str, words: int, changes: dict[str, Any], **options: Any) -> tuple[float, ...]:
    """The first call's seconds, the seconds a word, and the peak memory."""
    plan = json.dumps({"preset": preset, "words": words, "changes": changes, "options": options})
    ran = _run(root, Path(__file__).with_name("one_sweep.py"), plan)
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
        before, now = _in_turns(partial(_sweep, preset=preset, words=words, changes=changes, **options), ROUNDS)
        first, each, peak = map(min, zip(*now))
        ratio = each / min(ran[1] for ran in before)
        rows.append([label, f"{first:.1f}", f"{1e6 * each:,.1f}", f"{peak:,.0f}", f"{ratio:.2f}"])
    return table(["sweep", "first call, s", "µs a word", "peak MiB", "time a word ÷ the last release's"], rows)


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
        _, each, peak = _sweep(HERE, "awgn", words, changes, decoders="bp", snr_db=-3, threads=1)
        rows.append([f"{n:,}", f"{3 * n:,}", f"{1e4 * each:,.0f}", f"{1e7 * each / (3 * n):.1f}", f"{peak:,.0f}"])
    return table(["n", "ones of H", "µs an iteration", "ns for each one", "peak MiB"], rows)
