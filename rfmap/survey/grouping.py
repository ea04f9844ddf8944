"""Sort the files given to `rfmap init` into vintages and components, by name and by content."""

import re
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rfmap.arrays import Complexes
from rfmap.errors import InputError
from rfmap.survey.formats import Format, file_format
from rfmap.survey.segy.guesses import places, sample_headers
from rfmap.survey.segy.layout import read_layout
from rfmap.survey.stations import spacing

_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".gpkg", ".shp")
_MOST_WHOLE_VINTAGE_FILES = 24  # more files than this hold a shot or a station each
_YEAR = re.compile(r"(?<!\d)(?:19[6-9]|20[0-6])\d(?!\d)")
_WORD = re.compile(r"[A-Za-z]+[12]?(?![0-9])")
_COMPONENT_WORDS = {
    "vertical": ("z", "v", "vert", "vertical"),
    "inline": ("h1", "x", "il", "inline"),
    "crossline": ("h2", "y", "xl", "crossline"),
    "north": ("n", "north"),
    "east": ("e", "east"),
    "radial": ("r", "radial"),
    "transverse": ("t", "transverse"),
}
_COMPONENT_OF = {word: name for name, words in _COMPONENT_WORDS.items() for word in words}


class _Spread(NamedTuple):
    """What a file of several shots and several stations holds."""

    shots: Complexes
    stations: Complexes
    codes: set[float]


def role(path: Path) -> str:
    """The key of a vintage that a file belongs under."""
    suffix = path.suffix.lower()
    if re.fullmatch(r"\.([rsx]\d\d|[rsx]ps)", suffix):
        return "sps"
    if suffix in (".xml", ".qml", ".quakeml"):
        with path.open("rb") as file:
            return "stations" if b"FDSNStationXML" in file.read(4000) else "events"
    return "table" if suffix in _TABLE_SUFFIXES else "files"


def split_vintages(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """Files by vintage name. Tables, years in names, and shots fired again part vintages."""
    records = [path for path in paths if role(path) == "files"]
    spreads = {path: _spread(path) for path in records[: _MOST_WHOLE_VINTAGE_FILES + 1]}
    if len(records) > _MOST_WHOLE_VINTAGE_FILES:
        spreads = {}
    by_year = defaultdict(list)
    for path in records:
        # The name of a file of one shot or one station may be a number that looks like a year.
        by_year[_year(path, in_name=spreads.get(path) is not None)].append(path)
    groups = [
        (year, files)
        for year, alike in by_year.items()
        for files in ([alike] if by_component(alike) else _split_repeats(alike, spreads))
    ]
    groups += [(_year(path, in_name=True), [path]) for path in paths if role(path) == "table"]
    years = [year for year, _ in groups]
    if all(years):
        groups.sort(key=lambda group: group[0])
    geometry = [path for path in paths if role(path) not in ("files", "table")]
    vintages: dict[str, list[Path]] = {}
    for number, (year, files) in enumerate(groups, 1):
        stem = files[0].stem[:60] if len(files) == 1 else "baseline" if number == 1 else "monitor"
        name = year if year and years.count(year) == 1 else stem
        own = [path for path in geometry if _year(path, in_name=True) in (year, "") or not year]
        name = f"{name}_{number}" if name.casefold() in map(str.casefold, vintages) else name
        vintages[name] = files + (own if role(files[0]) == "files" else [])
    return vintages


def by_component(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """The files of each component, if their names differ only in a word such as Z, H1 or H2."""
    found = defaultdict(list)
    for path in paths:
        words = [word for word in _WORD.finditer(path.stem) if word[0].lower() in _COMPONENT_OF]
        if not words:
            return {}
        rest = path.stem[: words[-1].start()] + path.stem[words[-1].end() :]
        found[_COMPONENT_OF[words[-1][0].lower()]].append((rest, path))
    rests = {tuple(sorted(rest for rest, _ in files)) for files in found.values()}
    if "vertical" not in found or len(found) not in (2, 3) or len(rests) > 1:
        return {}
    return {name: [path for _, path in found[name]] for name in _COMPONENT_WORDS if name in found}


def _year(path: Path, *, in_name: bool) -> str:
    years = _YEAR.findall(f"{path.absolute().parent.name} {path.stem if in_name else ''}")
    return years[-1] if years else ""


def _spread(path: Path) -> _Spread | None:
    """The shot and station positions of a file that has several of both."""
    try:
        if file_format(path) is not Format.SEGY:
            return None
        headers = sample_headers([read_layout(path)])
    except InputError:
        return None
    shots, stations = np.unique(places(headers, 73)), np.unique(places(headers, 81))
    return (
        _Spread(shots, stations, set(headers[29])) if min(len(shots), len(stations)) > 1 else None
    )


def _split_repeats(paths: Sequence[Path], spreads: dict[Path, _Spread | None]) -> list[list[Path]]:
    """Put each file in the first group that does not hold its shots and stations already."""
    groups: list[list[Path]] = []
    for path in paths:
        for group in groups:
            if not any(_repeats(spreads.get(path), spreads.get(other)) for other in group[:30]):
                group.append(path)
                break
        else:
            groups.append([path])
    return groups


def _repeats(one: _Spread | None, other: _Spread | None) -> bool:
    if one is None or other is None or not one.codes & other.codes:
        return False
    return _overlap(one.shots, other.shots) and _overlap(one.stations, other.stations)


def _overlap(one: Complexes, other: Complexes) -> bool:
    """Whether most of the smaller set of places are in the larger too."""
    few, many = sorted((one, other), key=len)
    distance = np.abs(few[:: len(few) // 200 + 1, None] - many).min(axis=1)
    # Where positions jitter they lie close together, and their spacing says little.
    near = max(0.25 * spacing(many.real, many.imag), 0.005 * np.abs(many - many[0]).max())
    return bool(np.median(distance) < near)
