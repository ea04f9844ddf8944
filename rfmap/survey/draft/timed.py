"""Sort miniSEED, SAC, K-NET and SEG-D files into vintages.

Their names hold dates, which part nothing: nodes run over New Year, and the earthquakes of many
years make one stack.
"""

import logging
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.formats.continuous.archive import list_files
from rfmap.survey.formats.continuous.contents import utc
from rfmap.survey.formats.kinds import file_format
from rfmap.survey.names import some

_LOG = logging.getLogger(__name__)


def timed_vintages(
    roles: Mapping[Path, str], year_of: Callable[[Path], str], by_year: bool
) -> dict[str, list[Path]]:
    """One vintage; or one for each table of shots; or, if asked, one for each year of records."""
    records = _only_timed([path for path, role in roles.items() if role == "files"])
    tables = {path: role for path, role in roles.items() if role not in ("files", "table")}
    shots = [path for path, role in tables.items() if role == "shots"]
    if len(shots) > 1:
        names = [year_of(path) for path in shots]
        if not all(names) or len(set(names)) < len(names):
            names = [path.stem for path in shots]
        if len(set(names)) < len(names):
            names = [path.absolute().parent.name for path in shots]
        groups = [
            records,
            *([p for p in tables if tables[p] == key] for key in set(tables.values())),
        ]
        return {
            name: [path for group in groups for path in _nearest(group, table, year_of)]
            for name, table in sorted(zip(names, shots, strict=True))
        }
    if by_year:
        years = defaultdict(list)
        for path, contents in list_files({"": records}, {}, {}).items():
            if len(contents.segments):
                years[str(utc(contents.segments["start"].min()).year)].append(path)
        return {year: [*years[year], *tables] for year in sorted(years)}
    named = {year_of(path) for path in records}
    return {named.pop() if len(named) == 1 and all(named) else "all": [*records, *tables]}


def _only_timed(paths: Sequence[Path]) -> list[Path]:
    """A folder of records also holds logs and notes."""
    timed = dict.fromkeys(paths, False)
    for path in paths:
        with suppress(InputError):
            timed[path] = file_format(path).is_timed
    if others := sorted({path.name for path in paths if not timed[path]}):
        _LOG.warning(f"These are not records of the same kind, and are left out: {some(others)}.")
    return [path for path in paths if timed[path]]


def _nearest(paths: list[Path], table: Path, year_of: Callable[[Path], str]) -> list[Path]:
    """Those of ``paths`` that go with a table of shots, by their folder and then by their year."""
    if table in paths:
        return [table]
    own = set(table.absolute().parents)
    depth = [len(own.intersection(path.absolute().parents)) for path in paths]
    deepest = max(depth)
    paths = [path for path, shared in zip(paths, depth, strict=True) if shared == deepest]
    return [path for path in paths if year_of(path) == year_of(table)] or paths
