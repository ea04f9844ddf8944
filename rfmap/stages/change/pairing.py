"""Pair the stations of two vintages, and say where they do not repeat."""

import logging

import numpy as np

from rfmap.change.datum import common_shift, shifted_part
from rfmap.change.matching import Pairs, match_stations
from rfmap.estimates import SAME_PLACE, spacing
from rfmap.results import VintageResult
from rfmap.stations import numbers, positions
from rfmap.survey.names import match_names, some
from rfmap.survey.preview import Preview
from rfmap.survey.settings.maps import ChangeSettings

_LOG = logging.getLogger(__name__)
_MATCH_SHARE = 0.2
"""Of the station spacing: stations any closer are at the same place."""


def match_vintages(
    settings: ChangeSettings, baseline: VintageResult | Preview, monitor: VintageResult | Preview
) -> Pairs:
    """Pair the stations of two vintages by name and place."""
    before, after = positions(baseline.stations), positions(monitor.stations)
    wanted, known = (vintage.stations["station"].tolist() for vintage in (baseline, monitor))
    namesake = match_names(wanted, known, file=f"vintage {monitor.name}")
    usual = float(np.fmax(_MATCH_SHARE * np.fmin(spacing(before), spacing(after)), SAME_PLACE))
    tolerance = settings.match_distance_m or usual
    lags = by_name = None
    if "lag_ms" in baseline.stations and "lag_ms" in monitor.stations:
        lags = numbers(baseline.stations, "lag_ms"), numbers(monitor.stations, "lag_ms")
    if shift := common_shift(before, after, namesake, tolerance, lags):
        _LOG.warning(shift.warning(baseline.name, monitor.name))
        after = shift.undone(after)
    elif lags and (part := shifted_part(before, after, namesake, tolerance, lags)):
        by_name, shift = part
        _LOG.warning(
            f"{len(by_name):,} stations of {monitor.name} are offset from those of {baseline.name} "
            f"by one vector, {shift.east:+,.1f} m east and {shift.north:+,.1f} m north, and the "
            "others are not. Unless they were moved, check the datum of their coordinates."
        )
    pairs = match_stations(before, after, namesake, tolerance, by_name)
    if not pairs.repeated:
        _LOG.warning(
            f"Only {(~pairs.moved).sum():,} stations of {monitor.name} are within "
            f"{tolerance:.3g} m of one of {baseline.name}, so two kriged maps are subtracted, "
            "which is less precise. If they do repeat, raise match_distance_m under [change]."
        )
    elif pairs.moved.any():
        moved = baseline.stations["station"].iloc[pairs.baseline[pairs.moved]]
        _LOG.warning(
            f"Stations that moved by over {tolerance:.3g} m from {baseline.name} to "
            f"{monitor.name} are flagged, and not tested for change: {some(moved)}."
        )
    return pairs
