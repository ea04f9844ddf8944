"""What ``rfmap plot`` does: draw a station or a receiver line of a finished run."""

import difflib
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from rfmap.arrays import Ints
from rfmap.errors import InputError
from rfmap.export.figures.history import HistoryPicture
from rfmap.export.figures.lines import along, central_station, line_through
from rfmap.export.figures.section import SectionPicture
from rfmap.export.figures.station import StationPicture
from rfmap.export.geopackage import reader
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
    history: bool = False,
) -> Path:
    """Write the picture of ``station``, or else the section along ``line``; return its file.

    With ``history``, the station is followed through all the vintages.
    """
    if station is not None and line is not None:
        raise InputError("--station and --line are both given.\nGive one of them.")
    if history and (station is None or vintage is not None):
        raise InputError(
            "--history shows one station in all vintages.\nGive --station alone with it."
        )
    check_picture_name(out)
    path = reader.find_geopackage(results)
    picture: StationPicture | SectionPicture | HistoryPicture
    if history and station is not None:
        picture, stem = _history(path, station)
    else:
        picture, stem = _one_vintage(path, station, line, vintage or _first_with_traces(path))
    out = out or path.parent / "plots" / f"{file_name(stem)}.png"
    with replacing(out) as partial:
        partial.write_bytes(picture.draw(out.suffix.lower()[1:]))
    return out


def check_picture_name(out: Path | None) -> None:
    """Refuse a file whose ending is that of no picture."""
    if out is not None and out.suffix.lower() not in _FORMATS:
        raise InputError.at(out, "this is no picture's name.", "End it in .png, .pdf or .svg.")


def find_station(path: Path, stations: GeoDataFrame, name: str, vintage: str) -> int:
    """The row of the station that a user named."""
    row = int(match_names([name], stations["station"], file=path)[0])
    if row < 0:
        raise _unknown(path, f"vintage '{vintage}' has no station '{name}'.", name, stations)
    return row


def _history(path: Path, station: str) -> tuple[HistoryPicture, str]:
    names = reader.read_vintages(path)
    changes = {
        name: table for name in names[1:] if (table := reader.read_change(path, name)) is not None
    }
    if not changes:
        problem = "these results compare no vintages, so a station has no history."
        raise InputError.at(path, problem, "Leave out --history.")
    vintages = [reader.read_vintage(path, name) for name in names]
    baseline = vintages[0].stations
    station = baseline["station"].iloc[find_station(path, baseline, station, names[0])]
    shallow_m = reader.read_shallow_m(path, names[-1])
    picture = HistoryPicture.of(station, vintages, changes, reader.read_dates(path), shallow_m)
    return picture, f"history_{station}"


def _one_vintage(
    path: Path, station: str | None, line: str | None, vintage: str
) -> tuple[StationPicture | SectionPicture, str]:
    stations, traces = reader.read_traces(path, vintage)
    if len(stations) == 1 and line is None and station is None:
        station = stations["station"].iloc[0]
    if station is not None:
        row = _station(path, stations, station, vintage)
        picture = StationPicture.of(
            vintage, stations, traces, row, reader.read_profiles(path, vintage)[1]
        )
        return picture, f"station_{stations['station'].iloc[row]}_{vintage}"
    section = SectionPicture.of(vintage, stations, traces, _line(path, stations, line, vintage))
    if np.isnan(section.radial).all():
        problem = f"no station from {section.names[0]} to {section.names[-1]} has a record."
        raise InputError.at(path, problem, "See 'Data quality' in report.html for the reasons.")
    return section, f"section_{section.names[0]}_{section.names[-1]}_{vintage}"


def _first_with_traces(path: Path) -> str:
    if names := reader.vintages_with(path, "traces"):
        return names[0]
    problem = "no vintage has receiver functions, so there is nothing to draw."
    mend = "Run three-component records: a table of lags or verticals alone give none."
    raise InputError.at(path, problem, mend)


def _station(path: Path, stations: GeoDataFrame, name: str, vintage: str) -> int:
    row = find_station(path, stations, name, vintage)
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
