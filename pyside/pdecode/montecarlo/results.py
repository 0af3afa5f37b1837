"""A sweep's results, and the file F.csv.json that they are resumed from."""

import json
import math
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pdecode import limits
from pdecode.errors import InputError, real, shown, whole
from pdecode.files.access import PathLike, reading, write_text
from pdecode.files.text import read_text
from pdecode.montecarlo.counts import Point

FORMAT = 3  # format 2 had no swept setting and no revisions, and format 1 no ebn0_db either
_COUNTS = "n", "words", "bit_errors", "word_errors", "diverged", "squared_errors", "worst_word"
_REALS = "snr_db", "seconds", "ebn0_db", "value"
_DAMAGED = "it is damaged: its counts do not fit its settings"


@dataclass(frozen=True)
class Results:
    """What `ber` returns. Printing it gives a table.

    Args:
        points: the counts, by SNR or by the swept setting's value, and then by decoder.
        settings: everything that decides the counts, such as the system, the stopping rule and the seed.
        versions: of the software that took part. A run that was resumed under other versions has more than one
            entry, and so has one on Dask, whose workers' entries have a `role`.
        complete: whether every point has had all of its words.
    """

    points: list[Point]
    settings: dict[str, Any]
    versions: list[dict[str, str]]
    complete: bool

    def curve(self, decoder: str) -> list[Point]:
        """One decoder's points.

        Args:
            decoder: its name.

        Returns:
            Those that have words, in order of SNR or of the swept setting.
        """
        return sorted((p for p in self.points if p.decoder == decoder and p.words), key=lambda p: p.level)

    def __str__(self) -> str:
        setting = self.points[0].setting if self.points else None
        has_snr = any(p.snr_db < math.inf for p in self.points)
        width = max(9, len(setting or ""))

        def row(decoder: str, value: str, snr: str, counts: str, ebn0: str) -> str:
            levels = (f" {value:>{width}}" if setting else "") + (f" {snr:>6}" if has_snr else "")
            return f"{decoder:9}{levels} {counts} {ebn0 if has_snr else '':>8}".rstrip()

        titles = (
            f"{'words':>11} {'bit errors':>10} {'word errors':>11} {'diverged':>8} "
            f"{'BER':>10} {'95% interval':>20} {'WER':>8} {'µs/word':>9}"
        )
        rows = [row("decoder", setting or "", "SNR dB", titles, "Eb/N0 dB")]
        for p in (p for p in self.points if p.words):
            ber = f"{p.ber:.2e}" if p.bit_errors else f"< {p.ber_high:.2e}"
            counts = (
                f"{p.words:11,} {p.bit_errors:10,} {p.word_errors:11,} {p.diverged:8,} "
                f"{ber:>10} {p.ber_low:8.2e} to {p.ber_high:8.2e} {p.wer:8.2e} {1e6 * p.seconds / p.words:9.1f}"
            )
            ebn0 = "" if p.ebn0_db is None else f"{p.ebn0_db:.2f}"
            rows.append(row(p.decoder, f"{p.level:g}", f"{p.snr_db:g}", counts, ebn0))
        return "\n".join(rows)


def stored_snr(snr_db: float) -> float | None:
    """JSON has no infinity."""
    return None if snr_db == math.inf else snr_db


def state_path(path: PathLike) -> Path:
    return Path(f"{path}.json")


def save_state(results: Results, path: PathLike) -> None:
    parts = {
        "format": FORMAT,
        "complete": results.complete,
        "versions": results.versions,
        "settings": results.settings,
    }
    head = "".join(f"{json.dumps(key)}: {json.dumps(value)},\n" for key, value in parts.items())
    points = ",\n".join(json.dumps(asdict(point) | {"snr_db": stored_snr(point.snr_db)}) for point in results.points)
    write_text(state_path(path), f'{{\n{head}"points": [\n{points}\n]}}\n')


def _point(saved: dict[str, Any]) -> Point:
    """Other programs save 10 as 10.0, and 4.0 as 4."""
    counts = {name: whole(name, saved[name], 0, 2**127) for name in _COUNTS if name in saved}
    reals = {name: real(name, saved[name]) for name in _REALS if saved.get(name) is not None}
    fields: dict[str, Any] = saved | counts | ({"snr_db": math.inf} if saved["snr_db"] is None else {}) | reals
    point = Point(**fields)
    fits = point.word_errors <= min(point.words, point.bit_errors) and point.bit_errors <= point.n * point.word_errors
    if not (fits and point.n and isinstance(point.decoder, str) and isinstance(point.seconds, float)):
        raise InputError(_DAMAGED)
    return point


def _planned(settings: dict[str, Any]) -> list[tuple[Any, ...]]:
    """Each point's SNR, setting, value and decoder, as the settings have them."""
    snrs = settings["snr_db"]
    ((setting, values),) = (settings.get("sweep") or {None: [None] * len(snrs)}).items()
    return [(snr, setting, value, name) for snr, value in zip(snrs, values) for name in settings["decoders"]]


def load_results(path: PathLike) -> Results:
    """Open the results that `ber` saved, finished or not.

    Args:
        path: the CSV file that was `ber`'s `out`, or the JSON file beside it, which is the one that is read.

    Returns:
        The Results as they were last saved.
    """
    with reading(path if str(path).endswith(".json") else state_path(path)) as file:
        text = read_text(file, limits.ARRAY_BYTES)
        try:
            state = json.loads(text)
            if state["format"] not in range(1, FORMAT + 1):
                raise InputError(f"its format is {shown(state['format'])}; this pdecode reads formats 1 to {FORMAT}")
            points, settings = list(map(_point, state["points"])), state["settings"]
            if [(stored_snr(p.snr_db), p.setting, p.value, p.decoder) for p in points] != _planned(settings):
                raise InputError(_DAMAGED)
            return Results(points, settings, list(state["versions"]), bool(state["complete"]))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError("it is damaged, or holds no results of pdecode") from None
