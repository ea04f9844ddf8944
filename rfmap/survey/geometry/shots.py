"""Decide which sightings are one shot."""

import numpy as np
import pandas as pd

from rfmap.arrays import Ints, Texts
from rfmap.survey.formats.listing import compact
from rfmap.survey.geometry.positions import Sighted
from rfmap.survey.names import number_names

_ONE_PLACE_M = 5.0
_STRAY_SHARE = 0.1


def identify_shots(sighted: Sighted, receiver: Ints, *, given: bool) -> tuple[pd.DataFrame, Ints]:
    """The shots in order of number, and the shot of each trace: -1 if it has no position.

    A shot is a number and a place: a repeat at one place is a shot of its own, and so is a number
    that is used again elsewhere. ``receiver`` tells the station and component of each trace.
    Unless the user has ``given`` the field, a number that does not count shots is ignored.
    """
    table = sighted.table
    fields = ["number"] if given else ["number", "point"]
    field = next((key for key in fields if given or _counts_shots(sighted, key, receiver)), None)
    number = table[field].fillna(0) if field else pd.Series(0.0, table.index)
    reused = _is_reused(sighted, number) | (field is None)
    group = table.groupby([number, table.x.where(reused, 0), table.y.where(reused, 0)]).ngroup()
    shots = sighted.medians(["x", "y", "elevation", "depth"], group)
    shots["number"] = number.groupby(group).first()
    shots = shots[shots.x.notna()]
    shots["name"] = _names(shots.number) if field else np.arange(1, len(shots) + 1).astype(str)
    return shots.reset_index(drop=True), compact(shots.index.get_indexer(group))[sighted.row]


def _is_reused(sighted: Sighted, number: pd.Series) -> pd.Series:
    """For each sighting, whether more than a few stray traces put its number somewhere else."""
    table = sighted.table.loc[number.index]
    usual = sighted.medians(["x", "y"], number).loc[number].set_axis(number.index)
    elsewhere = np.hypot(table.x - usual.x, table.y - usual.y) > _ONE_PLACE_M
    traces = sighted.traces[number.index]
    strays = traces.where(elsewhere, 0).groupby(number).transform("sum")
    return strays > _STRAY_SHARE * traces.groupby(number).transform("sum")


def _counts_shots(sighted: Sighted, field: str, receiver: Ints) -> bool:
    """Whether a field numbers shots. In receiver gathers it may number stations or traces."""
    table = sighted.table[sighted.table.x.notna() & sighted.table[field].notna()]
    number = table[field]
    if not number.any():
        return False
    place = table.groupby([table.x.round(), table.y.round()]).ngroup()
    numbers, places = number.nunique(), place.nunique()
    if _is_reused(sighted, number).mean() > 0.5 and 4 * numbers <= places:
        return False
    if len(set(zip(number, place, strict=True))) == places:
        return True
    # The repeats of a shot are recorded by the same receivers. Numbers that change from station
    # to station, or from component to component, share the receivers of a place out among them.
    busiest = number.groupby(place).nunique().idxmax()
    traces = np.isin(sighted.row, table.index[place == busiest])
    of_trace = sighted.table[field].to_numpy()[sighted.row[traces]]
    largest = pd.Series(receiver[traces]).groupby(of_trace).nunique().max()
    return bool(largest > 0.5 * len(np.unique(receiver[traces])))


def _names(number: pd.Series) -> Texts:
    """The number, followed by a count where it is used again.

    >>> _names(pd.Series([7.0, 7.0, 8.0])).tolist()
    ['7', '7-2', '8']
    """
    turn = number.groupby(number).cumcount().to_numpy() + 1
    return number_names(number) + np.where(turn > 1, "-" + turn.astype(str), "")
