"""Check the paths, numbers and settings that a user passes."""

from collections.abc import Mapping
from os import PathLike
from pathlib import Path
from typing import TypeAlias, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.progress import Progress, silent
from rfmap.survey.editing import validated
from rfmap.survey.settings.base import Section

PathName: TypeAlias = str | PathLike[str]
Settings = TypeVar("Settings", bound=Section)


def wrong_kind(name: str, value: object, wanted: str) -> InputError:
    """The error for an argument of another type than ``wanted``."""
    given = "None" if value is None else f"this {type(value).__name__}"
    return InputError(f"{name}: {given} cannot be used.\nGive {wanted}.")


def as_path(name: str, value: object, wanted: str = "a path") -> Path:
    """``~`` is the home folder, as it is in a shell."""
    if not isinstance(value, str | PathLike):
        raise wrong_kind(name, value, wanted)
    return Path(value).expanduser()


def as_numbers(name: str, value: ArrayLike) -> Floats:
    """A copy as floats, with NaN for whatever is masked."""
    try:
        if np.asarray(value).dtype.kind in "cmM":  # complex, or a time in a unit of its own
            raise TypeError
        return np.array(np.ma.filled(np.ma.asarray(value, float), np.nan), ndmin=1)
    except (TypeError, ValueError):
        raise InputError(f"{name}: {value!r:.60} cannot be used.\nGive real numbers.") from None


def worker_count(workers: object) -> int | None:
    """None stands for all the cores."""
    if workers is None or (isinstance(workers, int | np.integer) and workers > 0):
        return None if workers is None else int(workers)
    raise InputError(f"workers: {workers!r:.40} cannot be used.\nGive a number of cores, or None.")


def as_progress(progress: Progress | None) -> Progress:
    """None reports nothing."""
    if progress and not callable(progress):
        raise wrong_kind("progress", progress, "a function of (task, done, total), such as print")
    return progress or silent


def settings_of(kind: type[Settings], keys: object, verb: str) -> Settings:
    """Keywords pass the same checks as the keys of a survey file."""
    if isinstance(keys, kind):
        return keys
    if keys is not None and not isinstance(keys, Mapping):
        raise wrong_kind(verb, keys, f"a dict with any of {', '.join(kind.model_fields)}")
    return validated(kind, keys or {}, verb)
