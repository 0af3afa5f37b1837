"""Timing rivals in turn, so that a machine whose speed drifts treats them alike."""

import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from statistics import median
from typing import NamedTuple

from pdecode.numerics.cores import cores

ROUNDS = 5


class Rival(NamedTuple):
    name: str
    threads: int
    words: float  # that one call is worth
    run: Callable[[], object]


def seconds(run: Callable[[], object]) -> float:
    start = time.perf_counter()
    run()
    return time.perf_counter() - start


def on_every_core(run: Callable[[], object]) -> Callable[[], object]:
    def together() -> None:
        with ThreadPoolExecutor(cores()) as pool:
            for future in [pool.submit(run) for _ in range(cores())]:
                future.result()

    return together


def fastest(forms: Iterable[Rival]) -> Rival:
    """The best form of one baseline. The first of the three calls compiles."""
    return min(forms, key=lambda form: min(seconds(form.run) for _ in range(3)) / form.words)


def raced(rivals: Sequence[Rival]) -> list[tuple[float, ...]]:
    """Each rival's seconds a word in each round, once all are compiled."""
    rounds = [[seconds(rival.run) / rival.words for rival in rivals] for _ in range(1 + ROUNDS)]
    return list(zip(*rounds[1:]))


def ratio(theirs: Sequence[float], ours: Sequence[float]) -> str:
    """The median of the rounds' own ratios, and their range."""
    values = [a / b for a, b in zip(theirs, ours)]
    digits = 0 if median(values) > 50 else 1 if median(values) > 2.5 else 2
    return f"{median(values):,.{digits}f} ({min(values):,.{digits}f} to {max(values):,.{digits}f})"


def table(header: Sequence[object], rows: Iterable[Iterable[object]]) -> str:
    """Markdown, without the import of JAX that the package's own table would cost."""
    return "\n".join(f"| {' | '.join(map(str, line))} |" for line in [header, ["---"] * len(header), *rows])
