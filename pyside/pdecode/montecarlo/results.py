"""A sweep's results, and the table that printing them gives."""

import math
from dataclasses import dataclass
from typing import Any

from pdecode.montecarlo.counts import Point

_COUNT_TITLES = (
    f"{'words':>11} {'bit errors':>10} {'word errors':>11} {'diverged':>8} "
    f"{'BER':>10} {'95% interval':>20} {'WER':>8} {'µs/word':>9}"
)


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
        counted = [point for point in self.points if point.decoder == decoder and point.words]
        return sorted(counted, key=lambda point: point.level)

    def __str__(self) -> str:
        return _table(self.points)


def _table(points: list[Point]) -> str:
    """It has a column for a swept setting, and columns for the noise's level, only where the points have those."""
    setting = ""
    if points and points[0].setting:
        setting = points[0].setting
    setting_width = max(9, len(setting))
    has_snr = any(point.snr_db < math.inf for point in points)

    def line(decoder: str, value: str, snr: str, counts: str, ebn0: str) -> str:
        cells = [f"{decoder:9}"]
        if setting:
            cells.append(f"{value:>{setting_width}}")
        if has_snr:
            cells += [f"{snr:>6}", counts, f"{ebn0:>8}"]
        else:
            cells.append(counts)
        return " ".join(cells).rstrip()

    lines = [line("decoder", setting, "SNR dB", _COUNT_TITLES, "Eb/N0 dB")]
    for point in points:
        if point.words:
            lines.append(line(point.decoder, f"{point.level:g}", f"{point.snr_db:g}", _counts(point), _ebn0(point)))
    return "\n".join(lines)


def _counts(point: Point) -> str:
    """What stands under `_COUNT_TITLES`."""
    if point.bit_errors:
        ber = f"{point.ber:.2e}"
    else:
        ber = f"< {point.ber_high:.2e}"
    microseconds = 1e6 * point.seconds / point.words
    return (
        f"{point.words:11,} {point.bit_errors:10,} {point.word_errors:11,} {point.diverged:8,} "
        f"{ber:>10} {point.ber_low:8.2e} to {point.ber_high:8.2e} {point.wer:8.2e} {microseconds:9.1f}"
    )


def _ebn0(point: Point) -> str:
    if point.ebn0_db is None:
        return ""
    return f"{point.ebn0_db:.2f}"
