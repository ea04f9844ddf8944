"""Keep the result of each stage, keyed by its inputs, its settings and the program itself."""

import dataclasses
import enum
import hashlib
import logging
import os
import pickle
import sys
import threading
import uuid
import zlib
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from datetime import date
from functools import cache
from pathlib import Path
from typing import Any, BinaryIO, TypeVar

import numpy as np
from pydantic import BaseModel

from rfmap.crc import crc_to_end
from rfmap.resources import data_folder
from rfmap.running.recording import recorded_warnings as recorded_warnings

T = TypeVar("T")

_LOG = logging.getLogger("rfmap")
_CRC_BYTES = 4
_ARRAY_PARTS = {"dtype", "ndarray", "_frombuffer", "_reconstruct", "scalar"}


class Cache:
    """Results on disk, or nowhere if ``folder`` is None.

    A result may hold arrays, plain values and rfmap's own dataclasses and enums.
    """

    def __init__(self, folder: Path | None) -> None:
        self._folder = folder
        self._used: set[Path] = set()

    def remember(self, stage: str, inputs: object, compute: Callable[[], T]) -> T:
        """The stored result for ``inputs``, or a new one. Its warnings are given either way."""
        if (kept := self.load(stage, inputs)) is not None:
            value: T = kept[0]
            for message in kept[1]:
                _LOG.warning("%s", message)
            return value
        with recorded_warnings(threading.get_ident()) as messages:
            value = compute()
        self.store(stage, inputs, (value, messages))
        return value

    def load(self, stage: str, inputs: object) -> Any:
        """What was stored for ``inputs``; None if that is missing or damaged."""
        if self._folder is None:
            return None
        path = self._entry(self._folder, stage, inputs)
        try:
            with path.open("rb") as file:
                if file.read(_CRC_BYTES) != _checksum(path, file):
                    return None
                file.seek(_CRC_BYTES)
                return _DataOnly(file).load()
        except (OSError, pickle.UnpicklingError):
            return None

    def store(self, stage: str, inputs: object, value: object) -> None:
        """Keep ``value``. A full disk costs only the chance to resume."""
        if self._folder is None:
            return
        path = self._entry(self._folder, stage, inputs)
        partial = path.with_suffix(f".{uuid.uuid4().hex}")
        try:
            self._folder.mkdir(parents=True, exist_ok=True)
            with partial.open("w+b") as file:
                file.seek(_CRC_BYTES)
                pickle.dump(value, file, protocol=5)
                checksum = _checksum(path, file)
                file.seek(0)
                file.write(checksum)
            partial.replace(path)
        except OSError:
            with suppress(OSError):
                partial.unlink()

    def forget(self, stage: str, inputs: object) -> None:
        """Let `prune` remove an entry that has served its turn."""
        if self._folder is not None:
            self._used.discard(self._entry(self._folder, stage, inputs))

    def prune(self) -> None:
        """Remove the entries that this run did not ask for."""
        if self._folder is not None and self._folder.is_dir():
            for path in set(self._folder.iterdir()) - self._used:
                with suppress(OSError):
                    path.unlink()

    def _entry(self, folder: Path, stage: str, inputs: object) -> Path:
        path = folder / f"{stage}-{fingerprint((program_digest(), inputs))}"
        self._used.add(path)
        return path


def fingerprint(inputs: object) -> str:
    """A digest of settings, arrays and tables. A path stands for its file's size and times.

    >>> fingerprint({"band": (5, 80)}) == fingerprint({"band": (5, 90)})
    False
    """
    digest = hashlib.sha256()
    for part in _parts(inputs):
        digest.update(len(part).to_bytes(8, "little"))
        digest.update(part)
    return digest.hexdigest()[:32]


def _parts(value: Any) -> Iterator[bytes]:
    yield type(value).__name__.encode()
    if value is None or isinstance(
        value, str | bytes | int | float | np.generic | enum.Enum | date
    ):
        yield repr(value).encode()
    elif isinstance(value, np.ndarray):
        yield f"{value.dtype}{value.shape}".encode()
        yield repr(value.tolist()).encode() if value.dtype.hasobject else value.tobytes()
    elif isinstance(value, Path):
        yield os.fsencode(value.absolute())
        with suppress(OSError):
            stat = value.stat()
            yield f"{stat.st_size} {stat.st_mtime_ns} {stat.st_ctime_ns}".encode()
    elif isinstance(value, BaseModel):
        yield from _parts(dict(value))
    elif dataclasses.is_dataclass(value):
        yield from _parts([getattr(value, field.name) for field in dataclasses.fields(value)])
    elif isinstance(value, Mapping):
        yield from _parts(list(value.items()))
    elif isinstance(value, list | tuple):
        yield str(len(value)).encode()
        for item in value:
            yield from _parts(item)
    elif hasattr(value, "wkb"):
        yield value.wkb
    elif hasattr(value, "to_wkb"):
        yield from _parts(value.to_wkb())
    elif hasattr(value, "columns"):
        yield from _parts({name: value[name].to_numpy() for name in value.columns})
    else:
        raise TypeError(f"a {type(value).__name__} cannot be part of a cache key")


@cache
def program_digest() -> str:
    """A digest of the code, so that an install from git between releases is a new version too."""
    package = Path(__file__).parents[1]
    code = (path.relative_to(package) for path in package.rglob("*.py"))
    # A wheel holds the plugin too, and a checkout does not.
    files = [package / path for path in sorted(code) if path.parts[0] != "qgis_plugin"]
    files += sorted(data_folder("layers").glob("*.toml"))
    return fingerprint([path.read_bytes().replace(b"\r\n", b"\n") for path in files])


def _checksum(path: Path, file: BinaryIO) -> bytes:
    """What an entry starts with: the CRC of its name and of the rest of it."""
    file.seek(_CRC_BYTES)
    return crc_to_end(file, zlib.crc32(path.name.encode())).to_bytes(_CRC_BYTES, "little")


class _DataOnly(pickle.Unpickler):
    """Output folders are passed around, so an entry must not be able to run code."""

    def find_class(self, module: str, name: str) -> Any:
        package = module.partition(".")[0]
        if package == "numpy" and name in _ARRAY_PARTS and module in sys.modules:
            return super().find_class(module, name)
        if package == "pathlib" and name in ("PosixPath", "WindowsPath"):  # 3.13: pathlib._local
            return Path
        if package == "rfmap" and "." not in name and "__main__" not in module:
            kind = super().find_class(module, name)
            is_own = isinstance(kind, type) and kind.__module__ == module
            if is_own and (dataclasses.is_dataclass(kind) or issubclass(kind, enum.Enum)):
                return kind
        raise pickle.UnpicklingError(f"{module}.{name} is not data")
