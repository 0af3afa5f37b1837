"""A sweep's results, and the table that printing them gives."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

from pdecode.montecarlo.counts import Point
from pdecode.notebook import html_table

_LEAST_WIDTH = 9  # of the decoders' column


class Verbatim(str):
    """A name from a file or a command. A plot shows it as it is, and takes no part of it for mathematics."""


@dataclass(frozen=True, repr=False)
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
        rows = _rows(self.points)
        name_width, *widths = (max(map(len, column)) for column in zip(*rows))
        lines = []
        for name, *cells in rows:
            aligned = [cell.rjust(width) for cell, width in zip(cells, widths)]
            lines.append("  ".join([name.ljust(max(name_width, _LEAST_WIDTH)), *aligned]).rstrip())
        return "\n".join(lines)

    def __repr__(self) -> str:
        state = "complete" if self.complete else "unfinished"
        return f"<Results of {', '.join(self.settings['decoders'])}: {len(self.points)} points, {state}>"

    def _repr_pretty_(self, printer: Any, _cycle: bool) -> None:
        printer.text(str(self))

    def _repr_html_(self) -> str:
        remarks = [] if self.complete else ["The sweep is unfinished."]
        return html_table(_rows(self.points), remarks=remarks)


def _rows(points: list[Point]) -> list[list[str]]:
    """With a header. It has a swept setting, and the noise's level, only where the points have those."""
    columns: dict[str, Callable[[Point], str]] = {}
    has_snr = any(point.snr_db < math.inf for point in points)
    if has_snr:
        columns["SNR dB"] = lambda point: f"{point.snr_db:g}"
    columns |= _COUNTS
    if has_snr:
        columns["Eb/N0 dB"] = _ebn0
    cells = list(columns.items())
    if points and points[0].setting:
        cells.insert(0, (points[0].setting, lambda point: f"{point.level:g}"))
    header = ["decoder", *(title for title, _ in cells)]
    body = [[point.decoder, *(cell(point) for _, cell in cells)] for point in points if point.words]
    return [header, *body]


def _ber(point: Point) -> str:
    if point.bit_errors:
        return f"{point.ber:.2e}"
    return f"< {point.ber_high:.2e}"


def _ebn0(point: Point) -> str:
    if point.ebn0_db is None:
        return ""
    return f"{point.ebn0_db:.2f}"


_COUNTS: dict[str, Callable[[Point], str]] = {
    "words": lambda point: f"{point.words:,}",
    "bit errors": lambda point: f"{point.bit_errors:,}",
    "word errors": lambda point: f"{point.word_errors:,}",
    "diverged": lambda point: f"{point.diverged:,}",
    "BER": _ber,
    "95% interval": lambda point: f"{point.ber_low:.2e} to {point.ber_high:.2e}",
    "WER": lambda point: f"{point.wer:.2e}",
    "µs/word": lambda point: f"{1e6 * point.seconds / point.words:.1f}",
}
