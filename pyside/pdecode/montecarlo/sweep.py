"""The Monte Carlo sweep: check what was asked, count each level in turn, and save on the way."""

from collections.abc import Iterable, Mapping
from contextlib import closing
from functools import lru_cache
from typing import Any

from pdecode.decoders.catalogue import DECODERS, REVISIONS
from pdecode.decoders.decoding import check_decoder
from pdecode.decoders.function import DecoderFunction, name_of
from pdecode.decoders.stability import warn_if_unstable
from pdecode.errors import InputError, unknown, whole
from pdecode.files.access import PathLike
from pdecode.model.description import description
from pdecode.model.system import System, up_to_date
from pdecode.montecarlo.axis import Axis, axis_of, distinct
from pdecode.montecarlo.checkpoint import Checkpoint
from pdecode.montecarlo.counting import counted
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.csv_file import CsvFile
from pdecode.montecarlo.energy import with_ebn0
from pdecode.montecarlo.executors import executor
from pdecode.montecarlo.job import PRECISIONS, Job
from pdecode.montecarlo.progress import Progress
from pdecode.montecarlo.results import Results, stored_snr
from pdecode.montecarlo.resuming import resumable
from pdecode.montecarlo.stopping import Stopping
from pdecode.numerics.trees import is_traced


def _names(decoders: list[Any]) -> list[str]:
    for decoder in decoders:
        check_decoder(decoder)
        if callable(decoder) and name_of(decoder) in DECODERS:
            raise InputError(f"a function is named {name_of(decoder)}, as one of our decoders is; give it another name")
    names = list(map(name_of, decoders))
    for name in {name for name, decoder in zip(names, decoders) if callable(decoder) and names.count(name) > 1}:
        raise InputError(f"two decoders are named {name}; give each function a __name__ of its own")
    return distinct("decoders", names)


def _axis_settings(axis: Axis) -> dict[str, Any]:
    model = axis.model_of(axis.system)
    settings: dict[str, Any] = {
        "snr_db": [stored_snr(level.snr_db) for level in axis.levels],
        "system": description(axis.system),
        "model": model and description(model),
    }
    if axis.setting is not None:
        values = [level.value for level in axis.levels]
        settings["sweep"] = {axis.setting: values}
        if "signature" in settings["system"]:  # an edit of a user's solver may show at only some of the values
            settings["signatures"] = [axis.system_at(value).channel.described()["signature"] for value in values]
    return settings


def ber(
    system: System,
    snr_db: float | Iterable[float] | None = None,
    decoders: str | DecoderFunction | Iterable[str | DecoderFunction] = "gf",
    *,
    ebn0_db: float | Iterable[float] | None = None,
    sweep: Mapping[str, Iterable[float]] | None = None,
    words: int | None = None,
    target_errors: int | None = None,
    max_words: int | None = None,
    seed: int = 0,
    precision: str = "float64",
    model: System | Mapping[str, Any] | None = None,
    out: PathLike | None = None,
    overwrite: bool = False,
    progress: bool = False,
    threads: int | None = None,
    batch_size: int | None = None,
    client: Any = None,
) -> Results:
    """Count decoders' errors against the SNR or against a setting, all on the same words and noise.

    Args:
        system: what the words cross.
        snr_db: one SNR or several, as 10 log₁₀(1/σ²). A channel with noise of its own, such as a link, needs none.
        decoders: one or several of "gf", "gf-exact", "peak", "backprop", "ls", "mmse", "ml", "list", "bp", "mmse-bp"
            and "turbo", or functions f(system, y, s0, sigma).
        ebn0_db: Eb/N0, in place of `snr_db`.
        sweep: one numeric setting and its values, such as {"power_dbm": [-4, 0, 4]}. There is then one SNR at most.
        words: the exact number of words a point.
        target_errors: without `words`, a point ends once every decoder has made this many word errors (100).
        max_words: or once it has had this many words (1,000,000).
        seed: fixes the words, the noise and the first states.
        precision: "float64" or "float32".
        model: what the decoders believe in, if not `system`: a System, or a dictionary of the settings that differ.
            With `sweep` it must be a dictionary.
        out: a CSV file. Results are saved there every second, and the same call resumes from them.
        overwrite: discard what `out` holds, instead of resuming it.
        progress: show progress on standard error.
        threads: how many decode at once. The default is one a core.
        batch_size: the words in a task. Like `threads` and `client`, it never changes the counts.
        client: a Dask client, whose workers then do the decoding.

    Returns:
        The Results, with a Point for each decoder at each level.

    Example:
        >>> system = pdecode.load_system("heat-demo")
        >>> low, high = pdecode.ber(system, [0, 10], "peak", words=500).curve("peak")
        >>> low.ber > high.ber
        True
        >>> results = pdecode.ber(system, 0, "peak", sweep={"diffusivity": [0.05, 0.2]}, words=500)
        >>> [point.value for point in results.points]
        [0.05, 0.2]
    """
    if is_traced((system, model)):
        raise InputError("ber counts on the host, so it cannot run with traced settings; decode can")
    system, model = up_to_date(system), up_to_date(model) if isinstance(model, System) else model
    axis = axis_of(system, model, snr_db, ebn0_db, sweep)
    chosen: list[Any] = [decoders] if isinstance(decoders, str) or not isinstance(decoders, Iterable) else [*decoders]
    names = _names(chosen)
    if precision not in list(PRECISIONS):
        raise unknown("precision", precision, PRECISIONS)
    stopping, seed = Stopping.of(words, target_errors, max_words), whole("seed", seed, 0, 2**63 - 1)
    batch_size = None if batch_size is None else whole("batch_size", batch_size, 1, 10**7)

    @lru_cache(maxsize=1)
    def job_at(value: float | None) -> Job:
        varied = axis.system_at(value)
        return Job(varied, axis.model_of(varied), chosen, seed, precision)

    first = job_at(axis.levels[0].value)  # a decoder that cannot run is refused before any file is written
    settings = {
        "decoders": names,
        "revisions": {name: REVISIONS.get(name, 1) for name in names if name in DECODERS},
        "decoder_signatures": {} if out is None else first.signatures(min(level.snr_db for level in axis.levels)),
        **stopping._asdict(),
        "seed": seed,
        "precision": precision,
        **_axis_settings(axis),
    }
    empty = [
        Point(name, snr, system.code.n, setting=axis.setting, value=value)
        for snr, value in axis.levels
        for name in names
    ]
    saved = None if out is None or overwrite else resumable(out, settings, system)
    checkpoint = Checkpoint(empty, settings, saved, None if out is None else CsvFile(out, overwrite))
    rows = checkpoint.rows
    with closing(executor(client, threads)) as pool:
        checkpoint.save()
        bar = Progress(stopping, rows, progress)
        try:
            for i, (_, value) in enumerate(axis.levels):
                if axis.setting is not None and stopping.reached(rows[i]):
                    continue
                job = job_at(value)
                if "gf" in names and (i == 0 or axis.setting is not None):
                    warn_if_unstable(job.receiver)
                start = rows[i] = [with_ebn0(point, job.system) for point in rows[i]]
                for rows[i] in counted(job, pool, start, stopping, batch_size):
                    bar.show(rows, rows[i])
                    if checkpoint.is_due:
                        checkpoint.save(pool.worker_versions)
        finally:
            bar.close()
            results = checkpoint.save(pool.worker_versions)
    return results
