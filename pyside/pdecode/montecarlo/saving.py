"""Saving a sweep as it runs, and resuming it.

The counts are kept in F.csv.json, the state file, with the settings that made them. Only that file is resumed from.
F.csv is the user's table of the same counts, and `csv_file` writes it.
"""

import json
import math
import time
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any, NamedTuple

from filelock import FileLock, Timeout

from pdecode import limits
from pdecode.errors import InputError, real, shown, whole
from pdecode.files.access import FileInUseError, PathLike, reading, write_text
from pdecode.files.text import read_text
from pdecode.model.system import System
from pdecode.montecarlo.counting import Stopping
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.csv_file import CsvFile
from pdecode.montecarlo.results import Results, Verbatim
from pdecode.montecarlo.sameness import first_difference, revised_decoders
from pdecode.versions import versions

# Format 3 had no receivers, no stop_each and no behaviour. Format 2 had no swept setting and no revisions either, and
# format 1 no ebn0_db.
FORMAT = 4
_SAVE_SECONDS = 1.0
_LAST_TRIES = 10  # to save at the end, while a file is in use
_SECONDS_BETWEEN_TRIES = 0.3
_COUNTS = "n", "words", "bit_errors", "word_errors", "diverged", "squared_errors", "worst_word"
_REALS = "snr_db", "seconds", "ebn0_db", "value"
_LARGEST_COUNT = 2**127
_DAMAGED = "it is damaged: its counts do not fit its settings"
_ADVICE = "choose another --out, or pass --overwrite"


class Checkpoint:
    """A sweep's counts so far. They start from the saved results, if there are any, and else from `empty`.

    `rows` has each level's points, one for each decoder. The sweep replaces a row as its counts grow.
    """

    def __init__(
        self, empty: list[Point], settings: dict[str, Any], saved: Results | None, csv_file: CsvFile | None
    ) -> None:
        if saved is None:
            points = empty
            self._settings = settings
            self._versions = [versions()]
        elif saved.complete:  # it stays the record of what made it
            points = saved.points
            self._settings = saved.settings | {"decoders": settings["decoders"]}
            self._versions = saved.versions
        else:
            points = saved.points
            self._settings = settings
            self._versions = [*saved.versions, versions()]
        # Names are as they were given now, and not text from a file.
        points = [replace(point, decoder=blank.decoder) for point, blank in zip(points, empty)]
        width = len(settings["decoders"])
        self.rows = [points[start : start + width] for start in range(0, len(points), width)]
        self._stopping = Stopping(settings["max_words"], settings["target_errors"], settings["stop_each"])
        self._saved = saved
        self._csv_file = csv_file
        self._saved_at = time.monotonic()

    @property
    def is_due(self) -> bool:
        return self._csv_file is not None and time.monotonic() - self._saved_at > _SAVE_SECONDS

    def save(self, worker_versions: Sequence[dict[str, str]] = ()) -> None:
        """A save is skipped while a file is in use, since another follows."""
        with suppress(FileInUseError):
            self._write(self._results(worker_versions))
        self._saved_at = time.monotonic()

    def save_at_last(self, worker_versions: Sequence[dict[str, str]]) -> Results:
        """The results so far. They are returned even if a file stays in use."""
        results = self._results(worker_versions)
        for _ in range(_LAST_TRIES):
            try:
                self._write(results)
            except FileInUseError as error:
                complaint = str(error)
                time.sleep(_SECONDS_BETWEEN_TRIES)
            else:
                return results
        warnings.warn(f"{complaint} Close it, and the same command brings it up to date.", stacklevel=3)
        return results

    def _write(self, results: Results) -> None:
        if self._csv_file is None:
            return
        keeps_its_old_format = results == self._saved and "behaviour" not in self._settings
        if not keeps_its_old_format:
            _write_state(results, self._csv_file.path)  # first, since the CSV file can be made again from it
        self._csv_file.write(results.points)

    def _results(self, worker_versions: Sequence[dict[str, str]]) -> Results:
        distinct_versions = []
        for entry in [*self._versions, *worker_versions]:
            if entry not in distinct_versions:
                distinct_versions.append(entry)
        points = [point for row in self.rows for point in row]
        complete = all(self._stopping.reached(row) for row in self.rows)
        return Results(points, self._settings, distinct_versions, complete)


@contextmanager
def only_run(out: PathLike | None) -> Iterator[None]:
    """Keeps every other run from this file. The system frees the lock if this process is killed."""
    if out is None:
        yield
        return
    target = Path(out).resolve()
    lock_path = target.with_name(f".{target.name}.lock")
    lock = FileLock(lock_path, timeout=0)
    try:
        lock.acquire()
    except Timeout:
        raise InputError(f"another run is writing {out}; wait for it to end, or choose another --out") from None
    except OSError as error:
        raise InputError(f"{out}: cannot be written: {error.strerror or error}") from None
    try:
        yield
    finally:
        with suppress(OSError):  # Windows removes no open file, but there the release does
            lock_path.unlink()
        lock.release()


def open_checkpoint(
    out: PathLike | None, overwrite: bool, empty: list[Point], settings: dict[str, Any], system: System
) -> Checkpoint:
    """Where a sweep starts: from what an earlier run with these settings left at `out`, or from nothing."""
    if out is None:
        return Checkpoint(empty, settings, None, None)
    saved = None
    if not overwrite:
        saved = _earlier_results(out)
    if saved is not None:
        _check_resumable(out, saved, settings, system)
    return Checkpoint(empty, settings, saved, CsvFile(out, overwrite))


# The state file


def state_path(path: PathLike) -> Path:
    return Path(f"{path}.json")


def stored_snr(snr_db: float) -> float | None:
    """JSON has no infinity."""
    if snr_db == math.inf:
        return None
    return snr_db


def _write_state(results: Results, path: PathLike) -> None:
    """As JSON, with a line for each part and for each point."""
    parts = {
        "format": FORMAT,
        "complete": results.complete,
        "versions": results.versions,
        "settings": results.settings,
    }
    head = "".join(f"{json.dumps(key)}: {json.dumps(value)},\n" for key, value in parts.items())
    points = ",\n".join(json.dumps(_stored_point(point)) for point in results.points)
    write_text(state_path(path), f'{{\n{head}"points": [\n{points}\n]}}\n')


def _stored_point(point: Point) -> dict[str, Any]:
    return asdict(point) | {"snr_db": stored_snr(point.snr_db)}


def load_results(path: PathLike) -> Results:
    """Open the results that `ber` saved, finished or not.

    Args:
        path: the CSV file that was `ber`'s `out`, or the JSON file beside it, which is the one that is read.

    Returns:
        The Results as they were last saved.
    """
    if not str(path).endswith(".json"):
        path = state_path(path)
    with reading(path) as file:
        text = read_text(file, limits.ARRAY_BYTES)
        try:
            return _loaded_results(json.loads(text))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError("it is damaged, or holds no results of pdecode") from None


def _loaded_results(state: dict[str, Any]) -> Results:
    if state["format"] not in range(1, FORMAT + 1):
        raise InputError(f"its format is {shown(state['format'])}; this pdecode reads formats 1 to {FORMAT}")
    points = [_loaded_point(stored) for stored in state["points"]]
    settings = state["settings"]
    places = [_Place(stored_snr(point.snr_db), point.setting, point.value, point.decoder) for point in points]
    if places != _planned_places(settings):
        raise InputError(_DAMAGED)
    settings["decoders"] = [Verbatim(name) for name in settings["decoders"]]
    return Results(points, settings, list(state["versions"]), bool(state["complete"]))


def _loaded_point(stored: dict[str, Any]) -> Point:
    """Other programs save 10 as 10.0, and 4.0 as 4, so each number gets its type back."""
    numbers: dict[str, Any] = {}
    for name in _COUNTS:
        if name in stored:
            numbers[name] = whole(name, stored[name], 0, _LARGEST_COUNT)
    for name in _REALS:
        if stored.get(name) is not None:
            numbers[name] = real(name, stored[name])
    if stored["snr_db"] is None:
        numbers["snr_db"] = math.inf
    point = Point(**(stored | numbers))
    if not _is_possible(point):
        raise InputError(_DAMAGED)
    return replace(point, decoder=Verbatim(point.decoder))


def _is_possible(point: Point) -> bool:
    has_its_types = isinstance(point.decoder, str) and isinstance(point.seconds, float)
    words_fit = point.word_errors <= point.words
    bits_fit = point.word_errors <= point.bit_errors <= point.n * point.word_errors
    return has_its_types and point.n > 0 and words_fit and bits_fit


class _Place(NamedTuple):
    """Which of a sweep's points one is."""

    snr_db: float | None
    setting: str | None
    value: float | None
    decoder: str


def _planned_places(settings: dict[str, Any]) -> list[_Place]:
    snrs = settings["snr_db"]
    if settings.get("sweep"):
        ((setting, values),) = settings["sweep"].items()
    else:
        setting = None
        values = [None] * len(snrs)
    places = []
    for snr_db, value in zip(snrs, values):
        for decoder in settings["decoders"]:
            places.append(_Place(snr_db, setting, value, decoder))
    return places


# Resuming


def _earlier_results(path: PathLike) -> Results | None:
    """What an earlier run left at `path`. Anything else there is an error."""
    state = state_path(path)
    if not state.exists():
        if Path(path).exists() and Path(path).stat().st_size > 0:
            raise InputError(f"{path} exists, and no {state.name} says what made it; {_ADVICE}")
        return None
    try:
        return load_results(state)
    except InputError as error:
        raise InputError(f"{error}; {_ADVICE}") from None


def _check_resumable(path: PathLike, saved: Results, settings: dict[str, Any], system: System) -> None:
    """Counts of other settings, or of another algorithm, are never added to."""
    try:
        difference = first_difference(saved.settings, settings, system)
    except (TypeError, ValueError, AttributeError):
        raise InputError(f"{path} is damaged: its settings are not as pdecode wrote them; {_ADVICE}") from None
    if difference:
        raise InputError(f"{path} holds results made with other settings: {difference}; {_ADVICE}")
    revised = revised_decoders(saved.settings, settings)
    if revised and not saved.complete:
        raise InputError(f"{path} is unfinished, and the algorithm of {revised} has changed since it began; {_ADVICE}")
    if revised:
        warnings.warn(
            f"{path} is shown as it was counted, though the algorithm of {revised} has changed since; "
            "--overwrite counts it again",
            stacklevel=4,  # the caller of `ber`
        )
