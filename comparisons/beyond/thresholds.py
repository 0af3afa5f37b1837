"""Counting word errors, and searching for the level at which one word in ten fails."""

import csv
import math
import time
from collections.abc import Callable, Iterable
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
from scipy.signal import resample

import pdecode

BOUND = "no interference"
COLOURS = {"gf": "C0", "bp": "C1", "mmse-bp": "C2", "turbo": "C3", BOUND: "0.3"}
STEP = 0.5  # dB
_BATCH = 16
_COMB = 8  # symbols this far apart change separate stretches of the readings


class Count(NamedTuple):
    words: int
    word_errors: int
    seconds: float  # of the processor, once the decoder is compiled and fitted

    @property
    def rate(self) -> float:
        return (self.word_errors or 0.5) / self.words


def _told_the_other_symbols(system: pdecode.System, sent: np.ndarray, y: np.ndarray, snr_db: float) -> np.ndarray:
    """The decisions of sum-product, given each symbol's exact LLR for a receiver that knows all the others."""
    clean, llr = system.transmit(sent), np.zeros_like(sent)
    n0 = (1 if np.iscomplexobj(y) else 2) * 10 ** (-snr_db / 10)
    for first in range(_COMB):
        flipped = sent.copy()
        flipped[:, first::_COMB] *= -1
        worse = np.abs(y - system.transmit(flipped)) ** 2 - np.abs(y - clean) ** 2
        centres = system.positions[first::_COMB]
        starts = np.searchsorted(system.channel.grid, (centres[1:] + centres[:-1]) / 2)
        llr[:, first::_COMB] = sent[:, first::_COMB] * np.add.reduceat(worse, [0, *starts], axis=1) / n0
    # At 0 dB on awgn, the LLR of a reading is twice the reading.
    return pdecode.decode(pdecode.load_system("awgn", code=system.code), llr / 2, decoder="bp", snr_db=0).symbols


@lru_cache(maxsize=32)
def _simulated(system: pdecode.System, samples: int, snr_db: float | None, words: int) -> list[np.ndarray]:
    """A receiver with fewer samples has an ideal low-pass filter before them."""
    sent, y, s0 = pdecode.simulate(system, snr_db, words)
    y = y if samples == y.shape[1] else resample(y, samples, axis=1)
    return [part.astype(np.complex64 if np.iscomplexobj(part) else np.float32) for part in (sent, y, s0)]


@lru_cache(maxsize=64)
def _ready(model: pdecode.System, decoder: str, bandwidth: float | None) -> pdecode.System:
    """The model with its filter, after a first call that compiles and fits the decoder."""
    model = model if bandwidth is None else model.replace(bandwidth=bandwidth)
    ones = np.ones((_BATCH, model.code.n), np.float32)
    pdecode.decode(model, model.transmit(ones), ones, decoder=decoder, snr_db=0)
    return model


@lru_cache(maxsize=256)
def count(
    system: pdecode.System,
    model: pdecode.System,
    decoder: str,
    snr_db: float | None,
    words: int,
    bandwidth: float | None = None,
) -> Count:
    """A sweep's first words, in float32. It ends early once a tenth of `words` have failed, or none of 64 has."""
    simulated, total = _simulated(system, model.channel.samples, snr_db, words), Count(0, 0, 0)
    if snr_db is not None:
        snr_db += 10 * math.log10(system.channel.samples / model.channel.samples)
    if decoder != BOUND:
        model = _ready(model, decoder, bandwidth)
    while total.words < (words if total.word_errors else min(words, 64)) and total.word_errors < words / 10:
        sent, y, s0 = (part[total.words : total.words + _BATCH] for part in simulated)
        start = time.process_time()
        if decoder == BOUND:
            decided = _told_the_other_symbols(system, sent, y, snr_db)
        else:
            decided = pdecode.decode(model, y, s0, decoder=decoder, snr_db=snr_db).symbols
        errors, seconds = int((decided != sent).any(1).sum()), time.process_time() - start
        total = Count(total.words + len(y), total.word_errors + errors, total.seconds + seconds)
    return total


class Threshold(NamedTuple):
    level: float  # infinite if it was not reached
    counts: dict[float, Count]
    bandwidth: float | None = None

    @property
    def milliseconds(self) -> float:
        """A word's time at the first level at which fewer than one in ten fail."""
        if math.isinf(self.level):
            return math.nan
        at = self.counts[min(level for level in self.counts if level >= self.level)]
        return 1e3 * at.seconds / at.words


def threshold(count_at: Callable[[float], Count], guess: float, highest: float) -> Threshold:
    """Levels are multiples of STEP. Between the two that enclose 1/10, the rate's logarithm is taken as linear."""
    counts: dict[float, Count] = {}
    failing, passing, level, stride = -math.inf, math.inf, STEP * math.ceil(min(guess, highest) / STEP), STEP
    while passing - failing > STEP:
        counts[level] = count_at(level)
        failing, passing = (level, passing) if counts[level].rate > 0.1 else (failing, level)
        if failing >= highest:
            return Threshold(math.inf, counts)
        if math.isfinite(passing - failing):
            level = STEP * round((failing + passing) / 2 / STEP)
        else:
            level, stride = (passing - stride if failing == -math.inf else min(failing + stride, highest)), 2 * stride
    high, low = counts[failing].rate, counts[passing].rate
    return Threshold(failing + STEP * math.log(high / 0.1) / math.log(high / low), counts)


def with_best_filter(
    count_at: Callable[[float, float | None], Count], bandwidths: Iterable[float | None], guess: float, highest: float
) -> Threshold:
    """A filter is searched only if it passes where the best so far does."""
    best = Threshold(math.inf, {})
    for bandwidth in bandwidths:
        level = STEP * math.ceil(min(best.level, highest) / STEP)
        if count_at(level, bandwidth).rate <= 0.1:
            start = level - STEP if best.counts else guess
            found = threshold(lambda level, chosen=bandwidth: count_at(level, chosen), start, highest)
            best = min(best, found._replace(bandwidth=bandwidth), key=lambda one: one.level)
    return best


def write_rows(path: Path, rows: list[dict[str, str]]) -> None:
    with path.open("w", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), lineterminator="\n")
        writer.writeheader()
        writer.writerows(rows)


def read_rows(path: Path) -> list[dict[str, str]]:
    return list(csv.DictReader(path.read_text().splitlines())) if path.exists() else []


def as_cells(found: Threshold) -> dict[str, str]:
    """The columns that every table of thresholds has. A count is written as level:errors/words."""
    counts = " ".join(f"{level:g}:{one.word_errors}/{one.words}" for level, one in sorted(found.counts.items()))
    return {"bandwidth": str(found.bandwidth or ""), "ms_a_word": f"{found.milliseconds:.3g}", "counts": counts}
