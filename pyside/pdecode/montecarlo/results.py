"""A sweep's results, and their two files: F.csv to read, and F.csv.json to resume from."""

import json
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from pdecode import limits
from pdecode.errors import InputError, shown
from pdecode.files.access import PathLike, reading, write_text
from pdecode.files.text import read_text
from pdecode.montecarlo.counts import Point

FORMAT = 1
COLUMNS = (
    "decoder",
    "snr_db",
    "words",
    "bit_errors",
    "word_errors",
    "diverged",
    "ber",
    "ber_low",
    "ber_high",
    "wer",
)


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
            f"{'BER':>10} {'95% interval':>20} {'WER':>8} {'µs/word':>9}"
        ]
        for p in (p for p in self.points if p.words):
            ber = f"{p.ber:.2e}" if p.bit_errors else f"< {p.ber_high:.2e}"
            rows.append(
                f"{p.decoder:9} {p.snr_db:6g} {p.words:11,} {p.bit_errors:10,} {p.word_errors:11,} {p.diverged:8,} "
                f"{ber:>10} {p.ber_low:8.2e} to {p.ber_high:8.2e} {p.wer:8.2e} {1e6 * p.seconds / p.words:9.1f}"
            )
        return "\n".join(rows)


def state_path(path: PathLike) -> Path:
    return Path(f"{path}.json")


def csv_text(points: list[Point]) -> str:
    rows = [COLUMNS, *([getattr(point, column) for column in COLUMNS] for point in points if point.words)]
    return "".join(",".join(f"{x:.10g}" if isinstance(x, float) else str(x) for x in row) + "\n" for row in rows)


def save(results: Results, path: PathLike) -> None:
    """The state goes first: the CSV can be made again from it."""
    parts = {
        "format": FORMAT,
        "complete": results.complete,
        "versions": results.versions,
        "settings": results.settings,
    }
    head = "".join(f"{json.dumps(key)}: {json.dumps(value)},\n" for key, value in parts.items())
    points = ",\n".join(json.dumps(asdict(point)) for point in results.points)
    write_text(state_path(path), f'{{\n{head}"points": [\n{points}\n]}}\n')
    write_text(path, csv_text(results.points))


def load_results(path: PathLike) -> Results:
    """The results that `ber` saved as `path`, finished or not. They are read from the JSON file beside it."""
    with reading(path if str(path).endswith(".json") else state_path(path)) as file:
        text = read_text(file, limits.ARRAY_BYTES)
        try:
            state = json.loads(text)
            if state["format"] != FORMAT:
                raise InputError(f"its format is {shown(state['format'])}; this pdecode reads format {FORMAT}")
            points, settings = [Point(**point) for point in state["points"]], state["settings"]
            expected = [(snr, decoder) for snr in settings["snr_db"] for decoder in settings["decoders"]]
            if [(p.snr_db, p.decoder) for p in points] != expected or not all(
                0 <= p.word_errors <= min(p.words, p.bit_errors) <= p.bit_errors <= p.n * p.word_errors for p in points
            ):
                raise InputError("it is damaged: its counts do not fit its settings")
            return Results(points, settings, list(state["versions"]), bool(state["complete"]))
        except InputError:
            raise
        except (ValueError, KeyError, TypeError, RecursionError):
            raise InputError("it is damaged, or holds no results of pdecode") from None


def _differences(saved: Any, wanted: Any, name: str = "") -> list[str]:
    if isinstance(saved, dict) and isinstance(wanted, dict):
        return [d for key in saved | wanted for d in _differences(saved.get(key), wanted.get(key), key)]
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
