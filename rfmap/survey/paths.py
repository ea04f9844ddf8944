"""Find the files that a survey names, also where the names were typed on another system."""

import difflib
import fnmatch
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from rfmap.errors import InputError


def matching_files(pattern: Path) -> list[Path]:
    """The files that a path or a glob names, in natural order: ``2.dat`` before ``10.dat``.

    A name that exists is taken literally, brackets and all. Case is ignored, as on Windows,
    unless the name exists exactly as typed.
    """
    if os.path.isfile(pattern):  # noqa: PTH113 (unlike Path.is_file, it never raises)
        return [pattern]
    found = [Path(pattern.anchor)]
    for part in pattern.parts[bool(pattern.anchor) :]:
        found = [child for folder in found for child in _children(folder, part)]
    return sorted(filter(os.path.isfile, found), key=lambda path: natural_key(str(path)))


def expanded(patterns: Iterable[Path]) -> list[Path]:
    """The files that ``patterns`` name, each of them once."""
    files: dict[Path, Path] = {}
    for pattern in patterns:
        if not (found := matching_files(pattern)):
            raise missing_file(pattern)
        for path in found:
            files.setdefault(path.resolve(), path)
    return list(files.values())


def natural_key(text: str) -> list[str | int]:
    """A sort key that compares runs of digits as numbers.

    >>> sorted(["s10", "s2"], key=natural_key)
    ['s2', 's10']
    """
    parts = re.split(r"([0-9]{1,30})", text)
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def missing_file(path: Path) -> InputError:
    """The error for a path that names no file, with the nearest name that does."""
    if os.path.isdir(path):  # noqa: PTH112
        return InputError.at(path, "this is a folder.", "Name the files in it, or give a glob.")
    mend = "Correct the path. In a survey file, paths are relative to that file."
    if near := difflib.get_close_matches(path.name, _names_in(path.parent), 1, 0.75):
        mend = f"Did you mean {near[0]}? {mend}"
    elif os.name != "nt" and any(re.fullmatch("[A-Za-z]:", part) for part in path.parts):
        mend = "This machine has no drive letters: give the path relative to the survey file."
    return InputError.at(path, "there is no such file.", mend)


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to open or read ``path`` into a message."""
    if not os.path.isfile(path):  # noqa: PTH113
        raise missing_file(path)
    try:
        yield
    except OSError as error:
        raise InputError.at(
            path,
            f"the file cannot be read ({error.strerror or error}).",
            "Check its permissions, and close any program that holds it locked.",
        ) from None


def _children(folder: Path, part: str) -> list[Path]:
    if os.path.exists(folder / part):  # noqa: PTH110
        return [folder / part]
    if part == "**":
        return [Path(below) for below, _, _ in os.walk(folder)]
    # Hidden files stay out of a glob: macOS leaves a "._name" beside every file on a field disk.
    names = [name for name in _names_in(folder) if not name.startswith(".")]
    literal = [name for name in names if _folded(name) == _folded(part)]
    matched = (name for name in names if fnmatch.fnmatchcase(_folded(name), _folded(part)))
    return [folder / name for name in literal or matched]


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).lower()


def _names_in(folder: Path) -> list[str]:
    try:
        return [child.name for child in folder.iterdir()]
    except (OSError, ValueError):
        return []
