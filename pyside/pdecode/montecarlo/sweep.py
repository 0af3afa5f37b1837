"""The Monte Carlo sweep: check what was asked, count each SNR in turn, and save on the way."""

import time
from collections.abc import Iterable
from contextlib import closing
from dataclasses import replace
from typing import Any

from pdecode import limits
from pdecode.decoders.catalogue import DECODERS
from pdecode.decoders.decoding import check_decoder
from pdecode.decoders.function import DecoderFunction, name_of
from pdecode.decoders.stability import warn_if_unstable
from pdecode.errors import InputError, unknown, whole
from pdecode.files.access import PathLike
from pdecode.model.description import described
from pdecode.model.noise import checked_snr
from pdecode.model.system import System
from pdecode.montecarlo.counting import counted
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.energy import snr_above_ebn0
from pdecode.montecarlo.executors import executor
from pdecode.montecarlo.job import PRECISIONS, Job
from pdecode.montecarlo.progress import Progress
from pdecode.montecarlo.results import Results, resumable, save_state
from pdecode.montecarlo.source import block_length
from pdecode.montecarlo.stopping import Stopping
from pdecode.montecarlo.table import Table
from pdecode.numerics.cores import cores
from pdecode.numerics.trees import is_traced
from pdecode.versions import versions

_SAVE_SECONDS = 1.0


def _distinct(name: str, values: list[Any]) -> list[Any]:
    if not 0 < len(values) <= limits.SNR_POINTS or len(set(values)) != len(values):
        raise InputError(
            f"{name} is empty, too long or repeats a value; allowed: 1 to {limits.SNR_POINTS} distinct values"
        )
    return values


def _levels(name: str, given: Any) -> list[float]:
    is_one = isinstance(given, str) or not isinstance(given, Iterable) or getattr(given, "ndim", 1) == 0
    return _distinct(name, [checked_snr(value, name) for value in ([given] if is_one else given)])


def _snrs(system: System, snr_db: Any, ebn0_db: Any) -> list[float]:
    if (snr_db is None) == (ebn0_db is None):
        raise InputError("the noise's level is given twice or not at all; allowed: either snr_db or ebn0_db")
    if ebn0_db is None:
        return _levels("snr_db", snr_db)
    if (gap := snr_above_ebn0(system)) is None:
        raise InputError("Eb/N0 is undefined: the code has no information bit, or the readings no energy; give snr_db")
    return [checked_snr(round(level + gap, 9)) for level in _levels("ebn0_db", ebn0_db)]


def _names(decoders: list[Any]) -> list[str]:
    for decoder in decoders:
        check_decoder(decoder)
        if callable(decoder) and name_of(decoder) in DECODERS:
            raise InputError(f"a function is named {name_of(decoder)}, as one of our decoders is; give it another name")
    names = list(map(name_of, decoders))
    for name in {name for name, decoder in zip(names, decoders) if callable(decoder) and names.count(name) > 1}:
        raise InputError(f"two decoders are named {name}; give each function a __name__ of its own")
    return _distinct("decoders", names)


def ber(
    system: System,
    snr_db: float | Iterable[float] | None = None,
    decoders: str | DecoderFunction | Iterable[str | DecoderFunction] = "gf",
    *,
    ebn0_db: float | Iterable[float] | None = None,
    words: int | None = None,
    target_errors: int | None = None,
    max_words: int | None = None,
    seed: int = 0,
    precision: str = "float64",
    model: System | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    threads: int | None = None,
    batch_size: int | None = None,
    client: Any = None,
) -> Results:
    """Count the decoders' errors at each SNR, all on the same words and noise.

    A decoder is a name or a function f(system, y, s0, sigma). `ebn0_db` may stand in place of `snr_db`.

    A point has exactly `words` words if that is given. Otherwise it ends once every decoder has made
    `target_errors` word errors (100), or at `max_words` (1,000,000).

    The decoders believe in `model`, if given, while words cross `system`. With `out`, a CSV file's name,
    results are saved every second, and the same call resumes from them. `threads`, `batch_size` (words
    a task) and `client` (a Dask client) change only the speed, never the counts.
    """
    if is_traced((system, model)):
        raise InputError("ber counts on the host, so it cannot run with traced settings; decode can")
    snrs = _snrs(system, snr_db, ebn0_db)
    chosen: list[Any] = [decoders] if isinstance(decoders, str) or not isinstance(decoders, Iterable) else [*decoders]
    names = _names(chosen)
    if precision not in list(PRECISIONS):
        raise unknown("precision", precision, PRECISIONS)
    stopping, seed = Stopping.of(words, target_errors, max_words), whole("seed", seed, 0, 2**63 - 1)
    threads = cores() if threads is None else whole("threads", threads, 1, 4096)
    task_blocks = None if batch_size is None else -(-whole("batch_size", batch_size, 1, 10**7) // block_length(system))
    job = Job(system, model, chosen, seed, precision)
    if "gf" in names:
        warn_if_unstable(job.receiver)
    settings = {
        "snr_db": snrs,
        "decoders": names,
        **stopping._asdict(),
        "seed": seed,
        "precision": precision,
        "system": described(system),
        "model": model and described(model),
    }
    saved = None if out is None or overwrite else resumable(out, settings)
    points = saved.points if saved else [Point(name, snr, system.code.n) for snr in snrs for name in names]
    if (gap := snr_above_ebn0(system)) is not None:
        points = [replace(point, ebn0_db=round(point.snr_db - gap, 9) + 0.0) for point in points]
    rows = [points[i : i + len(names)] for i in range(0, len(points), len(names))]
    history = saved.versions if saved else []
    if versions() not in history and not (saved and saved.complete):
        history = [*history, versions()]

    table = None if out is None else Table(out, overwrite)

    def checkpoint() -> Results:
        results = Results([p for row in rows for p in row], settings, history, all(map(stopping.reached, rows)))
        if table is not None:
            save_state(results, table.path)  # first, since the table can be made again from it
            table.write(results.points)
        return results

    checkpoint()
    saved_at = time.monotonic()
    with executor(job, client, threads) as pool, closing(Progress(stopping, rows, progress)) as bar:
        try:
            for i, start in enumerate(rows):
                for rows[i] in counted(job, pool, start, stopping, task_blocks):
                    bar.show(rows, rows[i])
                    if out is not None and time.monotonic() - saved_at > _SAVE_SECONDS:
                        checkpoint()
                        saved_at = time.monotonic()
        finally:
            results = checkpoint()
    return results
