"""Write the pages of docs/reference from the code: ``python -m docs.tools.reference``."""

import ast
import inspect
import json
import re
import textwrap
import types
import typing
from itertools import pairwise
from pathlib import Path

import typer
from pydantic import BaseModel

import rfmap
from rfmap.catalogue import known_columns, quantity
from rfmap.cli import _build_app
from rfmap.survey.settings import Survey

FOLDER = Path(__file__).parents[1] / "reference"
NOTICE = "<!-- Written from the code by `python -m docs.tools.reference`. Edit the code. -->"
EXPLAINED_IN = {
    "headers": "[Inputs](../inputs.md#header-fields)",
    "near_surface": "[First breaks and the layer](../near-surface.md#what-to-give)",
    "rf": "[Receiver functions and lags](../methods.md)",
    "profiles": "[Layered ground](../profiles.md)",
    "statics": "[S-wave receiver statics](../statics.md)",
    "map": "[Maps](../maps.md)",
    "change": "[Change on layered ground](../change.md) and [Maps](../maps.md#change)",
    "vintage": "[Inputs](../inputs.md)",
}


def pages():
    """The text of each page, by its file."""
    parts = {
        "commands": commands(),
        "survey-file": survey_file(),
        "columns": columns(),
        "library": library(),
    }
    return {
        FOLDER / f"{name}.md": "\n\n".join([title, NOTICE, *filter(None, blocks)]) + "\n"
        for name, (title, *blocks) in parts.items()
    }


def commands():
    group = typer.main.get_command(_build_app())
    yield "# Commands"
    yield "The exit status is 0 on success, 2 for bad input and 1 where writing failed."
    summaries = (
        (f"[`{name}`](#rfmap-{name})", command.help.partition("\n\n")[0])
        for name, command in group.commands.items()
    )
    yield table(("Command", "Job"), summaries)
    for name, command in group.commands.items():
        needed = (_usage(command, each) for each in command.params if each.required)
        yield f"## `rfmap {name}`"
        yield f"```text\n{' '.join(['rfmap', name, *needed])}\n```"
        yield prose(inspect.cleandoc(command.help))
        rows = [(f"`{_usage(command, each)}`", _help(each)) for each in command.params]
        yield table(("Argument", "Meaning"), rows) if rows else ""


def survey_file():
    yield "# Survey keys"
    yield (
        "A survey file is TOML. [Inputs](../inputs.md#the-survey-file) has an example, and the "
        "rules for paths. A setting with no default is optional, or is found from the data."
    )
    sections = {key: _section_of(field) for key, field in Survey.model_fields.items()}
    yield "## At the top"
    yield _keys(Survey, leave_out=[key for key, section in sections.items() if section])
    for key in sorted(filter(sections.get, sections), key=lambda key: key != "vintage"):
        yield f"## `[[{key}]]`" if key == "vintage" else f"## `[{key}]`"
        summary = inspect.getdoc(sections[key]).partition("\n\n")[0].split(": ", 1)[-1]
        yield f"{prose(summary[0].upper() + summary[1:])} See {EXPLAINED_IN[key]}."
        yield _keys(sections[key])


def columns():
    yield "# Columns"
    yield (
        "These are the columns of the [layers](../outputs.md#layers), and of the tables in Python. "
        "The standard deviation of one has `_sd` before its unit: `lag_sd_ms`, `vs_vp_sd`."
    )
    known = ((name, quantity(name)) for name in sorted(known_columns()))
    rows = ((f"`{name}`", one.title, one.description) for name, one in known)
    yield table(("Column", "Shown as", "Meaning"), rows)


def library():
    names = sorted((name for name in rfmap.__all__ if name[0] != "_"), key=str.swapcase)
    public = {name: getattr(rfmap, name) for name in names}
    yield "# Python library"
    yield prose(inspect.getdoc(rfmap).partition("\n\n")[2])
    summaries = (
        (f"[`{name}`](#{name.lower()})", inspect.getdoc(one).partition("\n\n")[0])
        for name, one in public.items()
    )
    yield table(("Name", "Job"), summaries)
    for name, one in public.items():
        yield f"## `{name}`"
        if not inspect.isclass(one):
            yield from _function(f"rfmap.{name}", one)
            continue
        members = {key: member for key, member in vars(one).items() if key[0] != "_"}
        methods = {key: member for key, member in members.items() if inspect.isfunction(member)}
        properties = [
            (key, inspect.getdoc(member).partition("\n\n")[0])
            for key, member in members.items()
            if isinstance(member, property)
        ]
        yield from docstring(inspect.getdoc(one), properties)
        for key, method in methods.items():
            yield f"### `{name}.{key}`"
            yield from _function(key, method)


def docstring(text, properties=()):
    """The blocks of Markdown for a docstring in numpydoc's form, with further attributes."""
    summary, *rest = re.split(r"\n+(\w[\w ]*)\n-{3,}\n", text or "")
    summary, prompt, example = summary.partition(">>>")
    parts = dict(zip(rest[::2], rest[1::2], strict=True))
    example = parts.pop("Examples", prompt + example)
    yield prose(summary.strip())
    for title, body in ({"Attributes": ""} | parts if properties else parts).items():
        entries = re.findall(r"^(\S.*)\n((?: +.*\n?)+)", body, re.MULTILINE)
        if entries := entries + list(properties) * (title == "Attributes"):
            yield table((title, "Meaning"), ((f"`{name}`", words) for name, words in entries))
        else:
            yield f"**{title}.** {prose(body.strip())}"
    if example:
        yield f"```pycon\n{re.sub(r' *# doctest:.*', '', example.strip())}\n```"


def attribute_docs(kind):
    """The strings that follow the attributes in the source of a class."""
    body = ast.parse(textwrap.dedent(inspect.getsource(kind))).body[0].body
    return {
        field.target.id: inspect.cleandoc(after.value.value)
        for field, after in pairwise(body)
        if isinstance(field, ast.AnnAssign) and isinstance(after, ast.Expr)
    }


def table(head, rows):
    def line(cells):
        flat = (" ".join(prose(cell).split()).replace("|", r"\|") for cell in cells)
        return f"| {' | '.join(flat)} |"

    return "\n".join([line(head), "|---" * len(head) + "|", *map(line, rows)])


def prose(text):
    """Single backticks round code. Elsewhere, ``<vintage>`` must not pass for a tag."""
    parts = text.replace("``", "`").split("`")
    parts[::2] = [part.replace("<", "&lt;") for part in parts[::2]]
    return "`".join(parts)


def _function(name, function):
    """Without types, and from the source, so that no default shows as an address."""
    arguments = ast.parse(textwrap.dedent(inspect.getsource(function))).body[0].args
    for node in ast.walk(arguments):
        if isinstance(node, ast.arg):
            node.annotation = None
    call = f"{name}({ast.unparse(arguments).removeprefix('self').removeprefix(', ')})"
    yield f"```python\n{textwrap.fill(call, 80, subsequent_indent='    ')}\n```"
    yield from docstring(inspect.getdoc(function))


def _usage(command, parameter):
    kinds = typing.get_type_hints(inspect.unwrap(command.callback))
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return value
    value = " / ".join(_choices(kinds[parameter.name])) or value
    return parameter.opts[0] if parameter.is_flag else f"{parameter.opts[0]} {value}"


def _help(parameter):
    text = re.sub(r"\s*\[default: (.*)\]", r" Default: \1.", parameter.help or "")
    return f"{text} Default: `{parameter.default}`." if parameter.default else text


def _section_of(field):
    kinds = (field.annotation, *typing.get_args(field.annotation))
    is_class = (kind for kind in kinds if isinstance(kind, type) and not typing.get_args(kind))
    return next((kind for kind in is_class if issubclass(kind, BaseModel)), None)


def _keys(section, leave_out=()):
    meanings, rows = attribute_docs(section), []
    for key, field in section.model_fields.items():
        if key in leave_out or field.exclude:
            continue
        meaning, default = meanings[key], field.get_default()
        choices = list(dict.fromkeys(_choices(field.annotation)))
        if any(f'"{choice}"' not in meaning for choice in choices):
            meaning += f" Choose from {', '.join(f'`{choice}`' for choice in choices)}."
        has_default = default is not None and not isinstance(default, BaseModel)
        shown = (
            "Required" if field.is_required() else f"`{json.dumps(default)}`" if has_default else ""
        )
        rows.append((f"`{key}`", meaning, shown))
    return table(("Key", "Meaning", "Default"), rows)


def _choices(kind):
    """The words that a key may be, or be a list of."""
    origin, inner = typing.get_origin(kind), typing.get_args(kind)
    if origin is typing.Literal:
        yield from inner
    elif origin in (typing.Union, types.UnionType, typing.Annotated, tuple):
        for each in inner:
            yield from _choices(each)


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, "utf-8", newline="\n")
