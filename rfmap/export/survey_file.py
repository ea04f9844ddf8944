"""Write the commented survey file of `rfmap init`."""

import json
import os
import textwrap
from collections.abc import Sequence
from pathlib import Path

from rfmap.export.publishing.publish import replacing
from rfmap.survey.draft.drafting import Draft, VintageDraft
from rfmap.survey.editing import relative_path
from rfmap.survey.paths import matching_files
from rfmap.version import FORMAT_VERSION

_WIDTH = 96
_FEWEST_FOR_A_GLOB = 4
_NO_CRS = (
    "the files do not state a CRS. Give that of their coordinates as an EPSG code, or "
    '"local" for an unreferenced grid in metres.'
)
_NO_LAYER = """\
# What is known of the weathered layer. Without it, the layer comes from the first breaks.
# [near_surface]
# table = "refraction_model.csv"  # station, thickness_m, vp_mps, refractor_vp_mps"""
_OPTIONS = """\
# The defaults come from the records' own band and sampling.
# [rf]
# lag_range_ms = [15, 80]

# Converted-wave statics need reflections in the records.
# [statics]
# methods = ["rf", "crs", "crg"]"""
_EARTHQUAKE_OPTIONS = """\
# The defaults come from the records' own band and sampling.
# [rf]
# lag_range_ms = [200, 3000]

# Without shots, nothing measures the layer's Vp. With it and Vp/Vs, lags give thickness.
# [near_surface]
# vp_mps = 2000
# vp_vs = 2.5"""


def write_survey_file(draft: Draft, path: Path) -> None:
    """Write ``draft`` as TOML. Each thing that it lacks is a comment that starts "MISSING"."""
    folder = path.absolute().parent
    shared = _shared_headers(draft.vintages)
    layer = draft.near_surface and f"[near_surface]\ntable = {_value(draft.near_surface, folder)}"
    headers = [f"{key} = {byte}" for key, byte in shared.items()]
    has_shots = not all(vintage.earthquakes for vintage in draft.vintages)
    sections = [
        "# Paths are relative to this file. Try it with 'rfmap check', then 'rfmap run'.",
        f"format_version = {FORMAT_VERSION}\nname = {_value(draft.name, folder)}\n{_crs(draft)}",
        "\n".join(["[headers]  # first bytes, guessed from the trace headers", *headers])
        * bool(headers),
        layer or _NO_LAYER * has_shots,
        _OPTIONS if has_shots else _EARTHQUAKE_OPTIONS,
        *(_vintage(one, not shared, one is draft.vintages[0], folder) for one in draft.vintages),
    ]
    with replacing(path) as temporary:
        text = "\n\n".join(filter(None, sections)) + "\n"
        temporary.write_text(text, encoding="utf-8", errors="replace")


def missing(draft: Draft) -> list[str]:
    """What stops the survey from running."""
    lacks = [vintage.missing for vintage in draft.vintages if vintage.missing]
    return lacks if draft.crs else [_NO_CRS, *lacks]


def _crs(draft: Draft) -> str:
    if draft.crs is None:
        return f'{_comment(f"MISSING: {_NO_CRS}")}\n# crs = "EPSG:..."'
    note = f"  {_comment(draft.crs_source)}" if draft.crs_source else ""
    return f"crs = {_value(draft.crs, Path())}{note}"


def _shared_headers(vintages: Sequence[VintageDraft]) -> dict[str, int]:
    found = [vintage.headers for vintage in vintages if "files" in vintage.keys]
    return found[0] if found and all(headers == found[0] for headers in found) else {}


def _vintage(draft: VintageDraft, own_headers: bool, is_first: bool, folder: Path) -> str:
    keys = draft.keys | ({"headers": draft.headers} if own_headers and draft.headers else {})
    lines = ["[[vintage]]" + "  # the first is the baseline" * is_first]
    lines += [f"{key} = {_value(value, folder)}" for key, value in keys.items()]
    if "files" in keys and "inline_azimuth_deg" not in keys and not draft.earthquakes:
        lines.append("# inline_azimuth_deg = ...  # nominal, clockwise from grid north, if known")
    # The file may be moved or passed on, so its comments do not name folders.
    lacks = draft.missing
    for path in _paths(keys):
        lacks = lacks.replace(str(path), path.name)
    return "\n".join([*lines, _comment(f"MISSING: {lacks}" if lacks else f"Found {draft.found}.")])


def _paths(value: object) -> list[Path]:
    if isinstance(value, dict | list):
        items = value.values() if isinstance(value, dict) else value
        return [path for item in items for path in _paths(item)]
    return [value] if isinstance(value, Path) else []


def _comment(text: str) -> str:
    rows = ("".join(filter(str.isprintable, row)) for row in text.splitlines())
    return "\n".join(f"# {line}" for row in rows for line in textwrap.wrap(row, _WIDTH))


def _value(value: object, folder: Path) -> str:
    match value:
        case dict():
            items = (f"{key} = {_value(_single(item), folder)}" for key, item in value.items())
            return f"{{ {', '.join(items)} }}"
        case list():
            texts = [_value(path, folder) for path in _as_globs(value)]
            if sum(map(len, texts)) < _WIDTH - 20:
                return f"[{', '.join(texts)}]"
            return "[\n" + "".join(f"    {text},\n" for text in texts) + "]"
        case Path():
            return _value(relative_path(value, folder), folder)
    return json.dumps(value, ensure_ascii=False)  # a JSON string or number is a TOML one too


def _single(item: object) -> object:
    return item[0] if isinstance(item, list) and len(item) == 1 else item


def _as_globs(paths: list[Path]) -> list[Path]:
    """Shorten a long list, where a glob names exactly the same files."""
    if len(paths) < _FEWEST_FOR_A_GLOB:
        return paths
    suffixes = sorted({path.suffix for path in paths})
    by_folder = list(dict.fromkeys(path.with_name(f"*{path.suffix}") for path in paths))
    folders = list(dict.fromkeys(path.parent / "*" for path in paths))
    root = Path(os.path.commonpath([folder.absolute().parent for folder in folders]))
    choices = [by_folder, folders]
    if len(folders) > _FEWEST_FOR_A_GLOB:
        choices += [[root / f"**/*{suffix}" for suffix in suffixes], [root / "*/**/*"]]
    wanted = {path.absolute() for path in paths}
    # The narrowest that is short: a wide glob would take in whatever is put there later.
    for globs in sorted(choices, key=lambda globs: max(len(globs), _FEWEST_FOR_A_GLOB)):
        if len(paths) >= _FEWEST_FOR_A_GLOB * len(globs) and wanted == {
            found.absolute() for glob in globs for found in matching_files(glob)
        }:
            return globs
    return paths
