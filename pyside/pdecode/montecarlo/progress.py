"""A sweep's progress and time left, on standard error."""

import sys

from tqdm import tqdm

from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.stopping import Stopping


class Progress:
    def __init__(self, stopping: Stopping, rows: list[list[Point]], visible: bool) -> None:
        self.stopping = stopping
        self.bar = tqdm(
            total=sum(map(stopping.expected_words, rows)),
            initial=sum(row[0].words for row in rows),
            unit_scale=True,
            bar_format="{desc}{percentage:3.0f}% |{bar:20}| {n_fmt} words, {elapsed} gone, {remaining} left",
            mininterval=0.2 if sys.stderr.isatty() else 5,
            miniters=1,
            disable=not visible,
        )

    def show(self, rows: list[list[Point]], snr_db: float) -> None:
        self.bar.total = sum(map(self.stopping.expected_words, rows))
        self.bar.set_description(f"{snr_db:g} dB", refresh=False)
        self.bar.update(sum(row[0].words for row in rows) - self.bar.n)

    def close(self) -> None:
        self.bar.close()
