"""Run tasks on a Dask cluster, and say plainly what is wrong when it cannot do them.

Left to itself, Dask would mix the answers of different versions, and wait for ever for a worker.
"""

import io
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from threadpoolctl import threadpool_limits

from rfmap.errors import InputError, MissingExtraError, RfmapError
from rfmap.running.cache import program_digest
from rfmap.version import __version__

_CONNECT_SECONDS = 20
_FIRST_WORKER_SECONDS = 50
_SILENT_SECONDS = 30
"""Time enough for Dask to restart a worker that has died."""
_POLL_SECONDS = 1
_PARTING_SECONDS = 5
_RESUME = "Then run the same command again: it goes on where it stopped."


class ClusterError(RfmapError):
    """The cluster failed during a run. What was done is kept."""


@contextmanager
def connect(scheduler: str, count: int) -> Iterator["Cluster"]:
    """The cluster at the address ``scheduler``, or a new ``"local"`` one of ``count`` processes."""
    try:
        import distributed
    except ImportError:
        raise MissingExtraError.of("dask", "Running on a cluster") from None
    client_at: Any = distributed.Client
    try:
        if scheduler == "local":
            client = client_at(n_workers=count, threads_per_worker=1, dashboard_address=None)
        else:
            client = client_at(scheduler, timeout=_CONNECT_SECONDS)
    except (OSError, ValueError) as error:
        raise InputError(
            f"--scheduler {scheduler}: no Dask scheduler answers there ({error}).\n"
            "Start one with 'dask scheduler' and give the address that it prints."
        ) from None
    try:
        yield Cluster(client, scheduler)
    finally:
        with suppress(OSError, CancelledError):  # a scheduler that is gone cannot be told
            client.close(timeout=None if scheduler == "local" else _PARTING_SECONDS)


class Cluster:
    """A client whose workers all have this very program, and see the files that tasks name."""

    def __init__(self, client: Any, name: str) -> None:
        self._client, self._name = client, f"--scheduler {name}"
        self._sizes: dict[Path, int | None] = {}
        self._heard: dict[str, float] = {}
        self._heard_at = time.monotonic()
        try:
            client.wait_for_workers(1, timeout=_FIRST_WORKER_SECONDS)
        except TimeoutError:
            raise InputError(
                f"{self._name}: the scheduler has no workers.\n"
                f"Start some with 'dask worker {name}'."
            ) from None
        self._check_version("the scheduler", lambda: self._on_scheduler(_identity))
        self._watch()
        self.threads: int = sum(client.nthreads().values())

    def submit(self, function: Callable[[Any], Any], item: Any) -> "_Task":
        """Start ``function(item)`` on some worker."""
        with self._explained():
            if named := sorted(_paths_in((function, item)) - self._sizes.keys()):
                self._sizes |= zip(named, _sizes_of(named), strict=True)
                for worker in self._heard:
                    self._check_files(worker, named)
            return _Task(self, self._client.submit(function, item, pure=False))

    def answer(self, future: Any) -> Any:
        """Wait for a task. Workers that joined meanwhile are checked before its answer counts."""
        with self._explained():
            self._heard_at = time.monotonic()
            while True:
                try:
                    return future.result(timeout=_POLL_SECONDS)
                except TimeoutError:
                    if future.status == "error":
                        raise
                finally:
                    self._watch()

    def _watch(self) -> None:
        heard: dict[str, float] = self._on_scheduler(_heartbeats)
        for worker in sorted(heard.keys() - self._heard.keys()):
            self._check_version(f"the worker {worker}", partial(self._on_worker, worker, _identity))
            self._check_files(worker, list(self._sizes))
            self._on_worker(worker, _one_thread_a_task)
        if heard.items() - self._heard.items():
            self._heard_at = time.monotonic()
        self._heard = heard
        if time.monotonic() - self._heard_at > _SILENT_SECONDS:
            raise ClusterError(
                f"{self._name}: the last worker was lost, and none came in {_SILENT_SECONDS} s.\n"
                f"Start a worker. {_RESUME}"
            )

    def _check_version(self, machine: str, ask: Callable[[], Any]) -> None:
        try:
            theirs = ask()
        except OSError:
            raise
        except Exception:  # Dask hands a failed import on as a bare Exception
            has = "no rfmap, or another version of it"
        else:
            if theirs is None or tuple(theirs) == _identity():
                return
            has = f"rfmap {theirs[0]}" + " with other code" * (theirs[0] == __version__)
        raise InputError(
            f"{self._name}: {machine} has {has}; this machine has rfmap {__version__}.\n"
            f"Install the same version there, and restart it. {_RESUME}"
        )

    def _check_files(self, worker: str, paths: list[Path]) -> None:
        files = [path for path in paths if self._sizes[path] is not None]
        found = self._on_worker(worker, _sizes_of, files) if files else None
        for path, size in zip(files, found or [], strict=False):
            if size != self._sizes[path]:
                problem = (
                    "cannot see this file" if size is None else "has another file of this name"
                )
                raise InputError.at(
                    path,
                    f"the Dask worker {worker} {problem}.",
                    f"Every worker needs the records at the same path. {_RESUME}",
                )

    def _on_scheduler(self, function: Callable[..., Any]) -> Any:
        return self._client.run_on_scheduler(function, callback_timeout=_SILENT_SECONDS)

    def _on_worker(self, worker: str, function: Callable[..., Any], *arguments: Any) -> Any:
        """None from a worker that has just died or does not answer."""
        with suppress(OSError):
            options = {"workers": [worker], "callback_timeout": _CONNECT_SECONDS}
            return self._client.run(function, *arguments, **options)[worker]

    @contextmanager
    def _explained(self) -> Iterator[None]:
        from distributed import KilledWorker

        try:
            yield
        except KilledWorker:
            raise ClusterError(
                f"{self._name}: each worker that took one task died, perhaps for want of memory.\n"
                f"Give the workers more memory, or fewer threads. {_RESUME}"
            ) from None
        except Exception as error:
            is_ours = isinstance(error, RfmapError)
            if is_ours or (self._client.status == "running" and self._answers()):
                raise
            raise ClusterError(
                f"{self._name}: the scheduler was lost.\nStart it and its workers again. {_RESUME}"
            ) from None

    def _answers(self) -> bool:
        with suppress(OSError, CancelledError):
            self._client.run_on_scheduler(_heartbeats, callback_timeout=_PARTING_SECONDS)
            return True
        return False


@dataclass(frozen=True)
class _Task:
    """The part of a future that `Workers` uses."""

    cluster: Cluster
    future: Any

    def result(self) -> Any:
        return self.cluster.answer(self.future)

    def cancel(self) -> None:
        self.future.release()  # unlike Dask's cancel, this does not wait for the scheduler


def _identity() -> tuple[str, str]:
    return __version__, program_digest()


def _one_thread_a_task() -> None:
    """As in a local run. Sums that BLAS splits among threads would round otherwise."""
    import scipy.linalg  # noqa: F401 (it loads a BLAS of its own)

    threadpool_limits(1)


def _heartbeats(dask_scheduler: Any) -> dict[str, float]:
    return {address: worker.last_seen for address, worker in dask_scheduler.workers.items()}


def _sizes_of(paths: list[Path]) -> list[int | None]:
    def size(path: Path) -> int | None:
        with suppress(OSError), path.open("rb") as file:
            return file.seek(0, io.SEEK_END)
        return None

    return [size(path) for path in paths]


def _paths_in(task: object) -> set[Path]:
    """Every path that would be sent with a task."""
    from cloudpickle import Pickler

    paths: set[Path] = set()

    class Finder(Pickler):  # type: ignore[misc]
        def reducer_override(self, value: Any) -> Any:
            if isinstance(value, Path):
                paths.add(value)
            return super().reducer_override(value)

    Finder(io.BytesIO(), 5, lambda _: None).dump(task)  # arrays are passed over, not copied
    return paths
