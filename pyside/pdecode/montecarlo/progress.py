"""A sweep's progress and time left, on standard error: a bar on a terminal, and a line now and then in a log."""

import math
import sys
import time

from tqdm import tqdm

from pdecode.montecarlo.counting import Stopping, words_of
from pdecode.montecarlo.counts import Point

_BAR_FORMAT = "{desc}{percentage:3.0f}% |{bar:20}| {n:,} words, {elapsed} gone, {remaining} left"
_LOG_FORMAT = "{desc}{percentage:3.0f}%, {n:,} words, {elapsed} gone, {remaining} left"
_LOG_SECONDS = 30


class Progress:
    def __init__(self, stopping: Stopping, rows: list[list[Point]], visible: bool) -> None:
        self._stopping = stopping
        self._is_log = visible and not sys.stderr.isatty()
        self._initial_words = _counted_words(rows)
        self._started_at = time.monotonic()
        self._logged_at = self._started_at
        self._bar = tqdm(
            total=self._expected_words(rows),
            initial=self._initial_words,
            bar_format=_BAR_FORMAT,
            miniters=1,
            disable=self._is_log or not visible,
        )

    def show(self, rows: list[list[Point]], row: list[Point]) -> None:
        """`row` is the one that has just grown."""
        if self._is_log:
            self._log(rows, row)
            return
        self._bar.total = self._expected_words(rows)
        self._bar.set_description(_label(row[0]), refresh=False)
        self._bar.update(_counted_words(rows) - self._bar.n)

    def close(self) -> None:
        self._bar.close()

    def _log(self, rows: list[list[Point]], row: list[Point]) -> None:
        now = time.monotonic()
        is_due = now - self._logged_at > _LOG_SECONDS or self._stopping.reached(row)
        if not is_due:
            return
        self._logged_at = now
        line = tqdm.format_meter(
            _counted_words(rows),
            self._expected_words(rows),
            now - self._started_at,
            prefix=f"{_label(row[0])}: ",
            bar_format=_LOG_FORMAT,
            initial=self._initial_words,
        )
        print(line, file=sys.stderr)

    def _expected_words(self, rows: list[list[Point]]) -> int:
        return sum(self._stopping.expected_words(row) for row in rows)


def _counted_words(rows: list[list[Point]]) -> int:
    return sum(words_of(row) for row in rows)


def _label(point: Point) -> str:
    if point.setting is not None:
        return f"{point.setting} = {point.value:g}"
    if point.snr_db < math.inf:
        return f"{point.snr_db:g} dB"
    return "no SNR"
