"""Sort the files given to `rfmap init` into vintages and components, by name and by content."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from functools import partial
from itertools import combinations
from pathlib import Path
from typing import NamedTuple

import numpy as np

from rfmap.arrays import Complexes
from rfmap.errors import InputError
from rfmap.survey.draft.roles import has_lags, role
from rfmap.survey.draft.timed import timed_vintages
from rfmap.survey.formats.kinds import Format, file_format
from rfmap.survey.formats.segy.guesses import places, sample_headers
from rfmap.survey.formats.segy.layout import read_layout
from rfmap.survey.index.source import are_timed
from rfmap.survey.spacing import spacing

_MOST_WHOLE_VINTAGE_FILES = 24  # more files than this hold a shot or a station each
_MOST_YEARS = 6
_SAMPLED_TRACES, _LEAST_TRACES = 200_000, 100
_YEAR = re.compile(r"(?<!\d)(?:19[6-9]|20[0-6])\d(?!\d)")
_WORD = re.compile(r"[A-Za-z]+[12]?(?![0-9])")
_SPLIT_WORD = re.compile(r"(?i)(?<![a-z])(x|cross|in|i)[-_ ](?=line)")
_SEED_CODE = re.compile(r"[bhesdg][hpln]([zne12])")
_VINTAGE_WORD = re.compile(r"(?i)base|mon|repeat|before|after|pre|post|vintage|(?<!\d)\d{6}")
_MOST_COMPONENTS = 4
_COMPONENT_WORDS = {
    "vertical": ("z", "v", "ver", "vert", "vertical", "ud", "up", "vz", "zcomp", "compz"),
    "inline": ("h1", "x", "il", "inl", "iline", "inline", "hx", "vx", "xcomp", "compx"),
    "crossline": (
        *("h2", "y", "xl", "cl", "xln", "xline", "cross", "crossline"),
        *("hy", "vy", "ycomp", "compy"),
    ),
    "north": ("n", "ns", "north", "ncomp", "compn"),
    "east": ("e", "ew", "east", "ecomp", "compe"),
    "radial": ("r", "rad", "radial"),
    "transverse": ("t", "tra", "trans", "transv", "transverse", "tangential"),
}
_COMPONENT_OF = {word: name for name, words in _COMPONENT_WORDS.items() for word in words}


class _Part(NamedTuple):
    """Files that surely belong to one vintage, and the places that their headers hold."""

    files: list[Path]
    year: str
    shots: Complexes
    stations: Complexes
    codes: set[float]
    components: int = 0
    """How many it has, where each file holds one that its trace codes do not name."""

    @property
    def is_placed(self) -> bool:
        """Whether there are places enough to compare."""
        return min(len(self.shots), len(self.stations)) > 1


def split_vintages(paths: Sequence[Path], *, by_year: bool = False) -> dict[str, list[Path]]:
    """Files by vintage name. Tables, years in names, and shots fired again part vintages.

    Earthquakes and continuous records are parted by year only if ``by_year``.
    """
    roles = {path: role(path) for path in paths}
    records = [path for path in paths if roles[path] == "files"]
    if not records:  # a table of stations alone is one of lags that lacks a column
        roles = {path: "table" if key == "stations" else key for path, key in roles.items()}
    vintages: dict[str, list[Path]] = {}
    if are_timed(records):
        # The tables in a node's own folder are its logs.
        folders = {path.parent for path in records}
        for path in paths:
            if roles[path] == "table" and path.parent in folders and not has_lags(path):
                roles[path] = "files"
        vintages, records = timed_vintages(roles, partial(_year, in_name=True), by_year), []
    parts = _parts(records)
    if not _years_part_vintages(parts):
        parts = [part._replace(year="") for part in parts]
    groups = [
        (year, files)
        for year in dict.fromkeys(part.year for part in parts)
        for files in _split_repeats([part for part in parts if part.year == year])
    ]
    groups += [(_year(path, in_name=True), [path]) for path in paths if roles[path] == "table"]
    years = [year for year, _ in groups]
    if all(years):
        groups.sort(key=lambda group: group[0])
    geometry = [path for path in paths if roles[path] not in ("files", "table")]
    for number, (year, files) in enumerate(groups, len(vintages) + 1):
        stem = files[0].stem[:60] if len(files) == 1 else "baseline" if number == 1 else "monitor"
        name = year if year and years.count(year) == 1 else stem
        own = [path for path in geometry if _year(path, in_name=True) in (year, "") or not year]
        name = f"{name}_{number}" if name.casefold() in map(str.casefold, vintages) else name
        vintages[name] = files + (own if roles[files[0]] == "files" else [])
    return vintages


def by_component(paths: Sequence[Path]) -> dict[str, list[Path]]:
    """The files of each component, if their names differ only in a word such as Z, H1 or H2."""
    found = defaultdict(list)
    for path in paths:
        component, rest = _component_in(path.stem)
        if not component:
            component, rest = _component_in(path.parent.name)[0], path.stem
        if not component:
            return {}
        found[component].append((rest, path))
    rests = {tuple(sorted(rest for rest, _ in files)) for files in found.values()}
    if "vertical" not in found or len(found) not in (2, 3) or len(rests) > 1:
        return {}
    return {name: [path for _, path in found[name]] for name in _COMPONENT_WORDS if name in found}


def _component_in(stem: str) -> tuple[str, str]:
    """The component that a file's name holds, if any, and the rest of the name."""
    stem = _SPLIT_WORD.sub(r"\1", stem)
    for word in reversed(list(_WORD.finditer(stem))):
        text = word[0].lower()
        if code := _SEED_CODE.fullmatch(text):
            text = {"1": "h1", "2": "h2"}.get(code[1], code[1])
        if text in _COMPONENT_OF:
            return _COMPONENT_OF[text], stem[: word.start()] + stem[word.end() :]
    return "", stem


def _year(path: Path, *, in_name: bool) -> str:
    years = _YEAR.findall(f"{path.absolute().parent.name} {path.stem if in_name else ''}")
    return years[-1] if years else ""


def _parts(paths: Sequence[Path]) -> list[_Part]:
    """Whole spreads with their other components; or series of files of one shot or station each."""
    sets = defaultdict(list)
    for path in paths:
        sets[path.parent, _component_in(path.stem)[1]].append(path)
    alike = [each for files in sets.values() for each in _component_sets(files)]
    few = len(alike) <= _MOST_WHOLE_VINTAGE_FILES
    read = [_part(files, _SAMPLED_TRACES // len(alike) + _LEAST_TRACES) for files in alike]
    whole = [part for part in read if few and part.is_placed]
    small = [part for part in read if not (few and part.is_placed)]
    # The name of a small file may hold the number of a shot or a line that looks like a year.
    named = Counter(year for part in small for year in set(_YEAR.findall(part.files[0].stem)))
    years = [
        year for year, count in named.items() if count > max(3, len(small) / (2 * _MOST_YEARS))
    ]
    years = years if len(years) <= _MOST_YEARS else []
    series = defaultdict(list)
    for part in small:
        path = part.files[0]
        year = next((y for y in _YEAR.findall(path.stem) if y in years), _year(path, in_name=False))
        series[path.parent, re.sub(r"\d", "", _component_in(path.stem)[1]), year].append(part)
    return whole + [_united(parts, year) for (_, _, year), parts in series.items()]


def _component_sets(files: list[Path]) -> list[list[Path]]:
    return [files] if by_component(files) else [[path] for path in files]


def _part(files: list[Path], traces: int) -> _Part:
    nowhere = np.empty(0, complex)
    part = _Part(files, _year(files[0], in_name=True), nowhere, nowhere, set())
    try:
        if file_format(files[0]) is not Format.SEGY:
            return part
        headers = sample_headers([read_layout(files[0])], traces, (29, 71, 73, 77, 81, 85))
    except InputError:
        return part
    shots, stations = np.unique(places(headers, 73)), np.unique(places(headers, 81))
    alone = set(headers[29]) <= {0, 1} and headers.duplicated([73, 77, 81, 85]).mean() < 0.1
    return _Part(files, part.year, shots, stations, set(headers[29]), len(files) * bool(alone))


def _united(parts: Sequence[_Part], year: str) -> _Part:
    return _Part(
        [path for part in parts for path in part.files],
        year,
        np.unique(np.concatenate([part.shots for part in parts])),
        np.unique(np.concatenate([part.stations for part in parts])),
        {code for part in parts for code in part.codes},
        min(part.components for part in parts),
    )


def _years_part_vintages(parts: Sequence[_Part]) -> bool:
    """Not if each lies on other ground: then they are the numbers of lines."""
    pairs = [(one, other) for one, other in combinations(parts, 2) if one.year != other.year]
    return not pairs or any(
        not (one.is_placed and other.is_placed) or _overlap(one.stations, other.stations, 2)
        for one, other in pairs
    )


def _split_repeats(parts: Sequence[_Part]) -> list[list[Path]]:
    """Put each part in the first group that does not hold its shots and stations already."""
    groups: list[list[_Part]] = []
    for part in parts:
        for group in groups:
            if not any(_repeats(part, other) for other in group[:30]):
                group.append(part)
                break
        else:
            groups.append([part])
    return [[path for part in group for path in part.files] for group in _as_components(groups)]


def _as_components(groups: list[list[_Part]]) -> list[list[_Part]]:
    """Join what may be the components of one vintage: opening it then asks which is which.

    Taken for vintages, they would give a map of the "change" from one component to another.
    """
    sizes = [min(part.components for part in group) for group in groups]
    names = [f"{group[0].files[0].parent.name}/{group[0].files[0].stem}" for group in groups]
    if not all(sizes):
        return groups
    words = [tuple(_VINTAGE_WORD.findall(name)) for name in names]
    joined: dict[object, list[_Part]] = defaultdict(list)
    for group, name, own in zip(groups, names, words, strict=True):
        few = sum(size for size, other in zip(sizes, words, strict=True) if other == own)
        joined[own, "" if few <= _MOST_COMPONENTS else re.sub(r"\d+$", "", name)] += group
    return list(joined.values())


def _repeats(one: _Part, other: _Part) -> bool:
    if not (one.is_placed and other.is_placed and one.codes & other.codes):
        return False
    return _overlap(one.shots, other.shots) and _overlap(one.stations, other.stations)


def _overlap(one: Complexes, other: Complexes, spacings: float = 0.25) -> bool:
    """Whether most of the smaller set of places lie near one of the larger."""
    few, many = sorted((one, other), key=len)
    distance = np.abs(few[:: len(few) // 200 + 1, None] - many).min(axis=1)
    # Where positions jitter they lie close together, and their spacing says little.
    near = max(spacings * spacing(many.real, many.imag), 0.005 * np.abs(many - many[0]).max())
    return bool(np.median(distance) < near)
