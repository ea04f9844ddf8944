"""What ``rfmap section`` does: a finished run's Vs along a line, as a picture and in numbers."""

import math
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
from geopandas import GeoDataFrame

from rfmap.api._line import read_line
from rfmap.api.plot_results import check_picture_name
from rfmap.arrays import Floats
from rfmap.errors import InputError
from rfmap.export.figures.lines import middle_line
from rfmap.export.figures.wording import number
from rfmap.export.geopackage import reader
from rfmap.export.names import file_name
from rfmap.export.publishing.publish import replacing
from rfmap.export.sections.change import ChangeSection
from rfmap.export.sections.pictures import ChangePicture, VsPicture
from rfmap.export.sections.slicing import Transect, VsSection, depths_to
from rfmap.export.tables import write_csv
from rfmap.profiles.products import StationProfiles
from rfmap.stations import positions

_NO_PROFILES = "Run three-component records, and leave layers under [profiles] above 0."
_FIRST_HEADING = b"distance_m,x,y,station,"


@dataclass(frozen=True)
class SectionRequest:
    """The options of ``rfmap section``, which docs/report.md explains."""

    line: str | None = None
    crs: str | None = None
    vintage: str | None = None
    baseline: str | None = None
    reach_m: float | None = None
    depth_m: float | None = None
    by_elevation: bool = False

    def __post_init__(self) -> None:
        for option, metres in (("--reach-m", self.reach_m), ("--depth-m", self.depth_m)):
            if metres is not None and not 0 < metres < math.inf:
                raise InputError(f"{option} is {metres:g}.\nGive a number of metres above 0.")


def write_section(
    results: Path, request: SectionRequest, out: Path | None = None
) -> tuple[Path, Path]:
    """Write the picture and the CSV table, and return their files."""
    check_picture_name(out)
    path = reader.find_geopackage(results)
    vintage = request.vintage or _default_vintage(path, is_monitor=request.baseline is not None)
    stations, profiles = _read(path, vintage)
    if request.line is not None:
        line = read_line(request.line, request.crs, stations, path, vintage)
    elif len(line := middle_line(stations)) < 2:
        problem = "all the stations are at one place, so there is no line through them."
        raise InputError.at(path, problem, "'rfmap plot' draws a station's profile.")
    section = _cut(path, line, stations, profiles, request)
    picture: VsPicture | ChangePicture
    if request.baseline is None:
        picture = VsPicture.of(vintage, section, stations)
        table, stem = section.table(), f"vs_section_{vintage}"
    else:
        picture = _change_picture(path, section, request.baseline, vintage)
        table, stem = picture.change.table(), f"change_section_{vintage}_{request.baseline}"
    out = out or path.parent / "plots" / f"{file_name(stem)}.png"
    data = out.with_suffix(".csv")
    _spare_other_tables(data)
    with replacing(out) as partial_picture, replacing(data) as partial_data:
        partial_picture.write_bytes(picture.draw(out.suffix.lower()[1:]))
        write_csv(table, partial_data)
    return out, data


def _default_vintage(path: Path, *, is_monitor: bool) -> str:
    if not (fitted := reader.vintages_with(path, "fits")):
        raise InputError.at(path, "no vintage has Vs profiles to make a section of.", _NO_PROFILES)
    return fitted[-1 if is_monitor else 0]


def _read(path: Path, vintage: str) -> tuple[GeoDataFrame, StationProfiles]:
    stations, profiles = reader.read_profiles(path, vintage)
    if profiles is None:
        raise InputError.at(path, f"vintage '{vintage}' has no Vs profiles.", _NO_PROFILES)
    return stations, profiles


def _cut(
    path: Path,
    line: Floats,
    stations: GeoDataFrame,
    profiles: StationProfiles,
    request: SectionRequest,
) -> VsSection:
    transect = Transect.of(line, stations, request.reach_m)
    if (transect.row < 0).all():
        (west, south), (east, north) = np.quantile(positions(stations), [0, 1], axis=0)
        raise InputError(
            f"No station is within {number(transect.reach)} m of the line: the nearest is "
            f"{number(transect.away.min())} m away. The stations lie at x {west:.0f} to "
            f"{east:.0f}, y {south:.0f} to {north:.0f}.\nIf the line is in other coordinates, name "
            "them with --crs (EPSG:4326 for longitude,latitude). Or raise --reach-m."
        )
    depth = None if request.depth_m is None else depths_to(request.depth_m)
    section = VsSection.of(transect, stations, profiles, depth)
    _check(path, section := replace(section, by_elevation=request.by_elevation))
    return section


def _check(path: Path, section: VsSection) -> None:
    is_shown = np.isfinite(section.vs).any(axis=1)
    if not is_shown.any():
        problem = "none of the stations along this line has a Vs profile."
        raise InputError.at(path, problem, "See 'Data quality' in report.html for the reasons.")
    if section.by_elevation and np.isnan(section.elevation[is_shown]).any():
        problem = "some stations along this line have no elevation."
        raise InputError.at(path, problem, "Leave out --elevation, or give them one.")


def _change_picture(path: Path, after: VsSection, baseline: str, monitor: str) -> ChangePicture:
    if baseline == monitor:
        raise InputError(f"--baseline and --vintage are both '{monitor}'.\nName two vintages.")
    stations, profiles = _read(path, baseline)
    is_compared = baseline == reader.read_vintages(path)[0]
    table = reader.read_change(path, monitor) if is_compared else None
    shallow_m = reader.read_shallow_m(path, monitor) if is_compared else None
    change = ChangeSection.of(after, stations, profiles, table, shallow_m)
    _check(path, change.before)
    return ChangePicture.of((baseline, monitor), change, stations)


def _spare_other_tables(data: Path) -> None:
    """The user named only the picture, and may well keep the line's own points in this file."""
    if data.is_file():
        with data.open("rb") as file:
            if file.read(len(_FIRST_HEADING)) != _FIRST_HEADING:
                problem = "the section's numbers would replace this file, which is no section."
                raise InputError.at(data, problem, "Give --out another name.")
