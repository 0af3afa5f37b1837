"""Counting one SNR's words: hand out blocks, count them in order, and stop at the exact word.

A row is the points of all decoders at one level. They have had the same words.
"""

from collections import deque
from collections.abc import Generator, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from pdecode.errors import InputError, whole
from pdecode.montecarlo.counts import Point, with_more_words
from pdecode.montecarlo.executors import Executor
from pdecode.montecarlo.job import Job, Outcome
from pdecode.montecarlo.source import block_length, blocks_needed

MOST_WORDS = 10**15
_DEFAULT_MAX_WORDS = 1_000_000
_DEFAULT_TARGET_ERRORS = 100
_TASK_SECONDS = 0.25  # how long a task should take, unless its size is given
_TASKS_A_SLOT = 2  # one that runs, and one that waits


class Stopping(NamedTuple):
    """At `max_words`, or sooner at the very word where the last decoder reaches `target_errors`."""

    max_words: int
    target_errors: int | None

    @classmethod
    def of(cls, words: int | None, target_errors: int | None, max_words: int | None) -> "Stopping":
        """From the arguments of `ber`."""
        if words is not None:
            if target_errors is not None or max_words is not None:
                raise InputError("there are two stopping rules; allowed: words, or target_errors and max_words")
            return cls(whole("words", words, 1, MOST_WORDS), None)
        if max_words is None:
            max_words = _DEFAULT_MAX_WORDS
        if target_errors is None:
            target_errors = _DEFAULT_TARGET_ERRORS
        return cls(whole("max_words", max_words, 1, MOST_WORDS), whole("target_errors", target_errors, 1, MOST_WORDS))

    def reached(self, row: list[Point]) -> bool:
        if row[0].words >= self.max_words:
            return True
        if self.target_errors is None:
            return False
        return all(point.word_errors >= self.target_errors for point in row)

    def words_to_use(self, row: list[Point], errors: np.ndarray) -> int:
        """How many of the next words, whose bit errors are given as decoders × words, belong to the point."""
        available = min(errors.shape[1], self.max_words - row[0].words)
        if self.target_errors is None:
            return available
        so_far = np.array([[point.word_errors] for point in row])
        after_each_word = so_far + np.cumsum(errors > 0, axis=1)
        last_word = int(np.searchsorted(after_each_word.min(0), self.target_errors))
        return min(available, last_word + 1)

    def expected_words(self, row: list[Point]) -> int:
        """A guess at the point's final length. Until it has errors to go by, that is the cap."""
        if self.reached(row):
            return row[0].words
        fewest_errors = min(point.word_errors for point in row)
        if self.target_errors is None or fewest_errors == 0:
            return self.max_words
        return min(self.max_words, row[0].words * self.target_errors // fewest_errors)


def counted(
    job: Job, pool: Executor, row: list[Point], stopping: Stopping, batch_size: int | None = None
) -> Iterator[list[Point]]:
    """The row after each task, until it is finished."""
    first_block = row[0].words // block_length(job.system)
    blocks = range(first_block, blocks_needed(job.system, stopping.max_words))
    with closing(_outcomes(job, pool, row[0].snr_db, blocks, batch_size)) as outcomes:
        while not stopping.reached(row):
            outcome = next(outcomes)
            row = _with_outcome(row, outcome, stopping.words_to_use(row, outcome.errors))
            yield row


def _with_outcome(row: list[Point], outcome: Outcome, words: int) -> list[Point]:
    """The row with the first so many words of a task, and their share of its time."""
    share = words / outcome.words
    grown = []
    for point, errors, diverged, seconds in zip(row, outcome.errors, outcome.diverged, outcome.seconds):
        grown.append(with_more_words(point, errors[:words], diverged[:words], float(seconds) * share))
    return grown


def _outcomes(job: Job, pool: Executor, snr_db: float, blocks: range, batch_size: int | None) -> Generator[Outcome]:
    """The outcomes of the blocks, in order, with a bounded number of tasks under way."""
    pending: deque[Any] = deque()
    timed_size = 1
    try:
        while blocks or pending:
            most_pending = _TASKS_A_SLOT * pool.slots()
            while blocks and len(pending) < most_pending:
                if batch_size is None:
                    even_share = len(blocks) // most_pending
                    size = max(1, min(timed_size, even_share))
                else:
                    size = min(blocks_needed(job.system, batch_size), len(blocks))
                pending.append(pool.submit(job, snr_db, blocks.start, size))
                blocks = blocks[size:]
            outcome = pool.outcome(pending.popleft())
            timed_size = _next_task_size(job, outcome)
            yield outcome
    finally:
        for future in pending:
            future.cancel()


def _next_task_size(job: Job, last: Outcome) -> int:
    """The blocks that would take `_TASK_SECONDS` at the last task's pace, but at most twice as many as it had."""
    done = last.words // block_length(job.system)
    in_time = int(done * _TASK_SECONDS / last.elapsed)
    return max(1, min(2 * done, in_time))
