"""Where tasks run: on this process's threads, or on a Dask cluster."""

from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, Protocol

from pdecode.errors import whole
from pdecode.montecarlo.cluster import Cluster
from pdecode.montecarlo.job import Job, Outcome
from pdecode.numerics.cores import cores


class Executor(Protocol):
    @property
    def worker_versions(self) -> Sequence[dict[str, str]]:
        """Of the other processes that have counted."""

    def slots(self) -> int:
        """How many tasks can run at once just now."""

    def submit(self, job: Job, snr_db: float, first_block: int, blocks: int) -> Any:
        """A future of `job.run`."""

    def outcome(self, future: Any) -> Outcome: ...

    def close(self) -> None: ...


class _Threads:
    worker_versions = ()

    def __init__(self, count: int) -> None:
        self._count, self._pool = count, ThreadPoolExecutor(count)

    def slots(self) -> int:
        return self._count

    def submit(self, job: Job, snr_db: float, first_block: int, blocks: int) -> Future[Outcome]:
        return self._pool.submit(job.run, snr_db, first_block, blocks)

    def outcome(self, future: Future[Outcome]) -> Outcome:
        return future.result()

    def close(self) -> None:
        self._pool.shutdown(cancel_futures=True)


def executor(client: Any, threads: int | None) -> Executor:
    count = cores() if threads is None else whole("threads", threads, 1, 4096)
    return _Threads(count) if client is None else Cluster(client)
