"""Draw a station or a section from the GeoPackage of a finished run."""

import difflib
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Ints
from rfmap.errors import InputError
from rfmap.export.figures.lines import along, central_station, line_through
from rfmap.export.figures.section import SectionPicture
from rfmap.export.figures.station import StationPicture
from rfmap.export.geopackage.reader import find_geopackage, has_traces, read_traces, read_vintages
from rfmap.export.names import file_name
from rfmap.export.publishing.publish import replacing
from rfmap.stations import positions
from rfmap.survey.names import match_names, some

_FORMATS = (".png", ".pdf", ".svg")


def write_plot(
    results: Path,
    *,
    station: str | None = None,
    line: str | None = None,
    vintage: str | None = None,
    out: Path | None = None,
) -> Path:
    """Write the picture of ``station``, or else the section along ``line``; return its file."""
    if station is not None and line is not None:
        raise InputError("--station and --line are both given.\nGive one of them.")
    if out is not None and out.suffix.lower() not in _FORMATS:
        raise InputError.at(out, "this is no picture's name.", "End it in .png, .pdf or .svg.")
    path = find_geopackage(results)
    vintage = _first_with_traces(path) if vintage is None else vintage
    stations, traces = read_traces(path, vintage)
    if len(stations) == 1 and line is None and station is None:
        station = stations["station"].iloc[0]
    picture: StationPicture | SectionPicture
    if station is not None:
        row = _station(path, stations, station, vintage)
        picture = StationPicture.of(vintage, stations, traces, row)
        stem = f"station_{stations['station'].iloc[row]}_{vintage}"
    else:
        picture = SectionPicture.of(vintage, stations, traces, _line(path, stations, line, vintage))
        if np.isnan(picture.radial).all():
            problem = f"no station from {picture.names[0]} to {picture.names[-1]} has a record."
            raise InputError.at(path, problem, "See 'Data quality' in report.html for the reasons.")
        stem = f"section_{picture.names[0]}_{picture.names[-1]}_{vintage}"
    out = out or path.parent / "plots" / f"{file_name(stem)}.png"
    with replacing(out) as partial:
        partial.write_bytes(picture.draw(out.suffix.lower()[1:]))
    return out


def _first_with_traces(path: Path) -> str:
    for vintage in read_vintages(path):
        if has_traces(path, vintage):
            return vintage
    problem = "no vintage has receiver functions, so there is nothing to draw."
    mend = "Run three-component records: a table of lags or verticals alone give none."
    raise InputError.at(path, problem, mend)


def _station(path: Path, stations: GeoDataFrame, name: str, vintage: str) -> int:
    row = int(match_names([name], stations["station"], file=path)[0])
    if row < 0:
        raise _unknown(path, f"vintage '{vintage}' has no station '{name}'.", name, stations)
    if not stations["n_records"].iloc[row] > 0:
        problem = f"station '{name}' has no records to draw ({stations['reason'].iloc[row]})."
        raise InputError.at(path, problem, "Choose another station or vintage.")
    return row


def _line(path: Path, stations: GeoDataFrame, name: str | None, vintage: str) -> Ints:
    if name is None:
        return line_through(stations, central_station(stations) or 0)
    if (row := int(match_names([name], stations["station"], file=path)[0])) >= 0:
        return line_through(stations, row)
    rows = np.flatnonzero(stations["station"].str.startswith(name))
    if not len(rows):
        problem = f"no station of vintage '{vintage}' has a name that begins with '{name}'."
        raise _unknown(path, problem, name, stations)
    return along(positions(stations), rows)


def _unknown(path: Path, problem: str, name: str, stations: GeoDataFrame) -> InputError:
    names = stations["station"].tolist()
    near = difflib.get_close_matches(name, names)
    mend = f"The nearest names are {some(near)}." if near else f"Its stations are {some(names)}."
    return InputError.at(path, problem, mend)
