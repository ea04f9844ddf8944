"""Decide which sightings are one station, by their names or else by their positions."""

import logging
from pathlib import Path

import numpy as np
import pandas as pd

from rfmap.arrays import Bools, Floats, Ints, Texts
from rfmap.errors import InputError
from rfmap.survey.formats.listing import compact
from rfmap.survey.geometry.positions import Sighted
from rfmap.survey.names import some
from rfmap.survey.paths import natural_key
from rfmap.survey.spacing import spacing
from rfmap.survey.tables.points import check_station_count

_LOG = logging.getLogger(__name__)
_STEADY_M = 0.25  # less than this is rounding
_JITTER_M = 10.0  # more than this is a move, unless the stations are far apart
_MEASURED = ["x", "y", "elevation", "line", "point", "inline_azimuth_deg"]


def identify_stations(sighted: Sighted, shot: Ints) -> tuple[pd.DataFrame, Ints]:
    """The stations in order of name, and the station of each trace: -1 if it has no position."""
    table = sighted.table
    named = (table.name != "").any()
    placed = table[table.x.notna() & ((table.name != "") | (not named))]
    group = placed.name if named else _group_by_position(placed, sighted, shot)
    stations = sighted.medians(_MEASURED, group)
    check_station_count(len(stations), sighted.file)
    stations["name"] = stations.index if named else _position_names(stations.x, stations.y)
    stations = stations.loc[sorted(stations.index, key=natural_key)] if named else stations
    # A trace with a name but no position belongs to the station of that name.
    row = stations.index.get_indexer(table.name if named else group.reindex(table.index))
    away = np.hypot(table.x - stations.x.to_numpy()[row], table.y - stations.y.to_numpy()[row])
    away = np.where(row >= 0, away.fillna(0), 0)
    row[_check_steadiness(stations, row, away, sighted)] = -1
    return stations.reset_index(drop=True), compact(row)[sighted.row]


def _check_steadiness(stations: pd.DataFrame, row: Ints, away: Floats, sighted: Sighted) -> Bools:
    """Warn of stations whose position jitters, and mark the sightings that are elsewhere."""
    if away.max() <= _STEADY_M:
        return np.zeros(len(row), bool)
    names, file = stations.name.to_numpy(), sighted.file
    far: Bools = away > np.fmax(0.5 * spacing(stations.x, stations.y), _JITTER_M)
    if far[sighted.row].mean() > 0.2:
        raise InputError.at(
            file,
            f"one station number stands for several places: station {names[row[away.argmax()]]} "
            f"is up to {away.max():,.0f} m from its usual position.",
            "Under [headers], correct the byte of station, add station_line if numbers repeat on "
            "each line, or remove station to find the stations from their coordinates.",
        )
    if (jitter := (away > _STEADY_M) & ~far).any():
        unsteady = names[np.unique(row[jitter])]
        _LOG.warning(
            f"{file}: the position of {len(unsteady):,} stations jitters from shot to shot, by up "
            f"to {away[jitter].max():.1f} m ({some(unsteady)}). Each gets its median position."
        )
    if far.any():
        _LOG.warning(
            f"{file}: {far[sighted.row].sum():,} traces lie up to {away.max():,.0f} m from the "
            f"usual position of their station ({some(names[np.unique(row[far])])}), and are left "
            "out. If a station was moved, give its new place a number of its own."
        )
    return far


def _group_by_position(placed: pd.DataFrame, sighted: Sighted, shot: Ints) -> pd.Series:
    """Places are one station if they are much closer than the stations that record one shot."""
    place = placed.groupby(["x", "y"]).ngroup()
    x, y = placed[["x", "y"]].groupby(place).first().to_numpy().T
    of_trace = compact(place.reindex(sighted.table.index, fill_value=-1).to_numpy())[sighted.row]
    spread = np.unique(of_trace[shot == np.bincount(shot).argmax()])
    spread = spread[spread >= 0]
    cluster = _clusters(x, y, np.fmin(0.3 * spacing(x[spread], y[spread]), _JITTER_M))
    if cluster.max() + 1 < len(x):
        # Two places that record the same shot are two stations, however close.
        seen = pd.DataFrame({"shot": shot, "place": of_trace})[of_trace >= 0].drop_duplicates()
        seen["cluster"] = cluster[seen.place]
        crowded = np.isin(cluster, seen.cluster[seen.duplicated(["shot", "cluster"])])
        cluster = np.where(crowded, len(x) + np.arange(len(x)), cluster)
    return pd.Series(pd.factorize(cluster)[0][place], placed.index)


def _clusters(x: Floats, y: Floats, reach: float) -> Ints:
    """Link places within ``reach``. Snapping them to a grid first bounds the number of links."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components
    from scipy.spatial import KDTree

    cells, cell = np.unique(np.round((x + 1j * y) * 3 / max(reach, 1e-6)), return_inverse=True)
    links = KDTree(np.column_stack([cells.real, cells.imag])).query_pairs(3, output_type="ndarray")
    graph = coo_array((np.ones(len(links)), links.T), shape=(len(cells),) * 2)
    cluster: Ints = connected_components(graph, directed=False)[1][cell]
    return cluster


def _position_names(x: pd.Series, y: pd.Series) -> Texts:
    """Names such as ``590001_5478002``. Unlike a count, they cannot match another place."""
    for decimals in range(10):
        names = [f"{a:z.{decimals}f}_{b:z.{decimals}f}" for a, b in zip(x, y, strict=True)]
        if len(set(names)) == len(names):
            break
    return np.array(names)


def warn_of_shared_places(stations: pd.DataFrame, file: Path) -> None:
    """Where all traces seem to be vertical, stations in one place may be its components."""
    if stations.duplicated(["x", "y"]).mean() >= 0.5:
        _LOG.warning(
            f"{file}: most stations share their position with others. If they are the components "
            "of one sensor, remove station from [headers] and set component_order."
        )
