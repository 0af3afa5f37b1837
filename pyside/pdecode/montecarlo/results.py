"""A sweep's results, and the file F.csv.json that they are resumed from."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pdecode import limits
from pdecode.errors import InputError, real, shown, whole
from pdecode.files.access import PathLike, reading, write_text
from pdecode.files.text import read_text
from pdecode.montecarlo.counts import Point

FORMAT = 2  # format 1 had no ebn0_db in its points, and no bp_iterations in its systems
_COUNTS = "n", "words", "bit_errors", "word_errors", "diverged", "squared_errors", "worst_word"


@dataclass(frozen=True)
class Results:
    """What `ber` returns. Printing it gives a table."""

    points: list[Point]
    """By SNR, then by decoder."""
    settings: dict[str, Any]
    """Everything that decides the counts: system, model, decoders, SNRs, stopping rule, seed, precision."""
    versions: list[dict[str, str]]
    """Of the software that did the counting: one entry, unless the run was resumed under another."""
    complete: bool

    def curve(self, decoder: str) -> list[Point]:
        """One decoder's points, in order of SNR."""
        return sorted((p for p in self.points if p.decoder == decoder and p.words), key=lambda p: p.snr_db)

    def __str__(self) -> str:
        rows = [
            f"{'decoder':9} {'SNR dB':>6} {'words':>11} {'bit errors':>10} {'word errors':>11} {'diverged':>8} "
            f"{'BER':>10} {'95% interval':>20} {'WER':>8} {'µs/word':>9} {'Eb/N0 dB':>8}"
        ]
        for p in (p for p in self.points if p.words):
            ber = f"{p.ber:.2e}" if p.bit_errors else f"< {p.ber_high:.2e}"
            rows.append(
                f"{p.decoder:9} {p.snr_db:6g} {p.words:11,} {p.bit_errors:10,} {p.word_errors:11,} {p.diverged:8,} "
                f"{ber:>10} {p.ber_low:8.2e} to {p.ber_high:8.2e} {p.wer:8.2e} {1e6 * p.seconds / p.words:9.1f}"
                + ("" if p.ebn0_db is None else f" {p.ebn0_db:8.2f}")
            )
        return "\n".join(rows)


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
    points = ",\n".join(json.dumps(asdict(point)) for point in results.points)
    write_text(state_path(path), f'{{\n{head}"points": [\n{points}\n]}}\n')


def _point(saved: dict[str, Any]) -> Point:
    """Other programs save 10 as 10.0, and 4.0 as 4."""
    counts = {name: whole(name, saved[name], 0, 2**127) for name in _COUNTS if name in saved}
    reals = {name: real(name, saved[name]) for name in ("snr_db", "seconds", "ebn0_db") if saved.get(name) is not None}
    fields: dict[str, Any] = saved | counts | reals
    point = Point(**fields)
    fits = point.word_errors <= min(point.words, point.bit_errors) and point.bit_errors <= point.n * point.word_errors
    if not (fits and point.n and isinstance(point.snr_db, float) and isinstance(point.seconds, float)):
        raise InputError("it is damaged: its counts do not fit its settings")
    return point


def load_results(path: PathLike) -> Results:
    """The results that `ber` saved as `path`, finished or not. They are read from the JSON file beside it."""
    with reading(path if str(path).endswith(".json") else state_path(path)) as file:
        text = read_text(file, limits.ARRAY_BYTES)
        try:
            state = json.loads(text)
            if state["format"] not in (1, FORMAT):
                raise InputError(f"its format is {shown(state['format'])}; this pdecode reads formats 1 and {FORMAT}")
            points, settings = list(map(_point, state["points"])), state["settings"]
            expected = [(snr, decoder) for snr in settings["snr_db"] for decoder in settings["decoders"]]
            if [(p.snr_db, p.decoder) for p in points] != expected or not all(isinstance(d, str) for _, d in expected):
                raise InputError("it is damaged: its counts do not fit its settings")
            return Results(points, settings, list(state["versions"]), bool(state["complete"]))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise InputError("it is damaged, or holds no results of pdecode") from None


def _differences(saved: Any, wanted: Any, name: str = "") -> list[str]:
    if isinstance(saved, dict) and isinstance(wanted, dict):
        # Results of format 1 have no bp_iterations, and no decoder that it affects.
        keys = [key for key in saved | wanted if key in saved or key != "bp_iterations"]
        return [d for key in keys for d in _differences(saved.get(key), wanted.get(key), key)]
    return [] if saved == wanted else [f"{name} was {shown(saved)} and is now {shown(wanted)}"]


def resumable(path: PathLike, settings: dict[str, Any]) -> Results | None:
    """What an earlier run with these settings left at `path`. Anything else there is an error."""
    advice = "choose another --out, or pass --overwrite"
    if not state_path(path).exists():
        if Path(path).exists() and Path(path).stat().st_size:
            raise InputError(f"{path} exists, and no {state_path(path).name} says what made it; {advice}")
        return None
    try:
        saved = load_results(state_path(path))
    except InputError as error:
        raise InputError(f"{error}; {advice}") from None
    if differences := _differences(saved.settings, settings):
        raise InputError(f"{path} holds results made with other settings: {differences[0]}; {advice}")
    return saved
