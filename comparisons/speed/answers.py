"""How soon a check answers, as whole processes on empty caches.

If BASELINE names a folder that holds another version of the package `pdecode`, that one takes turns with this one.
ROUNDS says how often.
"""

import os
import shutil
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory

from speed.timing import ratio, table

_ROUNDS = int(os.environ.get("ROUNDS", 3))
_ROOT = Path(__file__).resolve().parents[2]
_TWINS = _ROOT / "tests" / "samples" / "twins"
_RECORDED = ["-m", "pdecode", "parity", "--against", "recorded"]
_TWIN = ["-m", "pdecode", "parity", "--system", "kdv.py", "--against", "kdv_plans.jl", "--jitter"]
_PYTEST = 'from pdecode.parity import port_tests\ntest_twin = port_tests("kdv_plans.jl", system="kdv.py", jitter=True)'
_EDIT = "k4 = rhs(m, @. E^2 * v + E * k3)", "k4 = rhs(m, @. E * (E * v + k3))"

Timer = Callable[[], float]


@contextmanager
def _started(arguments: list[str], baseline: str | None = None) -> Iterator[tuple[subprocess.Popen, Path]]:
    with TemporaryDirectory() as folder:
        shutil.copytree(_TWINS, folder, dirs_exist_ok=True)
        Path(folder, "test_twin.py").write_text(_PYTEST)
        environment = {key: value for key, value in os.environ.items() if key != "PDECODE_NO_CACHE"}
        environment["PDECODE_CACHE_DIR"] = str(Path(folder, "cache"))
        if baseline:
            environment["PYTHONPATH"] = os.path.abspath(baseline)
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
        with subprocess.Popen([sys.executable, *arguments], cwd=folder, env=environment, **pipes) as child:
            try:
                yield child, Path(folder)
            finally:
                child.kill()


def _wait_for(child: subprocess.Popen, words: str) -> None:
    said = []
    for line in child.stdout:
        if words in line:
            return
        said.append(line)
    raise RuntimeError(f"it never said {words!r}:\n{''.join(said)}")


def _until(words: str, arguments: list[str], baseline: str | None = None) -> Timer:
    def seconds() -> float:
        start = time.perf_counter()
        with _started(arguments, baseline) as (child, _):
            _wait_for(child, words)
            return time.perf_counter() - start

    return seconds


def _after_an_edit() -> float:
    with _started([*_TWIN, "--watch"]) as (child, folder):
        _wait_for(child, "Waiting for a file")
        twin = folder / "kdv_plans.jl"
        start = time.perf_counter()
        twin.write_text(twin.read_text().replace(*_EDIT))
        _wait_for(child, "All checked stages agree")
        return time.perf_counter() - start


def _raced(timers: dict[str, Timer], whole: list[str]) -> str:
    """The first timer is the whole check."""
    if baseline := os.environ.get("BASELINE"):
        timers = {"the baseline's whole check": _until("All checked stages agree", whole, baseline)} | timers
    times = list(zip(*([timer() for timer in timers.values()] for _ in range(_ROUNDS))))
    rows = [[name, f"{median(own):.1f}", ratio(own, times[0])] for name, own in zip(timers, times)]
    return table(["until", "s", "time ÷ the first row's"], rows)


def recorded() -> str:
    timers = {
        "the whole check": _until("Largest sizes covered", _RECORDED),
        "its first verdict": _until("First verdict", _RECORDED),
        "`--quick`": _until("All checked stages agree", [*_RECORDED, "--quick"]),
    }
    return _raced(timers, _RECORDED)


def port() -> str:
    line = ["-m", "pdecode", "parity", "--against", str(_ROOT / "comparisons" / "ports" / "numpy_port.py")]
    return _raced({"the whole check": _until("All checked stages agree", line)}, line)


def twin() -> str:
    timers = {
        "the whole check": _until("All checked stages agree", _TWIN),
        "the check after an edit, with `--watch`": _after_an_edit,
        "`--stages propagate`": _until("All checked stages agree", [*_TWIN, "--stages", "propagate"]),
        "`pytest -k propagate`": _until("1 passed", ["-m", "pytest", "-q", "-k", "propagate"]),
    }
    return _raced(timers, _TWIN)
