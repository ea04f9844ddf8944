"""Put what pydantic finds wrong with a settings file into the words of that file."""

import difflib
from collections.abc import Iterator, Sequence
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError

from rfmap.errors import InputError
from rfmap.survey.possible import BOUNDS, likely_cause
from rfmap.survey.settings.near_surface import LAYER_RANGES

_EXPECTED = {
    "model_type": "this is a section, with keys of its own",
    "tuple_type": "give a list in square brackets",
    "list_type": "give a list in square brackets",
    "string_type": "give text in quotes",
    "path_type": "give a path in quotes",
}


def explain(
    error: ValidationError, model: type[BaseModel], keys: dict[str, Any], path: Path
) -> InputError:
    """The first fault in ``keys``, with its place and its mend."""
    # A misspelt key is also a missing one, and the misspelling is the cause. Of the readings of
    # a key that allows several forms, the one that got furthest is the one that was meant.
    faults = error.errors()
    fault = min(
        faults,
        key=lambda fault: (fault["type"] != "extra_forbidden", -len(_typed(fault["loc"], keys))),
    )
    trail = _typed(fault["loc"], keys)
    if fault["type"] == "extra_forbidden":
        return InputError.at(path, *unknown_key(model, trail), place=_place(trail[:-1], keys))
    if fault["type"] == "missing" and isinstance(key := fault["loc"][-1], str):
        mend = {
            "crs": 'It belongs at the top, as crs = "EPSG:26913", or "local" for an '
            "unreferenced grid.",
            "vintage": "Add a [[vintage]] with name and files.",
        }.get(key, f"Add {key} = ... there." if trail else f"Add {key} = ... at the top.")
        return InputError.at(path, f"the key {key} is missing.", mend, place=_place(trail, keys))
    advice = _EXPECTED.get(fault["type"], fault["msg"].removeprefix("Value error, "))
    advice = advice.replace("Input should", "it should").rstrip(".")
    value = fault["input"]
    if fault["type"].startswith(("greater", "less")) and (name := str(trail[-1])) in BOUNDS:
        advice += f". {likely_cause(name, float(value), LAYER_RANGES.get(name))}".rstrip(".")
    problem = "this" if isinstance(value, dict | BaseModel) else f"{value!r:.80}"
    return InputError.at(
        path,
        f"{problem} cannot be used.",
        f"{advice[0].upper()}{advice[1:]}.",
        place=_place(trail, keys),
    )


def unknown_key(model: type[BaseModel], trail: Sequence[str | int]) -> tuple[str, str]:
    """The problem and the mend for a key that ``model`` lacks at the end of ``trail``."""
    *section, key = (step for step in trail if isinstance(step, str))
    keys_of = dict(sections(model))
    known = keys_of.get(tuple(section), [])
    homes = [home for home, names in keys_of.items() if key in names]
    longer = [name for name in known if name.startswith(f"{key.lower()}_")]
    near = difflib.get_close_matches(key.lower(), longer or known, 1, 0 if longer else 0.6)
    if homes and not (near and difflib.SequenceMatcher(None, key, near[0]).ratio() > 0.9):
        home = min(homes, key=len)
        brackets = "[[vintage]]" if home == ("vintage",) else f"[{'.'.join(home)}]"
        mend = f"It belongs {f'under {brackets}' if home else 'at the top, before any section'}."
    elif near:
        mend = f"Did you mean {near[0]}?"
    else:
        mend = f"The keys here are: {', '.join(known)}."
    return f"unknown key {key}.", mend


def sections(kind: Any, trail: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], list[str]]]:
    """The keys of every section, at any depth."""
    if isinstance(kind, type) and issubclass(kind, BaseModel):
        fields = {name: field for name, field in kind.model_fields.items() if not field.exclude}
        yield trail, list(fields)
        for name, field in fields.items():
            yield from sections(field.annotation, (*trail, name))
    else:
        for argument in get_args(kind):
            yield from sections(argument, trail)


def _typed(location: Sequence[str | int], keys: Any) -> list[str | int]:
    """The steps of a location that are in the file. The others are pydantic's own."""
    trail = []
    for step in location:
        in_table = isinstance(keys, dict) and step in keys
        if in_table or (isinstance(keys, list) and isinstance(step, int) and step < len(keys)):
            trail.append(step)
            keys = keys[step]
    return trail


def _place(trail: Sequence[str | int], keys: dict[str, Any]) -> str:
    names = [step for step in trail if isinstance(step, str)]
    if len(trail) > 1 and trail[0] == "vintage" and isinstance(row := trail[1], int):
        vintage = keys["vintage"][row]
        name = vintage.get("name") if isinstance(vintage, dict) else None
        where = f'vintage "{name}"' if name else f"vintage {row + 1}"
        return f"{where}, key {'.'.join(names[1:])}" if names[1:] else where
    if len(names) == 1 and isinstance(keys[names[0]], dict):
        return f"[{names[0]}]"
    return f"key {'.'.join(names)}" if names else ""
