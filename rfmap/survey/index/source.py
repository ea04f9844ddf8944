"""Open the records of a vintage, whatever kind of file they are in."""

from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from rfmap.errors import InputError
from rfmap.survey.formats.kinds import file_format, is_clutter
from rfmap.survey.paths import expanded
from rfmap.survey.records import Source
from rfmap.survey.settings import Survey, Vintage

if TYPE_CHECKING:
    from rfmap.survey.formats.continuous.archive import KeptContents
    from rfmap.survey.index.nodes.source import ClockFinder

_SAMPLED_FILES = 64


def open_source(
    survey: Survey,
    vintage: Vintage,
    crs: str | None = None,
    *,
    kept: "KeptContents | None" = None,
    find_clocks: "ClockFinder | None" = None,
) -> Source:
    """Index the records of ``vintage``, in the map CRS ``crs`` (by default, its own).

    Timed files that are in ``kept`` are not listed again, and the others are added to it. Without
    ``find_clocks``, the times of shots in continuous records are taken on trust.
    """
    by_component = record_files(vintage)
    paths = [path for paths in by_component.values() for path in paths]
    files = (*paths, *_geometry_files(vintage))
    if not are_timed(paths):
        from rfmap.survey.index.shot_records import open_shot_records

        formats = {path: file_format(path) for path in paths}
        if timed := next((path for path in paths if formats[path].is_timed), None):
            problem = f"this is {formats[timed].value}, and most files of its vintage are not."
            raise InputError.at(timed, problem, "Narrow the vintage to records of one kind.")
        sps = expanded(vintage.sps or ())
        return open_shot_records(survey, vintage, by_component, formats, sps, files, crs)
    from rfmap.survey.formats.continuous.archive import list_files

    skipped: dict[str, int] = {}
    contents = list_files(by_component, {} if kept is None else kept, skipped)
    has_shots = vintage.shots or vintage.sps or any(one.shots for one in contents.values())
    if has_shots and not vintage.events:
        from rfmap.survey.index.nodes.source import as_stated, open_node_records

        clocks = find_clocks or as_stated
        return open_node_records(survey, vintage, contents, skipped, files, crs, clocks)
    from rfmap.survey.index.earthquakes.source import open_earthquakes

    return open_earthquakes(survey, vintage, contents, skipped, files, crs)


def are_timed(paths: Sequence[Path]) -> bool:
    """Whether half of the records or more are miniSEED, SAC, K-NET or SEG-D, by a few of them."""
    votes = []
    for path in paths[:: len(paths) // _SAMPLED_FILES + 1]:
        with suppress(InputError):
            if not is_clutter(path) and path.stat().st_size:
                votes.append(file_format(path).is_timed)
    return any(votes) and 2 * sum(votes) >= len(votes)


def input_files(survey: Survey, vintage: Vintage) -> tuple[Path, ...]:
    """Every file that the vintage's records or lags, and their geometry, depend on."""
    records = [path for paths in record_files(vintage).values() for path in paths]
    return (*records, *_geometry_files(vintage))


def _geometry_files(vintage: Vintage) -> tuple[Path, ...]:
    tables = [vintage.table, vintage.stations, vintage.shots, vintage.events, vintage.first_breaks]
    named = expanded([*filter(None, tables), *(vintage.sps or ())])
    shapes = [path for path in named if path.suffix.lower() == ".shp"]
    parts = [path.with_suffix(suffix) for path in shapes for suffix in (".dbf", ".prj")]
    return (*named, *filter(Path.exists, parts))


def record_files(vintage: Vintage) -> dict[str, list[Path]]:
    """The files of each component. Files that hold any component come under ""."""
    if not isinstance(vintage.files, dict):
        return {"": expanded(vintage.files)} if vintage.files else {}
    found = {str(name): expanded(patterns) for name, patterns in vintage.files.items()}
    owner: dict[Path, str] = {}
    for name, paths in found.items():
        for path in paths:
            if owner.setdefault(path.resolve(), name) != name:
                raise InputError.at(
                    path,
                    f"the file is given both as {owner[path.resolve()]} and as {name}.",
                    f'Narrow the files of vintage "{vintage.name}".',
                )
    return found
