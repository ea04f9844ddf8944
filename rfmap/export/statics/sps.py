"""Hand statics back in the survey's own SPS receiver records."""

import logging

import numpy as np
import pandas as pd
from scipy.spatial import KDTree

from rfmap.arrays import Ints
from rfmap.survey.geometry.sps import POINT_KEY, ReceiverRecords
from rfmap.survey.names import number_names, plain_name

KEY_COLUMNS = ("line", "point", "point_index")
"""What the table of statics calls a receiver point."""

_LOG = logging.getLogger(__name__)
_SAME_PLACE_M = 0.01
_STATIC_WIDTH = 4
_OWN_NOTE = "H26 rfmap: "


def station_keys(receivers: pd.DataFrame, stations: pd.DataFrame) -> pd.DataFrame:
    """The SPS line, point and index of each of the ``stations``, which has station, x and y.

    Both tables are in metres, on the same map.
    """
    xy, places = (table[["x", "y"]].to_numpy(float) for table in (receivers, stations))
    distance, row = KDTree(xy).query(places)
    # A point that is occupied twice has two records at one place, and the name tells them apart.
    row_of = {name: row for row, name in enumerate(receivers.name)}
    named = np.array([row_of.get(name, -1) for name in stations["station"]], int)
    is_there = (named >= 0) & (np.hypot(*(xy[named] - places).T) <= distance + _SAME_PLACE_M)
    found = receivers.iloc[np.where(is_there, named, row)]
    columns = found.line_name.to_numpy(), number_names(found.point), number_names(found.turn)
    return pd.DataFrame(dict(zip(KEY_COLUMNS, columns, strict=True)), stations.index)


def with_statics(receivers: ReceiverRecords, table: pd.DataFrame, notes: list[str]) -> str:
    """The records, under their header, with only the static changed: to the table's ``static``."""
    records = receivers.records
    static = np.append(table["static"].to_numpy(float), np.nan)[_rows(records, table)]
    header = [line for line in receivers.header if not line.startswith(_OWN_NOTE)]
    lines = [*header, *(_OWN_NOTE + note for note in notes)]
    for text, at, value in zip(records.text, records.static_at, static, strict=True):
        lines.append(text[:at] + fixed_width(value, _STATIC_WIDTH, 0) + text[at + _STATIC_WIDTH :])
    return "".join(f"{line:<80}\n" for line in lines)


def _rows(records: pd.DataFrame, table: pd.DataFrame) -> Ints:
    """The table's row for each record, or -1.

    Where the headers name the stations, one of them may stand for each occupation of a point.
    """
    keys = list(
        zip(*(map(plain_name, table[name].astype(str)) for name in KEY_COLUMNS), strict=True)
    )
    exact = {key: row for row, key in enumerate(keys)}
    by_point = {key[:2]: row for row, key in enumerate(keys)}
    line, point, turn = (records[name] for name in POINT_KEY)
    wanted = zip(line, number_names(point), number_names(turn), strict=True)
    return np.array([exact.get(key, by_point.get(key[:2], -1)) for key in wanted], int)


def fixed_width(value: float, width: int, decimals: int) -> str:
    """A number in a fixed width. It loses decimals before it pushes later columns along."""
    if np.isfinite(value):
        for kept in range(decimals, -1, -1):
            if len(text := f"{value:z{width}.{kept}f}") == width:
                return text
        _LOG.warning("Some values are too long for their %d SPS columns, and are blank.", width)
    return " " * width
