"""A sweep's progress and time left, on standard error: a bar on a terminal, and a line now and then in a log."""

import math
import sys
import time

from tqdm import tqdm

from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.stopping import Stopping

_LINE = "{desc}{percentage:3.0f}% |{bar:20}| {n:,} words, {elapsed} gone, {remaining} left"
_LOG_SECONDS = 30


class Progress:
    def __init__(self, stopping: Stopping, rows: list[list[Point]], visible: bool) -> None:
        self.stopping, self.logs = stopping, visible and not sys.stderr.isatty()
        self.initial, self.started, self.logged = _words(rows), time.monotonic(), time.monotonic()
        total = sum(map(stopping.expected_words, rows))
        self.bar = tqdm(
            total=total, initial=self.initial, bar_format=_LINE, miniters=1, disable=self.logs or not visible
        )

    def show(self, rows: list[list[Point]], row: list[Point]) -> None:
        """`row` is the one that has just grown."""
        total, label, now = sum(map(self.stopping.expected_words, rows)), _label(row[0]), time.monotonic()
        if not self.logs:
            self.bar.total = total
            self.bar.set_description(label, refresh=False)
            self.bar.update(_words(rows) - self.bar.n)
        elif now - self.logged > _LOG_SECONDS or self.stopping.reached(row):
            self.logged, line = now, _LINE.replace(" |{bar:20}|", ",")
            meter = {"prefix": f"{label}: ", "bar_format": line, "initial": self.initial}
            print(tqdm.format_meter(_words(rows), total, now - self.started, **meter), file=sys.stderr)

    def close(self) -> None:
        self.bar.close()


def _label(point: Point) -> str:
    if point.setting is not None:
        return f"{point.setting} = {point.value:g}"
    return f"{point.snr_db:g} dB" if point.snr_db < math.inf else "no SNR"


def _words(rows: list[list[Point]]) -> int:
    return sum(row[0].words for row in rows)
