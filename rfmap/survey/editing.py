"""Build settings from Python values, change them, and write them as a survey file."""

import os
import uuid
from collections.abc import Iterator, Mapping, Set
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import tomli_w
from pydantic import BaseModel, ValidationError
from pyproj import CRS

from rfmap.errors import InputError, OutputError
from rfmap.survey.crs import parse_crs
from rfmap.survey.key_errors import explain

Model = TypeVar("Model", bound=BaseModel)


def validated(kind: type[Model], keys: Mapping[str, Any], label: str) -> Model:
    """Relative paths start at the working folder. ``label`` stands for the file in an error."""
    if isinstance(crs := _plain(keys.get("crs")), str) and not crs.isdecimal():
        parse_crs(crs)
    plain = _plain(keys) | {key: keys[key] for key in keys.keys() & {"path"}}
    try:
        return kind.model_validate(plain, context={"folder": Path.cwd()})
    except ValidationError as error:
        raise explain(error, kind, plain, Path(label)) from None


def merged(settings: BaseModel, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The keys of ``settings`` with ``changes``. A dict for a section changes only its own keys."""
    keys = settings.model_dump(exclude_unset=True)
    for name, value in changes.items():
        is_section = isinstance(getattr(settings, name, None), BaseModel)
        partly = is_section and isinstance(value, Mapping)
        keys[name] = keys.get(name, {}) | dict(value) if partly else value
    return _without_none(keys)


def write_toml(keys: Mapping[str, Any], path: Path) -> None:
    """Write a whole file or none, with its paths relative to it."""
    if path.suffix.lower() != ".toml" or path.is_dir():
        raise InputError.at(path, "a survey file ends in .toml.", "Give such a name.")
    text = tomli_w.dumps(_plain(_without_none(keys), path.resolve().parent))
    partial = path.with_name(f".rfmap-{uuid.uuid4().hex[:12]}.toml")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(text, "utf-8")
            partial.replace(path)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise OutputError(f"{path}: this cannot be written ({error.strerror}).") from None


def relative_path(path: Path, folder: Path) -> str:
    """Relative to ``folder``, unless the two share no folder but the root."""
    path, folder = path.parent.resolve() / path.name, folder.resolve()
    if path.parts[:2] != folder.parts[:2]:
        return path.as_posix()
    return Path(os.path.relpath(path, folder)).as_posix()


def _without_none(keys: Mapping[str, Any]) -> dict[str, Any]:
    def pruned(value: Any) -> Any:
        if isinstance(value, list | tuple):
            return [pruned(item) for item in value]
        return _without_none(value) if isinstance(value, Mapping) else value

    return {key: pruned(value) for key, value in keys.items() if value is not None}


def _plain(value: Any, folder: Path | None = None) -> Any:
    """In the types that TOML has. Paths are relative to ``folder``, or else absolute."""
    match value:
        case Mapping():
            return {str(key): _plain(item, folder) for key, item in value.items()}
        case list() | tuple():
            return [_plain(item, folder) for item in value]
        case Iterator() | Set():  # such as a glob, whose order is the file system's
            items = [_plain(item, folder) for item in value]
            are_paths = all(isinstance(item, Path) for item in items)
            return sorted(items, key=str) if are_paths or isinstance(value, Set) else items
        case np.ndarray() | np.generic():
            return value.tolist()
        case CRS():
            return value.to_string()
        case os.PathLike():
            path = Path(value).expanduser().absolute()
            return relative_path(path, folder) if folder else path
    return value
