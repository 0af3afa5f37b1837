"""One CSV table for a figure. Each row has its counts, and the command that gives just those counts again."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any, NamedTuple

from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.csv_file import COLUMNS, cells, delimited
from pdecode.montecarlo.results import Results


class Curve(NamedTuple):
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
        words += [f"--set {key}={value}" for key, value in self.changes.items()]
        words += [f"--model-set {key}={value}" for key, value in self.model_changes.items()]
        words += [f"--decoders {','.join(settings['decoders'])}", f"--snr-db {snr_db:.12g}"]
        if settings["target_errors"] is None:
            words += [f"--words {settings['max_words']}"]
        else:
            words += [f"--target-errors {settings['target_errors']} --max-words {settings['max_words']}"]
        return " ".join([*words, f"--seed {settings['seed']}"])


def counts_table(curves: Iterable[Curve]) -> str:
    rows = [[*cells(point), curve.command(point.snr_db)] for curve in curves for point in curve.points]
    return delimited([[*COLUMNS, "command"], *rows])
