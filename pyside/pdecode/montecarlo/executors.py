"""Where work runs: on this process's threads, or on a Dask cluster whose workers must have this very pdecode.

A job goes to a cluster as bytes. Dask's scheduler passes those on untouched, so only the workers build the decoders.
Dask is optional, so `distributed` and `cloudpickle` are imported where they are used.
"""

import pickle
import sys
import sysconfig
import threading
import uuid
import warnings
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError, Future, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import lru_cache
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, Protocol

from pdecode.errors import InputError, whole
from pdecode.montecarlo import source_digest
from pdecode.montecarlo.job import Job, Outcome, Task
from pdecode.numerics.cores import cores
from pdecode.numerics.precision import eager_float64
from pdecode.versions import __version__, versions

_MOST_THREADS = 4096
_CONNECTING_SECONDS = 10
_INSTALLATION_FOLDERS = frozenset({"site-packages", "dist-packages"})
_RESUMING = "a sweep with --out has saved its counts, and the same command resumes it"

_packing = threading.Lock()  # cloudpickle has one registry for the whole process
_unpacking = threading.Lock()  # so that a worker's threads build each job once


class Executor(Protocol):
    """What runs tasks."""

    @property
    def worker_versions(self) -> Sequence[dict[str, str]]:
        """Of the other processes that have counted."""

    def slots(self) -> int:
        """How many tasks can run at once just now."""

    def submit(self, job: Job, task: Task) -> Any:
        """A future of `job.run`."""

    def outcome(self, future: Any) -> Outcome:
        """Wait for a task."""

    def close(self) -> None: ...


def executor(client: Any, threads: int | None) -> Executor:
    """The Dask client's cluster if there is one, and otherwise threads: one a core by default."""
    if threads is None:
        count = cores()
    else:
        count = whole("threads", threads, 1, _MOST_THREADS)
    if client is None:
        return _Threads(count)
    return Cluster(client)


class _Threads:
    """An Executor in this process."""

    worker_versions = ()

    def __init__(self, count: int) -> None:
        self._count = count
        self._pool = ThreadPoolExecutor(count)

    def slots(self) -> int:
        return self._count

    def submit(self, job: Job, task: Task) -> Future[Outcome]:
        return self._pool.submit(job.run, task)

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


class Cluster:
    """An Executor on Dask. Each task checks its worker's pdecode, because workers may join during a sweep."""

    def __init__(self, client: Any) -> None:
        self.worker_versions: list[dict[str, str]] = []
        self._client = client
        self._task = _task(__version__, source_digest())
        self._job: Job | None = None
        self._packed_job = b""
        with self._explaining_failures():
            answers = client.run(self._task, on_error="ignore")
        for answer in answers.values():
            _refuse_another_pdecode(answer)

    def slots(self) -> int:
        with self._explaining_failures():
            return max(1, sum(self._client.nthreads().values()))

    def submit(self, job: Job, task: Task) -> Any:
        if job is not self._job:
            self._packed_job = _packed(job)
            self._job = job
        with self._explaining_failures():
            return self._client.submit(self._task, self._packed_job, *_as_numbers(task), pure=False)

    def outcome(self, future: Any) -> Outcome:
        with self._explaining_failures(future):
            answer = future.result()
        _refuse_another_pdecode(answer)
        outcome, versions_there = answer
        entry = versions_there | {"role": "Dask worker"}
        if entry not in self.worker_versions:
            self.worker_versions.append(entry)
        return outcome

    def close(self) -> None:
        """The client is the caller's, so it stays open."""

    @contextmanager
    def _explaining_failures(self, future: Any = None) -> Iterator[None]:
        try:
            yield
        except Exception as failure:
            if future is not None and future.status == "error":
                raise _worker_error(failure) from failure.__cause__
            # Dask raises several unrelated types once its connection is gone, a bare Exception among them.
            is_scheduler_lost = self._client.status != "running" or isinstance(failure, CancelledError | OSError)
            if not is_scheduler_lost:
                raise
            cause = f"{type(failure).__name__}: {failure}"
            raise InputError(f"the Dask scheduler was lost ({cause}); {_RESUMING}") from None


@contextmanager
def connected(address: str | None) -> Iterator[Any]:
    """A Dask client for the scheduler at `address`, or None if there is no address."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; in the checkout, run: pip install ".[dask]"') from None
    try:
        client = Client(address, timeout=_CONNECTING_SECONDS, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise InputError(
            f"no Dask scheduler answers at {address} ({failure}); start one with `dask scheduler`"
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()


def _refuse_another_pdecode(answer: Any) -> None:
    if isinstance(answer, str):
        raise InputError(
            f"a Dask worker has {answer}, but this is pdecode {__version__}; "
            "install the same one everywhere, and restart the workers"
        )


def _worker_error(failure: Exception) -> Exception:
    """What to raise for a task that has failed."""
    from distributed import KilledWorker

    if isinstance(failure, KilledWorker):
        workers = failure.allowed_failures + 1
        return InputError(f"a task killed {workers} Dask workers, perhaps for lack of memory; {_RESUMING}")
    if isinstance(failure, ImportError):
        return InputError(f"a Dask worker lacks a module ({failure}); install the same packages there")
    if isinstance(failure, OSError | CancelledError):
        return InputError(f"a Dask worker failed with {type(failure).__name__}: {failure}; {_RESUMING}")
    failure.add_note("This was raised on a Dask worker.")
    return failure


# Sending a job


def _as_numbers(task: Task) -> tuple[float, ...]:
    """The scheduler would import pdecode to unpack a class of ours."""
    return task.snr_db, task.first_block, task.blocks, *task.decoders


def _packed(job: Job) -> bytes:
    import cloudpickle

    contents = (uuid.uuid4().hex, job.arguments)  # no worker takes this job for one that it has already traced
    try:
        return _pickled_with_users_modules(contents)
    except (pickle.PicklingError, TypeError) as failure:
        reason = failure
    try:
        without_modules = cloudpickle.dumps(contents)
    except (pickle.PicklingError, TypeError) as failure:
        raise InputError(f"the system or a decoder cannot be sent to the workers: {failure}") from None
    warnings.warn(
        f"your module cannot be sent to the workers ({reason}), so they import their own copy of it, "
        "and will not see what has changed in it since",
        stacklevel=1,
    )
    return without_modules


def _pickled_with_users_modules(contents: object) -> bytes:
    """A worker's own import of a user's module would miss whatever has been changed in it here."""
    import cloudpickle

    with _packing:
        registered = cloudpickle.list_registry_pickle_by_value()
        modules = [module for module in _users_modules() if module.__name__ not in registered]
        for module in modules:
            cloudpickle.register_pickle_by_value(module)
        try:
            return cloudpickle.dumps(contents)
        finally:
            for module in modules:
                cloudpickle.unregister_pickle_by_value(module)


def _users_modules() -> list[ModuleType]:
    """The imported modules that are neither ours, nor Python's, nor installed."""
    standard_library = sysconfig.get_path("stdlib")
    found = []
    for name, module in list(sys.modules.items()):
        if type(module) is not ModuleType:
            continue
        attributes = vars(module)
        file = attributes.get("__file__") or ""
        if not file.endswith(".py"):
            continue
        is_alias = attributes["__name__"] != name
        is_ours = name.partition(".")[0] == "pdecode"
        is_pythons = file.startswith(standard_library)
        is_installed = not _INSTALLATION_FOLDERS.isdisjoint(Path(file).parts)
        if not (is_alias or is_ours or is_pythons or is_installed):
            found.append(module)
    return found


# On a worker


def _task(version: str, digest: str) -> Callable[..., Any]:
    """The function that workers are sent.

    A nested function travels by value, so it runs whichever pdecode a worker has, if any. It must use no name of this
    file's: the worker would import the file to find it, before it could say that it has another pdecode.
    """

    def task(*arguments: Any) -> Any:
        """The name of another pdecode; or else what `run_packed` gives for the arguments, if there are any."""
        workers_version = import_module("pdecode").__version__
        if workers_version != version:
            return f"pdecode {workers_version}"
        try:
            from pdecode.montecarlo import source_digest
        except ImportError:
            return f"pdecode {version} with other source code"
        if source_digest() != digest:
            return f"pdecode {version} with other source code"
        if not arguments:
            return None
        from pdecode.montecarlo.executors import run_packed

        return run_packed(*arguments)

    return task


def run_packed(
    packed: bytes, snr_db: float, first_block: int, blocks: int, *decoders: int
) -> tuple[Outcome, dict[str, str]]:
    """A task's outcome, and the versions that gave it."""
    with _unpacking:
        job, versions_here = _unpacked(packed)
    return job.run(Task(snr_db, first_block, blocks, decoders)), versions_here


@lru_cache(maxsize=4)
def _unpacked(packed: bytes) -> tuple[Job, dict[str, str]]:
    # These bytes come from the user's own process, over Dask. No file is ever unpickled.
    with eager_float64():  # or JAX would round the float64 arrays in a user's functions as it rebuilds them
        _, arguments = pickle.loads(packed)
    return Job(*arguments), versions()
