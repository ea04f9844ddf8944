"""Give every sighting of a shot or a station its place on the map."""

import logging
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Floats, Ints, Texts
from rfmap.errors import InputError
from rfmap.survey.crs import (
    check_coordinates,
    map_crs,
    metres_per_unit,
    roughly_in_metres,
    to_map,
    warn_of_rough_conversion,
)
from rfmap.survey.elevations import possible_elevations
from rfmap.survey.formats.listing import SHOT_COLUMNS, STATION_COLUMNS, UNITS, Listing, compact
from rfmap.survey.geometry.checks import check_record_times, warn_of_swapped_places
from rfmap.survey.geometry.sps import Sps, read_sps
from rfmap.survey.geometry.sps_relations import relate
from rfmap.survey.names import match_names, number_names, some
from rfmap.survey.possible import no_value_codes
from rfmap.survey.settings import Vintage
from rfmap.survey.tables.points import read_points
from rfmap.survey.units import to_crs_unit

_LOG = logging.getLogger(__name__)
_HEIGHTS = {"elevation_m": "elevation", "depth_m": "depth"}
_TRACES_OF_ONE_SENSOR = 12  # at the most, for one shot
_NEAR_SEA_LEVEL_M = 20.0
_DEEPEST_SHOT_M = 500.0  # shot holes are drilled to some tens of metres
_SAMPLED_TRACES = 20_000


@dataclass(frozen=True)
class Sighted:
    """The sightings of shots or of stations, and the row of each trace among them."""

    table: pd.DataFrame
    row: Ints
    file: Path
    """Where the positions came from."""

    @cached_property
    def traces(self) -> pd.Series:
        """How many traces each sighting has."""
        return pd.Series(np.bincount(self.row, minlength=len(self.table)), self.table.index)

    def medians(self, columns: list[str], group: pd.Series) -> pd.DataFrame:
        """The median over the traces of each group of sightings: one stray header has no say."""
        weight = self.traces.clip(lower=1)

        def median(values: pd.Series) -> pd.Series:
            values = values[group.index].dropna().sort_values()
            weights = weight[values.index].groupby(group[values.index])
            past_half = 2 * weights.cumsum() >= weights.transform("sum")
            return values[past_half].groupby(group[past_half.index[past_half]]).first()

        found = pd.DataFrame({name: median(self.table[name]) for name in columns})
        return found.reindex(np.sort(group.dropna().unique()))


def locate(
    listing: Listing, vintage: Vintage, sps_files: list[Path], crs: str, target: str | None
) -> tuple[Sighted, Sighted, str | None]:
    """The shots and the stations in the map CRS, and that CRS: ``target``, if it is given.

    ``crs`` is the survey's, which the vintage's own overrules for its coordinates.
    """
    survey_crs, crs = crs, vintage.crs or crs
    shots = _sighted(listing.shots, SHOT_COLUMNS, listing.shot, listing.path)
    stations = _sighted(listing.stations, STATION_COLUMNS, listing.station, listing.path)
    stations.table["name"] = station_names(stations.table.line, stations.table.point)
    stations.table["inline_azimuth_deg"] = np.nan
    _forget_blank_places(shots.table, stations.table, len(listing))
    _forget_blank_elevations(shots.table, stations.table)
    _heights_to_metres([shots.table, stations.table], vintage, crs)
    stated = [_places(one) for one in (shots, stations)], [shots.row, stations.row]
    if sps_files:
        shots, stations = _from_sps(shots, stations, listing.channel, sps_files, vintage, crs)
    else:
        # A table replaces the headers' coordinates altogether: they may be in another system.
        shots = shots if vintage.shots else _in_crs(shots, vintage, crs)
        stations = stations if vintage.stations else _in_crs(stations, vintage, crs)
    # A table's elevations are checked as it is read. Those of the headers may fill its gaps.
    _forget_impossible_heights(shots, stations, crs)
    if vintage.stations:
        optional = ["elevation_m", "inline_azimuth_deg"]
        table = read_points(vintage.stations, "station", crs, optional=optional)
        stations = _from_station_table(stations, _renamed(table, "station"), vintage.stations)
    if vintage.shots:
        table = read_points(vintage.shots, "shot", crs, optional=list(_HEIGHTS))
        shots = _from_shot_table(shots, _renamed(table, "shot"), vintage.shots)
    _require_positions(shots, stations, vintage)
    for kind, one, xy, row in zip(("shot", "station"), (shots, stations), *stated, strict=True):
        if one.file != listing.path:
            warn_of_swapped_places(kind, xy, row, _places(one), one.row, one.file)
    for one in (stations, shots):
        places = one.table[["x", "y"]].drop_duplicates()
        check_coordinates(places.x, places.y, crs, file=one.file)
    x, y = stations.table.x, stations.table.y
    warn_of_rough_conversion(x, y, crs, survey_crs)
    target = target or map_crs(survey_crs, *to_map(x, y, crs, survey_crs))
    for one in (shots, stations):
        one.table["x"], one.table["y"] = to_map(one.table.x, one.table.y, crs, target)
    some_traces = slice(None, None, 1 + len(listing) // _SAMPLED_TRACES)
    ends = [_places(one)[one.row[some_traces]] for one in (shots, stations)]
    check_record_times(listing, some_traces, np.hypot(*(ends[0] - ends[1]).T), vintage.name)
    return shots, stations, target


def sps_points(files: list[Path], vintage: Vintage, crs: str, need: str = "RS") -> Sps:
    """The SPS files of a vintage, with x and y in the unit of ``crs`` and heights in metres."""
    sps = read_sps(files, vintage.coordinate_unit, need=need)
    _heights_to_metres([sps.sources, sps.receivers], vintage, crs)
    for table, file in ((sps.sources, sps.source_file), (sps.receivers, sps.receiver_file)):
        _in_crs(Sighted(table, np.empty(0, int), file), vintage, crs)
    return sps


def station_names(line: pd.Series, point: pd.Series) -> Texts:
    """The point number, or ``line-point`` where there is a line; "" where there is neither."""
    lines, points = number_names(line), number_names(point)
    return np.where((lines != "") & (points != ""), lines + "-" + points, points)


def _places(sighted: Sighted) -> Floats:
    xy: Floats = sighted.table[["x", "y"]].to_numpy(float, copy=True)
    return xy


def _sighted(table: Floats, columns: tuple[str, ...], row: Ints, file: Path) -> Sighted:
    """Only the sightings that some trace points to."""
    used = np.zeros(len(table), bool)
    used[row] = True
    return Sighted(
        pd.DataFrame(table[used], columns=columns), compact(used.cumsum() - 1)[row], file
    )


def _forget_blank_places(shots: pd.DataFrame, stations: pd.DataFrame, traces: int) -> None:
    """A header that was never filled holds zeros. Tell those from a place at the origin."""
    both = pd.concat([shots[["x", "y"]], stations[["x", "y"]]]).dropna()
    places = (both.x + 1j * both.y).to_numpy()
    places = places[places != 0]
    reach = 3 * np.abs(places - places[:1]).max(initial=0)
    near_origin = len(places) > 0 and np.abs(places).min() <= reach
    # One shot or one station may well be the origin. Several are not.
    several_shots = shots.number.nunique() > 1
    several_stations = stations.name.nunique() > 1 or traces > _TRACES_OF_ONE_SENSOR * len(shots)
    for table, several in ((shots, several_shots), (stations, several_stations)):
        zero = (table.x == 0) & (table.y == 0)
        blank = zero & (not near_origin or (several and zero.all()))
        table.loc[blank | table.x.isna() | table.y.isna(), ["x", "y"]] = np.nan


def _forget_blank_elevations(shots: pd.DataFrame, stations: pd.DataFrame) -> None:
    """Zero is an elevation only in a survey that has others near sea level."""
    heights = pd.concat([shots.elevation, stations.elevation]).abs()
    if not heights.between(1e-9, _NEAR_SEA_LEVEL_M).any():
        for table in (shots, stations):
            table.loc[table.elevation == 0, "elevation"] = np.nan


def _forget_impossible_heights(shots: Sighted, stations: Sighted, crs: str) -> None:
    mend = "In SEG-Y, check bytes 41-48 and their scalar, which elevation_scalar replaces."
    names = {"station": stations.table.name, "shot": pd.Series(number_names(shots.table.number))}
    for (kind, name), one in zip(names.items(), (stations, shots), strict=True):
        table = one.table
        if table.elevation.notna().any():
            where = table.x.round().astype(str) + "_" + table.y.round().astype(str)
            labels = list(f"{kind} " + name.where(name != "", where).astype(str))
            xy, heights = roughly_in_metres(table.x, table.y, crs), table.elevation.to_numpy()
            table["elevation"] = possible_elevations(xy, heights, labels, one.file, mend)
    depth = shots.table.depth
    codes = no_value_codes(depth.to_numpy(), any_repeat=False)
    if (bad := (depth.abs() > _DEEPEST_SHOT_M) | depth.isin(codes)).any():
        _LOG.warning(
            f"{shots.file}: a shot depth of {depth[bad].iloc[0]:,.6g} m is in another unit, or is "
            f"a code for no value. Shots {some(names['shot'][bad].unique())} are taken to be at "
            "the surface. In SEG-Y, check bytes 49-52 and elevation_scalar."
        )
        shots.table.loc[bad, "depth"] = np.nan


def _heights_to_metres(tables: list[pd.DataFrame], vintage: Vintage, crs: str) -> None:
    """Where nothing states a unit, heights are in that of the CRS, like the coordinates."""
    if vintage.coordinate_unit is None:
        for table in tables:
            heights = table.columns.intersection(list(_HEIGHTS.values()))
            table.loc[table.unit == UNITS.index(""), heights] *= metres_per_unit(crs) or 1.0


def _in_crs(sighted: Sighted, vintage: Vintage, crs: str) -> Sighted:
    table, given = sighted.table, vintage.coordinate_unit
    units = table.unit[table.x.notna()]
    # One unit for all: a stray value in one header is damage, and should not stop a survey.
    units = units.where(units.map(units.value_counts()) > 0.02 * len(units), units.mode().max())
    for code in units.unique():
        rows, unit = units.index[units == code], given or UNITS[int(code)]
        x, y = table.x[rows].to_numpy(), table.y[rows].to_numpy()
        moved = to_crs_unit(x, y, unit, crs, certain=given is not None, file=sighted.file)
        table.loc[rows, "x"], table.loc[rows, "y"] = moved
    return sighted


def _from_sps(
    shots: Sighted, stations: Sighted, channel: Ints, files: list[Path], vintage: Vintage, crs: str
) -> tuple[Sighted, Sighted]:
    sps = sps_points(files, vintage, crs)
    sources, receivers = sps.sources, sps.receivers
    if sps.relations.empty:
        return (
            _from_shot_table(shots, sources, sps.source_file),
            _from_station_table(stations, receivers, sps.receiver_file),
        )
    source, receiver = relate(sps, shots.table.number.to_numpy(), shots.row, channel)
    # Rows of -1, for what the relations leave out, come back with no position.
    found = sources.reindex(source).reset_index(drop=True)
    placed = shots.table.assign(**{name: found[name] for name in ("x", "y", *_HEIGHTS.values())})
    names = receivers.name.to_numpy(copy=True)
    if stations.table.name.nunique() > 1:  # the user's own station numbers name the receivers
        related = receiver >= 0
        names[receiver[related]] = stations.table.name.to_numpy()[stations.row[related]]
    table = receivers.assign(name=names, inline_azimuth_deg=np.nan)
    table = table.reindex([*table.index, len(table)]).fillna({"name": ""})
    return (
        Sighted(placed.assign(point=np.nan), shots.row, sps.source_file),
        Sighted(table, np.where(receiver < 0, len(receivers), receiver), sps.receiver_file),
    )


def _renamed(table: pd.DataFrame, key: str) -> pd.DataFrame:
    return table.rename(columns={key: "name", **_HEIGHTS}).reset_index(drop=True)


def _from_station_table(stations: Sighted, table: pd.DataFrame, file: Path) -> Sighted:
    """Take positions from ``table``. Its stations that have no traces are kept too."""
    names = stations.table.name
    if (names != "").any():
        row = match_names(names, table.name, file=file)
    elif len(table) == 1 and len(stations.table[["x", "y"]].dropna().drop_duplicates()) <= 1:
        row = np.zeros(len(names), int)
    else:
        raise InputError.at(
            stations.file,
            f"nothing says which station of {file.name} each trace belongs to.",
            "Under [headers], set station to the byte of the station number (13 for the channel).",
        )
    merged = _overlaid(stations.table, table, row, names, "station", file)
    unseen = table.drop(index=row[row >= 0]).filter(merged.columns)
    return Sighted(pd.concat([merged, unseen], ignore_index=True), stations.row, file)


def _from_shot_table(shots: Sighted, table: pd.DataFrame, file: Path) -> Sighted:
    """The table may go by field record or by source point: whichever it has more of."""
    names = {key: number_names(shots.table[key]) for key in ("number", "point")}
    rows = {key: match_names(names[key], table.name, file=file) for key in names}
    key = max(rows, key=lambda key: (rows[key] >= 0).sum())
    both = (rows["number"] >= 0) & (rows["point"] >= 0)
    if both.all() and (rows["number"] != rows["point"]).any():
        raise InputError.at(
            file,
            "its shots could be the field records (byte 9) or the source points (byte 17).",
            "Under [headers], set shot = 9 or shot = 17.",
        )
    merged = _overlaid(shots.table, table.drop(columns="name"), rows[key], names[key], "shot", file)
    return Sighted(merged, shots.row, file)


def _overlaid(
    sightings: pd.DataFrame, table: pd.DataFrame, row: Ints, names: Texts, key: str, file: Path
) -> pd.DataFrame:
    absent = sorted(set(np.asarray(names)[row < 0]))
    if (row < 0).all():
        raise InputError.at(
            file,
            f"none of its {key}s is in the records, whose headers give {some(absent)}.",
            f"Use those numbers, or set {key} under [headers] to the byte that holds the table's.",
        )
    if absent:
        _LOG.warning(
            f"{file}: {len(absent):,} {key}s of the records are not listed ({some(absent)}). "
            "Their traces are left out."
        )
    sightings = sightings.assign(x=np.nan, y=np.nan)
    found = table.reindex(row).reset_index(drop=True)
    shared = sightings.columns.intersection(found.columns).difference(["unit"])
    return sightings.assign(**{name: found[name].fillna(sightings[name]) for name in shared})


def _require_positions(shots: Sighted, stations: Sighted, vintage: Vintage) -> None:
    ends = {"source": shots, "receiver": stations}
    lacking = [end for end, one in ends.items() if one.table.x.isna().all()]
    if lacking:
        what = "coordinates" if len(lacking) == 2 else f"{lacking[0]} coordinates"
        raise InputError.at(
            ends[lacking[0]].file,
            f"the traces have no {what}.",
            f'Supply them in vintage "{vintage.name}", as tables or as SPS files:\n'
            '    stations = "stations.csv"  # station, x, y\n'
            '    shots = "shots.csv"        # shot, x, y\n'
            '    sps = ["survey.r01", "survey.s01", "survey.x01"]\n'
            "Under [headers], station and shot give the bytes of the numbers that the tables use; "
            "source_x, source_y, receiver_x and receiver_y those of non-standard coordinates. "
            "'rfmap inspect' lists the fields that vary.",
        )
