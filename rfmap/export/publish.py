"""Put a command's outputs in their folder all together, or not at all."""

import errno
import json
import logging
import os
import shutil
import signal
import sqlite3
import threading
import uuid
import zlib
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from itertools import count
from pathlib import Path

from filelock import FileLock, Timeout

from rfmap.errors import InputError, OutputError
from rfmap.export import geopackage_merge as merge
from rfmap.export.swap import Swap, flush_to_disk, is_inside, write_durably
from rfmap.version import FORMAT_VERSION

_LOG = logging.getLogger(__name__)

_STATE = ".rfmap"
_STAGING = (_STATE, "swap", "new")
_LIST = f"{_STATE}/outputs.json"
_LOCK_SECONDS = 10
_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)

Owners = dict[str, dict[str, str]]
"""For each command that wrote into a folder, the checksum of each of its files, by name."""


@contextmanager
def publishing(out: Path, command: str = "run", *, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """Lock ``out`` and yield an empty folder. If all goes well, its files replace the last ones.

    Files that ``command`` wrote last time and not now are removed. Other commands' files, users'
    files and users' layers in a GeoPackage stay. An output in the place of one of ``inputs`` is
    refused.
    """
    swap = Swap(out, out / _STATE / "swap")
    with _explained(out), _locked(out):
        _settle(swap)
        try:
            swap.new.mkdir(parents=True)
            yield swap.new
            _publish(swap, command, {path.resolve() for path in inputs})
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
    return tuple(out / name for name in _read_owners(out).get(command, {}))


def destination(folder: Path) -> Path:
    """Where the files written in ``folder`` will end up, for paths that are relative to them."""
    return folder.parents[2] if folder.parts[-3:] == _STAGING else folder


def _publish(swap: Swap, command: str, inputs: set[Path]) -> None:
    staged = sorted(path for path in swap.new.rglob("*") if path.is_file())
    fresh = {path.relative_to(swap.new).as_posix(): _checksum(path) for path in staged}
    owners = _read_owners(swap.out)
    previous = owners.pop(command, {})
    _refuse_clashes(swap.out, fresh, owners, inputs)
    stale = [n for n in previous if n not in fresh and (swap.out / n).resolve() not in inputs]

    (swap.new / _STATE).mkdir()
    record = {"format_version": FORMAT_VERSION, "files": {**owners, command: fresh}}
    write_durably(swap.new / _LIST, json.dumps(record, indent=1))

    names, in_use = [_LIST], []
    # GeoPackages come last, to leave the least time between reading users' layers and the swap.
    for name in sorted([*stale, *fresh], key=lambda name: name.endswith(".gpkg")):
        if not name.endswith(".gpkg"):
            names += _plan_file(swap, name, previous.get(name), fresh.get(name))
        elif name in fresh and merge.is_in_use(swap.out / name):
            in_use.append(name)
        else:
            names += _plan_geopackage(swap, name)
    for name in names:
        if (swap.new / name).exists():
            flush_to_disk(swap.new / name)
    _exchange(swap, names, in_use)


def _plan_file(swap: Swap, name: str, written: str | None, fresh: str | None) -> list[str]:
    """The names to swap for one file: none if it is unchanged, two if a user's is in its place."""
    path = swap.out / name
    if not path.is_file():
        return [name] if fresh else []
    found = _checksum(path)
    if found == fresh:
        return []
    if found == written:
        return [name]
    return [name, _keep(swap, name)] if fresh else []


def _plan_geopackage(swap: Swap, name: str) -> list[str]:
    path, fresh = swap.out / name, swap.new / name
    if not path.is_file():
        return [name, *merge.side_files(path, name)] if fresh.exists() else []
    if not merge.is_sound(path):
        return [name, _keep(swap, name), *merge.side_files(path, name)] if fresh.exists() else []
    if not fresh.exists():
        if not merge.has_additions(path) and not merge.is_in_use(path):
            return [name]
        _LOG.warning("%s is from an earlier run. It stays, as it is open or has your layers.", path)
        return []
    if merge.has_additions(path):
        merge.carry_additions(path, fresh)
    return [name]


def _keep(swap: Swap, name: str) -> str:
    """Stage a copy of a file that we did not write as it is now, under a name that is free."""
    path = Path(name)
    copies = (path.with_suffix(f".kept-{number}{path.suffix}") for number in count(1))
    copy = next(copy for copy in copies if not os.path.lexists(swap.out / copy))
    shutil.copyfile(swap.out / path, swap.new / copy)
    _LOG.warning("%s is not as rfmap wrote it, so it is kept as %s.", swap.out / path, copy.name)
    return copy.as_posix()


def _exchange(swap: Swap, names: list[str], in_use: list[str]) -> None:
    """Swap the files. A GeoPackage that is open elsewhere changes in place, in the same instant."""
    stamp = uuid.uuid4().hex
    write_durably(swap.folder / "in_place.part", json.dumps(dict.fromkeys(in_use, stamp)))
    (swap.folder / "in_place.part").replace(swap.folder / "in_place.json")
    with ExitStack() as stack:
        commits = [
            stack.enter_context(merge.updating(swap.out / name, swap.new / name, stamp))
            for name in in_use
        ]
        with _uninterrupted():
            swap.prepare(names)
            for commit in (*commits, swap.commit):
                commit()


def _settle(swap: Swap) -> None:
    """Finish or undo a swap. If a GeoPackage was changed in place, the other files follow it."""
    with suppress(FileNotFoundError, NotADirectoryError):
        stamps = json.loads((swap.folder / "in_place.json").read_text("utf-8"))
        if any(merge.stamp_of(swap.out / name) == stamp for name, stamp in stamps.items()):
            swap.commit()
    swap.settle()


def _refuse_clashes(out: Path, names: Iterable[str], others: Owners, inputs: set[Path]) -> None:
    mend = "Choose another output folder."
    for name in names:
        path = out / name
        if path.resolve() in inputs:
            problem = "this file is an input, and an output of the same name would replace it."
            raise InputError.at(path, problem, "Rename the input, or choose another output folder.")
        if path.is_dir():
            raise InputError.at(path, "this folder has the name of an output file.", mend)
        for command, files in others.items():
            if name in files and path.exists():
                raise InputError.at(path, f"this is one of the results of 'rfmap {command}'.", mend)


def _read_owners(out: Path) -> Owners:
    """A list that is missing or damaged names no files, so that none is removed."""
    try:
        owners = json.loads((out / _LIST).read_text("utf-8"))["files"]
        return {
            command: {name: checksum for name, checksum in files.items() if is_inside(name)}
            for command, files in owners.items()
        }
    except (OSError, ValueError, LookupError, TypeError, AttributeError):
        return {}


def _checksum(path: Path) -> str:
    crc = 0
    with path.open("rb") as file:
        while block := file.read(1 << 20):
            crc = zlib.crc32(block, crc)
        return f"{file.tell()}:{crc:08x}"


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
    _make_folder(out / _STATE)
    try:
        lock = FileLock(out / _STATE / "lock").acquire(timeout=_LOCK_SECONDS)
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
