"""Open the records of a vintage, whatever kind of file they are in."""

from pathlib import Path

from rfmap.errors import InputError
from rfmap.survey.formats.kinds import Format, file_format
from rfmap.survey.paths import expanded
from rfmap.survey.records import Source
from rfmap.survey.settings import Survey, Vintage

_EARTHQUAKE_FORMATS = (Format.SAC, Format.MINISEED)


def open_source(survey: Survey, vintage: Vintage, crs: str | None = None) -> Source:
    """Index the records of ``vintage``, in the map CRS ``crs`` (by default, its own)."""
    by_component = record_files(vintage)
    formats = {path: file_format(path) for paths in by_component.values() for path in paths}
    passive = [path for path, kind in formats.items() if kind in _EARTHQUAKE_FORMATS]
    files = input_files(survey, vintage)
    if not passive:
        from rfmap.survey.index.shot_records import open_shot_records

        sps = expanded(vintage.sps or ())
        return open_shot_records(survey, vintage, by_component, formats, sps, files, crs)
    if other := next((path for path in formats if formats[path] not in _EARTHQUAKE_FORMATS), None):
        raise InputError.at(
            other,
            f"this is not SAC or miniSEED, as {passive[0].name} in the same vintage is.",
            "Narrow the files of the vintage to records of one kind.",
        )
    from rfmap.survey.index.earthquakes.source import open_earthquakes

    return open_earthquakes(survey, vintage, by_component, formats, files, crs)


def input_files(survey: Survey, vintage: Vintage) -> tuple[Path, ...]:
    """Every file that the vintage's records or lags, and their geometry, depend on."""
    records = [path for paths in record_files(vintage).values() for path in paths]
    tables = [vintage.table, vintage.stations, vintage.shots, vintage.events, vintage.first_breaks]
    named = expanded([*filter(None, tables), *(vintage.sps or ())])
    shapes = [path for path in named if path.suffix.lower() == ".shp"]
    parts = [path.with_suffix(suffix) for path in shapes for suffix in (".dbf", ".prj")]
    return (*records, *named, *filter(Path.exists, parts))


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
