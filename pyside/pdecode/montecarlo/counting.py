"""Counting one SNR's words: hand out blocks, count them in order, and stop at the exact word.

A row is the points of all decoders at one level. Those that are unfinished have had the same words.
"""

from collections import deque
from collections.abc import Callable, Generator, Iterable, Iterator
from contextlib import closing
from typing import Any, NamedTuple

import numpy as np

from pdecode.errors import InputError, whole
from pdecode.montecarlo.counts import Point, with_more_words
from pdecode.montecarlo.executors import Executor
from pdecode.montecarlo.job import Job, Outcome, Task
from pdecode.montecarlo.source import block_length, blocks_needed

MOST_WORDS = 10**15
_DEFAULT_MAX_WORDS = 1_000_000
_DEFAULT_TARGET_ERRORS = 100
_TASK_SECONDS = 0.25  # how long a task should take, unless its size is given
_TASKS_A_SLOT = 2  # one that runs, and one that waits

Group = dict[int, Point]  # the points that end together, by their index in the row


class Stopping(NamedTuple):
    """At `max_words`, or sooner at the very word where the last decoder of a group reaches `target_errors`."""

    max_words: int
    target_errors: int | None
    each: bool = False  # whether each decoder is a group of its own

    @classmethod
    def of(cls, words: int | None, target_errors: int | None, max_words: int | None, each: bool) -> "Stopping":
        """From the arguments of `ber`."""
        if words is not None:
            if target_errors is not None or max_words is not None:
                raise InputError("there are two stopping rules; allowed: words, or target_errors and max_words")
            return cls(whole("words", words, 1, MOST_WORDS), None)
        if max_words is None:
            max_words = _DEFAULT_MAX_WORDS
        if target_errors is None:
            target_errors = _DEFAULT_TARGET_ERRORS
        max_words = whole("max_words", max_words, 1, MOST_WORDS)
        return cls(max_words, whole("target_errors", target_errors, 1, MOST_WORDS), bool(each))

    def unfinished_groups(self, row: list[Point]) -> list[Group]:
        if self.each:
            groups = [{index: point} for index, point in enumerate(row)]
        else:
            groups = [dict(enumerate(row))]
        return [group for group in groups if not self._has_ended(group)]

    def reached(self, row: list[Point]) -> bool:
        return not self.unfinished_groups(row)

    def _has_ended(self, group: Group) -> bool:
        if words_of(group.values()) >= self.max_words:
            return True
        if self.target_errors is None:
            return False
        return all(point.word_errors >= self.target_errors for point in group.values())

    def words_to_use(self, group: Group, outcome: Outcome) -> int:
        """How many of a task's words belong to the group's points."""
        available = min(outcome.words, self.max_words - words_of(group.values()))
        if self.target_errors is None:
            return available
        after_each_word = [
            point.word_errors + np.cumsum(outcome.tallies[index].errors > 0) for index, point in group.items()
        ]
        last_word = int(np.searchsorted(np.min(after_each_word, axis=0), self.target_errors))
        return min(available, last_word + 1)

    def expected_words(self, row: list[Point]) -> int:
        """A guess at the row's final length. Until it has errors to go by, that is the cap."""
        if self.reached(row):
            return words_of(row)
        fewest_errors = min(point.word_errors for point in row)
        if self.target_errors is None or fewest_errors == 0:
            return self.max_words
        return min(self.max_words, words_of(row) * self.target_errors // fewest_errors)


def words_of(points: Iterable[Point]) -> int:
    """The words that have been sent to them."""
    return max(point.words for point in points)


def counted(
    job: Job, pool: Executor, row: list[Point], stopping: Stopping, batch_size: int | None = None
) -> Iterator[list[Point]]:
    """The row after each task, until it is finished."""
    snr_db = row[0].snr_db
    blocks = range(words_of(row) // block_length(job.system), blocks_needed(job.system, stopping.max_words))

    def task(first_block: int, size: int) -> Task:
        """For the decoders that are unfinished when it is made."""
        unfinished = tuple(index for group in stopping.unfinished_groups(row) for index in group)
        return Task(snr_db, first_block, size, unfinished)

    with closing(_outcomes(job, pool, task, blocks, batch_size)) as outcomes:
        while not stopping.reached(row):
            row = _with_outcome(row, next(outcomes), stopping)
            yield row


def _with_outcome(row: list[Point], outcome: Outcome, stopping: Stopping) -> list[Point]:
    """Each unfinished point with its words of a task, and their share of its time."""
    grown = list(row)
    for group in stopping.unfinished_groups(row):
        words = stopping.words_to_use(group, outcome)
        for index, point in group.items():
            errors, diverged, seconds = outcome.tallies[index]
            grown[index] = with_more_words(point, errors[:words], diverged[:words], seconds * words / outcome.words)
    return grown


def _outcomes(
    job: Job, pool: Executor, task: Callable[[int, int], Task], blocks: range, batch_size: int | None
) -> Generator[Outcome]:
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
                pending.append(pool.submit(job, task(blocks.start, size)))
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
