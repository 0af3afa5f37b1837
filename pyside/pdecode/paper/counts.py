"""One CSV table for a figure. Each row has its counts, and the command that gives just those counts again."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.csv_file import COLUMNS, cells, delimited
from pdecode.montecarlo.results import Results


class Curve(NamedTuple):
    """One decoder's part of a sweep, under the name that a figure gives it."""

    name: str
    results: Results
    decoder: str
    preset: str
    changes: Mapping[str, Any] = {}
    model_changes: Mapping[str, Any] = {}

    @property
    def points(self) -> list[Point]:
        return [replace(point, decoder=self.name) for point in self.results.curve(self.decoder)]

    def command(self, snr_db: float) -> str:
        settings = self.results.settings
        words = ["pdecode ber", self.preset]
        for key, value in self.changes.items():
            words.append(f"--set {key}={value}")
        for key, value in self.model_changes.items():
            words.append(f"--model-set {key}={value}")
        words.append(f"--decoders {','.join(settings['decoders'])}")
        words.append(f"--snr-db {snr_db:.12g}")
        if settings["target_errors"] is None:
            words.append(f"--words {settings['max_words']}")
        else:
            words.append(f"--target-errors {settings['target_errors']}")
            words.append(f"--max-words {settings['max_words']}")
        words.append(f"--seed {settings['seed']}")
        return " ".join(words)


def counts_table(curves: Iterable[Curve]) -> str:
    rows = [[*COLUMNS, "command"]]
    for curve in curves:
        for point in curve.points:
            rows.append([*cells(point), curve.command(point.snr_db)])
    return delimited(rows)
