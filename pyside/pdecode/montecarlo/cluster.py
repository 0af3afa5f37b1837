"""Running tasks on a Dask cluster, whose workers must have this very pdecode."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from importlib import import_module
from typing import Any

from pdecode.errors import InputError
from pdecode.montecarlo.installation import source_digest
from pdecode.montecarlo.job import Job, Outcome
from pdecode.montecarlo.packing import packed
from pdecode.versions import __version__

_RESUMING = "a sweep with --out has saved its counts, and the same command resumes it"


def _task(version: str, digest: str) -> Callable[..., Any]:
    """A nested function travels by value, so it runs whichever pdecode a worker has, if any."""

    def task(*arguments: Any) -> Any:
        """The name of another pdecode; or else what `run_packed` gives for the arguments, if there are any."""
        workers_version = import_module("pdecode").__version__
        if workers_version != version:
            return f"pdecode {workers_version}"
        try:
            from pdecode.montecarlo.installation import source_digest
        except ImportError:
            return f"pdecode {version} with other source code"
        if source_digest() != digest:
            return f"pdecode {version} with other source code"
        if not arguments:
            return None
        from pdecode.montecarlo.packing import run_packed

        return run_packed(*arguments)

    return task


def _refuse_another_pdecode(answer: Any) -> None:
    if isinstance(answer, str):
        raise InputError(
            f"a Dask worker has {answer}, but this is pdecode {__version__}; "
            "install the same one everywhere, and restart the workers"
        )


def _worker_error(failure: Exception) -> Exception:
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


class Cluster:
    """An Executor. Each task checks its worker's pdecode, because workers may join during a sweep."""

    def __init__(self, client: Any) -> None:
        self.worker_versions: list[dict[str, str]] = []
        self._client, self._task = client, _task(__version__, source_digest())
        self._job: Job | None = None
        self._packed = b""
        with self._faults():
            answers = client.run(self._task, on_error="ignore")
        for answer in answers.values():
            _refuse_another_pdecode(answer)

    @contextmanager
    def _faults(self, future: Any = None) -> Iterator[None]:
        try:
            yield
        except Exception as failure:
            if future is not None and future.status == "error":
                raise _worker_error(failure) from failure.__cause__
            # Dask raises several unrelated types once its connection is gone, a bare Exception among them.
            if self._client.status == "running" and not isinstance(failure, CancelledError | OSError):
                raise
            cause = f"{type(failure).__name__}: {failure}"
            raise InputError(f"the Dask scheduler was lost ({cause}); {_RESUMING}") from None

    def slots(self) -> int:
        with self._faults():
            return max(1, sum(self._client.nthreads().values()))

    def submit(self, job: Job, snr_db: float, first_block: int, blocks: int) -> Any:
        if job is not self._job:
            self._job, self._packed = job, packed(job)
        with self._faults():
            return self._client.submit(self._task, self._packed, snr_db, first_block, blocks, pure=False)

    def outcome(self, future: Any) -> Outcome:
        with self._faults(future):
            answer = future.result()
        _refuse_another_pdecode(answer)
        outcome, versions = answer
        if (entry := versions | {"role": "Dask worker"}) not in self.worker_versions:
            self.worker_versions.append(entry)
        return outcome

    def close(self) -> None:
        """The client is the caller's, so it stays open."""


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
        client = Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise InputError(
            f"no Dask scheduler answers at {address} ({failure}); start one with `dask scheduler`"
        ) from None
    try:
        yield client
    finally:
        with suppress(OSError):
            client.close()
