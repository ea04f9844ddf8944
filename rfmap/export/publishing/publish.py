"""Put a command's outputs in their folder all together, or not at all."""

import errno
import json
import signal
import sqlite3
import threading
import uuid
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path

from filelock import FileLock, Timeout

from rfmap.errors import InputError, OutputError
from rfmap.export.geopackage import merge
from rfmap.export.publishing.staging import STATE, staging_folder
from rfmap.export.publishing.swap import Swap, flush_to_disk, is_inside, write_whole
from rfmap.export.publishing.swap_plan import SwapPlan, plan_swap, read_owners

_LOCK_SECONDS = 10
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)


@contextmanager
def publishing(out: Path, command: str = "run", *, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Lock ``out`` and yield an empty folder. If all goes well, its files replace the last ones.

    Files that ``command`` wrote last time and not now are removed. Other commands' files, users'
    files and users' layers in a GeoPackage stay. An output in the place of one of ``inputs`` is
    refused.
    """
    swap = Swap(out, staging_folder(out).parent)
    with _explained(out), _locked(out):
        _settle(swap)
        try:
            swap.new.mkdir(parents=True)
            yield swap.new
            protected = {path.resolve() for path in inputs}
            _exchange(swap, plan_swap(out, swap.new, command, protected))
        finally:
            with _uninterrupted():
                _settle(swap)


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a temporary name, with the same suffix, that becomes ``path`` if all goes well."""
    partial = path.parent / f".rfmap-{uuid.uuid4().hex[:12]}{path.suffix}"
    with _explained(path.parent):
        if path.is_dir():
            raise InputError.at(path, "this is a folder.", "Give the name of a file to write.")
        _make_folder(path.parent)
        try:
            yield partial
            flush_to_disk(partial)
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)


def published_files(out: Path, command: str = "run") -> tuple[Path, ...]:
    """The files that ``command`` last put in ``out``."""
    return tuple(out / name for name in read_owners(out).get(command, {}))


def _exchange(swap: Swap, plan: SwapPlan) -> None:
    """Swap the files. A GeoPackage that is open elsewhere changes in place, in the same instant."""
    for name in plan.swapped:
        with suppress(FileNotFoundError):
            flush_to_disk(swap.new / name)
    stamp = uuid.uuid4().hex
    write_whole(swap.folder / "in_place.json", json.dumps(dict.fromkeys(plan.in_place, stamp)))
    with ExitStack() as stack:
        commits = [
            stack.enter_context(merge.updating(swap.out / name, swap.new / name, stamp))
            for name in plan.in_place
        ]
        with _uninterrupted():
            swap.prepare(plan.swapped)
            for commit in (*commits, swap.commit):
                commit()
            swap.settle()  # at once: closing a GeoPackage takes a while


def _settle(swap: Swap) -> None:
    """Finish or undo a swap. If a GeoPackage was changed in place, the other files follow it."""
    with suppress(FileNotFoundError, NotADirectoryError):
        stamps = json.loads((swap.folder / "in_place.json").read_text("utf-8"))
        names = filter(is_inside, stamps)
        if any(merge.stamp_of(swap.out / name) == stamps[name] for name in names):
            swap.commit()
    swap.settle()


def _make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        if error.errno in _NO_ROOM:
            raise
        reason = "a file has its name" if isinstance(error, FileExistsError) else error.strerror
        problem = f"this folder cannot be made ({reason})."
        raise InputError.at(folder, problem, "Choose another place for the output.") from None


@contextmanager
def _locked(out: Path) -> Iterator[None]:
    """The system frees this lock when its process ends, so a killed run blocks nobody."""
    _make_folder(out)
    _make_folder(out / STATE)
    try:
        lock = FileLock(out / STATE / "lock").acquire(timeout=_LOCK_SECONDS)
    except Timeout:
        problem = "another rfmap command is writing to this folder."
        raise InputError.at(out, problem, "Let it finish, or choose another folder.") from None
    with lock:
        yield


@contextmanager
def _uninterrupted() -> Iterator[None]:
    """Put off Ctrl-C and polite kills for a moment. Only the main thread can."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    caught: list[int] = []
    kinds = [kind for kind in (signal.SIGINT, signal.SIGTERM) if signal.getsignal(kind) is not None]
    before = {kind: signal.signal(kind, lambda number, _: caught.append(number)) for kind in kinds}
    try:
        yield
    finally:
        for kind, handler in before.items():
            signal.signal(kind, handler)
        for number in caught:
            signal.raise_signal(number)


@contextmanager
def _explained(folder: Path) -> Iterator[None]:
    """Turn a failure to write in ``folder`` into a message. Other failures pass through."""
    try:
        yield
    except sqlite3.OperationalError as error:
        kind = error.sqlite_errorcode & 0xFF
        if kind == sqlite3.SQLITE_ERROR:
            raise
        busy = kind in (sqlite3.SQLITE_BUSY, sqlite3.SQLITE_LOCKED)
        mend = "Save or discard its edits in QGIS" if busy else "Check the disk's free space"
        raise _failure(folder, f"the GeoPackage cannot be written ({error})", mend) from None
    except OSError as error:
        if error.errno in _NO_ROOM:
            problem = f"there is no room for the results ({error.strerror})"
            raise _failure(folder, problem, "Free some space") from None
        path = Path(str(error.filename))
        if error.filename is None or not path.absolute().is_relative_to(folder.absolute()):
            raise
        mend = "Close any program that has it open, check its permissions"
        raise _failure(path, f"this cannot be written ({error.strerror})", mend) from None


def _failure(path: Path, problem: str, mend: str) -> OutputError:
    return OutputError(
        f"{path}: {problem}. Earlier results are as they were.\n{mend} and try again."
    )
