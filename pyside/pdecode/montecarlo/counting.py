"""Counting one SNR's words: hand out blocks, count them in order, and stop at the exact word."""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any

from pdecode.montecarlo.counts import Point, with_more_words
from pdecode.montecarlo.executors import Executor
from pdecode.montecarlo.job import Job, Outcome
from pdecode.montecarlo.source import block_length
from pdecode.montecarlo.stopping import Stopping

_TASK_SECONDS = 0.25


def _outcomes(job: Job, pool: Executor, snr_db: float, blocks: range, batch_size: int | None) -> Generator[Outcome]:
    """The outcomes of the blocks, in order, with a bounded number of tasks under way."""
    pending: deque[Any] = deque()
    task_blocks = None if batch_size is None else -(-batch_size // block_length(job.system))
    size = task_blocks or 1
    try:
        while blocks or pending:
            slots = pool.slots()
            while blocks and len(pending) < 2 * slots:
                count = task_blocks or max(1, min(size, len(blocks) // (2 * slots)))
                pending.append(pool.submit(job, snr_db, blocks.start, len(blocks[:count])))
                blocks = blocks[count:]
            outcome = pool.outcome(pending.popleft())
            done = outcome.errors.shape[1] // block_length(job.system)
            size = max(1, min(2 * done, int(done * _TASK_SECONDS / outcome.elapsed)))
            yield outcome
    finally:
        for future in pending:
            future.cancel()


def counted(
    job: Job, pool: Executor, row: list[Point], stopping: Stopping, batch_size: int | None = None
) -> Iterator[list[Point]]:
    """The points at one SNR after each task, until they are finished."""
    length = block_length(job.system)
    blocks = range(row[0].words // length, -(-stopping.max_words // length))
    with closing(_outcomes(job, pool, row[0].snr_db, blocks, batch_size)) as outcomes:
        while not stopping.reached(row):
            errors, diverged, seconds, _ = next(outcomes)
            used = stopping.words_to_use(row, errors)
            share = used / errors.shape[1]
            row = [
                with_more_words(p, e[:used], d[:used], float(t) * share)
                for p, e, d, t in zip(row, errors, diverged, seconds)
            ]
            yield row
