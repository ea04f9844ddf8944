"""List what a program can rely on in whichever rfmap is imported. It runs on every release."""

import ast
import dataclasses
import inspect
import json
import pkgutil
import sqlite3
from contextlib import closing
from pkgutil import resolve_name

import typer
from pydantic import BaseModel

DOCUMENTED_CALLS = (
    "rfmap:run",
    "rfmap.pipeline:run",
    "rfmap.cli:main",
    "rfmap.survey.file:load_survey",
    "rfmap.synthetic.build:build_survey",
    "rfmap.synthetic.recipe:read_recipe",
)
RETURNED = (
    *(f"rfmap.results:{name}" for name in ("Result", "VintageResult")),
    *(f"rfmap.mapping.products:{name}" for name in ("Grid", "Surface", "Change")),
    *(f"rfmap.mapping.products:{name}" for name in ("Validation", "VariogramFit")),
    *(f"rfmap.rf.products:{name}" for name in ("FirstBreaks", "StationTraces")),
    *(f"rfmap.survey.records:{name}" for name in ("Geometry", "Points")),
    *(f"rfmap.nearsurface.products:{name}" for name in ("StaticsProof", "BeforeAfter", "Stack")),
    *(f"rfmap.nearsurface.products:{name}" for name in ("Semblance", "Horizons")),
)


def modules():
    import rfmap

    found = (module.name for module in pkgutil.walk_packages(rfmap.__path__, "rfmap."))
    return sorted(name for name in found if not name.endswith("__main__"))


def parameters(name):
    """Each one's name, kind and whether it is required."""
    own = inspect.signature(resolve_name(name)).parameters.values()
    return [[one.name, one.kind.name, one.default is one.empty] for one in own]


def public_names():
    """Each function and class with no underscore: its parameters, then a class's members."""
    found = {}
    for module in modules():
        for node in ast.parse(inspect.getsource(resolve_name(module))).body:
            if isinstance(node, ast.FunctionDef | ast.ClassDef) and node.name[0] != "_":
                found[name] = outline(name := f"{module}:{node.name}")
    return found


def outline(name):
    """Parameters are written as "a b= *c": b has a default, and c must be named."""
    thing, signs = resolve_name(name), {"KEYWORD_ONLY": "*", "VAR_KEYWORD": "**"}
    thing = getattr(thing, "py_func", thing)
    kinds = [kind for kind in getattr(thing, "__mro__", ()) if kind.__module__.startswith("rfmap")]
    members = {key for kind in kinds for key in (*vars(kind), *inspect.get_annotations(kind))}
    taken = []
    if not kinds or dataclasses.is_dataclass(thing):
        taken = [
            signs.get(one.kind.name, "") + one.name + "=" * (one.default is not one.empty)
            for one in inspect.signature(thing).parameters.values()
        ]
    return [" ".join(taken), " ".join(sorted(key for key in members if key[0] != "_"))]


def fields(name):
    """The fields in their order, and the properties."""
    kind = resolve_name(name)
    properties = [key for key, value in vars(kind).items() if isinstance(value, property)]
    return {"fields": [field.name for field in dataclasses.fields(kind)], "properties": properties}


def commands():
    """For each command, its arguments in order and its options, with their defaults."""
    from rfmap.cli import _build_app

    def described(one):
        default = getattr(one.default, "value", one.default)
        return {"required": one.required, "default": None if one.required else str(default)}

    found = {}
    for name, command in typer.main.get_command(_build_app()).commands.items():
        arguments = [one for one in command.params if one.param_type_name == "argument"]
        options = [one for one in command.params if one not in arguments]
        found[name] = {f"argument {at + 1}": described(one) for at, one in enumerate(arguments)}
        found[name] |= {flag: described(one) for one in options for flag in one.opts}
    return found


def survey_keys():
    """Each key with its default."""
    from rfmap.survey.settings import Survey, Vintage

    def keys(model, trail):
        for name, field in model.model_fields.items():
            if isinstance(field.default, BaseModel):
                yield from keys(type(field.default), f"{trail}{name}.")
            elif not field.exclude:
                yield trail + name, "required" if field.is_required() else repr(field.default)

    return dict([*keys(Survey, ""), *keys(Vintage, "vintage.")])


def layers(geopackage):
    """Each layer's and each of rfmap's own tables' columns, with their types."""
    with closing(sqlite3.connect(geopackage)) as db:
        names = [name for (name,) in db.execute("SELECT name FROM rfmap_layers")]
        return {
            name: dict(db.execute("SELECT name, type FROM pragma_table_info(?)", (name,)))
            for name in [*names, "rfmap_info", "rfmap_layers"]
        }


def json_keys(path):
    """Every key at any depth, as a dotted name."""

    def keys(value, trail):
        if isinstance(value, list):
            for item in value:
                yield from keys(item, trail)
        elif isinstance(value, dict):
            for key, item in value.items():
                yield trail + key
                yield from keys(item, f"{trail}{key}.")

    return set(keys(json.loads(path.read_text("utf-8")), ""))
