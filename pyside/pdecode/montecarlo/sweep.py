"""The Monte Carlo sweep: hand out blocks, count them in order, stop at the exact word, and save on the way."""

import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from numbers import Real
from typing import Any

from pdecode import limits
from pdecode.errors import InputError, unknown, whole
from pdecode.files.access import PathLike
from pdecode.model.system import System
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.executors import Executor, cores, executor
from pdecode.montecarlo.job import PRECISIONS, Job, Outcome
from pdecode.montecarlo.progress import Progress
from pdecode.montecarlo.results import Results, resumable, save
from pdecode.montecarlo.source import block_length, checked_snr
from pdecode.montecarlo.stopping import Stopping
from pdecode.versions import versions

_TASK_SECONDS = 0.25
_SAVE_SECONDS = 1.0


def _outcomes(job: Job, pool: Executor, snr_db: float, blocks: range, task_blocks: int | None) -> Generator[Outcome]:
    """The outcomes of the blocks, in order, with a bounded number of tasks under way."""
    pending: deque[Any] = deque()
    size = task_blocks or 1
    try:
        while blocks or pending:
            slots = pool.slots()
            while blocks and len(pending) < 2 * slots:
                count = task_blocks or max(1, min(size, len(blocks) // (2 * slots)))
                pending.append(pool.submit(Job.run, job, snr_db, blocks.start, len(blocks[:count])))
                blocks = blocks[count:]
            outcome: Outcome = pending.popleft().result()
            done = outcome.errors.shape[1] // block_length(job.system)
            size = max(1, min(2 * done, int(done * _TASK_SECONDS / outcome.elapsed)))
            yield outcome
    finally:
        for future in pending:
            future.cancel()


def _count(
    job: Job, pool: Executor, row: list[Point], stopping: Stopping, task_blocks: int | None
) -> Iterator[list[Point]]:
    """The points at one SNR after each task, until they are finished."""
    length = block_length(job.system)
    blocks = range(row[0].words // length, -(-stopping.max_words // length))
    with closing(_outcomes(job, pool, row[0].snr_db, blocks, task_blocks)) as outcomes:
        while not stopping.reached(row):
            errors, diverged, seconds, _ = next(outcomes)
            used = stopping.words_to_use(row, errors)
            share = used / errors.shape[1]
            row = [p._plus(e[:used], d[:used], float(t) * share) for p, e, d, t in zip(row, errors, diverged, seconds)]
            yield row


def _distinct(name: str, values: list[Any]) -> list[Any]:
    if not 0 < len(values) <= limits.SNR_POINTS or len(set(values)) != len(values):
        raise InputError(
            f"{name} is empty, too long or repeats a value; allowed: 1 to {limits.SNR_POINTS} distinct values"
        )
    return values


def ber(
    system: System,
    snr_db: float | Iterable[float],
    decoders: str | Iterable[str] = "gf",
    *,
    words: int | None = None,
    target_errors: int | None = None,
    max_words: int | None = None,
    seed: int = 0,
    precision: str = "float64",
    model: System | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    threads: int | None = None,
    batch_size: int | None = None,
    client: Any = None,
) -> Results:
    """Count the decoders' errors at each SNR, all on the same words and noise.

    A point has exactly `words` words if that is given. Otherwise it ends once every decoder has made
    `target_errors` word errors (100), or at `max_words` (1,000,000).

    The decoders believe in `model`, if given, while words cross `system`. With `out`, a CSV file's name,
    results are saved every second, and the same call resumes from them. `threads`, `batch_size` (words
    a task) and `client` (a Dask client) change only the speed, never the counts.
    """
    given: Any = [snr_db] if isinstance(snr_db, Real | str) else snr_db
    snrs = _distinct("snr_db", [checked_snr(value) for value in given])
    names = _distinct("decoders", [decoders] if isinstance(decoders, str) else list(decoders))
    if precision not in list(PRECISIONS):
        raise unknown("precision", precision, PRECISIONS)
    stopping, seed = Stopping.of(words, target_errors, max_words), whole("seed", seed, 0, 2**63 - 1)
    threads = cores() if threads is None else whole("threads", threads, 1, 4096)
    task_blocks = None if batch_size is None else -(-whole("batch_size", batch_size, 1, 10**7) // block_length(system))
    job = Job(system, model, names, seed, precision)
    settings = {
        "snr_db": snrs,
        "decoders": names,
        **stopping._asdict(),
        "seed": seed,
        "precision": precision,
        "system": system._settings(),
        "model": model and model._settings(),
    }
    saved = None if out is None or overwrite else resumable(out, settings)
    points = saved.points if saved else [Point(name, snr, system.code.n) for snr in snrs for name in names]
    rows = [points[i : i + len(names)] for i in range(0, len(points), len(names))]
    history = saved.versions if saved else []
    if versions() not in history and not (saved and saved.complete):
        history = [*history, versions()]

    def checkpoint() -> Results:
        results = Results([p for row in rows for p in row], settings, history, all(map(stopping.reached, rows)))
        if out is not None:
            save(results, out)
        return results

    checkpoint()
    saved_at = time.monotonic()
    with executor(client, threads) as pool, closing(Progress(stopping, rows, progress)) as bar:
        try:
            for i, start in enumerate(rows):
                for rows[i] in _count(job, pool, start, stopping, task_blocks):
                    bar.show(rows, snrs[i])
                    if out is not None and time.monotonic() - saved_at > _SAVE_SECONDS:
                        checkpoint()
                        saved_at = time.monotonic()
        finally:
            results = checkpoint()
    return results
