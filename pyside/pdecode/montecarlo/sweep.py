"""The Monte Carlo sweep: check what was asked, count each level in turn, and save on the way."""

from collections.abc import Iterable, Mapping
from contextlib import closing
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
from pdecode.montecarlo.counting import Stopping, counted
from pdecode.montecarlo.counts import Point
from pdecode.montecarlo.energy import with_ebn0
from pdecode.montecarlo.executors import Executor, executor
from pdecode.montecarlo.job import PRECISIONS, Job
from pdecode.montecarlo.progress import Progress
from pdecode.montecarlo.results import Results
from pdecode.montecarlo.saving import Checkpoint, open_checkpoint, stored_snr
from pdecode.montecarlo.source import checked_seed
from pdecode.numerics.trees import is_traced

_LARGEST_BATCH = 10**7

_TAKEN_NAMES = DECODERS.keys() - {"trellis"}  # users had functions of that name before we had the decoder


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
            "turbo" and "trellis", or functions f(system, y, s0, sigma).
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
    system = up_to_date(system)
    if isinstance(model, System):
        model = up_to_date(model)
    axis = axis_of(system, model, snr_db, ebn0_db, sweep)
    chosen = _checked_decoders(decoders)
    if precision not in list(PRECISIONS):
        raise unknown("precision", precision, PRECISIONS)
    stopping = Stopping.of(words, target_errors, max_words)
    seed = checked_seed(seed)
    if batch_size is not None:
        batch_size = whole("batch_size", batch_size, 1, _LARGEST_BATCH)

    plan = _Plan(axis, chosen, stopping, seed, precision, batch_size)
    settings = plan.settings(with_signatures=out is not None)
    checkpoint = open_checkpoint(out, overwrite, plan.empty_points(), settings, system)
    with closing(executor(client, threads)) as pool:
        checkpoint.save()
        bar = Progress(stopping, checkpoint.rows, progress)
        try:
            for index in plan.levels_to_count(checkpoint):
                if plan.meets_new_gradient_flow(index):
                    warn_if_unstable(plan.job_at(index).receiver)  # from here, so that it points at our caller
                _count_level(plan, index, pool, checkpoint, bar)
        finally:
            bar.close()
            results = checkpoint.save(pool.worker_versions)
    return results


def _checked_decoders(given: Any) -> list[str | DecoderFunction]:
    """One decoder or several, each with a name of its own."""
    if isinstance(given, str) or not isinstance(given, Iterable):
        given = [given]
    decoders = list(given)
    for decoder in decoders:
        check_decoder(decoder)
        if callable(decoder) and name_of(decoder) in _TAKEN_NAMES:
            raise InputError(f"a function is named {name_of(decoder)}, as one of our decoders is; give it another name")
    _check_names_differ(decoders)
    return decoders


def _check_names_differ(decoders: list[str | DecoderFunction]) -> None:
    names = [name_of(decoder) for decoder in decoders]
    for name, decoder in zip(names, decoders):
        if callable(decoder) and names.count(name) > 1:
            raise InputError(f"two decoders are named {name}; give each function a __name__ of its own")
    distinct("decoders", names)


class _Plan:
    """What a sweep is to count. A level is known by its index on the axis, which is also that of its row."""

    def __init__(
        self,
        axis: Axis,
        decoders: list[str | DecoderFunction],
        stopping: Stopping,
        seed: int,
        precision: str,
        batch_size: int | None,
    ) -> None:
        self.stopping = stopping
        self.batch_size = batch_size
        self._axis = axis
        self._decoders = decoders
        self._names = [name_of(decoder) for decoder in decoders]
        self._seed = seed
        self._precision = precision
        # The first job is made now, so that a decoder that cannot run is refused before any file is written.
        self._value = axis.levels[0].value
        self._job = self._new_job(self._value)

    def job_at(self, index: int) -> Job:
        """Only the latest is kept. In a sweep of the SNR, it serves every level."""
        value = self._axis.levels[index].value
        if value != self._value:
            self._job = self._new_job(value)
            self._value = value
        return self._job

    def _new_job(self, value: float | None) -> Job:
        system = self._axis.system_at(value)
        return Job(system, self._axis.model_of(system), self._decoders, self._seed, self._precision)

    def settings(self, with_signatures: bool) -> dict[str, Any]:
        """Everything that decides the counts, as it is saved."""
        signatures = {}
        if with_signatures:
            lowest_snr = min(level.snr_db for level in self._axis.levels)
            signatures = self.job_at(0).signatures(lowest_snr)
        return {
            "decoders": self._names,
            "revisions": {name: REVISIONS.get(name, 1) for name in self._decoders if isinstance(name, str)},
            "decoder_signatures": signatures,
            "max_words": self.stopping.max_words,
            "target_errors": self.stopping.target_errors,
            "seed": self._seed,
            "precision": self._precision,
            **_axis_settings(self._axis),
        }

    def empty_points(self) -> list[Point]:
        axis = self._axis
        points = []
        for level in axis.levels:
            for name in self._names:
                points.append(Point(name, level.snr_db, axis.system.code.n, setting=axis.setting, value=level.value))
        return points

    def levels_to_count(self, checkpoint: Checkpoint) -> list[int]:
        """A finished level is passed over if it would need a job of its own. Otherwise it may still gain its Eb/N0."""
        indices = range(len(self._axis.levels))
        if self._axis.setting is None:
            return list(indices)
        return [index for index in indices if not self.stopping.reached(checkpoint.rows[index])]

    def meets_new_gradient_flow(self, index: int) -> bool:
        """Whether this level runs gf on a system that no earlier level has."""
        is_new_system = index == 0 or self._axis.setting is not None
        return is_new_system and "gf" in self._names


def _axis_settings(axis: Axis) -> dict[str, Any]:
    model = axis.model_of(axis.system)
    settings: dict[str, Any] = {
        "snr_db": [stored_snr(level.snr_db) for level in axis.levels],
        "system": description(axis.system),
        "model": None,
    }
    if model is not None:
        settings["model"] = description(model)
    if axis.setting is not None:
        values = [level.value for level in axis.levels]
        settings["sweep"] = {axis.setting: values}
        if "signature" in settings["system"]:  # an edit of a user's solver may show at only some of the values
            settings["signatures"] = [axis.system_at(value).channel.described()["signature"] for value in values]
    return settings


def _count_level(plan: _Plan, index: int, pool: Executor, checkpoint: Checkpoint, bar: Progress) -> None:
    job = plan.job_at(index)
    rows = checkpoint.rows
    rows[index] = [with_ebn0(point, job.system) for point in rows[index]]
    for row in counted(job, pool, rows[index], plan.stopping, plan.batch_size):
        rows[index] = row
        bar.show(rows, row)
        if checkpoint.is_due:
            checkpoint.save(pool.worker_versions)
