"""Read a survey file, and say exactly what is wrong with one that cannot be used."""

import re
import tomllib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from rfmap.errors import InputError
from rfmap.survey.crs import parse_crs
from rfmap.survey.key_errors import explain, unknown_key
from rfmap.survey.settings import Survey
from rfmap.survey.text import read_text, warn_of_code_page
from rfmap.version import FORMAT_VERSION

_COMMENT_OR_STRING = re.compile(r"""#.*|'[^'\n]*'|"(?:[^"\\\n]|\\.)*\"""")
_MEANT_ESCAPE = re.compile(r'\\[\\"]|\\u[0-9a-fA-F]{4}|\\U[0-9a-fA-F]{8}')


def load_survey(path: Path | str) -> Survey:
    """The settings in a survey file, with its paths made absolute."""
    path = Path(path)
    try:
        keys = read_toml(path)
    except InputError:
        if ".toml" in path.name.lower() or not path.is_file():
            raise
        mend = f"Give a .toml file. 'rfmap init {path.name}' writes one for records or lags."
        raise InputError.at(path, "this is not a survey file.", mend) from None
    version = keys.get("format_version")
    if isinstance(version, int) and version > FORMAT_VERSION:
        raise InputError.at(
            path,
            f"the file is in format {version}, and this rfmap reads up to {FORMAT_VERSION}.",
            "Upgrade rfmap.",
        )
    if "path" in keys:
        raise InputError.at(path, *unknown_key(Survey, ("path",)))
    whole = path.absolute()
    try:
        survey = Survey.model_validate(keys | {"path": whole}, context={"folder": whole.parent})
    except ValidationError as error:
        raise explain(error, Survey, keys, path) from None
    check_settings(survey, path)
    return survey


def check_settings(survey: Survey, path: Path) -> None:
    """Refuse a CRS or names of vintages that cannot be used. Errors name ``path``."""
    _check_crs(survey, path)
    _check_vintage_names(survey, path)


def read_toml(path: Path) -> dict[str, Any]:
    """Parse TOML as Notepad saves it: in any encoding, and with backslashes in its paths."""
    text = read_text(path)
    content = _COMMENT_OR_STRING.sub(_keep_backslashes, text.content)
    try:
        keys = tomllib.loads(content)
    except (ValueError, RecursionError) as error:
        raise _syntax_error(path, text.content, str(error)) from None
    if text.guessed:
        warn_of_code_page(path, _texts(keys))
    return keys


def _keep_backslashes(match: re.Match[str]) -> str:
    """In ``"data\\new.sgy"`` nobody means a line break."""
    token = match[0]
    if token.startswith('"') and "\\" in _MEANT_ESCAPE.sub("", token):
        return re.sub(r'\\(?!")', r"\\\\", token[:-1]) + '"'
    return token


def _syntax_error(path: Path, content: str, message: str) -> InputError:
    lines = content.rstrip().split("\n")
    found = re.search(r" \(at line (\d+), column \d+\)", message)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()[:200]
    if re.search("[“”‘’„]", line):
        mend = 'Replace the curly quotation marks with straight ones (").'
    elif "overwrite" in message or "twice" in message:
        mend = "Give each key once. Each vintage starts with [[vintage]], in double brackets."
    elif re.search(r"=\s*-?\d+,\d", line):
        mend = "Write numbers with a decimal point."
    else:
        mend = 'A survey file is TOML: key = value, with text in quotes ("...") and lists in [ ].'
    problem = message.replace(found[0], "") if found else message
    return InputError.at(path, f"{problem}: {line}", mend, place=f"line {number}")


def _texts(value: object) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)


def _check_crs(survey: Survey, path: Path) -> None:
    own = {f'vintage "{each.name}", key crs': each.crs for each in survey.vintage if each.crs}
    for place, crs in {"key crs": survey.crs, **own}.items():
        try:
            is_local = parse_crs(crs) is None
        except InputError as error:
            raise InputError(f"{path}, {place}: {error}") from None
        if is_local != (parse_crs(survey.crs) is None):
            problem = "nothing relates a local grid to a CRS."
            mend = 'Give both the survey and the vintage a CRS, or make both "local".'
            raise InputError.at(path, problem, mend, place=place)


def _check_vintage_names(survey: Survey, path: Path) -> None:
    """Names end up in those of layers and files, where case does not count."""
    if not survey.vintage:
        raise InputError.at(path, "there is no vintage.", "Add a [[vintage]] with name and files.")
    names = [vintage.name.casefold() for vintage in survey.vintage]
    for vintage, name in zip(survey.vintage, names, strict=True):
        if names.count(name) > 1 or (name.endswith("_sd") and name[:-3] in names):
            raise InputError.at(
                path,
                "its layers would have the same names as those of another vintage.",
                "Give each vintage a name of its own.",
                place=f'vintage "{vintage.name}"',
            )
