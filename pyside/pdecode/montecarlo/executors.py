"""Where tasks run: on this process's threads, or on a Dask cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any, NamedTuple

from pdecode.errors import InputError
from pdecode.montecarlo.job import Job, run_packed


class Executor(NamedTuple):
    submit: Callable[..., Any]  # takes the arguments of Job.run, and returns a future
    slots: Callable[[], int]  # how many tasks can run at once just now


def _submit(client: Any, *arguments: Any) -> Any:
    return client.submit(run_packed, *arguments, pure=False)


@contextmanager
def executor(job: Job, client: Any, threads: int) -> Iterator[Executor]:
    if client is not None:
        with _cluster_faults(client):
            yield Executor(partial(_submit, client, job.packed), lambda: max(1, sum(client.nthreads().values())))
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield Executor(lambda *arguments: pool.submit(job.run, *arguments), lambda: threads)
    finally:
        pool.shutdown(cancel_futures=True)


@contextmanager
def _cluster_faults(client: Any) -> Iterator[None]:
    from distributed import KilledWorker

    advice = "a sweep with --out has saved its counts, and the same command resumes it"
    try:
        yield
    except InputError:
        raise
    except KilledWorker as failure:
        raise InputError(
            f"a task killed {failure.allowed_failures + 1} Dask workers, perhaps for lack of memory; {advice}"
        ) from None
    except ImportError as failure:
        raise InputError(f"a Dask worker lacks a module ({failure}); install the same packages there") from None
    except Exception as failure:
        # Dask raises several unrelated types once its connection is gone, a bare Exception among them.
        if client.status == "running" and not isinstance(failure, CancelledError | OSError):
            raise
        raise InputError(f"the Dask scheduler was lost ({type(failure).__name__}); {advice}") from None


@contextmanager
def connected(address: str) -> Iterator[Any]:
    """A Dask client for the scheduler at `address`."""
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
