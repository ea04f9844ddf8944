"""Run tasks on this machine's cores or on a Dask cluster, and take the answers in order."""

import os
from collections import deque
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from threadpoolctl import threadpool_limits

Item = TypeVar("Item")
Answer = TypeVar("Answer")


@dataclass(frozen=True)
class Workers:
    """A pool to submit tasks to. With none, they run in the caller's thread."""

    submit: Callable[..., Any] | None = None
    count: int = 1

    def map(self, function: Callable[[Item], Answer], items: Iterable[Item]) -> Iterator[Answer]:
        """Yield answers in the order of ``items``, so that sums do not depend on the pool.

        Only a few tasks run ahead of the reader, which bounds the memory that answers hold.
        """
        if self.submit is None:
            yield from map(function, items)
            return
        pending: deque[Any] = deque()
        try:
            for item in items:
                pending.append(self.submit(function, item))
                if len(pending) > 2 * self.count:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


@contextmanager
def start_workers(count: int | None = None, scheduler: str | None = None) -> Iterator[Workers]:
    """Threads on ``count`` cores (default: all), or Dask at the address ``scheduler``.

    The scheduler ``"local"`` is a cluster of ``count`` processes on this machine. Threads serve
    by default because the hot loops release the interpreter lock, and they share their memory.
    """
    count = count or _usable_cores()
    with threadpool_limits(1):
        if scheduler is None:
            with ThreadPoolExecutor(count) as pool:
                yield Workers(pool.submit, count)
        else:
            from rfmap.running.cluster import connect

            with connect(scheduler, count) as cluster:
                yield Workers(cluster.submit, cluster.threads)


def _usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1
