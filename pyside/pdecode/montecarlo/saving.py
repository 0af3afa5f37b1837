"""Saving a sweep as it runs, and resuming it.

The counts are kept in F.csv.json, the state file, with the settings that made them. Only that file is resumed from.
F.csv is the user's table of the same counts, and `csv_file` writes it.
"""

import json
import math
import time
import warnings
from collections.abc import Sequence
from dataclasses import MISSING, asdict, fields
from pathlib import Path
from typing import Any, NamedTuple

from pdecode import limits
from pdecode.errors import InputError, real, shown, whole
from pdecode.files.access import PathLike, reading, write_text
from pdecode.files.text import read_text
from pdecode.model.system import System
from pdecode.montecarlo.counting import Stopping
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.csv_file import CsvFile
from pdecode.montecarlo.results import Results
from pdecode.versions import versions

FORMAT = 3  # format 2 had no swept setting and no revisions, and format 1 no ebn0_db either
_SAVE_SECONDS = 1.0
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
            self._settings = saved.settings
            self._versions = saved.versions
        else:
            points = saved.points
            self._settings = settings
            self._versions = [*saved.versions, versions()]
        width = len(settings["decoders"])
        self.rows = [points[start : start + width] for start in range(0, len(points), width)]
        self._stopping = Stopping(settings["max_words"], settings["target_errors"])
        self._saved = saved
        self._csv_file = csv_file
        self._saved_at = time.monotonic()

    @property
    def is_due(self) -> bool:
        return self._csv_file is not None and time.monotonic() - self._saved_at > _SAVE_SECONDS

    def save(self, worker_versions: Sequence[dict[str, str]] = ()) -> Results:
        """The results so far. They are written too, if the sweep has a file."""
        results = self._results(worker_versions)
        if self._csv_file is not None:
            keeps_its_old_format = results == self._saved and "revisions" not in self._settings
            if not keeps_its_old_format:
                _write_state(results, self._csv_file.path)  # first, since the CSV file can be made again from it
            self._csv_file.write(results.points)
        self._saved_at = time.monotonic()
        return results

    def _results(self, worker_versions: Sequence[dict[str, str]]) -> Results:
        distinct_versions = []
        for entry in [*self._versions, *worker_versions]:
            if entry not in distinct_versions:
                distinct_versions.append(entry)
        points = [point for row in self.rows for point in row]
        complete = all(self._stopping.reached(row) for row in self.rows)
        return Results(points, self._settings, distinct_versions, complete)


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
    return point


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


# Whether saved counts belong to the sweep that is asked for now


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
    before = _with_new_defaults(saved.settings, settings, system)
    now = dict(settings)
    # Our decoders have revisions, and a user's have signatures. Older results have neither.
    revised = _changed_decoders(before.pop("revisions", None), now.pop("revisions"), unrecorded=1)
    rewritten = _changed_decoders(
        before.pop("decoder_signatures", None), now.pop("decoder_signatures"), unrecorded=None
    )
    differences = _differences(before, now)
    if differences:
        raise InputError(f"{path} holds results made with other settings: {differences[0]}; {_ADVICE}")
    if rewritten:
        raise InputError(f"{path} holds results made with other settings: decoder {rewritten} has changed; {_ADVICE}")
    if revised and not saved.complete:
        raise InputError(f"{path} is unfinished, and the algorithm of {revised} has changed since it began; {_ADVICE}")
    if revised:
        warnings.warn(
            f"{path} is shown as it was counted, though the algorithm of {revised} has changed since; "
            "--overwrite counts it again",
            stacklevel=4,  # the caller of `ber`
        )


def _with_new_defaults(saved: dict[str, Any], wanted: dict[str, Any], system: System) -> dict[str, Any]:
    """A setting that systems have gained since the results were saved had its default then."""
    defaults = {}
    for field in (*fields(system), *fields(system.channel)):
        if field.default is not MISSING:
            defaults[field.name] = field.default
    result = dict(saved)
    for part in ("system", "model"):
        if isinstance(saved.get(part), dict) and wanted[part]:
            assumed = {name: defaults[name] for name in wanted[part] if name in defaults}
            result[part] = assumed | saved[part]
    return result


def _changed_decoders(saved: Any, wanted: dict[str, Any], unrecorded: Any) -> str:
    """The decoders whose entry is known to have been another, in words. `unrecorded` stands for a missing entry."""
    if not isinstance(saved, dict):
        saved = {}
    changed = []
    for name, now in wanted.items():
        before = saved.get(name, unrecorded)
        if before is not None and before != now:
            changed.append(name)
    return " and ".join(changed)


def _differences(saved: Any, wanted: Any, name: str = "") -> list[str]:
    """A phrase for each setting that differs, at any depth."""
    if isinstance(saved, dict) and isinstance(wanted, dict):
        differences = []
        for key in saved | wanted:
            differences += _differences(saved.get(key), wanted.get(key), key)
        return differences
    if saved == wanted:
        return []
    return [f"{name} was {shown(saved)} and is now {shown(wanted)}"]
