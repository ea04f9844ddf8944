"""Find the files that a survey names, also where the names were typed on another system."""

import difflib
import fnmatch
import os
import re
import unicodedata
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from rfmap.errors import InputError

_DIGITS = re.compile(r"([0-9]{1,30})")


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
    files: dict[str, Path] = {}
    real_folder = cache(os.path.realpath)  # an archive has very many files in few folders
    for pattern in patterns:
        if not (found := matching_files(pattern)):
            raise missing_file(pattern)
        for path in found:
            folder, name = os.path.split(path)
            real = (
                os.path.realpath(path) if path.is_symlink() else real_folder(folder) + os.sep + name
            )
            files.setdefault(os.path.normcase(real), path)
    return list(files.values())


def default_overrides(survey_file: Path) -> Path:
    """``survey.overrides.csv`` or, if only that exists, ``survey.toml.overrides.csv``."""
    names = (f"{name}.overrides.csv" for name in (survey_file.stem, survey_file.name))
    paths = [survey_file.with_name(name) for name in names]
    return next(filter(os.path.isfile, paths), paths[0])


def overrides_beside(survey_file: Path) -> list[Path]:
    """The files whose names say that they are the overrides of this survey, or of any."""
    own = rf"{re.escape(survey_file.stem)}(\.toml)?[-._ ]"
    pattern = re.compile(
        rf"(?:{own})?overr?ides?(\.(csv|tsv|txt|xlsx))+|{own}overr?ides?", re.IGNORECASE
    )
    names = filter(pattern.fullmatch, _names_in(survey_file.parent))
    return [survey_file.with_name(name) for name in sorted(names)]


def natural_key(text: str) -> list[str | int]:
    """A sort key that compares runs of digits as numbers.

    >>> sorted(["s10", "s2"], key=natural_key)
    ['s2', 's10']
    """
    parts: list[str | int] = _DIGITS.split(text)
    parts[1::2] = map(int, parts[1::2])
    return parts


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
        return list(_folders_below(folder))
    # Hidden files stay out of a glob: macOS leaves a "._name" beside every file on a field disk.
    names = {name: _folded(name) for name in _names_in(folder) if not name.startswith(".")}
    wanted = _folded(part)
    literal = [name for name, folded in names.items() if folded == wanted]
    matched = (name for name, folded in names.items() if fnmatch.fnmatchcase(folded, wanted))
    return [folder / name for name in literal or matched]


def _folders_below(folder: Path) -> Iterator[Path]:
    """Through links too, by which an archive spans several disks; but round no loop."""
    seen = set()
    for below, names, _ in os.walk(folder, followlinks=True):
        if (real := Path(below).resolve()) in seen:
            names.clear()
        else:
            seen.add(real)
            names.sort()
            yield Path(below)


def _folded(name: str) -> str:
    return unicodedata.normalize("NFKC", name).lower()


def _names_in(folder: Path) -> list[str]:
    try:
        return os.listdir(folder)  # noqa: PTH208 (it makes no Path of each name)
    except (OSError, ValueError):
        return []
