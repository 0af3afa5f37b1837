"""A sweep's counts so far, and saving them."""

import time
from collections.abc import Sequence
from typing import Any

from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.csv_file import CsvFile
from pdecode.montecarlo.results import Results, save_state
from pdecode.montecarlo.stopping import Stopping
from pdecode.versions import versions

_SAVE_SECONDS = 1.0


class Checkpoint:
    """It starts from the saved results, if there are any. `rows` has each level's points, for the sweep to replace."""

    def __init__(
        self, empty: list[Point], settings: dict[str, Any], saved: Results | None, csv_file: CsvFile | None
    ) -> None:
        points, width = saved.points if saved else empty, len(settings["decoders"])
        self.rows = [points[i : i + width] for i in range(0, len(points), width)]
        self._stopping = Stopping(settings["max_words"], settings["target_errors"])
        self._saved, self._csv_file, self._saved_at = saved, csv_file, time.monotonic()
        if saved and saved.complete:  # it stays the record of what made it
            self._settings, self._versions = saved.settings, saved.versions
        else:
            self._settings, self._versions = settings, [*(saved.versions if saved else []), versions()]

    @property
    def is_due(self) -> bool:
        return self._csv_file is not None and time.monotonic() - self._saved_at > _SAVE_SECONDS

    def save(self, worker_versions: Sequence[dict[str, str]] = ()) -> Results:
        everyone = [*self._versions, *worker_versions]
        used = [entry for i, entry in enumerate(everyone) if entry not in everyone[:i]]
        points, complete = [point for row in self.rows for point in row], all(map(self._stopping.reached, self.rows))
        results = Results(points, self._settings, used, complete)
        if self._csv_file is not None:
            keeps_its_old_format = results == self._saved and "revisions" not in self._settings
            if not keeps_its_old_format:
                save_state(results, self._csv_file.path)  # first, since the CSV file can be made again from it
            self._csv_file.write(points)
        self._saved_at = time.monotonic()
        return results
