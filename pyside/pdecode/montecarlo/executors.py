"""Where tasks run: on this process's threads, or on a Dask cluster."""

import os
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any, NamedTuple

from pdecode.errors import InputError


class Executor(NamedTuple):
    submit: Callable[..., Any]  # returns a future
    slots: Callable[[], int]  # how many tasks can run at once just now


def cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def executor(client: Any, threads: int) -> Iterator[Executor]:
    if client is not None:
        yield Executor(lambda *task: client.submit(*task, pure=False), lambda: max(1, sum(client.nthreads().values())))
        return
    pool = ThreadPoolExecutor(threads)
    try:
        yield Executor(pool.submit, lambda: threads)
    finally:
        pool.shutdown(cancel_futures=True)


def connect(address: str) -> Any:
    """A Dask client for the scheduler at `address`."""
    try:
        from distributed import Client
    except ImportError:
        raise InputError('--scheduler needs Dask; in the checkout, run: pip install ".[dask]"') from None
    try:
        return Client(address, timeout=10, set_as_default=False)
    except (OSError, ValueError) as failure:
        raise InputError(
            f"no Dask scheduler answers at {address} ({failure}); start one with `dask scheduler`"
        ) from None
