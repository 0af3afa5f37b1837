"""The Monte Carlo sweep: check what was asked, count each level in turn, and save on the way."""

import warnings
from collections.abc import Iterable, Mapping
from contextlib import closing
from typing import Any

from pdecode.decoders.stability import warn_if_unstable
from pdecode.errors import InputError, unknown, whole
from pdecode.files.access import PathLike
from pdecode.model.system import System, up_to_date
from pdecode.montecarlo.axis import axis_of, distinct
from pdecode.montecarlo.counting import Stopping, counted
from pdecode.montecarlo.effect import lack_of_effect
from pdecode.montecarlo.energy import with_ebn0
from pdecode.montecarlo.executors import Executor, executor
from pdecode.montecarlo.job import PRECISIONS
from pdecode.montecarlo.plan import Plan
from pdecode.montecarlo.progress import Progress
from pdecode.montecarlo.receivers import Choice, receivers_of
from pdecode.montecarlo.results import Results
from pdecode.montecarlo.saving import Checkpoint, only_run, open_checkpoint
from pdecode.montecarlo.source import checked_seed
from pdecode.numerics.trees import is_traced

_LARGEST_BATCH = 10**7


def ber(
    system: System,
    snr_db: float | Iterable[float] | None = None,
    decoders: Choice | Iterable[Choice] = "gf",
    *,
    ebn0_db: float | Iterable[float] | None = None,
    sweep: Mapping[str, Iterable[float]] | None = None,
    words: int | None = None,
    target_errors: int | None = None,
    max_words: int | None = None,
    stop_each: bool = False,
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
        decoders: one or several of "gf", "gf-exact", "peak", "backprop", "ls", "mmse", "ml", "list", "bp", "mmse-bp",
            "turbo" and "trellis", or functions f(system, y, s0, sigma), or Receivers with settings of their own.
        ebn0_db: Eb/N0, in place of `snr_db`.
        sweep: one numeric setting and its values, such as {"power_dbm": [-4, 0, 4]}. There is then one SNR at most.
        words: the exact number of words a point.
        target_errors: without `words`, a point ends once every decoder has made this many word errors (100).
        max_words: or once it has had this many words (1,000,000).
        stop_each: each decoder stops at its own `target_errors`, and does not wait for the others.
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
    receivers = receivers_of(decoders)
    distinct("decoders", [receiver.name for receiver in receivers])
    if precision not in list(PRECISIONS):
        raise unknown("precision", precision, PRECISIONS)
    stopping = Stopping.of(words, target_errors, max_words, stop_each)
    seed = checked_seed(seed)
    if batch_size is not None:
        batch_size = whole("batch_size", batch_size, 1, _LARGEST_BATCH)

    plan = Plan(axis, receivers, stopping, seed, precision)
    if complaint := lack_of_effect(axis, receivers, seed):
        warnings.warn(complaint, stacklevel=2)
    settings = plan.settings(is_saved=out is not None)
    with closing(executor(client, threads)) as pool, only_run(out):
        checkpoint = open_checkpoint(out, overwrite, plan.empty_points(), settings, system)
        checkpoint.save()
        bar = Progress(stopping, checkpoint.rows, progress)
        try:
            for index in plan.levels_to_count(checkpoint.rows):
                for believed in plan.new_gradient_flows(index):
                    warn_if_unstable(believed)  # from here, so that it points at our caller
                _count_level(plan, index, pool, checkpoint, bar, batch_size)
        finally:
            bar.close()
            results = checkpoint.save_at_last(pool.worker_versions)
    return results


def _count_level(
    plan: Plan, index: int, pool: Executor, checkpoint: Checkpoint, bar: Progress, batch_size: int | None
) -> None:
    job = plan.job_at(index)
    rows = checkpoint.rows
    rows[index] = [with_ebn0(point, job.system) for point in rows[index]]
    for row in counted(job, pool, rows[index], plan.stopping, batch_size):
        rows[index] = row
        bar.show(rows, row)
        if checkpoint.is_due:
            checkpoint.save(pool.worker_versions)
